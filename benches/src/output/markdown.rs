//! Fragments for a book page to include, and the plots that they show.

use super::table::{Stress, Table};
use super::{Exhibit, facts, how_to_read, how_to_read_ratios, plot, printable};
use crate::Result;
use crate::results::Run;

/// The names and contents of `run.md`, `ratios.md`, a fragment for each experiment, and the plots.
///
/// Plots are linked as `folder/name.svg`, which suits a page that lies beside `folder`.
pub(crate) fn files(run: &Run, folder: &str) -> Result<Vec<(String, String)>> {
    let fact = |(name, fact): (&str, String)| format!("- **{name}:** {}\n", escape(&fact));
    let facts: String = facts(run).into_iter().map(fact).collect();
    let mut files = vec![("run.md".into(), format!("{facts}\n{}\n", how_to_read(run)))];
    if let Some(ratios) = Table::of_ratios(run.rows()) {
        files.push((
            "ratios.md".into(),
            format!("{}\n\n{}", how_to_read_ratios(run), table(&ratios)),
        ));
    }
    let folder: String = folder.bytes().map(percent_encoded).collect();

    for findings in &run.experiments {
        let mut blocks = vec![escape(&findings.about) + "\n"];
        for exhibit in Exhibit::all_of(findings) {
            blocks.push(format!("### {}\n", escape(&exhibit.title())));
            for plot in plot::plots(&exhibit)? {
                let name = file_stem(&format!("{} {}", exhibit.id(), plot.metric)) + ".svg";
                let label = escape(&format!("{}: {}", exhibit.title(), plot.metric));
                blocks.push(format!("![{label}]({folder}/{name})\n"));
                files.push((name, plot.svg));
            }
            blocks.extend(Table::of_exhibit(&exhibit).iter().map(table));
            blocks.extend(exhibit.notes().iter().map(|note| escape(note) + "\n"));
        }
        files.push((file_stem(&findings.id) + ".md", blocks.join("\n")));
    }
    Ok(files)
}

fn table(table: &Table) -> String {
    let line = |cells: &[String], mark: &str| {
        let cells: String = cells
            .iter()
            .map(|c| format!(" {mark}{}{mark} |", escape(c)))
            .collect();
        format!("|{cells}\n")
    };
    let figure_columns = table.header.len() - table.text_columns;
    let rule = "---|".repeat(table.text_columns) + &"--:|".repeat(figure_columns);
    let lines = table.lines.iter();
    let lines = lines.map(|l| line(&l.cells, if l.stress == Stress::Plain { "" } else { "**" }));
    format!(
        "{}|{rule}\n{}",
        line(&table.header, ""),
        lines.collect::<String>()
    )
}

fn escape(text: &str) -> String {
    let escaped = |c: char| {
        "\\`*_[]<>&|#{}~"
            .contains(c)
            .then_some('\\')
            .into_iter()
            .chain([c])
    };
    printable(text).chars().flat_map(escaped).collect()
}

/// Ids come from a file, so nothing of them but letters and digits gets into a path.
fn file_stem(id: &str) -> String {
    let words = id
        .split(|c: char| !c.is_ascii_alphanumeric())
        .filter(|word| !word.is_empty());
    words.collect::<Vec<_>>().join("-").to_lowercase()
}

fn percent_encoded(byte: u8) -> String {
    match byte.is_ascii_alphanumeric() || b"-_.".contains(&byte) {
        true => char::from(byte).into(),
        false => format!("%{byte:02X}"),
    }
}
