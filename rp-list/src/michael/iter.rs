//! The borrowing and the owning iterator.

use std::fmt;
use std::iter::FusedIterator;

use urcu_core::{Domain, Guard, Memb};

use super::edge::{Edge, Next, Node, Target};
use crate::drop_rest;

/// A node, after an unmarked edge that leads to it.
type Visit<'g, T, D> = (Edge<'g, T, D>, &'g Node<T, D>);

/// Walks a lock-free list in order. Made by [`SortedList::iter`](crate::SortedList::iter).
#[must_use = "iterators are lazy"]
pub struct Iter<'g, T, D: Domain = Memb> {
    edge: Edge<'g, T, D>,
    guard: &'g Guard<D>,
}

impl<'g, T, D: Domain> Iter<'g, T, D> {
    pub(super) fn new(edge: Edge<'g, T, D>, guard: &'g Guard<D>) -> Self {
        Self { edge, guard }
    }

    /// The next unmarked node.
    #[inline]
    pub(super) fn next_node(&mut self) -> Option<Visit<'g, T, D>> {
        loop {
            let edge = self.edge;
            match edge.target() {
                Target::Node(node) => {
                    // One load decides both whether to yield the node and where to go next, so the
                    // walk meets a replaced item or its replacement, never both or neither.
                    self.edge = node.next.load(self.guard);
                    if !self.edge.is_marked() {
                        return Some((edge.unmarked(), node));
                    }
                }
                Target::Anchor(anchor) => self.edge = anchor.next.load(self.guard),
                Target::End => return None,
            }
        }
    }
}

impl<'g, T, D: Domain> Iterator for Iter<'g, T, D> {
    type Item = &'g T;

    #[inline]
    fn next(&mut self) -> Option<&'g T> {
        self.next_node().map(|(_, node)| &node.item)
    }
}

impl<T, D: Domain> FusedIterator for Iter<'_, T, D> {}

impl<T, D: Domain> Clone for Iter<'_, T, D> {
    fn clone(&self) -> Self {
        Self::new(self.edge, self.guard)
    }
}

impl<T: fmt::Debug, D: Domain> fmt::Debug for Iter<'_, T, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.clone()).finish()
    }
}

/// Takes a lock-free list apart in order, and drops what is left of it when it is dropped. Made by
/// [`SortedList`](crate::SortedList)'s `into_iter`.
pub struct Drain<T, D: Domain = Memb> {
    /// The rest of the list, which nobody else can reach. None of it is marked: a write unlinks
    /// the node that it marks before it returns.
    rest: Next<T, D>,
}

impl<T, D: Domain> Drain<T, D> {
    /// # Safety
    ///
    /// Nobody else can reach the list from `first` on, and its anchors outlive the result.
    pub(super) unsafe fn new(first: Edge<'_, T, D>) -> Self {
        let rest = Next::end();
        rest.prepare(first);
        Self { rest }
    }
}

impl<T, D: Domain> Iterator for Drain<T, D> {
    type Item = T;

    fn next(&mut self) -> Option<T> {
        // SAFETY: this iterator owns the rest of the list, and moves past a node before freeing it.
        unsafe {
            let mut edge = self.rest.take();
            loop {
                match edge.target() {
                    Target::Node(node) => {
                        self.rest.prepare(node.next.take());
                        return Some(edge.into_item());
                    }
                    Target::Anchor(anchor) => edge = anchor.next.take(),
                    Target::End => return None,
                }
            }
        }
    }
}

impl<T, D: Domain> FusedIterator for Drain<T, D> {}

impl<T, D: Domain> Drop for Drain<T, D> {
    fn drop(&mut self) {
        drop_rest(self);
    }
}

impl<T, D: Domain> fmt::Debug for Drain<T, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("IntoIter").finish_non_exhaustive()
    }
}
