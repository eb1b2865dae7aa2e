//! A scan within one read section.
//!
//! If no resize is under way as it begins, it reads the one array in long runs of groups, and lists
//! nothing but spilled entries. Otherwise it gathers one window at a time.

use std::mem;
use std::ops::Range;

use urcu_core::{Domain, Guard};

use super::group::Found;
use super::live::{GROUPS, LiveSlots};
use super::table::FlatTable;
use super::view::Contents;
use super::windows::Windows;
use crate::tour::Tour;

/// How many neighbouring windows a scan visits in a row.
const RUN: usize = 1024;

pub(crate) struct Scan<'g, K, V, D: Domain> {
    /// Found and not yet yielded.
    in_slots: Option<LiveSlots<'g, K, V, D>>,
    listed: Vec<Found<'g, K, V, D>>,
    windows: Option<Windows<'g, K, V, D>>,
    tour: Tour,
    /// What is left of the run that the tour gave last.
    groups: Range<usize>,
    /// The run's groups that have chains. They are walked at its end, when their nodes have loaded.
    spilled: Vec<Contents<'g, K, V, D>>,
}

impl<'g, K: Eq, V, D: Domain> Scan<'g, K, V, D> {
    pub(super) fn new(table: &'g FlatTable<K, V, D>, guard: &'g Guard<D>) -> Self {
        let windows = Windows::of(table, guard);
        Self {
            in_slots: None,
            listed: Vec::new(),
            tour: Tour::of_table(windows.as_ref().map_or(0, Windows::count), RUN, &table.len),
            windows,
            groups: 0..0,
            spilled: Vec::new(),
        }
    }

    #[inline(never)]
    fn take_next_groups(&mut self) {
        let Some(windows) = &self.windows else { return };
        self.in_slots = windows.live_slots(self.groups.start, |contents| {
            contents.prefetch_first_node();
            self.spilled.push(contents);
        });
        self.groups.start += GROUPS;
    }

    /// Lists the run's spilled entries, or else begins a run or gathers a window. Returns `None` at the end.
    ///
    /// It changes nothing until the user's `Eq` has returned, so a panic repeats or loses no entry.
    #[inline(never)]
    fn advance(&mut self) -> Option<()> {
        let windows = self.windows.as_ref()?;
        let (mut tour, mut listed) = (self.tour, mem::take(&mut self.listed));
        if !self.spilled.is_empty() {
            listed.extend(self.spilled.iter().flat_map(|group| group.counted_nodes()));
            self.spilled.clear();
        } else if windows.have_one_array() && !tour.is_over() {
            // A block is a multiple of `GROUPS`, unless it is the whole array.
            self.groups = windows.latest_span(tour.next_block(GROUPS, RUN));
        } else {
            windows.gather(tour.next()?, |_, _| true, &mut listed);
        }
        (self.tour, self.listed) = (tour, listed);
        Some(())
    }
}

impl<'g, K: Eq, V, D: Domain> Iterator for Scan<'g, K, V, D> {
    type Item = Found<'g, K, V, D>;

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        loop {
            if let Some(entry) = self.in_slots.as_mut().and_then(Iterator::next) {
                return Some(entry);
            }
            if !self.groups.is_empty() {
                self.take_next_groups();
            } else if let Some(entry) = self.listed.pop() {
                return Some(entry);
            } else {
                self.advance()?;
            }
        }
    }
}
