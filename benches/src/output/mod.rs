//! A run as people read it: in the terminal, as one HTML page, or as Markdown with SVG plots.

pub(crate) mod html;
pub(crate) mod markdown;
pub(crate) mod numbers;
mod palette;
mod plot;
mod table;
pub(crate) mod terminal;

use std::collections::HashSet;
use std::io::{self, Write};

use crate::Result;
use crate::results::{Entry, Findings, Mode, Point, Row, Run};

/// What the figures of `run` are taken over.
fn samples_of(run: &Run) -> String {
    (run.combined_from).map_or("its rounds".into(), |runs| format!("{runs} runs"))
}

fn how_to_read(run: &Run) -> String {
    format!(
        "Contenders took turns. Each figure is the median of {}, and ± is half their range. \
        Only figures from one run can be compared.",
        samples_of(run)
    )
}

fn how_to_read_ratios(run: &Run) -> String {
    format!(
        "Above 1×, ours is ahead; the rows where it is behind are marked. The spread is the lowest \
        and the highest ratio in {}.",
        samples_of(run)
    )
}

/// Unlike `print!`, reports a closed pipe instead of panicking.
pub(crate) fn print(text: &str) -> Result<()> {
    let written = io::stdout().write_all(text.as_bytes());
    written.map_err(|error| format!("cannot print: {error}").into())
}

/// What is known about a run as a whole, as labelled facts.
fn facts(run: &Run) -> Vec<(&'static str, String)> {
    let machine = &run.machine;
    let mut hardware = format!("{}, {} cores", machine.cpu, machine.cores);
    if let Some(bytes) = machine.memory_bytes {
        hardware += &format!(", {:.0} GiB", bytes as f64 / f64::from(1 << 30));
    }
    let mut facts = vec![
        ("Command", run.command.clone()),
        ("Hardware", hardware),
        (
            "Software",
            format!("{}, {}", machine.system, machine.compiler),
        ),
    ];
    if run.mode == Mode::Quick {
        facts.push((
            "Warning",
            "--quick is a smoke test: its figures mean little".into(),
        ));
    }
    if !machine.optimised {
        facts.push((
            "Warning",
            "this is a debug build: measure with --release".into(),
        ));
    }
    facts
}

fn threads_of(row: &Row) -> String {
    match (row.threads, row.oversubscribed) {
        (1, _) => "1 thread".into(),
        (threads, false) => format!("{threads} threads"),
        (threads, true) => format!("{threads} threads, oversubscribed"),
    }
}

/// The row's notes, and one for each contender that did not run.
fn notes_of(row: &Row) -> impl Iterator<Item = String> {
    let skipped = row
        .skipped
        .iter()
        .map(|s| format!("{}: skipped ({}).", s.contender, s.reason));
    skipped.chain(row.notes.iter().cloned())
}

/// Rows that are shown together.
enum Exhibit<'a> {
    Single(&'a Row),
    /// At least two points, all with the same metrics.
    Sweep(Vec<(&'a Point, &'a Row)>),
}

impl<'a> Exhibit<'a> {
    fn all_of(findings: &'a Findings) -> Vec<Self> {
        let mut groups: Vec<Vec<&Row>> = Vec::new();
        for row in &findings.rows {
            let same_sweep = |other: &Row| match (&row.point, &other.point) {
                (Some(a), Some(b)) => a.sweep == b.sweep && row.metrics == other.metrics,
                _ => false,
            };
            match groups.iter_mut().find(|group| same_sweep(group[0])) {
                Some(group) => group.push(row),
                None => groups.push(vec![row]),
            }
        }
        let with_point = |row: &'a Row| Some((row.point.as_ref()?, row));
        let exhibit = |group: Vec<&'a Row>| match group[..] {
            [row] => Self::Single(row),
            _ => Self::Sweep(group.into_iter().filter_map(with_point).collect()),
        };
        groups.into_iter().map(exhibit).collect()
    }

    fn rows(&self) -> Vec<&'a Row> {
        match self {
            Self::Single(row) => vec![row],
            Self::Sweep(points) => points.iter().map(|(_, row)| *row).collect(),
        }
    }

    /// The rows' id, without the part that tells a sweep's points apart.
    fn id(&self) -> &'a str {
        match self {
            Self::Single(row) => &row.id,
            Self::Sweep(points) => {
                let id = &points[0].1.id;
                id.rsplit_once('/').map_or(id, |(common, _)| common)
            }
        }
    }

    fn title(&self) -> String {
        match self {
            Self::Single(row) => format!("{} ({})", row.title, threads_of(row)),
            Self::Sweep(points) => points[0].0.sweep.clone(),
        }
    }

    fn notes(&self) -> Vec<String> {
        let mut notes = Vec::new();
        if matches!(self, Self::Sweep(points) if points.iter().any(|(_, row)| row.oversubscribed)) {
            notes.push("* Oversubscribed: more threads than cores.".into());
        }
        let with_conclusion = |row| notes_of(row).chain(row.conclusion.clone());
        for note in self.rows().into_iter().flat_map(with_conclusion) {
            if !notes.contains(&note) {
                notes.push(note);
            }
        }
        notes
    }
}

/// A point's place on its axis, marked if the row is oversubscribed.
fn tick((point, row): &(&Point, &Row)) -> String {
    numbers::count(point.x) + if row.oversubscribed { "*" } else { "" }
}

/// The contenders of a sweep, in the order of their first appearance.
fn contenders<'a>(points: &[(&Point, &'a Row)]) -> Vec<&'a Entry> {
    let mut seen = HashSet::new();
    let entries = points.iter().flat_map(|(_, row)| &row.entries);
    entries
        .filter(|entry| seen.insert(&entry.contender))
        .collect()
}

/// Spells out control characters, which could drive a terminal or break a line of a table.
pub(crate) fn printable(text: &str) -> String {
    let spelled = |c: char| {
        if c.is_control() {
            c.escape_default().collect()
        } else {
            c.to_string()
        }
    };
    text.chars().map(spelled).collect()
}
