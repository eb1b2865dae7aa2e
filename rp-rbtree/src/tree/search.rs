//! Lookups, each of which is one descent with no store. Only a search for a *neighbour*, the nearest key
//! within a limit, may start again.

use std::cmp::Ordering::{Greater, Less};
use std::hint::select_unpredictable;
use std::ops::Bound;

use equivalent::Comparable;
use rp_ordered::Probe;
use urcu_core::{Domain, Guard};

use super::path::Path;
use super::{NodeRef, Side, Tree};

impl<'g, K: 'g, V: 'g, D: Domain> NodeRef<'g, K, V, D> {
    /// One level of a descent. The branch predictor cannot guess the way down, so a conditional move chooses
    /// the child. Both links are loaded, so that neither load waits for the choice.
    #[inline]
    pub(super) fn select_child(self, go_left: bool) -> Option<Self> {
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
            node = node.select_child(order.is_lt())?;
        }
    }

    /// The node within `limit` that was the outermost on `side` at some moment during the call.
    ///
    /// The *candidate* is the last node of the descent that is within the limit. The descent ends at an empty
    /// link, which shows that no key then lay between the limit and the candidate. So the candidate is the
    /// answer, provided that it was still in the tree when that link was read.
    #[inline]
    pub(super) fn outermost_node<'g, Q: Comparable<K> + ?Sized>(
        &'g self,
        side: Side,
        limit: Bound<&Q>,
        guard: &'g Guard<D>,
    ) -> Option<NodeRef<'g, K, V, D>> {
        let mut next = self.root(guard).read();
        let Some(probe) = Probe::at_limit::<K>(side, limit) else {
            return farthest(next, side);
        };
        let mut candidate = None;
        while let Some(node) = next {
            let order = probe.compare(node.key());
            if order.is_eq() {
                return next;
            }
            let go_left = order.is_lt();
            candidate = select_unpredictable(go_left == (side == Side::Left), next, candidate);
            next = node.select_child(go_left);
        }
        match candidate?.is_unlinked() {
            false => candidate,
            true => self.search_again(side, probe, guard),
        }
    }

    /// Repeats the search of `outermost_node` until its candidate is not unlinked meanwhile.
    #[cold]
    fn search_again<'g, Q: Comparable<K> + ?Sized>(
        &'g self,
        side: Side,
        probe: Probe<'_, Q>,
        guard: &'g Guard<D>,
    ) -> Option<NodeRef<'g, K, V, D>> {
        let towards_limit = if side == Side::Left { Less } else { Greater };
        let mut path = Path::new(self.root(guard));
        loop {
            path.search(&probe);
            if path.end.is_some() {
                return path.end;
            }
            let depth = path.steps.iter().rposition(|&(_, turn)| turn == side)?;
            let (candidate, _) = path.steps[depth];
            // If the empty link is the candidate's own, no check is needed: the candidate was in the tree at
            // a moment when that link was empty.
            if depth + 1 == path.depth() || !candidate.is_unlinked() {
                return Some(candidate);
            }
            // If the candidate's value is replaced often, every search could find it unlinked. So first find
            // the node that is now in the candidate's position, and that node's neighbour, without the user's
            // `Ord`, which may be slow. Only then compare, to check that the probe lies between the two.
            let mut turns = path.steps[..depth].iter().map(|&(_, turn)| turn);
            if let Some(root) = self.root(guard).read()
                && let Some(current) = turns.try_fold(root, NodeRef::child)
                && let Some(neighbour) = farthest(current.child(side), !side)
                && !current.is_unlinked()
                && probe.compare(current.key()) == towards_limit
                && probe.compare(neighbour.key()) == towards_limit.reverse()
            {
                return Some(current);
            }
        }
    }
}

/// The first or the last node of a subtree.
#[inline]
fn farthest<'g, K: 'g, V: 'g, D: Domain>(
    top: Option<NodeRef<'g, K, V, D>>,
    side: Side,
) -> Option<NodeRef<'g, K, V, D>> {
    std::iter::successors(top, |node| node.child(side)).last()
}
