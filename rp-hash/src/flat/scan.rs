//! Iteration that yields each stable key once, through spills and resizes, without hashing any.
//!
//! A scan keeps to the one or two arrays that exist as it begins. A group that migrates out of the
//! last of them does so during the scan, so what it last held is recent enough. Both arrays' lengths
//! are multiples of a large power of two, which cuts the hashes into *windows* of a few whole groups.

use std::mem;
use std::ops::Range;

use urcu_core::{Domain, Guard};

use super::array::Array;
use super::group::{Found, Group};
use super::table::FlatTable;
use super::view::Contents;
use crate::nursery::Sapling;
use crate::table::{Entry, Touring};
use crate::tour::Tour;

/// How many windows ahead a scan asks for groups.
const LOOKAHEAD: usize = 8;

/// Invariant: no group of `second`, or of `first` if it is alone, had migrated when the section began.
struct Windows<'g, K, V, D: Domain> {
    first: &'g Array<K, V, D>,
    second: Option<&'g Array<K, V, D>>,
    guard: &'g Guard<D>,
}

impl<'g, K, V, D: Domain> Windows<'g, K, V, D> {
    fn of(table: &'g FlatTable<K, V, D>, guard: &'g Guard<D>) -> Option<Self> {
        let first = table.current(guard)?;
        Some(Self {
            first,
            second: first.next(guard),
            guard,
        })
    }

    fn count(&self) -> usize {
        1 << (self.first.len() | self.second.map_or(0, Array::len)).trailing_zeros()
    }

    fn span(&self, array: &Array<K, V, D>, window: usize) -> Range<usize> {
        let width = array.len() >> self.count().trailing_zeros();
        window * width..(window + 1) * width
    }

    fn groups(
        &self,
        array: &'g Array<K, V, D>,
        window: usize,
    ) -> impl Iterator<Item = Group<'g, K, V, D>> + use<'g, K, V, D> {
        array.groups(self.span(array, window), self.guard)
    }

    /// The window's groups in the last array, migrated or not.
    fn latest(&self, window: usize) -> impl Iterator<Item = Contents<'g, K, V, D>> {
        let groups = self.groups(self.second.unwrap_or(self.first), window);
        // SAFETY: by the invariant.
        groups.map(|group| unsafe { group.contents() })
    }

    /// Adds the entries of the tour's next window to `entries`, each key once. Returns `None` at the
    /// tour's end.
    fn gather(&self, tour: &mut Tour, entries: &mut Vec<Found<'g, K, V, D>>) -> Option<()>
    where
        K: Eq,
    {
        let window = tour.next()?;
        let ahead = self.span(self.first, tour.ahead(LOOKAHEAD));
        (self.first.groups(ahead, self.guard)).for_each(Group::prefetch);
        if self.second.is_none() {
            (self.latest(window)).for_each(|contents| add(contents, entries));
            return Some(());
        }
        let add_unmigrated = |entries: &mut _| {
            let groups = self.groups(self.first, window);
            let unmigrated = groups.filter_map(|group| group.view().contents());
            unmigrated.map(|contents| add(contents, entries)).count()
        };
        if add_unmigrated(entries) < self.span(self.first, window).len() {
            let mut copies = Vec::new();
            (self.latest(window)).for_each(|contents| add(contents, &mut copies));
            // A copy is left out if we have its original, and also if its group is still migrating:
            // until that ends, removing the copy would not hide the key.
            let mut originals = entries.clone();
            add_unmigrated(&mut originals);
            copies.retain(|copy| !originals.iter().any(|other| copy.key() == other.key()));
            entries.append(&mut copies);
        }
        Some(())
    }
}

fn add<'g, K: Eq, V, D: Domain>(
    contents: Contents<'g, K, V, D>,
    entries: &mut Vec<Found<'g, K, V, D>>,
) {
    let in_slots =
        |contents: Contents<'g, K, V, D>| contents.slot_entries().map(|(_, entry)| entry);
    entries.extend(in_slots(contents));
    // As in a lookup, a node does not count until its key has left the slots.
    let is_in_a_slot = |key| {
        let mut others = in_slots(contents).chain(in_slots(contents.again()));
        others.any(|other| key == other.key())
    };
    let spilled = contents.spilled_entries();
    entries.extend(spilled.filter(|entry| !is_in_a_slot(entry.key())));
}

pub(crate) struct Scan<'g, K, V, D: Domain> {
    windows: Option<Windows<'g, K, V, D>>,
    tour: Tour,
    /// What is left of the last window.
    gathered: Vec<Found<'g, K, V, D>>,
}

impl<'g, K, V, D: Domain> Scan<'g, K, V, D> {
    pub(super) fn new(table: &'g FlatTable<K, V, D>, guard: &'g Guard<D>) -> Self {
        let windows = Windows::of(table, guard);
        let tour = Tour::of_table(windows.as_ref().map_or(0, Windows::count), 1, &table.len);
        Self {
            windows,
            tour,
            gathered: Vec::new(),
        }
    }
}

impl<'g, K: Eq, V, D: Domain> Iterator for Scan<'g, K, V, D> {
    type Item = Found<'g, K, V, D>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        while self.gathered.is_empty() {
            // On copies, so that after a panic in the user's `Eq` no entry is repeated or lost.
            let (mut tour, mut gathered) = (self.tour, mem::take(&mut self.gathered));
            (self.windows.as_ref()?).gather(&mut tour, &mut gathered)?;
            (self.tour, self.gathered) = (tour, gathered);
        }
        self.gathered.pop()
    }
}

impl<K: Eq, V, D: Domain> Touring for Scan<'_, K, V, D> {
    /// No later section could go on from it, so it runs to its end and leaves nothing.
    fn cut_short(&mut self) -> Tour {
        Tour::default()
    }
}
