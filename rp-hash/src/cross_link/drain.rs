//! Taking apart a table that nobody shares any more.

use std::{iter, mem};

use urcu_core::{Domain, RpPtr};

use super::buckets::Buckets;
use super::node::NodeRef;
use super::scan::RUN;
use super::table::CrossLinkTable;
use crate::key::KeyRepr;
use crate::next_array::TableArray;
use crate::scan_order::ScanOrder;

/// Yields a table's entries by value, and frees its arrays.
///
/// Invariant: it alone owns the arrays that `buckets` leads to, and the nodes in them. No write is under way,
/// so each node is in exactly one chain.
pub(crate) struct Drain<K: KeyRepr + ?Sized, V, D: Domain> {
    buckets: RpPtr<Buckets<K, V, D>, D>,
    /// The index of the bucket that is being emptied, and the order of those to come. It is `None` until work
    /// on the first remaining array has begun.
    position: Option<(usize, ScanOrder)>,
}

impl<K: KeyRepr + ?Sized, V, D: Domain> Drain<K, V, D> {
    pub(super) fn take(table: &mut CrossLinkTable<K, V, D>) -> Self {
        Self {
            buckets: mem::take(&mut table.current),
            position: None,
        }
    }

    /// Takes the next node out of its chain. By the invariant, the node is then the caller's alone.
    fn pop(&mut self) -> Option<NodeRef<'_, K, V, D>> {
        loop {
            // SAFETY: by the invariant only we free the array.
            let array = unsafe { self.buckets.read_unguarded() };
            let buckets = array.get()?;
            let start = || (0, ScanOrder::new(buckets.len(), RUN, 0));
            let (index, scan_order) = self.position.get_or_insert_with(start);
            loop {
                if let Some(node) = buckets.all()[*index].pop_unshared() {
                    return Some(node);
                }
                buckets.prefetch_ahead(|steps| scan_order.ahead(steps));
                let Some(next) = scan_order.next() else { break };
                *index = next;
            }
            // SAFETY: by the invariant the array is ours, and we forget it here.
            self.buckets = unsafe { array.into_inner() }.next;
            self.position = None;
        }
    }
}

impl<K: KeyRepr + ?Sized, V, D: Domain> Iterator for Drain<K, V, D> {
    type Item = (K::OwnedKey, V);

    fn next(&mut self) -> Option<Self::Item> {
        // SAFETY: a node from `pop` is ours alone.
        self.pop().map(|node| unsafe { node.into_pair() })
    }
}

impl<K: KeyRepr + ?Sized, V, D: Domain> Drop for Drain<K, V, D> {
    /// Drops the entries in place, so that no name or large value is copied only to be dropped.
    fn drop(&mut self) {
        // SAFETY: a node from `pop` is ours alone.
        let free_next = || self.pop().map(|node| unsafe { node.free() });
        urcu_core::drop_all(iter::from_fn(free_next));
    }
}
