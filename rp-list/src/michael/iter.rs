//! The borrowing and the owning iterator.

use std::fmt;
use std::hint::select_unpredictable;
use std::iter::{self, FusedIterator};
use std::mem::ManuallyDrop;

use urcu_core::{Domain, Guard, Memb};

use super::edge::{Edge, Next, Node, Target};

/// An unmarked edge, and the node that it leads to.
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

    /// Like `next`, but ends at an anchor unless `passes` returns true. `passes` is given a function that
    /// returns the anchor's rank.
    #[doc(hidden)]
    #[inline]
    pub fn next_while(&mut self, passes: impl Fn(&dyn Fn() -> u32) -> bool) -> Option<&'g T> {
        self.next_node(passes).map(|(_, node)| &node.item)
    }

    /// Whether a node comes next, marked or not, rather than an anchor or the end.
    #[doc(hidden)]
    #[inline]
    pub fn is_at_a_node(&self) -> bool {
        matches!(self.edge.target(), Target::Node(_))
    }

    /// Starts loading the node that comes next.
    #[doc(hidden)]
    #[inline]
    pub fn prefetch_first(&self) {
        if let Target::Node(node) = self.edge.target() {
            urcu_core::prefetch(node);
        }
    }

    /// Starts loading the node after the next, unless an anchor comes first.
    #[doc(hidden)]
    #[inline]
    pub fn prefetch_second(&self) {
        if let Target::Node(first) = self.edge.target() {
            let second = first.next.load(self.guard);
            // Whether `second` is a node cannot be predicted, so the choice is made without a branch.
            let is_node = Self::new(second, self.guard).is_at_a_node();
            urcu_core::prefetch(select_unpredictable(is_node, second, self.edge).address());
        }
    }

    /// The next unmarked node.
    #[inline]
    pub(super) fn next_node(
        &mut self,
        passes: impl Fn(&dyn Fn() -> u32) -> bool,
    ) -> Option<Visit<'g, T, D>> {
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
                Target::Anchor(anchor) if passes(&|| anchor.rank()) => {
                    self.edge = anchor.next.load(self.guard);
                }
                _ => return None,
            }
        }
    }
}

impl<'g, T, D: Domain> Iterator for Iter<'g, T, D> {
    type Item = &'g T;

    #[inline]
    fn next(&mut self) -> Option<&'g T> {
        self.next_while(|_| true)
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

    fn pop(&mut self) -> Option<Owned<T, D>> {
        // SAFETY: this iterator owns the rest of the list.
        unsafe {
            loop {
                if let Some(owned) = Owned::unlink_from(&self.rest) {
                    return Some(owned);
                }
                let Target::Anchor(anchor) = self.rest.take().target() else {
                    return None;
                };
                self.rest.prepare(anchor.next.take());
            }
        }
    }
}

impl<T, D: Domain> Iterator for Drain<T, D> {
    type Item = T;

    fn next(&mut self) -> Option<T> {
        self.pop().map(Owned::into_item)
    }
}

impl<T, D: Domain> FusedIterator for Drain<T, D> {}

impl<T, D: Domain> Drop for Drain<T, D> {
    fn drop(&mut self) {
        urcu_core::drop_all(iter::from_fn(|| self.pop()));
    }
}

impl<T, D: Domain> fmt::Debug for Drain<T, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("IntoIter").finish_non_exhaustive()
    }
}

/// An item that is out of its list. It is dropped in its node, so a large item is never moved to the
/// stack.
///
/// Invariant: the pointer leads to a node that nothing else leads to.
pub struct Owned<T, D: Domain>(Next<T, D>);

impl<T, D: Domain> Owned<T, D> {
    /// # Safety
    ///
    /// The caller has the list to itself, and nothing refers to its items.
    pub(super) unsafe fn unlink_from(link: &Next<T, D>) -> Option<Self> {
        // SAFETY: by our contract what the pointers lead to stays live until we free it.
        unsafe {
            let edge = link.peek();
            let Target::Node(node) = edge.target() else {
                return None;
            };
            link.prepare(node.next.take());
            let owned = Self(Next::end());
            owned.0.prepare(edge);
            Some(owned)
        }
    }

    /// Frees the node and returns its item.
    pub fn into_item(self) -> T {
        // SAFETY: by the invariant the node is ours, and `drop` will not run.
        unsafe { ManuallyDrop::new(self).0.take().into_item() }
    }
}

impl<T, D: Domain> Drop for Owned<T, D> {
    fn drop(&mut self) {
        // SAFETY: by the invariant the node is ours.
        unsafe { self.0.take().free() }
    }
}

impl<T, D: Domain> fmt::Debug for Owned<T, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Owned").finish_non_exhaustive()
    }
}
