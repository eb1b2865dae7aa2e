//! The operations that only read.

use std::hash::{BuildHasher, Hash};
use std::iter::Fuse;
use std::marker::PhantomData;

use equivalent::Equivalent;
use urcu_core::{Domain, Guard, Ref, RpPtr};

use super::Front;
use crate::batches::Batches;
use crate::key::KeyRepr;
use crate::table::{Entry, Table};

impl<K: KeyRepr + ?Sized, V, S, D: Domain, T: Table<K, V, D>> Front<K, V, S, D, T> {
    #[inline(always)]
    pub(crate) fn get<'g, Q>(&'g self, key: &Q, guard: &'g Guard<D>) -> Option<(&'g K, &'g V)>
    where
        Q: Hash + Equivalent<K> + ?Sized,
        S: BuildHasher,
    {
        let found = self.table.find(self.hasher.hash_one(key), key, guard);
        found.map(Entry::pair)
    }

    #[inline]
    pub(crate) fn read<Q>(&self, key: &Q) -> Option<Ref<'_, V, D>>
    where
        Q: Hash + Equivalent<K> + ?Sized,
        S: BuildHasher,
    {
        Ref::try_new(self, |map, guard| Some(map.get(key, guard)?.1))
    }

    pub(crate) fn cloned_pairs(&self) -> ClonedPairs<'_, K, V, D, T>
    where
        K: ToOwned,
    {
        let batches = Batches::new(self.table.scan_order(&D::start_read()));
        ClonedPairs(&self.table, batches, PhantomData)
    }

    pub(crate) fn pairs<'g>(&'g self, guard: &'g Guard<D>) -> Pairs<'g, K, V, D, T>
    where
        K: Eq,
    {
        Pairs(self.table.iter(guard), PhantomData)
    }

    pub(crate) fn into_pairs(self) -> IntoPairs<K, V, D, T> {
        IntoPairs(self.table.into_entries().fuse(), PhantomData)
    }
}

/// An iterator over references to a table's entries. The marker keeps it on the guard's thread, whatever the
/// table's own iterator is made of.
pub(crate) struct Pairs<'g, K: KeyRepr + Eq + ?Sized, V, D: Domain, T: Table<K, V, D> + 'g>(
    T::Iter<'g>,
    PhantomData<&'g Guard<D>>,
);

impl<'g, K, V: 'g, D: Domain, T: Table<K, V, D>> Iterator for Pairs<'g, K, V, D, T>
where
    K: KeyRepr + Eq + ?Sized + 'g,
{
    type Item = (&'g K, &'g V);

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        self.0.next().map(Entry::pair)
    }
}

/// An iterator over clones of a table's entries. It can cross threads only if the map can.
pub(crate) struct ClonedPairs<'m, K: KeyRepr + ToOwned + ?Sized, V, D, T>(
    &'m T,
    Batches<(K::Owned, V)>,
    PhantomData<RpPtr<(K::Fixed, V), D>>,
);

impl<K, V: Clone, D: Domain, T: Table<K, V, D>> Iterator for ClonedPairs<'_, K, V, D, T>
where
    K: KeyRepr + ToOwned + Eq + ?Sized,
{
    type Item = (K::Owned, V);

    fn next(&mut self) -> Option<Self::Item> {
        self.1.next(|scan_order, clones| {
            let guard = D::start_read();
            let mut entries = Vec::new();
            self.0.gather(scan_order, &mut entries, &guard);
            let pairs = entries.into_iter().map(Entry::pair);
            clones.extend(pairs.map(|(key, value)| (key.to_owned(), value.clone())));
        })
    }
}

/// An iterator that owns a table's entries. It has the map's auto traits, whatever the table is made of.
pub(crate) struct IntoPairs<K: KeyRepr + ?Sized, V, D: Domain, T: Table<K, V, D>>(
    Fuse<T::IntoIter>,
    PhantomData<RpPtr<(K::Fixed, V), D>>,
);

impl<K: KeyRepr + ?Sized, V, D: Domain, T: Table<K, V, D>> Iterator for IntoPairs<K, V, D, T> {
    type Item = (K::OwnedKey, V);

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        self.0.next()
    }
}
