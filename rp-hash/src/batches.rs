//! Scans that gather a batch of entries at a time.

use std::mem;

use urcu_core::{Domain, Guard};

use crate::key::Stored;
use crate::table::Table;
use crate::tour::Tour;

/// What a scan has gathered and not yet yielded, and where it is to go on.
pub(crate) struct Batches<T> {
    tour: Tour,
    batch: Vec<T>,
}

impl<T> Batches<T> {
    pub(crate) fn new(tour: Tour) -> Self {
        Self {
            tour,
            batch: Vec::new(),
        }
    }

    /// `gather` goes some way along the tour, and puts what it finds into an empty batch.
    #[inline]
    pub(crate) fn next(&mut self, gather: impl FnMut(&mut Tour, &mut Vec<T>)) -> Option<T> {
        if self.batch.is_empty() {
            self.refill(gather);
        }
        self.batch.pop()
    }

    #[inline(never)]
    fn refill(&mut self, mut gather: impl FnMut(&mut Tour, &mut Vec<T>)) {
        while self.batch.is_empty() && !self.tour.is_over() {
            // On copies, so that after a panic in the user's `Eq` or `Clone` no item is repeated or lost.
            let (mut tour, mut batch) = (self.tour, mem::take(&mut self.batch));
            gather(&mut tour, &mut batch);
            (self.tour, self.batch) = (tour, batch);
        }
    }
}

/// A table's entries within one read section.
pub(crate) struct Scan<'g, K: Stored + ?Sized, V, D: Domain, T: Table<K, V, D> + 'g> {
    table: &'g T,
    batches: Batches<T::Entry<'g>>,
    guard: &'g Guard<D>,
}

impl<'g, K: Stored + ?Sized, V, D: Domain, T: Table<K, V, D>> Scan<'g, K, V, D, T> {
    pub(crate) fn new(table: &'g T, guard: &'g Guard<D>) -> Self {
        Self {
            table,
            batches: Batches::new(table.tour(guard)),
            guard,
        }
    }
}

impl<'g, K: Stored + Eq + ?Sized, V, D: Domain, T: Table<K, V, D>> Iterator
    for Scan<'g, K, V, D, T>
{
    type Item = T::Entry<'g>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        (self.batches).next(|tour, batch| self.table.gather(tour, batch, self.guard))
    }
}
