//! Scans. This file has the scan that stays within one read section.
//!
//! If no resize is under way as the scan begins, it reads the one array in *blocks* of eight neighbouring
//! groups. It yields their slots' entries straight from a mask ([`live_slots`]), and collects only the
//! spilled entries in a batch. During a resize it gathers one *window* at a time: a range of hashes that is
//! a few whole groups in both arrays ([`windows`]).
//!
//! A scan that is resumed in later read sections, as that of `iter_cloned` is, goes by *slices*: equal
//! ranges of hashes that stay the same however the table is resized ([`slices`]).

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

/// How many windows ahead a scan prefetches.
const WINDOWS_AHEAD: usize = 4;
/// A scan puts off reading groups' chains, while their first nodes load, until this many are waiting.
const MAX_DEFERRED_CHAINS: usize = 32;

pub(crate) struct Scan<'g, K, V, D: Domain> {
    /// With `batch`, the entries that have been found and not yet yielded.
    in_slots: Option<LiveSlots<'g, K, V, D>>,
    batch: Vec<Found<'g, K, V, D>>,
    /// The groups whose chains have yet to be read into `batch`.
    deferred_chains: Vec<Contents<'g, K, V, D>>,
    windows: Option<Windows<'g, K, V, D>>,
    /// The blocks that are still to come, if there is one array.
    blocks: BlockOrder,
    /// The windows that are still to come, if there are two arrays.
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
                contents.prefetch_node(0);
                self.deferred_chains.push(contents);
            });
            return Some(());
        }
        self.fill_batch()
    }

    /// Fills `batch` from the deferred chains, or else from the next window. The scan does not advance
    /// until the user's `Eq` has returned, so a panic repeats or loses no entry.
    #[inline(never)]
    fn fill_batch(&mut self) -> Option<()> {
        let (mut scan_order, mut batch) = (self.scan_order, mem::take(&mut self.batch));
        if self.deferred_chains.is_empty() {
            let windows = self.windows.as_ref()?;
            windows.prefetch(scan_order.ahead(WINDOWS_AHEAD));
            windows.gather(scan_order.next()?, |_, _| true, &mut batch);
        } else {
            // The first nodes have arrived by now. Asking for all the second ones overlaps their misses.
            for group in &self.deferred_chains {
                group.prefetch_node(1);
            }
            // Not `extend`, which copies each entry through the stack and stalls on reading it back.
            for group in &self.deferred_chains {
                group
                    .visible_spilled_entries()
                    .for_each(|entry| batch.push(entry));
            }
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

/// How many neighbouring blocks make a *run*.
const RUN: usize = 32;
/// How many blocks ahead a scan prefetches.
const BLOCKS_AHEAD: usize = 6;
/// For each of the three passes over the array, the steps that it takes within every run.
static PASSES: [Range<usize>; 3] = [0..1, 1..RUN - 1, RUN - 1..RUN];

/// The order in which a scan reads an array's blocks. It yields the index of the first group of each block.
///
/// Long runs of neighbouring blocks are quick to read. But a user who removes all but the first or the last
/// entries of a scan would leave whole runs behind, and each of those ends up in a few groups when the
/// table shrinks. So a scan makes three passes: the first and the last read one block from every run, and
/// the middle pass reads the rest.
#[derive(Clone, Default)]
struct BlockOrder {
    groups: usize,
    /// Maps a step to a block, and is never advanced. Its number of blocks is a power of two, so some may
    /// be beyond the array.
    scan_order: ScanOrder,
    /// How many passes have begun.
    passes: usize,
    step: usize,
    /// The step at which this pass leaves the current run.
    run_end: usize,
    /// How many steps of each run this pass takes.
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

    /// The first group of the block that comes a few steps after the last one yielded, for a prefetch. It
    /// may be beyond the array.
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
