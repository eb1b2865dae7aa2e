//! The traits of `rp_ordered`, the front end that builds the public map and set on this tree.

use std::ops::Bound::{self, Unbounded};

use equivalent::Comparable;
use rp_ordered as front;
use urcu_core::{Domain, Guard};

use super::cursor::Cursor;
use super::{NodeRef, Scan, Side, Tree};

impl<'g, K: 'g, V: 'g, D: Domain> front::Entry<'g, K, V> for NodeRef<'g, K, V, D> {
    #[inline]
    fn key(self) -> &'g K {
        self.key()
    }

    #[inline]
    fn value(self) -> &'g V {
        self.value()
    }

    fn is_same_entry(self, later: Self) -> bool {
        self.is_same_entry(later)
    }
}

impl<K, V, D: Domain> front::Tree<K, V, D> for Tree<K, V, D> {
    type Entry<'g>
        = NodeRef<'g, K, V, D>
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
        self.find_node(key, guard)
    }

    #[inline]
    fn outermost<'g, Q: Comparable<K> + ?Sized>(
        &'g self,
        side: Side,
        limit: Bound<&Q>,
        guard: &'g Guard<D>,
    ) -> Option<Self::Entry<'g>> {
        self.outermost_node(side, limit, guard)
    }

    fn scan_within<'g>(
        &'g self,
        [low, high]: [Bound<&'g K>; 2],
        guard: &'g Guard<D>,
    ) -> Self::Scan<'g>
    where
        K: Ord,
    {
        Scan::new(self.root(guard).read(), low, high)
    }

    fn scan_range<'g, Q: Comparable<K> + ?Sized>(
        &'g self,
        limits: [Bound<&Q>; 2],
        guard: &'g Guard<D>,
    ) -> Self::Scan<'g>
    where
        K: Ord,
    {
        match self.ends(limits, guard) {
            Some(ends) => Scan::between(self.root(guard).read(), ends),
            None => Scan::new(None, Unbounded, Unbounded),
        }
    }
}

impl<K, V, D: Domain> front::TreeWrite<K, V, D> for Tree<K, V, D>
where
    K: Ord + Clone + Send + Sync + 'static,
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

    /// An entry is recognised by the address of its value. If that is zero-sized, a copy of the entry's node
    /// would be mistaken for a new entry.
    fn find_again<'g>(&'g self, entry: Self::Entry<'g>, guard: &'g Guard<D>) -> Self::Entry<'g> {
        match size_of::<V>() {
            0 => self.find_node(entry.key(), guard).unwrap_or(entry),
            _ => entry,
        }
    }
}
