//! What a run found. These types are the `--json` format, and every other output is made from them.
//!
//! Adding an optional field keeps [`FORMAT_VERSION`]; any other change raises it.

mod combine;
mod encoding;

use serde::{Deserialize, Serialize};

use crate::Result;

pub(crate) const FORMAT_VERSION: u32 = 1;

#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Run {
    pub(crate) format_version: u32,
    pub(crate) command: String,
    pub(crate) mode: Mode,
    pub(crate) seconds: f64,
    pub(crate) machine: Machine,
    pub(crate) experiments: Vec<Findings>,
    /// How many runs it was [combined](Self::combine) from, if it was. Such a run is never saved.
    #[serde(skip)]
    pub(crate) combined_from: Option<usize>,
}

impl Run {
    /// Reads a saved run, also one that a shell or an editor has saved in another Unicode encoding.
    pub(crate) fn from_json(bytes: &[u8]) -> Result<Self> {
        #[derive(Deserialize)]
        struct Header {
            format_version: u32,
        }

        let text = encoding::decode(bytes)?;
        let not_a_run = |error| format!("it is not a whole run saved by --json: {error}");
        let Header { format_version } = serde_json::from_str(&text).map_err(not_a_run)?;
        if format_version != FORMAT_VERSION {
            let known = FORMAT_VERSION;
            return Err(format!("its format is {format_version}; this build reads {known}").into());
        }
        let run: Self = serde_json::from_str(&text).map_err(not_a_run)?;
        if let Some(row) = run.rows().find(|row| !row.is_well_formed()) {
            return Err(format!("the figures of {} are impossible", row.id).into());
        }
        Ok(run)
    }

    pub(crate) fn to_json(&self) -> Result<String> {
        Ok(serde_json::to_string_pretty(self)? + "\n")
    }

    pub(crate) fn rows(&self) -> impl Iterator<Item = &Row> {
        self.experiments.iter().flat_map(|found| &found.rows)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Mode {
    Quick,
    Normal,
    Full,
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Machine {
    pub(crate) cpu: String,
    pub(crate) cores: usize,
    pub(crate) memory_bytes: Option<u64>,
    pub(crate) system: String,
    pub(crate) compiler: String,
    pub(crate) optimised: bool,
    pub(crate) liburcu: bool,
}

/// The rows of one experiment.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Findings {
    pub(crate) id: String,
    pub(crate) title: String,
    pub(crate) about: String,
    pub(crate) rows: Vec<Row>,
}

/// One piece of work, done by each contender in turn.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Row {
    pub(crate) id: String,
    pub(crate) title: String,
    pub(crate) threads: usize,
    pub(crate) oversubscribed: bool,
    pub(crate) rounds: usize,
    pub(crate) point: Option<Point>,
    pub(crate) metrics: Vec<Metric>,
    pub(crate) entries: Vec<Entry>,
    pub(crate) skipped: Vec<Skipped>,
    pub(crate) ratios: Vec<Ratio>,
    pub(crate) notes: Vec<String>,
    /// What the figures come to, in one sentence.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) conclusion: Option<String>,
}

impl Row {
    pub(crate) fn figure(&self, contender: &str, metric: usize) -> Option<Figure> {
        let entry = self
            .entries
            .iter()
            .find(|entry| entry.contender == contender)?;
        Some(entry.figures[metric])
    }

    fn is_well_formed(&self) -> bool {
        let sane =
            |f: &Figure| 0.0 <= f.min && f.min <= f.median && f.median <= f.max && f.max < 1e18;
        let fits = |e: &Entry| e.figures.len() == self.metrics.len() && e.figures.iter().all(sane);
        !self.metrics.is_empty() && self.entries.iter().all(fits)
    }
}

/// A row's place in a sweep. Rows of one sweep are drawn as lines in one plot.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Point {
    pub(crate) sweep: String,
    pub(crate) axis: String,
    pub(crate) x: usize,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Metric {
    pub(crate) name: String,
    pub(crate) unit: Unit,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Unit {
    PerSecond,
    Nanoseconds,
    Bytes,
    Percent,
}

impl Unit {
    pub(crate) fn higher_is_better(self) -> bool {
        self == Self::PerSecond
    }
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Entry {
    pub(crate) contender: String,
    pub(crate) role: Role,
    /// One for each of the row's metrics, in their order.
    pub(crate) figures: Vec<Figure>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Role {
    Ours,
    Peer,
    /// Unsynchronised: an upper bound, not a rival.
    Limit,
}

/// A metric over all rounds.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Figure {
    pub(crate) median: f64,
    pub(crate) min: f64,
    pub(crate) max: f64,
}

impl Figure {
    pub(crate) fn of(mut samples: Vec<f64>) -> Self {
        samples.sort_by(f64::total_cmp);
        let last = samples.len() - 1;
        Self {
            median: f64::midpoint(samples[last / 2], samples[last.div_ceil(2)]),
            min: samples[0],
            max: samples[last],
        }
    }
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Skipped {
    pub(crate) contender: String,
    pub(crate) reason: String,
}

/// How many times better one of ours is than a rival, by medians. Above 1, ours is ahead.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Ratio {
    pub(crate) metric: String,
    pub(crate) ours: String,
    pub(crate) against: String,
    /// What the project aims for, if anything. Only the JSON has this and the verdict.
    pub(crate) target: Option<f64>,
    /// None if either side did not run.
    pub(crate) measured: Option<f64>,
    pub(crate) verdict: Verdict,
    /// The lowest and the highest ratio in any one pass of turns.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) spread: Option<[f64; 2]>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Verdict {
    Held,
    Short,
    Skipped,
    NoTarget,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stored_run_is_read_and_written_unchanged() {
        for saved in [
            include_str!("../../tests/cli/run-v1.json"),
            include_str!("../../../testkit/release/1a53c9a/run.json"),
        ] {
            let again = Run::from_json(saved.as_bytes()).unwrap().to_json().unwrap();
            assert_eq!(again, saved.replace("\r\n", "\n"));
        }
    }

    #[test]
    fn a_figure_is_the_median_and_the_range() {
        let odd = Figure::of(vec![9.0, 1.0, 2.0]);
        assert_eq!((odd.min, odd.median, odd.max), (1.0, 2.0, 9.0));
        assert_eq!(Figure::of(vec![4.0, 1.0, 2.0, 100.0]).median, 3.0);
    }
}
