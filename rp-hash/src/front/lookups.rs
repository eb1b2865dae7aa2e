//! The operations that only read.

use std::hash::{BuildHasher, Hash};
use std::iter::Fuse;
use std::marker::PhantomData;

use equivalent::Equivalent;
use urcu_core::{Domain, Guard, RpPtr};

use super::Front;
use crate::key::Stored;
use crate::table::{Entry, Table};

impl<K: Stored + ?Sized, V, S, D: Domain, T: Table<K, V, D>> Front<K, V, S, D, T> {
    #[inline]
    pub(crate) fn get<'g, Q>(&'g self, key: &Q, guard: &'g Guard<D>) -> Option<(&'g K, &'g V)>
    where
        Q: Hash + Equivalent<K> + ?Sized,
        S: BuildHasher,
    {
        let found = self.table.find(self.hasher.hash_one(key), key, guard);
        found.map(Entry::pair)
    }

    pub(crate) fn pairs<'g>(&'g self, guard: &'g Guard<D>) -> Pairs<'g, K, V, D, T>
    where
        K: Eq,
    {
        Pairs(self.table.iter(guard).fuse(), PhantomData)
    }

    pub(crate) fn into_pairs(self) -> IntoPairs<K, V, D, T> {
        IntoPairs(self.table.into_entries().fuse(), PhantomData)
    }
}

/// A table's entries, lent. It stays on the guard's thread, whatever the table's scan is made of.
pub(crate) struct Pairs<'g, K: Stored + Eq + ?Sized, V, D: Domain, T: Table<K, V, D> + 'g>(
    Fuse<T::Iter<'g>>,
    PhantomData<&'g Guard<D>>,
);

impl<'g, K, V: 'g, D: Domain, T: Table<K, V, D>> Iterator for Pairs<'g, K, V, D, T>
where
    K: Stored + Eq + ?Sized + 'g,
{
    type Item = (&'g K, &'g V);

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        self.0.next().map(Entry::pair)
    }
}

/// A table's entries, owned. It has the map's auto traits, whatever the table is made of.
pub(crate) struct IntoPairs<K: Stored + ?Sized, V, D: Domain, T: Table<K, V, D>>(
    Fuse<T::IntoIter>,
    PhantomData<RpPtr<(K::Fixed, V), D>>,
);

impl<K: Stored + ?Sized, V, D: Domain, T: Table<K, V, D>> Iterator for IntoPairs<K, V, D, T> {
    type Item = (K::Taken, V);

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        self.0.next()
    }
}
