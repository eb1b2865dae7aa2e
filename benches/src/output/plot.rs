//! SVG plots: bars for a single row, lines for a sweep. Whiskers show the range of the rounds.

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::palette::colour;
use super::{Exhibit, contenders, numbers, printable, tick};
use crate::Result;
use crate::results::{Entry, Metric, Point, Role, Row, Unit};

const WIDTH: u32 = 760;
const NAMES_WIDTH: u32 = 220;
const BAR_PITCH: u32 = 26;
const FONT: (&str, u32) = ("sans-serif", 16);
const GRID: RGBColor = RGBColor(0xe6, 0xe6, 0xe6);
/// A sweep whose medians differ by more than this factor gets a logarithmic axis.
const LINEAR_SPAN: f64 = 60.0;

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;

pub(super) struct Plot {
    pub(super) metric: String,
    pub(super) svg: String,
}

/// A plot for each metric in which some contender has something to show.
pub(super) fn plots(exhibit: &Exhibit<'_>) -> Result<Vec<Plot>> {
    let rows = exhibit.rows();
    let mut plots = Vec::new();
    for (index, metric) in rows[0].metrics.iter().enumerate() {
        if rows
            .iter()
            .flat_map(|row| &row.entries)
            .all(|entry| entry.figures[index].max == 0.0)
        {
            continue;
        }
        let svg = match exhibit {
            Exhibit::Single(row) => {
                let height = 64 + BAR_PITCH * row.entries.len() as u32;
                draw(height, |area| bars(area, row, index))?
            }
            Exhibit::Sweep(points) => draw(320, |area| lines(area, points, index))?,
        };
        plots.push(Plot {
            metric: metric.name.clone(),
            svg,
        });
    }
    Ok(plots)
}

