//! Each write, as a loop of looking, deciding and writing conditionally.
//!
//! User closures run between the table's calls, so never under one of its locks.

use std::hash::{BuildHasher, Hash};
use std::marker::PhantomData;
use std::ptr;

use equivalent::Equivalent;
use urcu_core::map::{Computed, OccupiedError, Operation};
use urcu_core::{Domain, Guard, RetryWatch, RpPtr};

use crate::key::{Given, Stored};
use crate::table::{Entry, Refused, TablePut, TableWrite};

/// A table and its hasher.
pub(crate) struct Front<K: Stored + ?Sized, V, S, D, T> {
    pub(crate) table: T,
    pub(crate) hasher: S,
    /// Whatever the table is made of, the map is invariant in `K` and `V`, and crosses threads only
    /// if both are `Send` and `Sync`.
    entries: PhantomData<RpPtr<(K::Fixed, V), D>>,
}

impl<K: Stored + ?Sized, V, S, D, T> Front<K, V, S, D, T> {
    pub(crate) fn new(table: T, hasher: S) -> Self {
        Self {
            table,
            hasher,
            entries: PhantomData,
        }
    }

    /// Names the entries of this map that have `hash`, for [`RetryWatch`].
    #[inline]
    pub(crate) fn token(&self, hash: u64) -> usize {
        ptr::from_ref(self).addr() ^ hash as usize
    }
}

