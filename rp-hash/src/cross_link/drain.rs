//! Taking apart a table that nobody shares any more.

use std::mem;

use urcu_core::{Domain, RpPtr};

use super::buckets::Buckets;
use super::node::NodeRef;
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

    /// Takes the next node out of its only chain. By the invariant it is then the caller's alone.
    fn pop(&mut self) -> Option<NodeRef<'_, K, V, D>> {
        loop {
            // SAFETY: by the invariant only we free the array.
            let array = unsafe { self.buckets.read_unguarded() };
            let buckets = array.get()?;
            while let Some(bucket) = buckets.all().get(self.index) {
                if let Some(node) = bucket.pop_unshared() {
                    return Some(node);
                }
                buckets.prefetch_beyond(self.index);
                self.index += 1;
            }
            // SAFETY: by the invariant the array is ours, and we forget it here.
            self.buckets = unsafe { array.into_inner() }.next;
            self.index = 0;
        }
    }

    /// In place, so that no name is copied only to be dropped.
    fn drop_entries(&mut self) {
        while let Some(node) = self.pop() {
            // SAFETY: `pop` made it ours.
            unsafe { node.free() };
        }
    }
}

impl<K: Stored + ?Sized, V, D: Domain> Iterator for Drain<K, V, D> {
    type Item = (K::Taken, V);

    fn next(&mut self) -> Option<Self::Item> {
        // SAFETY: `pop` makes it ours.
        self.pop().map(|node| unsafe { node.into_pair() })
    }
}

impl<K: Stored + ?Sized, V, D: Domain> Drop for Drain<K, V, D> {
    fn drop(&mut self) {
        /// Drops the rest if one entry's destructor panics.
        struct Finish<'d, K: Stored + ?Sized, V, D: Domain>(&'d mut Drain<K, V, D>);
        impl<K: Stored + ?Sized, V, D: Domain> Drop for Finish<'_, K, V, D> {
            fn drop(&mut self) {
                self.0.drop_entries();
            }
        }

        Finish(self).0.drop_entries();
    }
}
