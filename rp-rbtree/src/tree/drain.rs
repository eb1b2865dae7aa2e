//! Taking apart a tree that no reader can see any more.

use std::collections::VecDeque;
use std::mem::ManuallyDrop;

use rp_ordered as front;
use urcu_core::{Domain, RpPtr, Shared};

use super::node::{Link, Node, NodeRef, Side};

/// A subtree that has been taken out of its tree.
///
/// # Invariants
///
/// It owns the nodes that its pointer leads to, and their values. Nobody else uses them.
pub(super) struct OwnedSubtree<K, V, D: Domain>(RpPtr<Node<K, V, D>, D>);

/// One node that has been taken out of an [`OwnedSubtree`].
///
/// # Invariants
///
/// It owns the node that it points at and that node's value, but not the node's children. Nobody else uses
/// the node or the value.
struct OwnedEntry<K, V, D: Domain>(RpPtr<Node<K, V, D>, D>);

impl<K, V, D: Domain> OwnedSubtree<K, V, D> {
    /// # Safety
    ///
    /// `root` meets the invariant.
    pub(super) unsafe fn from_root(root: RpPtr<Node<K, V, D>, D>) -> Self {
        Self(root)
    }

    /// Takes out the left subtree, the root's entry and the right subtree, and leaves this subtree empty.
    fn split(&mut self) -> Option<(Self, OwnedEntry<K, V, D>, Self)> {
        // SAFETY: by the invariant we own the nodes, so we are their only writer.
        let link = unsafe { Link::from_root(&self.0) };
        let node = link.read()?;
        link.publish(None);
        let [left, right] = [Side::Left, Side::Right].map(|side| {
            let child = node.child(side);
            Self(RpPtr::new(
                child.map_or_else(Shared::null, |child| child.shared()),
            ))
        });
        Some((left, OwnedEntry(RpPtr::new(node.shared())), right))
    }
}

impl<K, V, D: Domain> Drop for OwnedSubtree<K, V, D> {
    /// Recurses as deep as the tree is high, with three pointers in each frame. If a destructor
    /// panics, unwinding drops the rest.
    fn drop(&mut self) {
        drop(self.split());
    }
}

impl<K, V, D: Domain> OwnedEntry<K, V, D> {
    fn node(&self) -> NodeRef<'_, K, V, D> {
        // SAFETY: by the invariant we own the node, so we are its only writer.
        let link = unsafe { Link::from_root(&self.0) };
        link.read().expect("an entry has a node")
    }

    fn into_pair(self) -> (K, V) {
        // SAFETY: by the invariant nobody else uses the node or its value, and `drop` will not run.
        unsafe { ManuallyDrop::new(self).node().into_entry() }
    }
}

impl<K, V, D: Domain> Drop for OwnedEntry<K, V, D> {
    fn drop(&mut self) {
        // SAFETY: by the invariant nobody else uses the node or its value.
        unsafe { self.node().free_entry() }
    }
}

/// A tree's entries by value, in order, from either end.
pub(crate) struct Drain<K, V, D: Domain> {
    /// What has yet to be yielded, in key order.
    remaining: VecDeque<Part<K, V, D>>,
    len: usize,
}

enum Part<K, V, D: Domain> {
    Entry(OwnedEntry<K, V, D>),
    Subtree(OwnedSubtree<K, V, D>),
}

impl<K, V, D: Domain> Drain<K, V, D> {
    pub(super) fn new(tree: OwnedSubtree<K, V, D>, len: usize) -> Self {
        Self {
            remaining: VecDeque::from([Part::Subtree(tree)]),
            len,
        }
    }
}

impl<K, V, D: Domain> front::Drain<K, V> for Drain<K, V, D> {
    fn remaining(&self) -> usize {
        self.len
    }

    fn next_from(&mut self, side: Side) -> Option<(K, V)> {
        loop {
            let outermost = match side {
                Side::Left => self.remaining.pop_front(),
                Side::Right => self.remaining.pop_back(),
            };
            let parts = match outermost? {
                Part::Entry(entry) => {
                    self.len -= 1;
                    return Some(entry.into_pair());
                }
                Part::Subtree(mut subtree) => subtree.split(),
            };
            let Some((left, entry, right)) = parts else {
                continue;
            };
            let parts = [
                Part::Subtree(left),
                Part::Entry(entry),
                Part::Subtree(right),
            ];
            match side {
                Side::Left => {
                    (parts.into_iter().rev()).for_each(|part| self.remaining.push_front(part))
                }
                Side::Right => self.remaining.extend(parts),
            }
        }
    }
}
