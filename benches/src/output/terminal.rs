//! Aligned plain text. Each part is printed as soon as it is known.

use super::table::{Stress, Table};
use super::{facts, how_to_read, how_to_read_ratios, notes_of, printable, threads_of};
use crate::results::{Findings, Row, Run};

const PAGE_WIDTH: usize = 100;

pub(crate) fn opening(run: &Run) -> String {
    let line = |(name, fact): (&str, String)| format!("{name:<9} {}\n", printable(&fact));
    facts(run).into_iter().map(line).collect::<String>() + &paragraph("", &how_to_read(run))
}

pub(crate) fn heading(findings: &Findings) -> String {
    let title = printable(&findings.title);
    let rule = "=".repeat(title.chars().count());
    format!("\n{title}\n{rule}\n{}", paragraph("", &findings.about))
}

pub(crate) fn row(row: &Row) -> String {
    let title = format!("{}: {} ({})", row.id, row.title, threads_of(row));
    let notes: String = notes_of(row).map(|note| paragraph("  ", &note)).collect();
    format!(
        "\n{}{}{notes}",
        paragraph("", &title),
        aligned(&Table::of_row(row))
    )
}

pub(crate) fn closing(run: &Run) -> String {
    let ratios = Table::of_ratios(run.rows()).map(|table| {
        format!(
            "\nRatios\n======\n{}{}",
            aligned(&table),
            paragraph("", &how_to_read_ratios(run))
        )
    });
    // Each is one line however long, so that `tail -1` gets all of it.
    let conclusions = run.rows().filter_map(|row| row.conclusion.as_deref());
    let conclusions: String = conclusions
        .map(|sentence| format!("\n{}\n", printable(sentence)))
        .collect();
    format!(
        "{}\nAll checks passed, in {:.1} s.\n{conclusions}",
        ratios.unwrap_or_default(),
        run.seconds
    )
}

pub(crate) fn whole(run: &Run) -> String {
    let experiment =
        |found: &Findings| heading(found) + &found.rows.iter().map(row).collect::<String>();
    opening(run) + &run.experiments.iter().map(experiment).collect::<String>() + &closing(run)
}

fn aligned(table: &Table) -> String {
    let lines = table.lines.iter().map(|line| (&line.cells, line.stress));
    let lines: Vec<(Vec<String>, Stress)> = [(&table.header, Stress::Plain)]
        .into_iter()
        .chain(lines)
        .map(|(cells, stress)| (cells.iter().map(|cell| printable(cell)).collect(), stress))
        .collect();
    let widths: Vec<usize> = (0..table.header.len())
        .map(|column| {
            lines
                .iter()
                .map(|(cells, _)| cells[column].chars().count())
                .fold(0, usize::max)
        })
        .collect();

    let mut text = String::new();
    for (cells, stress) in &lines {
        let padded = cells
            .iter()
            .zip(&widths)
            .enumerate()
            .map(
                |(column, (cell, &width))| match column < table.text_columns {
                    true => format!("{cell:<width$}"),
                    false => format!("{cell:>width$}"),
                },
            );
        let mark = match stress {
            Stress::Plain => ' ',
            Stress::Ours => '>',
            Stress::Behind => '!',
        };
        text += &format!("{mark} {}\n", padded.collect::<Vec<_>>().join("  "));
    }
    text
}

fn paragraph(indent: &str, text: &str) -> String {
    let mut lines: Vec<String> = Vec::new();
    for word in printable(text).split(' ') {
        match lines.last_mut() {
            Some(line) if line.len() + word.len() < PAGE_WIDTH => *line += &format!(" {word}"),
            _ => lines.push(format!("{indent}{word}")),
        }
    }
    lines.join("\n") + "\n"
}
