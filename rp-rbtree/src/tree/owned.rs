//! Taking apart a tree that no reader can see any more.

use std::collections::VecDeque;

use urcu_core::{Domain, RpPtr, Shared};

use super::node::{Link, Node, Side};

/// # Invariants
///
/// It owns the nodes that its pointer leads to, and their values. Nobody else uses them.
pub(super) struct Subtree<K, V, D: Domain>(RpPtr<Node<K, V, D>, D>);

impl<K, V, D: Domain> Subtree<K, V, D> {
    /// # Safety
    ///
    /// `root` meets the invariant.
    pub(super) unsafe fn from_root(root: RpPtr<Node<K, V, D>, D>) -> Self {
        Self(root)
    }

    /// Frees the root node and hands out what it held, leaving this subtree empty.
    fn split(&mut self) -> Option<(Self, (K, V), Self)> {
        // SAFETY: the owner is the only writer.
        let link = unsafe { Link::from_root(&self.0) };
        let node = link.read()?;
        link.publish(None);
        let [left, right] = [Side::Left, Side::Right].map(|side| {
            let child = node.child(side);
            Self(RpPtr::new(
                child.map_or_else(Shared::null, |child| child.shared()),
            ))
        });
        // SAFETY: the invariant; the only link to the node is gone.
        Some((left, unsafe { node.into_entry() }, right))
    }
}

impl<K, V, D: Domain> Drop for Subtree<K, V, D> {
    /// Recurses as deep as the tree is high. If a destructor panics, unwinding drops the rest.
    fn drop(&mut self) {
        drop(self.split());
    }
}

/// A tree's entries by value, in order, from either end.
pub(crate) struct Drain<K, V, D: Domain> {
    /// In key order.
    pieces: VecDeque<Piece<K, V, D>>,
    len: usize,
}

enum Piece<K, V, D: Domain> {
    Entry((K, V)),
    Subtree(Subtree<K, V, D>),
}

impl<K, V, D: Domain> Drain<K, V, D> {
    pub(super) fn new(tree: Subtree<K, V, D>, len: usize) -> Self {
        Self {
            pieces: VecDeque::from([Piece::Subtree(tree)]),
            len,
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.len
    }

    pub(crate) fn next_from(&mut self, side: Side) -> Option<(K, V)> {
        loop {
            let outermost = match side {
                Side::Left => self.pieces.pop_front(),
                Side::Right => self.pieces.pop_back(),
            };
            let parts = match outermost? {
                Piece::Entry(entry) => {
                    self.len -= 1;
                    return Some(entry);
                }
                Piece::Subtree(mut subtree) => subtree.split(),
            };
            let Some((left, entry, right)) = parts else {
                continue;
            };
            let parts = [
                Piece::Subtree(left),
                Piece::Entry(entry),
                Piece::Subtree(right),
            ];
            match side {
                Side::Left => {
                    (parts.into_iter().rev()).for_each(|part| self.pieces.push_front(part))
                }
                Side::Right => self.pieces.extend(parts),
            }
        }
    }
}
