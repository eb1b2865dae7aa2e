//! Scans that hold no read section between their batches.

use std::borrow::Borrow;
use std::collections::VecDeque;
use std::fmt;
use std::iter::{self, FusedIterator};
use std::ops::Bound::{self, Excluded, Included, Unbounded};
use std::ops::RangeBounds;

use urcu_core::{Domain, Memb};

use super::TreeMap;
use crate::tree::Side;

/// The most that a scan clones in one section.
const LARGEST_BATCH: usize = 128;

impl<K: Ord + Clone, V: Clone, D: Domain> TreeMap<K, V, D> {
    /// Clones of the entries in key order, from either end, with the promises of [`iter`](Self::iter).
    ///
    /// It holds no read section between its steps, so it can be sent to another thread, set aside,
    /// or held across an `.await`. It clones up to 128 entries ahead.
    ///
    /// ```
    /// let map = rp_rbtree::TreeMap::from([(1, "one"), (2, "two")]);
    /// let entries = map.iter_cloned();
    /// rp_rbtree::urcu_core::wait_for_readers();
    /// std::thread::scope(|scope| {
    ///     scope.spawn(|| assert!(entries.eq([(1, "one"), (2, "two")])));
    /// });
    /// ```
    pub fn iter_cloned(&self) -> IterCloned<'_, K, V, D> {
        IterCloned::new(self, Some([Unbounded, Unbounded]))
    }

    /// Like [`iter_cloned`](Self::iter_cloned), for the keys in `range`. A range that starts after it
    /// ends is empty.
    ///
    /// ```
    /// let map = rp_rbtree::TreeMap::from([(1, "one"), (2, "two"), (3, "three")]);
    /// assert!(map.range_cloned(2..).rev().eq([(3, "three"), (2, "two")]));
    /// ```
    pub fn range_cloned<Q, R>(&self, range: R) -> IterCloned<'_, K, V, D>
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
        R: RangeBounds<Q>,
    {
        let guard = D::start_read();
        // Keys in the map stand in for the bounds, as in `range`.
        let limit = |side, bound: Bound<&Q>| {
            let nearest = self.tree.nearest(side, bound, &guard);
            nearest.map(|node| Included(node.key().clone()))
        };
        let low = limit(Side::Right, range.start_bound());
        let limits = low.zip(limit(Side::Left, range.end_bound()));
        IterCloned::new(self, limits.map(Into::into))
    }
}

/// Clones of a map's entries, from [`TreeMap::iter_cloned`] or [`TreeMap::range_cloned`].
#[must_use = "iterators are lazy"]
pub struct IterCloned<'m, K, V, D: Domain = Memb> {
    map: &'m TreeMap<K, V, D>,
    /// By [`Side`]: the entries that are cloned and not yet yielded, outermost first.
    batches: [VecDeque<(K, V)>; 2],
    /// By side: the limits of the keys between the batches, until there are none.
    limits: Option<[Bound<K>; 2]>,
    /// It doubles, so that taking one entry is as cheap for each as taking them all.
    wanted: usize,
}

impl<'m, K: Ord + Clone, V: Clone, D: Domain> IterCloned<'m, K, V, D> {
    fn new(map: &'m TreeMap<K, V, D>, limits: Option<[Bound<K>; 2]>) -> Self {
        Self {
            map,
            batches: Default::default(),
            limits,
            wanted: 1,
        }
    }

    fn next_from(&mut self, side: Side) -> Option<(K, V)> {
        if self.batches[side as usize].is_empty() {
            self.refill(side);
        }
        let own = self.batches[side as usize].pop_front();
        own.or_else(|| self.batches[!side as usize].pop_back())
    }

    /// It changes nothing until the user's `Ord` and `Clone` have all returned.
    fn refill(&mut self, side: Side) {
        let Some(limits) = &mut self.limits else {
            return;
        };
        let guard = D::start_read();
        let bounds = limits.each_ref().map(Bound::as_ref);
        let mut scan = self.map.tree.scan_within(bounds, &guard);
        let nodes = iter::from_fn(|| scan.next_from(side)).take(self.wanted);
        let batch =
            VecDeque::from_iter(nodes.map(|node| (node.key().clone(), node.value().clone())));
        drop(guard);
        let passed = batch.get(self.wanted - 1).map(|(key, _)| key.clone());
        self.batches[side as usize] = batch;
        self.wanted = LARGEST_BATCH.min(2 * self.wanted);
        match passed {
            Some(key) => limits[side as usize] = Excluded(key),
            None => self.limits = None,
        }
    }
}

impl<K: Ord + Clone, V: Clone, D: Domain> Iterator for IterCloned<'_, K, V, D> {
    type Item = (K, V);

    fn next(&mut self) -> Option<(K, V)> {
        self.next_from(Side::Left)
    }

    fn last(mut self) -> Option<(K, V)> {
        self.next_back()
    }
}

impl<K: Ord + Clone, V: Clone, D: Domain> DoubleEndedIterator for IterCloned<'_, K, V, D> {
    fn next_back(&mut self) -> Option<(K, V)> {
        self.next_from(Side::Right)
    }
}

impl<K: Ord + Clone, V: Clone, D: Domain> FusedIterator for IterCloned<'_, K, V, D> {}

impl<K, V, D: Domain> fmt::Debug for IterCloned<'_, K, V, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("IterCloned").finish_non_exhaustive()
    }
}
