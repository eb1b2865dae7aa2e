//! The iterator machinery for scans, which gather a batch of entries at a time and then yield them singly.

use std::mem;

use urcu_core::{Domain, Guard};

use crate::key::KeyRepr;
use crate::scan_order::ScanOrder;
use crate::table::Table;

/// The items that a scan has gathered and not yet yielded, and the rest of its scan order.
pub(crate) struct Batches<T> {
    scan_order: ScanOrder,
    batch: Vec<T>,
}

impl<T> Batches<T> {
    pub(crate) fn new(scan_order: ScanOrder) -> Self {
        Self {
            scan_order,
            batch: Vec::new(),
        }
    }

    /// The next item. If none is left, this calls `gather`, which takes some steps of the scan order and puts
    /// what it finds into an empty batch.
    #[inline]
    pub(crate) fn next(&mut self, gather: impl FnMut(&mut ScanOrder, &mut Vec<T>)) -> Option<T> {
        if self.batch.is_empty() {
            self.refill(gather);
        }
        self.batch.pop()
    }

    #[inline(never)]
    fn refill(&mut self, mut gather: impl FnMut(&mut ScanOrder, &mut Vec<T>)) {
        while self.batch.is_empty() && !self.scan_order.is_over() {
            // `self` is updated only once `gather` has returned, so that a panic in the user's `Eq` or
            // `Clone` neither repeats nor loses an item.
            let (mut scan_order, mut batch) = (self.scan_order, mem::take(&mut self.batch));
            gather(&mut scan_order, &mut batch);
            (self.scan_order, self.batch) = (scan_order, batch);
        }
    }
}

/// An iterator over a table's entries, within one read section.
pub(crate) struct Scan<'g, K: KeyRepr + ?Sized, V, D: Domain, T: Table<K, V, D> + 'g> {
    table: &'g T,
    batches: Batches<T::Entry<'g>>,
    guard: &'g Guard<D>,
}

impl<'g, K: KeyRepr + ?Sized, V, D: Domain, T: Table<K, V, D>> Scan<'g, K, V, D, T> {
    pub(crate) fn new(table: &'g T, guard: &'g Guard<D>) -> Self {
        Self {
            table,
            batches: Batches::new(table.scan_order(guard)),
            guard,
        }
    }
}

impl<'g, K: KeyRepr + Eq + ?Sized, V, D: Domain, T: Table<K, V, D>> Iterator
    for Scan<'g, K, V, D, T>
{
    type Item = T::Entry<'g>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        (self.batches).next(|scan_order, batch| self.table.gather(scan_order, batch, self.guard))
    }
}
