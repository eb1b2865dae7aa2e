//! Taking apart a table that nobody shares any more.

use std::mem;

use urcu_core::{Domain, RpPtr};

use super::buckets::Buckets;
use super::table::CrossLinkTable;
use crate::key::Stored;

/// Invariant: it alone owns the arrays that `buckets` leads to, and the nodes in them from bucket
/// `index` on. No write is under way, so each node is in exactly one chain.
pub(crate) struct Drain<K: Stored + ?Sized, V, D: Domain> {
    buckets: RpPtr<Buckets<K, V, D>, D>,
    index: usize,
}

impl<K: Stored + ?Sized, V, D: Domain> Drain<K, V, D> {
    pub(super) fn take(table: &mut CrossLinkTable<K, V, D>) -> Self {
        Self {
            buckets: mem::take(&mut table.current),
            index: 0,
        }
    }
}

impl<K: Stored + ?Sized, V, D: Domain> Iterator for Drain<K, V, D> {
    type Item = (K::Taken, V);

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            // SAFETY: by the invariant only we free the array.
            let array = unsafe { self.buckets.read_unguarded() };
            let buckets = array.get()?;
            while let Some(bucket) = buckets.all().get(self.index) {
                if let Some(node) = bucket.pop_unshared() {
                    // SAFETY: by the invariant it was ours, and it has just left its only chain.
                    return Some(unsafe { node.into_pair() });
                }
                buckets.prefetch_beyond(self.index);
                self.index += 1;
            }
            // SAFETY: by the invariant the array is ours, and we forget it here.
            self.buckets = unsafe { array.into_inner() }.next;
            self.index = 0;
        }
    }
}

impl<K: Stored + ?Sized, V, D: Domain> Drop for Drain<K, V, D> {
    fn drop(&mut self) {
        /// Drops the rest if one entry's destructor panics.
        struct Finish<'d, K: Stored + ?Sized, V, D: Domain>(&'d mut Drain<K, V, D>);
        impl<K: Stored + ?Sized, V, D: Domain> Drop for Finish<'_, K, V, D> {
            fn drop(&mut self) {
                self.0.for_each(drop);
            }
        }

        Finish(self).0.for_each(drop);
    }
}
