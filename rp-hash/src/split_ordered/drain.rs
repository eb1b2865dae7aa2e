//! Taking apart a table that nobody shares any more, a bucket at a time.

use std::mem;

use rp_list::michael::Owned;
use urcu_core::Domain;

use super::directory::Directory;
use super::order::Item;
use super::scan::RUN;
use crate::scan_order::ScanOrder;

/// Yields a table's entries by value. Invariant: the drain alone owns the directory and the entries, each
/// of which follows some dummy.
pub(crate) struct Drain<K, V, D: Domain> {
    directory: Directory<K, V, D>,
    bucket: usize,
    scan_order: ScanOrder,
}

impl<K, V, D: Domain> Drain<K, V, D> {
    pub(super) fn take(directory: &mut Directory<K, V, D>) -> Self {
        let count = directory.buckets().map_or(0, |buckets| buckets.count());
        Self {
            directory: mem::replace(directory, Directory::new()),
            bucket: 0,
            scan_order: ScanOrder::new(count, RUN, 0),
        }
    }

    fn pop(&mut self) -> Option<Owned<Item<K, V>, D>> {
        let buckets = self.directory.buckets()?;
        loop {
            // SAFETY: by the invariant we have the list to ourselves, and nothing refers to its entries.
            if let Some(item) = unsafe { buckets.dummy(self.bucket).pop_unshared() } {
                return Some(item);
            }
            self.bucket = self.scan_order.next()?;
        }
    }
}

impl<K, V, D: Domain> Iterator for Drain<K, V, D> {
    type Item = (K, V);

    fn next(&mut self) -> Option<(K, V)> {
        let item = self.pop()?.into_item();
        Some((item.key, item.value))
    }
}

impl<K, V, D: Domain> Drop for Drain<K, V, D> {
    /// Drops the entries along the list, and so touches no bucket that was never linked.
    fn drop(&mut self) {
        if let Some(buckets) = self.directory.buckets() {
            // SAFETY: by the invariant we have the list to ourselves, and nothing refers to its entries.
            // The directory, which holds the dummies, is dropped after this.
            drop(unsafe { buckets.dummy(0).drain_unshared() });
        }
    }
}
