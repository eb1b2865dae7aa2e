//! Gathering the entries of part of a table, whatever spills or migrates meanwhile, and without hashing any
//! key. Each key that is present throughout is gathered exactly once.
//!
//! A scan keeps to the one or two arrays that exist as it begins. If a group of the newest of them
//! migrates, it does so during the scan, so the entries that it last held are recent enough.
//!
//! Both arrays' lengths are multiples of a large power of two. Cutting the hashes into that many equal
//! ranges gives the *windows*, each of which is a few whole groups in either array.

use std::ops::Range;

use urcu_core::{Domain, Guard};

use super::live_slots::{GROUPS_PER_BLOCK, LiveSlots};
use crate::flat::array::Array;
use crate::flat::group::{Found, Group, SlotOrNode};
use crate::flat::table::FlatTable;
use crate::flat::view::Contents;
use crate::next_array::TableArray;
use crate::table::Entry;

/// The one or two arrays that a scan reads.
///
/// Invariant: no group of `second`, or of `first` if it is alone, had migrated when the section began.
pub(super) struct Windows<'g, K, V, D: Domain> {
    first: &'g Array<K, V, D>,
    second: Option<&'g Array<K, V, D>>,
    guard: &'g Guard<D>,
}

impl<'g, K, V, D: Domain> Windows<'g, K, V, D> {
    pub(super) fn of(table: &'g FlatTable<K, V, D>, guard: &'g Guard<D>) -> Option<Self> {
        let first = table.current(guard)?;
        Some(Self {
            first,
            second: first.next(guard),
            guard,
        })
    }

    /// The number of windows: the largest power of two that divides both lengths.
    pub(super) fn count(&self) -> usize {
        1 << (self.first.len() | self.second.map_or(0, Array::len)).trailing_zeros()
    }

    /// The array's length, if there is only one.
    #[inline]
    pub(super) fn only_len(&self) -> Option<usize> {
        self.second.is_none().then(|| self.first.len())
    }

    fn last(&self) -> &'g Array<K, V, D> {
        self.second.unwrap_or(self.first)
    }

    fn groups_of(&self, array: &Array<K, V, D>, window: usize) -> Range<usize> {
        let width = array.len() >> self.count().trailing_zeros();
        window * width..(window + 1) * width
    }

    /// Starts loading the groups of `window` in both arrays.
    pub(super) fn prefetch(&self, window: usize) {
        for array in [self.first].into_iter().chain(self.second) {
            (array.groups(self.groups_of(array, window), self.guard)).for_each(Group::prefetch);
        }
    }

    /// Starts loading what [`live_slots`](Self::live_slots) will read.
    #[inline(always)]
    pub(super) fn prefetch_block(&self, start: usize) {
        if let Some(first) = self.last().groups(start..start + 1, self.guard).next() {
            first.prefetch_with_next(GROUPS_PER_BLOCK);
        }
    }

    /// The live slots of the last array, from the group at `start`. See [`LiveSlots::starting_at`].
    #[inline(always)]
    pub(super) fn live_slots(
        &self,
        start: usize,
        on_chain: impl FnMut(Contents<'g, K, V, D>),
    ) -> Option<LiveSlots<'g, K, V, D>> {
        let first = self.last().groups(start..start + 1, self.guard).next()?;
        // SAFETY: by the invariant, no group of the last array had migrated when the section began.
        Some(unsafe { LiveSlots::starting_at(first, on_chain) })
    }

    /// Adds the entries of `window` that are wanted to `entries`, each key once.
    pub(super) fn gather(
        &self,
        window: usize,
        is_wanted: impl Fn(Contents<'g, K, V, D>, SlotOrNode<'g, K, V, D>) -> bool,
        entries: &mut Vec<Found<'g, K, V, D>>,
    ) where
        K: Eq,
    {
        let add = |contents: Contents<'g, K, V, D>, entries: &mut Vec<_>| {
            let is_wanted =
                |entry: &Found<'g, K, V, D>| is_wanted(contents, entry.location().slot_or_node);
            entries.extend(
                contents
                    .slot_entries()
                    .map(|(_, entry)| entry)
                    .filter(is_wanted),
            );
            if contents.control().has_spill() {
                entries.extend(contents.visible_spilled_entries().filter(is_wanted));
            }
        };
        let latest = (self.last()).groups(self.groups_of(self.last(), window), self.guard);
        // SAFETY: by the invariant, no group of the last array had migrated when the section began.
        let latest = latest.map(|group| unsafe { group.contents() });
        if self.second.is_none() {
            return latest.for_each(|contents| add(contents, entries));
        }
        let (start, old) = (entries.len(), self.groups_of(self.first, window));
        let add_unmigrated = |entries: &mut _| {
            let groups = self.first.groups(old.clone(), self.guard);
            let unmigrated = groups.filter_map(|group| group.view().contents());
            unmigrated.map(|contents| add(contents, entries)).count()
        };
        if add_unmigrated(entries) < old.len() {
            let mut copies = Vec::new();
            latest.for_each(|contents| add(contents, &mut copies));
            // A copy is left out if we have its original, and also if its original's group is still
            // migrating: until that ends, removing the copy would not hide the key.
            let mut originals = entries[start..].to_vec();
            add_unmigrated(&mut originals);
            copies.retain(|copy| !originals.iter().any(|other| copy.key() == other.key()));
            entries.append(&mut copies);
        }
    }
}
