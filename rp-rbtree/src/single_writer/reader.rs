//! The read-only handle that goes with a single writer.

use std::borrow::Borrow;
use std::fmt;
use std::ops::{Bound, RangeBounds};
use std::sync::Arc;

use equivalent::Comparable;
use urcu_core::{Domain, Guard, Memb, Ref};

use crate::TreeMap;
use crate::map::{Iter, IterCloned, Keys, Range, Values};

/// A handle that can only read a [`SingleWriter`](super::SingleWriter)'s map.
///
/// Cloning it gives another handle to the same map, which lives until the writer and all of its
/// readers are dropped.
pub struct TreeReader<K, V, D: Domain = Memb> {
    pub(super) map: Arc<TreeMap<K, V, D>>,
}

impl<K, V, D: Domain> TreeReader<K, V, D> {
    /// See [`TreeMap::len`].
    pub fn len(&self) -> usize {
        self.map.len()
    }

    /// See [`TreeMap::is_empty`].
    pub fn is_empty(&self) -> bool {
        self.map.is_empty()
    }
}

impl<K: Ord, V, D: Domain> TreeReader<K, V, D> {
    /// See [`TreeMap::get`].
    #[inline]
    pub fn get<'g, Q>(&'g self, key: &Q, guard: &'g Guard<D>) -> Option<&'g V>
    where
        Q: Comparable<K> + ?Sized,
    {
        self.map.get(key, guard)
    }

    /// See [`TreeMap::get_key_value`].
    #[inline]
    pub fn get_key_value<'g, Q>(&'g self, key: &Q, guard: &'g Guard<D>) -> Option<(&'g K, &'g V)>
    where
        Q: Comparable<K> + ?Sized,
    {
        self.map.get_key_value(key, guard)
    }

    /// See [`TreeMap::contains_key`].
    #[inline]
    pub fn contains_key<Q>(&self, key: &Q, guard: &Guard<D>) -> bool
    where
        Q: Comparable<K> + ?Sized,
    {
        self.map.contains_key(key, guard)
    }

    /// See [`TreeMap::lower_bound`].
    pub fn lower_bound<'g, Q>(
        &'g self,
        bound: Bound<&Q>,
        guard: &'g Guard<D>,
    ) -> Option<(&'g K, &'g V)>
    where
        Q: Comparable<K> + ?Sized,
    {
        self.map.lower_bound(bound, guard)
    }

    /// See [`TreeMap::upper_bound`].
    pub fn upper_bound<'g, Q>(
        &'g self,
        bound: Bound<&Q>,
        guard: &'g Guard<D>,
    ) -> Option<(&'g K, &'g V)>
    where
        Q: Comparable<K> + ?Sized,
    {
        self.map.upper_bound(bound, guard)
    }

    /// See [`TreeMap::floor`].
    pub fn floor<'g, Q>(&'g self, key: &Q, guard: &'g Guard<D>) -> Option<(&'g K, &'g V)>
    where
        Q: Comparable<K> + ?Sized,
    {
        self.map.floor(key, guard)
    }

    /// See [`TreeMap::ceiling`].
    pub fn ceiling<'g, Q>(&'g self, key: &Q, guard: &'g Guard<D>) -> Option<(&'g K, &'g V)>
    where
        Q: Comparable<K> + ?Sized,
    {
        self.map.ceiling(key, guard)
    }

    /// See [`TreeMap::first`].
    pub fn first<'g>(&'g self, guard: &'g Guard<D>) -> Option<(&'g K, &'g V)> {
        self.map.first(guard)
    }

    /// See [`TreeMap::last`].
    pub fn last<'g>(&'g self, guard: &'g Guard<D>) -> Option<(&'g K, &'g V)> {
        self.map.last(guard)
    }

    /// See [`TreeMap::iter`].
    pub fn iter<'g>(&'g self, guard: &'g Guard<D>) -> Iter<'g, K, V, D> {
        self.map.iter(guard)
    }

    /// See [`TreeMap::keys`].
    pub fn keys<'g>(&'g self, guard: &'g Guard<D>) -> Keys<'g, K, V, D> {
        self.map.keys(guard)
    }

    /// See [`TreeMap::values`].
    pub fn values<'g>(&'g self, guard: &'g Guard<D>) -> Values<'g, K, V, D> {
        self.map.values(guard)
    }

    /// See [`TreeMap::range`].
    pub fn range<'g, Q, R>(&'g self, range: R, guard: &'g Guard<D>) -> Range<'g, K, V, D>
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
        R: RangeBounds<Q>,
    {
        self.map.range(range, guard)
    }

    /// See [`TreeMap::range_by`].
    pub fn range_by<'g, Q, R>(&'g self, range: R, guard: &'g Guard<D>) -> Range<'g, K, V, D>
    where
        Q: Comparable<K> + ?Sized,
        R: RangeBounds<Q>,
    {
        self.map.range_by(range, guard)
    }

    /// See [`TreeMap::read`].
    #[inline]
    pub fn read<Q>(&self, key: &Q) -> Option<Ref<'_, V, D>>
    where
        Q: Comparable<K> + ?Sized,
    {
        self.map.read(key)
    }
}

impl<K: Ord + Clone, V: Clone, D: Domain> TreeReader<K, V, D> {
    /// See [`TreeMap::iter_cloned`].
    pub fn iter_cloned(&self) -> IterCloned<'_, K, V, D> {
        self.map.iter_cloned()
    }

    /// See [`TreeMap::range_cloned`].
    pub fn range_cloned<Q, R>(&self, range: R) -> IterCloned<'_, K, V, D>
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
        R: RangeBounds<Q>,
    {
        self.map.range_cloned(range)
    }

    /// See [`TreeMap::range_cloned_by`].
    pub fn range_cloned_by<Q, R>(&self, range: R) -> IterCloned<'_, K, V, D>
    where
        Q: Comparable<K> + ?Sized,
        R: RangeBounds<Q>,
    {
        self.map.range_cloned_by(range)
    }
}

impl<K, V, D: Domain> Clone for TreeReader<K, V, D> {
    fn clone(&self) -> Self {
        Self {
            map: Arc::clone(&self.map),
        }
    }
}

impl<K: Ord + fmt::Debug, V: fmt::Debug, D: Domain> fmt::Debug for TreeReader<K, V, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.map.fmt(f)
    }
}