fn draw(height: u32, paint: impl FnOnce(&Area<'_>) -> Result<()>) -> Result<String> {
    let mut svg = String::new();
    {
        let area = SVGBackend::with_string(&mut svg, (WIDTH, height)).into_drawing_area();
        area.fill(&WHITE)?;
        paint(&area)?;
        area.present()?;
    }
    Ok(svg)
}

fn bars(area: &Area<'_>, row: &Row, index: usize) -> Result<()> {
    let metric = &row.metrics[index];
    let figures = row.entries.iter().map(|entry| entry.figures[index]);
    // One wild round must not squeeze all the bars, so whiskers may be cut short.
    let longest = figures.map(|f| {
        if f.median > 0.0 {
            f.max.min(1.5 * f.median)
        } else {
            f.max
        }
    });
    let longest = longest.fold(f64::MIN_POSITIVE, f64::max);
    let count = row.entries.len() as f64;
    let mut chart = ChartBuilder::on(area)
        .margin(8)
        .margin_left(NAMES_WIDTH)
        .margin_right(32)
        .x_label_area_size(48)
        .build_cartesian_2d(0.0..longest * 1.2, 0.0..count)?;
    chart
        .configure_mesh()
        .disable_y_mesh()
        .max_light_lines(0)
        .bold_line_style(GRID)
        .x_labels(6)
        .x_label_formatter(&|value| axis_label(*value, metric.unit))
        .x_desc(axis_title(metric, ""))
        .label_style(FONT)
        .draw()?;

    for (place, entry) in row.entries.iter().enumerate() {
        let (figure, y) = (entry.figures[index], count - place as f64 - 0.5);
        let (plot, end) = (chart.plotting_area(), figure.max.min(longest));
        let corners = [(0.0, y - 0.36), (figure.median, y + 0.36)];
        plot.draw(&Rectangle::new(corners, colour(entry).filled()))?;
        plot.draw(&PathElement::new(vec![(figure.min, y), (end, y)], BLACK))?;

        let (x, y_pixel) = chart.backend_coord(&(end, y));
        let median = numbers::quantity(figure.median, metric.unit);
        area.draw_text(&median, &text_style(entry, HPos::Left), (x + 6, y_pixel))?;
        let name_at = (NAMES_WIDTH as i32 - 8, y_pixel);
        area.draw_text(
            &printable(&entry.contender),
            &text_style(entry, HPos::Right),
            name_at,
        )?;
    }
    Ok(())
}

fn lines(area: &Area<'_>, points: &[(&Point, &Row)], index: usize) -> Result<()> {
    let (first_point, first_row) = points[0];
    let metric = &first_row.metrics[index];
    let figures = points
        .iter()
        .flat_map(|(_, row)| &row.entries)
        .map(|entry| entry.figures[index]);
    let least = figures
        .clone()
        .map(|figure| figure.median)
        .fold(f64::MAX, f64::min);
    let most = figures
        .map(|figure| figure.median)
        .fold(f64::MIN_POSITIVE, f64::max);
    let logarithmic = least > 0.0 && most / least > LINEAR_SPAN;
    let (bottom, top) = match logarithmic {
        true => (least.log10().floor(), most.log10().ceil()),
        false => (0.0, most * 1.15),
    };
    let height = |value: f64| if logarithmic { value.log10() } else { value }.clamp(bottom, top);

    let (area, legend) = area.split_horizontally(WIDTH - NAMES_WIDTH - 24);
    let mut chart = ChartBuilder::on(&area)
        .margin(12)
        .x_label_area_size(44)
        .y_label_area_size(88)
        .build_cartesian_2d(-0.25..points.len() as f64 - 0.75, bottom..top)?;
    // Points are evenly spaced and decades are whole, so ticks between them get no label.
    let whole = |value: f64| Some(value.round()).filter(|whole| (whole - value).abs() < 1e-6);
    chart
        .configure_mesh()
        .disable_x_mesh()
        .max_light_lines(0)
        .bold_line_style(GRID)
        .x_labels(points.len())
        .x_label_formatter(&|x| {
            whole(*x)
                .and_then(|x| points.get(x as usize))
                .map(tick)
                .unwrap_or_default()
        })
        .y_labels(if logarithmic {
            (top - bottom) as usize + 2
        } else {
            6
        })
        .y_label_formatter(&|y| match logarithmic {
            true => whole(*y)
                .map(|y| axis_label(10f64.powf(y), metric.unit))
                .unwrap_or_default(),
            false => axis_label(*y, metric.unit),
        })
        .x_desc(printable(&first_point.axis))
        .y_desc(axis_title(metric, if logarithmic { ", log" } else { "" }))
        .label_style(FONT)
        .draw()?;

    // Ours come first in a row, and are drawn last so that they lie on top.
    for (place, entry) in contenders(points).into_iter().enumerate().rev() {
        let (plot, colour) = (chart.plotting_area(), colour(entry));
        let thickness = if entry.role == Role::Ours { 4 } else { 2 };
        let mut path = Vec::new();
        for (x, (_, row)) in points.iter().enumerate() {
            let Some(figure) = row.figure(&entry.contender, index) else {
                continue;
            };
            let at = |value| (x as f64, height(value));
            plot.draw(&PathElement::new(
                vec![at(figure.min), at(figure.max)],
                colour,
            ))?;
            plot.draw(&Circle::new(
                at(figure.median),
                thickness + 1,
                colour.filled(),
            ))?;
            path.push(at(figure.median));
        }
        plot.draw(&PathElement::new(path, colour.stroke_width(thickness)))?;

        let y = 24 + 24 * place as i32;
        legend.draw(&PathElement::new(
            vec![(0, y), (24, y)],
            colour.stroke_width(thickness),
        ))?;
        legend.draw_text(
            &printable(&entry.contender),
            &text_style(entry, HPos::Left),
            (30, y),
        )?;
    }
    Ok(())
}

fn text_style(entry: &Entry, anchor: HPos) -> TextStyle<'static> {
    let weight = if entry.role == Role::Ours {
        FontStyle::Bold
    } else {
        FontStyle::Normal
    };
    TextStyle::from(FONT.into_font().style(weight)).pos(Pos::new(anchor, VPos::Center))
}

/// Ticks are round numbers, which need no trailing zeros.
fn axis_label(value: f64, unit: Unit) -> String {
    let label = numbers::quantity(value.abs(), unit);
    let (digits, name) = label.split_at(label.find([' ', '/', '%']).unwrap_or(label.len()));
    match digits.contains('.') {
        true => {
            digits
                .trim_end_matches('0')
                .trim_end_matches('.')
                .to_owned()
                + name
        }
        false => label,
    }
}

fn axis_title(metric: &Metric, scale: &str) -> String {
    let unit = match metric.unit {
        Unit::PerSecond => "a second",
        Unit::Nanoseconds => "time",
        Unit::Bytes => "bytes",
        Unit::Percent => "percent",
    };
    let better = if metric.unit.higher_is_better() {
        "more"
    } else {
        "less"
    };
    let joint = if metric.unit == Unit::PerSecond {
        " "
    } else {
        ", "
    };
    format!(
        "{}{joint}{unit} ({better} is better{scale})",
        printable(&metric.name)
    )
}
