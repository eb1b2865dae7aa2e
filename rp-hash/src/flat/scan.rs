//! Iteration that yields each stable key once, through spills and resizes, without hashing any.
//!
//! A scan keeps to the one or two arrays that exist as it begins. A group that migrates out of the
//! last of them does so during the scan, so what it last held is recent enough. Both arrays' lengths
//! are multiples of a large power of two, which cuts the hashes into *windows* of a few whole groups.

use std::ops::Range;
use std::{mem, ptr};

use urcu_core::{Domain, Guard};

use super::array::Array;
use super::control::Slots;
use super::group::{Found, Group, View};
use super::table::FlatTable;
use crate::nursery::Sapling;
use crate::table::{Entry, Touring};
use crate::tour::Tour;

/// How many windows ahead a scan asks for groups.
const LOOKAHEAD: usize = 8;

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

    fn views(
        &self,
        array: &'g Array<K, V, D>,
        window: usize,
    ) -> impl Iterator<Item = View<'g, K, V, D>> + use<'g, K, V, D> {
        (array.groups(self.span(array, window), self.guard)).map(|group| group.view())
    }

    /// Adds the entries of the tour's next window to `entries`, leaving out those of which an earlier
    /// one `is_twin`. Returns `None` at the tour's end.
    fn gather(
        &self,
        tour: &mut Tour,
        is_twin: impl Fn(&K, &K) -> bool + Copy,
        entries: &mut Vec<Found<'g, K, V, D>>,
    ) -> Option<()> {
        let window = tour.next()?;
        let ahead = self.span(self.first, tour.ahead(LOOKAHEAD));
        (self.first.groups(ahead, self.guard)).for_each(Group::prefetch);
        let Some(second) = self.second else {
            (self.views(self.first, window)).for_each(|view| add(view, is_twin, entries));
            return Some(());
        };
        let add_unmigrated = |entries: &mut _| {
            let views = self.views(self.first, window);
            let unmigrated = views.filter(|view| !view.control().has_migrated());
            unmigrated.map(|view| add(view, is_twin, entries)).count()
        };
        if add_unmigrated(entries) < self.span(self.first, window).len() {
            let mut copies = Vec::new();
            (self.views(second, window)).for_each(|view| add(view, is_twin, &mut copies));
            // A copy is left out if we have its original, and also if its group is still migrating:
            // until that ends, removing the copy would not hide the key.
            let mut originals = entries.clone();
            add_unmigrated(&mut originals);
            copies.retain(|copy| {
                !originals
                    .iter()
                    .any(|other| is_twin(copy.key(), other.key()))
            });
            entries.append(&mut copies);
        }
        Some(())
    }
}

fn add<'g, K, V, D: Domain>(
    view: View<'g, K, V, D>,
    is_twin: impl Fn(&K, &K) -> bool,
    entries: &mut Vec<Found<'g, K, V, D>>,
) {
    let in_slots =
        |view: View<'g, K, V, D>| view.slot_entries(Slots::default()).map(|(_, entry)| entry);
    entries.extend(in_slots(view));
    // As in a lookup, a node does not count until its key has left the slots.
    let is_in_a_slot = |key| {
        let mut others = in_slots(view).chain(in_slots(view.group().view()));
        others.any(|other| is_twin(key, other.key()))
    };
    entries.extend(
        view.spilled_entries()
            .filter(|entry| !is_in_a_slot(entry.key())),
    );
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
            (self.windows.as_ref()?).gather(&mut tour, K::eq, &mut gathered)?;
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

/// A scan of a table that nobody shares any more, in which no key can come twice.
pub(crate) struct Drain<K, V, D: Domain> {
    table: FlatTable<K, V, D>,
    tour: Tour,
    taken: Vec<(K, V)>,
}

impl<K, V, D: Domain> Drain<K, V, D> {
    pub(super) fn new(table: FlatTable<K, V, D>) -> Self {
        let tour = Scan::new(&table, &D::start_read()).tour;
        Self {
            table,
            tour,
            taken: Vec::new(),
        }
    }
}

impl<K, V, D: Domain> Iterator for Drain<K, V, D> {
    type Item = (K, V);

    fn next(&mut self) -> Option<(K, V)> {
        /// Enough to make a section and an allocation cheap for each entry.
        const BATCH: usize = 64;
        if self.taken.is_empty() {
            let guard = D::start_read();
            let windows = Windows::of(&self.table, &guard)?;
            let mut window = Vec::new();
            while self.taken.len() < BATCH
                && windows
                    .gather(&mut self.tour, |_, _| false, &mut window)
                    .is_some()
            {
                // SAFETY: by the table's invariants an entry is `Copy`.
                let copy = |(key, value): (&K, &V)| unsafe { (ptr::read(key), ptr::read(value)) };
                self.taken
                    .extend(window.drain(..).map(Entry::pair).map(copy));
            }
        }
        self.taken.pop()
    }
}
