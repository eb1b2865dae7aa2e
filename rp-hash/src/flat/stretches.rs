//! The order in which a scan reads an array's *stretches* of eight groups.
//!
//! Long runs of neighbours are quick to read. But a user who removes all but the first or the last entries
//! of a scan would leave whole runs behind, and each of those ends up in a few groups when the table
//! shrinks. So a scan begins and ends with one stretch from every run, and reads the rest in between.

use std::ops::Range;

use urcu_core::sync::StripedCounter;

use super::live::GROUPS;
use crate::scan_order::ScanOrder;

const RUN: usize = 32;
/// How many stretches ahead a scan asks for groups.
const AHEAD: usize = 3;
/// The turns within each run that each pass takes.
static PASSES: [Range<usize>; 3] = [0..1, 1..RUN - 1, RUN - 1..RUN];

/// Yields the first group of each stretch.
#[derive(Clone, Default)]
pub(super) struct Stretches {
    groups: usize,
    /// It is never advanced. It has a power of two of stretches, so some may be beyond the array.
    scan_order: ScanOrder,
    /// How many passes have begun.
    passes: usize,
    turn: usize,
    /// The turn at which this pass leaves the run in hand.
    run_end: usize,
    /// How many turns of each run this pass takes.
    share: usize,
}

impl Stretches {
    pub(super) fn new(groups: usize, entries: &StripedCounter) -> Self {
        let stretches = groups.div_ceil(GROUPS).next_power_of_two();
        Self {
            groups,
            scan_order: ScanOrder::of_table(stretches, RUN, entries),
            // As at the end of a pass.
            turn: stretches,
            run_end: stretches,
            ..Self::default()
        }
    }

    /// The stretch that comes a few turns after the last one, for a prefetch. It may be beyond the array.
    #[inline(always)]
    pub(super) fn soon(&self) -> usize {
        let turn = self.turn + AHEAD - 1;
        let runs_later = match self.share {
            1 => AHEAD,
            _ => usize::from(turn >= self.run_end),
        };
        self.scan_order
            .ahead(turn + runs_later * (RUN - self.share))
            * GROUPS
    }

    fn next_run(&mut self) -> Option<()> {
        self.turn = self.run_end + RUN - self.share;
        while self.turn >= self.scan_order.span() {
            let pass = PASSES.get(self.passes)?;
            (self.passes, self.turn, self.share) = (self.passes + 1, pass.start, pass.len());
        }
        self.run_end = self.scan_order.span().min(self.turn + self.share);
        Some(())
    }
}

impl Iterator for Stretches {
    type Item = usize;

    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        loop {
            if self.turn >= self.run_end {
                self.next_run()?;
            }
            let start = self.scan_order.ahead(self.turn) * GROUPS;
            self.turn += 1;
            if start < self.groups {
                return Some(start);
            }
        }
    }
}
