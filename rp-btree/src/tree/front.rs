//! The traits of `rp_ordered`, the front end that builds the public map and set on this tree.

use std::ops::Bound;

use equivalent::Comparable;
use rp_ordered::{self as front, Probe, Side};
use urcu_core::{Domain, Guard};

use super::cursor::Cursor;
use super::outermost::outermost;
use super::{Scan, Tree};
use crate::node::EntryRef;

impl<'g, K, V> front::Entry<'g, K, V> for EntryRef<'g, K, V> {
    #[inline]
    fn key(self) -> &'g K {
        self.key()
    }

    #[inline]
    fn value(self) -> &'g V {
        self.value_ref().get()
    }

    fn is_same_entry(self, later: Self) -> bool {
        self.is_same_entry(later)
    }
}

impl<K, V, D: Domain> front::Tree<K, V, D> for Tree<K, V, D> {
    type Entry<'g>
        = EntryRef<'g, K, V>
    where
        Self: 'g;
    type Scan<'g>
        = Scan<'g, K, V, D>
    where
        Self: 'g,
        K: Ord;

    fn from_ascending(entries: Vec<(K, V)>) -> Self {
        Self::build(entries)
    }

    #[inline]
    fn find<'g>(
        &'g self,
        key: &(impl Comparable<K> + ?Sized),
        guard: &'g Guard<D>,
    ) -> Option<Self::Entry<'g>> {
        let leaf = self
            .root(guard)
            .read()?
            .descend(|inner, _| inner.route(Probe::exact(key)));
        leaf.view().find(key)
    }

    #[inline]
    fn outermost<'g, Q: Comparable<K> + ?Sized>(
        &'g self,
        side: Side,
        limit: Bound<&Q>,
        guard: &'g Guard<D>,
    ) -> Option<Self::Entry<'g>> {
        outermost(&self.root(guard), side, limit)
    }

    #[inline]
    fn scan_within<'g>(&'g self, limits: [Bound<&'g K>; 2], guard: &'g Guard<D>) -> Self::Scan<'g>
    where
        K: Ord,
    {
        Scan::new(self.root(guard).read(), limits)
    }

    #[inline]
    fn scan_range<'g, Q: Comparable<K> + ?Sized>(
        &'g self,
        limits: [Bound<&Q>; 2],
        guard: &'g Guard<D>,
    ) -> Self::Scan<'g>
    where
        K: Ord,
    {
        Scan::range(&self.root(guard), limits)
    }
}

impl<K, V, D: Domain> front::TreeWrite<K, V, D> for Tree<K, V, D>
where
    K: Ord + Send + Sync + 'static,
    V: Send + Sync + 'static,
{
    type Cursor<'g> = Cursor<'g, K, V, D>;

    #[inline]
    fn cursor<'g>(&'g self, guard: &'g Guard<D>) -> Self::Cursor<'g> {
        Cursor::new(self, guard)
    }

    fn pop<'g>(
        &'g self,
        side: Side,
        expected: Option<Self::Entry<'g>>,
        guard: &'g Guard<D>,
    ) -> Option<Self::Entry<'g>> {
        Cursor::new(self, guard).pop(side, expected)
    }

    fn clear(&self, guard: &Guard<D>) {
        self.retire_all(guard);
    }
}