impl<K, V, S, D, T> Front<K, V, S, D, T>
where
    K: Stored + Hash + Eq + ?Sized,
    S: BuildHasher,
    D: Domain,
    T: TableWrite<K, V, D>,
{
    #[inline]
    pub(crate) fn insert<'g, G: Given<K>>(
        &'g self,
        mut key: G,
        mut value: V,
        guard: &'g Guard<D>,
    ) -> Option<&'g V>
    where
        T: TablePut<K, V, D, G>,
    {
        let hash = self.hasher.hash_one(key.as_key());
        let mut watch = RetryWatch::new(self.token(hash));
        self.table.expect_write(hash, guard);
        let mut seen = self.table.find(hash, key.as_key(), guard);
        loop {
            match self.put(hash, seen, key, value, guard) {
                Ok(_) => return seen.map(Entry::value),
                Err(refused) => {
                    (seen, key, value) = self.look_again(hash, refused, &mut watch, guard)
                }
            }
        }
    }

    pub(crate) fn try_insert<'g, G: Given<K>>(
        &'g self,
        key: G,
        value: V,
        guard: &'g Guard<D>,
    ) -> Result<&'g V, OccupiedError<'g, G, V>>
    where
        T: TablePut<K, V, D, G>,
    {
        let hash = self.hasher.hash_one(key.as_key());
        match self.table.find(hash, key.as_key(), guard) {
            Some(current) => Err(OccupiedError::new(current.value(), key, value)),
            None => self.insert_unless_present(hash, key, value, guard),
        }
    }

    #[inline]
    pub(crate) fn get_or_insert_with<'g, G: Given<K>>(
        &'g self,
        key: G,
        make: impl FnOnce() -> V,
        guard: &'g Guard<D>,
    ) -> &'g V
    where
        T: TablePut<K, V, D, G>,
    {
        let hash = self.hasher.hash_one(key.as_key());
        match self.table.find(hash, key.as_key(), guard) {
            Some(current) => current.value(),
            None => self
                .insert_unless_present(hash, key, make(), guard)
                .unwrap_or_else(|occupied| occupied.current),
        }
    }

    pub(crate) fn update<'g, G: Given<K>>(
        &'g self,
        key: G,
        mut change: impl FnMut(&V) -> V,
        guard: &'g Guard<D>,
    ) -> Option<&'g V>
    where
        T: TablePut<K, V, D, G>,
    {
        let decide = |old: Option<&V>| {
            old.map(&mut change)
                .map_or(Operation::Keep, Operation::Insert)
        };
        self.compute(key, decide, guard).value()
    }

    pub(crate) fn compute<'g, G: Given<K>>(
        &'g self,
        mut key: G,
        mut decide: impl FnMut(Option<&V>) -> Operation<V>,
        guard: &'g Guard<D>,
    ) -> Computed<'g, V>
    where
        T: TablePut<K, V, D, G>,
    {
        let hash = self.hasher.hash_one(key.as_key());
        let mut watch = RetryWatch::new(self.token(hash));
        let mut seen = self.table.find(hash, key.as_key(), guard);
        loop {
            let old = seen.map(Entry::value);
            match (decide(old), seen) {
                (Operation::Keep, _) | (Operation::Remove, None) => {
                    return Computed::Unchanged(old);
                }
                (Operation::Remove, Some(entry)) => {
                    if self.take(hash, entry, guard) {
                        return Computed::Removed(entry.value());
                    }
                    watch.lost();
                    seen = self.table.find(hash, key.as_key(), guard);
                }
                (Operation::Insert(value), _) => {
                    match (self.put(hash, seen, key, value, guard), old) {
                        (Ok(new), None) => return Computed::Inserted(new),
                        (Ok(new), Some(old)) => return Computed::Updated { old, new },
                        (Err(refused), _) => {
                            (seen, key, _) = self.look_again(hash, refused, &mut watch, guard)
                        }
                    }
                }
            }
        }
    }

    #[inline]
    pub(crate) fn remove_if<'g, Q>(
        &'g self,
        key: &Q,
        mut is_doomed: impl FnMut(&K, &V) -> bool,
        guard: &'g Guard<D>,
    ) -> Option<T::Entry<'g>>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        let hash = self.hasher.hash_one(key);
        let mut watch = RetryWatch::new(self.token(hash));
        loop {
            let seen = self.table.find(hash, key, guard);
            let entry = seen.filter(|entry| is_doomed(entry.key(), entry.value()))?;
            if self.take(hash, entry, guard) {
                return Some(entry);
            }
            watch.lost();
        }
    }

    pub(crate) fn retain(&self, keep: impl FnMut(&K, &V) -> bool, guard: &Guard<D>) {
        // Gathered first, so that a closure which adds entries is not shown them for ever.
        self.sift(Vec::from_iter(self.table.iter(guard)), keep, guard);
    }

    pub(crate) fn clear(&self, guard: &Guard<D>) {
        self.sift(self.table.iter(guard), |_, _| false, guard);
    }

    fn sift<'g>(
        &'g self,
        entries: impl IntoIterator<Item = T::Entry<'g>>,
        mut keep: impl FnMut(&K, &V) -> bool,
        guard: &'g Guard<D>,
    ) {
        for entry in entries {
            let key = entry.key();
            if !keep(key, entry.value()) && !self.take(self.hasher.hash_one(key), entry, guard) {
                // It was replaced meanwhile, and the new value has not been judged.
                self.remove_if(key, |key, value| !keep(key, value), guard);
            }
        }
    }

    fn insert_unless_present<'g, G: Given<K>>(
        &'g self,
        hash: u64,
        mut key: G,
        mut value: V,
        guard: &'g Guard<D>,
    ) -> Result<&'g V, OccupiedError<'g, G, V>>
    where
        T: TablePut<K, V, D, G>,
    {
        let mut watch = RetryWatch::new(self.token(hash));
        loop {
            let refused = match self.put(hash, None, key, value, guard) {
                Ok(new) => return Ok(new),
                Err(refused) => refused,
            };
            let seen;
            (seen, key, value) = self.look_again(hash, refused, &mut watch, guard);
            if let Some(current) = seen {
                return Err(OccupiedError::new(current.value(), key, value));
            }
        }
    }

    /// Writes the entry if the key's state is still `seen`.
    #[inline]
    fn put<'g, G: Given<K>>(
        &'g self,
        hash: u64,
        seen: Option<T::Entry<'g>>,
        key: G,
        value: V,
        guard: &'g Guard<D>,
    ) -> Result<&'g V, Refused<T::Entry<'g>, G, V>>
    where
        T: TablePut<K, V, D, G>,
    {
        let written = match seen {
            None => self.table.insert_absent(hash, key, value, guard)?,
            Some(current) => {
                self.table
                    .replace(current, key, value, guard)
                    .map_err(|(key, value)| Refused {
                        current: None,
                        key,
                        value,
                    })?
            }
        };
        RetryWatch::note_write(self.token(hash));
        Ok(written.value())
    }

    /// Removes `seen` if it is still there.
    #[inline]
    fn take<'g>(&'g self, hash: u64, seen: T::Entry<'g>, guard: &'g Guard<D>) -> bool {
        let removed = self.table.remove(seen, guard);
        if removed {
            RetryWatch::note_write(self.token(hash));
        }
        removed
    }

    #[cold]
    fn look_again<'g, G: Given<K>>(
        &'g self,
        hash: u64,
        Refused {
            current,
            key,
            value,
        }: Refused<T::Entry<'g>, G, V>,
        watch: &mut RetryWatch,
        guard: &'g Guard<D>,
    ) -> (Option<T::Entry<'g>>, G, V)
    where
        T: TablePut<K, V, D, G>,
    {
        watch.lost();
        (
            current.or_else(|| self.table.find(hash, key.as_key(), guard)),
            key,
            value,
        )
    }
}
