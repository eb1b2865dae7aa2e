//! Lookups: one descent each, with no store and no retry.

use std::hint::select_unpredictable;
use std::ops::Bound;

use equivalent::Comparable;
use urcu_core::{Domain, Guard};

use super::{NodeRef, Side, Tree};

impl<'g, K: 'g, V: 'g, D: Domain> NodeRef<'g, K, V, D> {
    /// One level of a descent. The way down is a coin toss to the branch predictor, so it is chosen
    /// by a conditional move; and both links are loaded, so that neither load waits for the choice.
    #[inline]
    pub(super) fn step(self, go_left: bool) -> Option<Self> {
        select_unpredictable(go_left, self.child(Side::Left), self.child(Side::Right))
    }
}

impl<K, V, D: Domain> Tree<K, V, D> {
    #[inline]
    pub(super) fn find_node<'g>(
        &'g self,
        key: &(impl Comparable<K> + ?Sized),
        guard: &'g Guard<D>,
    ) -> Option<NodeRef<'g, K, V, D>> {
        let mut node = self.root(guard).read()?;
        loop {
            let order = key.compare(node.key());
            if order.is_eq() {
                return Some(node);
            }
            node = node.step(order.is_lt())?;
        }
    }

    /// The nearest node to `bound` on its `side`, or with no bound the farthest on the other side.
    #[inline]
    pub(super) fn nearest_node<'g, Q: Comparable<K> + ?Sized>(
        &'g self,
        side: Side,
        bound: Bound<&Q>,
        guard: &'g Guard<D>,
    ) -> Option<NodeRef<'g, K, V, D>> {
        let (Bound::Included(key) | Bound::Excluded(key)) = bound else {
            return self.outermost(!side, guard);
        };
        let mut best = None;
        let mut next = self.root(guard).read();
        while let Some(node) = next {
            let order = key.compare(node.key());
            if order.is_eq() && matches!(bound, Bound::Included(_)) {
                return Some(node);
            }
            let (qualifies, go_left) = match side {
                Side::Left => (order.is_gt(), order.is_le()),
                Side::Right => (order.is_lt(), order.is_lt()),
            };
            best = select_unpredictable(qualifies, next, best);
            next = node.step(go_left);
        }
        best
    }

    /// The first or the last node.
    #[inline]
    fn outermost<'g>(&'g self, side: Side, guard: &'g Guard<D>) -> Option<NodeRef<'g, K, V, D>> {
        std::iter::successors(self.root(guard).read(), |node| node.child(side)).last()
    }
}
