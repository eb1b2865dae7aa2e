//! Taking apart a tree that no reader can see any more.

use std::collections::VecDeque;
use std::iter;
use std::marker::PhantomData;
use std::ops::Range;
use std::ptr::{self, NonNull};

use rp_ordered::{self as front, Side};
use urcu_core::sync::atomic::Ordering::Relaxed;
use urcu_core::{Domain, RpPtr, drop_all};

use super::Tree;
use crate::node::{EntryRef, Header, Kind, Node};

/// A tree's entries by value, in order, from either end.
///
/// # Invariants
///
/// It owns the leaves, and is the only owner of the items at the ranks that are listed with each leaf. Nobody
/// else uses the leaves or those items.
pub(crate) struct Drain<K, V, D: Domain> {
    /// The leaves in key order, each with the ranks that have yet to be taken.
    leaves: VecDeque<(NonNull<Header>, Range<usize>)>,
    len: usize,
    entries: PhantomData<RpPtr<(K, V), D>>,
}

// SAFETY: by the invariant it owns its entries, as their tree did.
unsafe impl<K: Send + Sync, V: Send + Sync, D: Domain> Send for Drain<K, V, D> {}
// SAFETY: a shared reference gives only the length.
unsafe impl<K: Send + Sync, V: Send + Sync, D: Domain> Sync for Drain<K, V, D> {}

impl<K, V, D: Domain> Drain<K, V, D> {
    /// Takes all the nodes out of `tree`, frees the inner nodes, and keeps the leaves. It does not reset the
    /// count of entries, so the tree must only be dropped afterwards.
    pub(super) fn take_all(tree: &mut Tree<K, V, D>) -> Self {
        let mut drain = Self {
            leaves: VecDeque::new(),
            len: 0,
            entries: PhantomData,
        };
        // Relaxed: whoever lent the tree mutably has seen all of its writes.
        let root = NonNull::new(tree.root.swap(ptr::null_mut(), Relaxed));
        // SAFETY: references into the tree borrow it, so there are none, and the tree owned the nodes. Nodes
        // that are already retired may point at them, but no reader is left to follow those links.
        let mut pending = Vec::from_iter(root.map(|root| unsafe { Node::<K, V>::from_raw(root) }));
        let mut removed_keys = Vec::new();
        while let Some(node) = pending.pop() {
            match node.kind() {
                Kind::Leaf(_) => {
                    drain.len += node.len();
                    drain.leaves.push_front((node.into_raw(), 0..node.len()));
                }
                // SAFETY: the node is ours, and is visited once.
                Kind::Inner(inner) => unsafe {
                    pending.extend(inner.children());
                    removed_keys.extend(inner.separators().filter_map(|key| key.release()));
                    node.free();
                },
            }
        }
        // These are separators whose entries have been removed, which only an inconsistent `Ord` can cause.
        // They are dropped last, so that the leaves are dropped too if one of their destructors panics.
        drop(removed_keys);
        drain
    }

    /// Hands the outermost entry on `side` to `take`, which becomes the only owner of its key and value.
    fn with_next<R>(
        &mut self,
        side: Side,
        take: impl FnOnce(EntryRef<'_, K, V>) -> R,
    ) -> Option<R> {
        loop {
            let index = match side {
                Side::Left => 0,
                Side::Right => self.leaves.len().checked_sub(1)?,
            };
            let (header, ranks) = self.leaves.get_mut(index)?;
            // SAFETY: by the invariant we own the leaf.
            let node = unsafe { Node::<K, V>::from_raw(*header) };
            let rank = if side == Side::Left {
                ranks.next()
            } else {
                ranks.next_back()
            };
            if let Some((leaf, rank)) = node.as_leaf().zip(rank) {
                self.len -= 1;
                return Some(take(leaf.view().entry(rank)));
            }
            self.leaves.remove(index);
            // SAFETY: the leaf was ours, and is no longer listed.
            unsafe { node.free() };
        }
    }
}

impl<K, V, D: Domain> front::Drain<K, V> for Drain<K, V, D> {
    fn remaining(&self) -> usize {
        self.len
    }

    fn next_from(&mut self, side: Side) -> Option<(K, V)> {
        // SAFETY: `with_next` makes the closure the only owner of the key and the value.
        self.with_next(side, |entry| unsafe {
            (entry.key_ref().into_inner(), entry.value_ref().into_inner())
        })
    }
}

impl<K, V, D: Domain> Drop for Drain<K, V, D> {
    fn drop(&mut self) {
        // SAFETY: `with_next` makes the closure the only owner of the key and the value.
        let boxes = |entry: EntryRef<'_, K, V>| unsafe {
            (entry.key_ref().release(), entry.value_ref().release())
        };
        drop_all(iter::from_fn(|| self.with_next(Side::Left, boxes)));
    }
}
