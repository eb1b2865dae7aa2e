//! What goes into each table. The three outputs only differ in how they write one down.

use super::{Exhibit, contenders, numbers, tick};
use crate::results::{Entry, Ratio, Role, Row};

pub(super) struct Table {
    pub(super) header: Vec<String>,
    /// So many columns hold words and are set left; the others hold figures.
    pub(super) text_columns: usize,
    pub(super) lines: Vec<Line>,
}

pub(super) struct Line {
    pub(super) cells: Vec<String>,
    pub(super) stress: Stress,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Stress {
    Plain,
    Ours,
    Behind,
}

impl Table {
    pub(super) fn of_row(row: &Row) -> Self {
        let metrics = row.metrics.iter().map(|metric| metric.name.clone());
        let line = |entry: &Entry| {
            let figures = entry.figures.iter().zip(&row.metrics);
            Line::of(
                entry,
                figures.map(|(figure, metric)| numbers::figure(*figure, metric.unit)),
            )
        };
        Self {
            header: ["contender".into()].into_iter().chain(metrics).collect(),
            text_columns: 1,
            lines: row.entries.iter().map(line).collect(),
        }
    }

    /// One table for a single row; for a sweep, one for each metric.
    pub(super) fn of_exhibit(exhibit: &Exhibit<'_>) -> Vec<Self> {
        let points = match exhibit {
            Exhibit::Single(row) => return vec![Self::of_row(row)],
            Exhibit::Sweep(points) => points,
        };
        let (point, first) = points[0];
        let tables = first.metrics.iter().enumerate().map(|(index, metric)| {
            let line = |entry: &Entry| {
                let cells = points.iter().map(|(_, row)| {
                    let figure = row.figure(&entry.contender, index);
                    figure.map_or("–".into(), |figure| numbers::figure(figure, metric.unit))
                });
                Line::of(entry, cells)
            };
            let corner = format!("{}, by {}", metric.name, point.axis);
            Self {
                header: [corner]
                    .into_iter()
                    .chain(points.iter().map(tick))
                    .collect(),
                text_columns: 1,
                lines: contenders(points).into_iter().map(line).collect(),
            }
        });
        tables.collect()
    }

    /// Every ratio of `rows`, or None if they have none.
    pub(super) fn of_ratios<'a>(rows: impl Iterator<Item = &'a Row>) -> Option<Self> {
        let lines = rows.flat_map(|row| row.ratios.iter().map(|ratio| Line::of_ratio(row, ratio)));
        let lines: Vec<_> = lines.collect();
        let header = ["row", "ours", "against", "ratio", "spread"].map(String::from);
        (!lines.is_empty()).then(|| Self {
            header: header.into(),
            text_columns: 3,
            lines,
        })
    }
}

impl Line {
    fn of(entry: &Entry, figures: impl Iterator<Item = String>) -> Self {
        Self {
            cells: [entry.contender.clone()]
                .into_iter()
                .chain(figures)
                .collect(),
            stress: if entry.role == Role::Ours {
                Stress::Ours
            } else {
                Stress::Plain
            },
        }
    }

    fn of_ratio(row: &Row, ratio: &Ratio) -> Self {
        let work = match row.metrics.len() {
            1 => row.id.clone(),
            _ => format!("{}: {}", row.id, ratio.metric),
        };
        let measured = ratio.measured.map_or("skipped".into(), numbers::ratio);
        let spread = ratio.spread.filter(|[low, high]| low < high);
        let spread = spread.map_or("–".into(), numbers::spread);
        let (ours, against) = (ratio.ours.clone(), ratio.against.clone());
        Self {
            cells: vec![work, ours, against, measured, spread],
            stress: match ratio.measured {
                Some(..1.0) => Stress::Behind,
                _ => Stress::Plain,
            },
        }
    }
}
