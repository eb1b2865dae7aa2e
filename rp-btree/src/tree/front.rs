//! The tree, as the front end sees it.

use std::ops::Bound::{self, Included, Unbounded};

use equivalent::Comparable;
use rp_ordered::{self as front, Side};
use urcu_core::{Domain, Guard};

use super::cursor::Cursor;
use super::scan::first_from;
use super::{Scan, Tree};
use crate::node::Found;

impl<'g, K, V> front::Entry<'g, K, V> for Found<'g, K, V> {
    #[inline]
    fn key(self) -> &'g K {
        self.key()
    }

    #[inline]
    fn value(self) -> &'g V {
        self.value_ref().get()
    }

    fn lives_on_as(self, later: Self) -> bool {
        self.lives_on_as(later)
    }
}

impl<K, V, D: Domain> front::Tree<K, V, D> for Tree<K, V, D> {
    type Entry<'g>
        = Found<'g, K, V>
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
            .descend(|inner, _| inner.route(key));
        leaf.view().find(key)
    }

    #[inline]
    fn nearest<'g, Q: Comparable<K> + ?Sized>(
        &'g self,
        side: Side,
        bound: Bound<&Q>,
        guard: &'g Guard<D>,
    ) -> Option<Self::Entry<'g>> {
        first_from(self.root(guard).read()?, !side, bound)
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
        [low, high]: [Bound<&Q>; 2],
        guard: &'g Guard<D>,
    ) -> Self::Scan<'g>
    where
        K: Ord,
    {
        let high = match high {
            Unbounded => Some(Unbounded),
            _ => self
                .nearest(Side::Left, high, guard)
                .map(|last| Included(last.key())),
        };
        let root = high.and(self.root(guard).read());
        Scan::starting_at(root, low, high.unwrap_or(Unbounded))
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

    fn pop<'g>(&'g self, side: Side, guard: &'g Guard<D>) -> Option<Self::Entry<'g>> {
        Cursor::new(self, guard).pop(side)
    }

    fn clear(&self, guard: &Guard<D>) {
        self.retire_all(guard);
    }
}
