//! A scan within one read section.
//!
//! If no resize is under way as it begins, it reads the one array in *stretches* of eight groups, and
//! lists nothing but spilled entries. Otherwise it gathers one window at a time.

mod live_slots;
mod slices;
mod windows;

use std::mem;
use std::ops::Range;

use urcu_core::sync::StripedCounter;
use urcu_core::{Domain, Guard};

use self::live_slots::{GROUPS_PER_BLOCK, LiveSlots};
use self::windows::Windows;
use super::group::Found;
use super::table::FlatTable;
use super::view::Contents;
use crate::scan_order::ScanOrder;

/// How many windows ahead a scan asks for groups.
const WINDOWS_AHEAD: usize = 4;
/// How many groups with chains it puts off, while their first nodes load.
const MAX_DEFERRED_CHAINS: usize = 8;

pub(crate) struct Scan<'g, K, V, D: Domain> {
    /// Found and not yet yielded.
    in_slots: Option<LiveSlots<'g, K, V, D>>,
    batch: Vec<Found<'g, K, V, D>>,
    /// The groups whose chains have yet to be listed.
    deferred_chains: Vec<Contents<'g, K, V, D>>,
    windows: Option<Windows<'g, K, V, D>>,
    /// What is to come: stretches if there is one array, and otherwise windows.
    blocks: BlockOrder,
    scan_order: ScanOrder,
}

impl<'g, K: Eq, V, D: Domain> Scan<'g, K, V, D> {
    pub(super) fn new(table: &'g FlatTable<K, V, D>, guard: &'g Guard<D>) -> Self {
        let windows = Windows::of(table, guard);
        let (mut blocks, mut scan_order) = Default::default();
        if let Some(windows) = &windows {
            match windows.only_len() {
                Some(groups) => blocks = BlockOrder::new(groups, &table.len),
                None => scan_order = ScanOrder::of_table(windows.count(), 1, &table.len),
            }
        }
        Self {
            in_slots: None,
            batch: Vec::new(),
            deferred_chains: Vec::new(),
            windows,
            blocks,
            scan_order,
        }
    }

    /// Finds some more entries, or perhaps none. Returns `None` at the end.
    #[inline(never)]
    fn advance(&mut self) -> Option<()> {
        let windows = self.windows.as_ref()?;
        if self.deferred_chains.len() < MAX_DEFERRED_CHAINS
            && let Some(start) = self.blocks.next()
        {
            windows.prefetch_block(self.blocks.upcoming());
            self.in_slots = windows.live_slots(start, |contents| {
                contents.prefetch_first_node();
                self.deferred_chains.push(contents);
            });
            return Some(());
        }
        self.fill_batch()
    }

    /// It changes nothing until the user's `Eq` has returned, so a panic repeats or loses no entry.
    #[inline(never)]
    fn fill_batch(&mut self) -> Option<()> {
        let (mut scan_order, mut batch) = (self.scan_order, mem::take(&mut self.batch));
        if self.deferred_chains.is_empty() {
            let windows = self.windows.as_ref()?;
            windows.prefetch(scan_order.ahead(WINDOWS_AHEAD));
            windows.gather(scan_order.next()?, |_, _| true, &mut batch);
        } else {
            batch.extend(
                self.deferred_chains
                    .iter()
                    .flat_map(|group| group.visible_spilled_entries()),
            );
            self.deferred_chains.clear();
        }
        (self.scan_order, self.batch) = (scan_order, batch);
        Some(())
    }
}

impl<'g, K: Eq, V, D: Domain> Iterator for Scan<'g, K, V, D> {
    type Item = Found<'g, K, V, D>;

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        loop {
            let in_slot = self.in_slots.as_mut().and_then(Iterator::next);
            if let Some(entry) = in_slot.or_else(|| self.batch.pop()) {
                return Some(entry);
            }
            self.advance()?;
        }
    }
}

const RUN: usize = 32;
/// How many stretches ahead a scan asks for groups.
const BLOCKS_AHEAD: usize = 3;
/// The turns within each run that each pass takes.
static PASSES: [Range<usize>; 3] = [0..1, 1..RUN - 1, RUN - 1..RUN];

/// Yields the first group of each stretch.
#[derive(Clone, Default)]
struct BlockOrder {
    groups: usize,
    /// It is never advanced. It has a power of two of stretches, so some may be beyond the array.
    scan_order: ScanOrder,
    /// How many passes have begun.
    passes: usize,
    step: usize,
    /// The turn at which this pass leaves the run in hand.
    run_end: usize,
    /// How many turns of each run this pass takes.
    steps_per_run: usize,
}

impl BlockOrder {
    fn new(groups: usize, entries: &StripedCounter) -> Self {
        let blocks = groups.div_ceil(GROUPS_PER_BLOCK).next_power_of_two();
        Self {
            groups,
            scan_order: ScanOrder::of_table(blocks, RUN, entries),
            // As at the end of a pass.
            step: blocks,
            run_end: blocks,
            ..Self::default()
        }
    }

    /// The stretch that comes a few turns after the last one, for a prefetch. It may be beyond the array.
    #[inline(always)]
    fn upcoming(&self) -> usize {
        let step = self.step + BLOCKS_AHEAD - 1;
        let runs_later = match self.steps_per_run {
            1 => BLOCKS_AHEAD,
            _ => usize::from(step >= self.run_end),
        };
        self.scan_order
            .ahead(step + runs_later * (RUN - self.steps_per_run))
            * GROUPS_PER_BLOCK
    }

    fn next_run(&mut self) -> Option<()> {
        self.step = self.run_end + RUN - self.steps_per_run;
        while self.step >= self.scan_order.span() {
            let pass = PASSES.get(self.passes)?;
            (self.passes, self.step, self.steps_per_run) =
                (self.passes + 1, pass.start, pass.len());
        }
        self.run_end = self.scan_order.span().min(self.step + self.steps_per_run);
        Some(())
    }
}

impl Iterator for BlockOrder {
    type Item = usize;

    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        loop {
            if self.step >= self.run_end {
                self.next_run()?;
            }
            let start = self.scan_order.ahead(self.step) * GROUPS_PER_BLOCK;
            self.step += 1;
            if start < self.groups {
                return Some(start);
            }
        }
    }
}
