//! A scan within one read section.
//!
//! If no resize is under way as it begins, it reads the one array in *stretches* of eight groups, and
//! lists nothing but spilled entries. Otherwise it gathers one window at a time.

use std::mem;

use urcu_core::{Domain, Guard};

use super::group::Found;
use super::live::LiveSlots;
use super::stretches::Stretches;
use super::table::FlatTable;
use super::view::Contents;
use super::windows::Windows;
use crate::scan_order::ScanOrder;

/// How many windows ahead a scan asks for groups.
const WINDOWS_AHEAD: usize = 4;
/// How many groups with chains it puts off, while their first nodes load.
const PUT_OFF: usize = 8;

pub(crate) struct Scan<'g, K, V, D: Domain> {
    /// Found and not yet yielded.
    in_slots: Option<LiveSlots<'g, K, V, D>>,
    listed: Vec<Found<'g, K, V, D>>,
    /// The groups whose chains have yet to be listed.
    spilled: Vec<Contents<'g, K, V, D>>,
    windows: Option<Windows<'g, K, V, D>>,
    /// What is to come: stretches if there is one array, and otherwise windows.
    stretches: Stretches,
    scan_order: ScanOrder,
}

impl<'g, K: Eq, V, D: Domain> Scan<'g, K, V, D> {
    pub(super) fn new(table: &'g FlatTable<K, V, D>, guard: &'g Guard<D>) -> Self {
        let windows = Windows::of(table, guard);
        let (mut stretches, mut scan_order) = Default::default();
        if let Some(windows) = &windows {
            match windows.only_len() {
                Some(groups) => stretches = Stretches::new(groups, &table.len),
                None => scan_order = ScanOrder::of_table(windows.count(), 1, &table.len),
            }
        }
        Self {
            in_slots: None,
            listed: Vec::new(),
            spilled: Vec::new(),
            windows,
            stretches,
            scan_order,
        }
    }

    /// Finds some more entries, or perhaps none. Returns `None` at the end.
    #[inline(never)]
    fn advance(&mut self) -> Option<()> {
        let windows = self.windows.as_ref()?;
        if self.spilled.len() < PUT_OFF
            && let Some(start) = self.stretches.next()
        {
            windows.prefetch_stretch(self.stretches.soon());
            self.in_slots = windows.live_slots(start, |contents| {
                contents.prefetch_first_node();
                self.spilled.push(contents);
            });
            return Some(());
        }
        self.list()
    }

    /// It changes nothing until the user's `Eq` has returned, so a panic repeats or loses no entry.
    #[inline(never)]
    fn list(&mut self) -> Option<()> {
        let (mut scan_order, mut listed) = (self.scan_order, mem::take(&mut self.listed));
        if self.spilled.is_empty() {
            let windows = self.windows.as_ref()?;
            windows.prefetch(scan_order.ahead(WINDOWS_AHEAD));
            windows.gather(scan_order.next()?, |_, _| true, &mut listed);
        } else {
            listed.extend(self.spilled.iter().flat_map(|group| group.counted_nodes()));
            self.spilled.clear();
        }
        (self.scan_order, self.listed) = (scan_order, listed);
        Some(())
    }
}

impl<'g, K: Eq, V, D: Domain> Iterator for Scan<'g, K, V, D> {
    type Item = Found<'g, K, V, D>;

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        loop {
            let in_slot = self.in_slots.as_mut().and_then(Iterator::next);
            if let Some(entry) = in_slot.or_else(|| self.listed.pop()) {
                return Some(entry);
            }
            self.advance()?;
        }
    }
}
