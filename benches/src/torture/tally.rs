//! The work that was done, and the histogram of the ages that readers saw.

use std::ops::AddAssign;

use super::ledger::{OLDEST, REPLACED};

#[derive(Clone, Copy, Default)]
pub(super) struct Tally {
    pub(super) reads: u64,
    pub(super) writes: u64,
    /// Grace periods that were waited for from start to end while readers were at work.
    pub(super) waits: u64,
    pub(super) short_lived_threads: u64,
    pub(super) ages: [u64; OLDEST as usize + 1],
}

impl Tally {
    /// What there was too little of for a pass to mean anything.
    pub(super) fn shortfall(&self) -> Option<String> {
        let overlaps = self.ages[usize::from(REPLACED)];
        let quotas = [
            ("read sections", self.reads, 1000),
            ("writes", self.writes, 200),
            ("waits for a grace period", self.waits, 5),
            ("short-lived threads", self.short_lived_threads, 2),
            ("sightings of a replaced object", overlaps, 10),
        ];
        let (what, done, least) = quotas.into_iter().find(|(_, done, least)| done < least)?;
        Some(format!("{done} {what}, where {least} are needed"))
    }

    pub(super) fn header() -> String {
        let figures = [
            "reads", "writes", "waits", "threads", "age 0", "age 1", "age 2", "age 3",
        ];
        columns("structure", "flavour", figures.map(String::from))
    }

    pub(super) fn line(&self, structure: &str, flavour: &str) -> String {
        let work = [
            self.reads,
            self.writes,
            self.waits,
            self.short_lived_threads,
        ];
        let figures = work.into_iter().chain(self.ages);
        columns(structure, flavour, figures.map(|figure| figure.to_string()))
    }
}

/// The widths are fixed, because each line is printed as its trial ends.
fn columns(structure: &str, flavour: &str, figures: impl IntoIterator<Item = String>) -> String {
    let widths = [11, 10, 7, 7, 12, 10, 5, 5];
    let figures = figures.into_iter().zip(widths);
    let figures: String = figures
        .map(|(figure, width)| format!(" {figure:>width$}"))
        .collect();
    format!("{structure:<17} {flavour:<7}{figures}\n")
}

impl AddAssign for Tally {
    fn add_assign(&mut self, other: Self) {
        self.reads += other.reads;
        self.writes += other.writes;
        self.waits += other.waits;
        self.short_lived_threads += other.short_lived_threads;
        for (sum, count) in self.ages.iter_mut().zip(other.ages) {
            *sum += count;
        }
    }
}
