//! The writes that store a key. Each is a loop: look the key up, decide what to write, and write it if the
//! key's entry is still the one that was seen.
//!
//! User closures run between the table's calls, so never under one of its locks.

use std::hash::{BuildHasher, Hash};

use urcu_core::map::{Computed, OccupiedError, Operation};
use urcu_core::{Domain, Guard, RetryWatch};

use super::Front;
use crate::key::{KeyArg, KeyRepr};
use crate::table::{Entry, Refused, TablePut, TableWrite};

impl<K, V, S, D, T> Front<K, V, S, D, T>
where
    K: KeyRepr + Hash + Eq + ?Sized,
    S: BuildHasher,
    D: Domain,
    T: TableWrite<K, V, D>,
{
    #[inline]
    pub(crate) fn insert<'g, G: KeyArg<K>>(
        &'g self,
        key: G,
        value: V,
        guard: &'g Guard<D>,
    ) -> Option<&'g V>
    where
        T: TablePut<K, V, D, G>,
    {
        let Ok(old) = self.insert_if(key, value, |_| true, guard) else {
            unreachable!("every value is accepted");
        };
        old
    }

    #[inline]
    pub(crate) fn insert_if<'g, G: KeyArg<K>>(
        &'g self,
        mut key: G,
        mut value: V,
        mut may_replace: impl FnMut(&V) -> bool,
        guard: &'g Guard<D>,
    ) -> Result<Option<&'g V>, OccupiedError<'g, G, V>>
    where
        T: TablePut<K, V, D, G>,
    {
        let hash = self.hasher.hash_one(key.as_key());
        let mut watch = RetryWatch::new(self.token(hash));
        self.table.expect_write(hash, guard);
        let mut seen = self.table.find(hash, key.as_key(), guard);
        loop {
            let old = seen.map(Entry::value);
            if let Some(current) = old.filter(|old| !may_replace(old)) {
                return Err(OccupiedError::new(current, key, value));
            }
            match self.put(hash, seen, key, value, guard) {
                Ok(_) => return Ok(old),
                Err(refused) => {
                    (seen, key, value) = self.look_again(hash, refused, &mut watch, guard)
                }
            }
        }
    }

    pub(crate) fn try_insert<'g, G: KeyArg<K>>(
        &'g self,
        key: G,
        value: V,
        guard: &'g Guard<D>,
    ) -> Result<&'g V, OccupiedError<'g, G, V>>
    where
        T: TablePut<K, V, D, G>,
    {
        match self.try_insert_entry(key, value, guard) {
            Ok(new) => Ok(new.value()),
            Err((current, key, value)) => Err(OccupiedError::new(current.value(), key, value)),
        }
    }

    /// Returns the new entry. If the key is present, returns its entry, with the key and value that were not
    /// inserted.
    #[inline]
    pub(crate) fn try_insert_entry<'g, G: KeyArg<K>>(
        &'g self,
        key: G,
        value: V,
        guard: &'g Guard<D>,
    ) -> Result<T::Entry<'g>, (T::Entry<'g>, G, V)>
    where
        T: TablePut<K, V, D, G>,
    {
        let hash = self.hasher.hash_one(key.as_key());
        match self.table.find(hash, key.as_key(), guard) {
            Some(current) => Err((current, key, value)),
            None => self.insert_unless_present(hash, key, value, guard),
        }
    }

    #[inline]
    pub(crate) fn try_insert_with<'g, G: KeyArg<K>>(
        &'g self,
        key: G,
        make: impl FnOnce() -> V,
        guard: &'g Guard<D>,
    ) -> Result<&'g V, &'g V>
    where
        T: TablePut<K, V, D, G>,
    {
        let hash = self.hasher.hash_one(key.as_key());
        match self.table.find(hash, key.as_key(), guard) {
            Some(current) => Err(current.value()),
            None => self
                .insert_unless_present(hash, key, make(), guard)
                .map(Entry::value)
                .map_err(|(current, ..)| current.value()),
        }
    }

    pub(crate) fn update_or_insert_with<'g, G: KeyArg<K>>(
        &'g self,
        mut key: G,
        mut change: impl FnMut(&V) -> V,
        make: impl FnOnce() -> V,
        guard: &'g Guard<D>,
    ) -> &'g V
    where
        T: TablePut<K, V, D, G>,
    {
        let hash = self.hasher.hash_one(key.as_key());
        let mut watch = RetryWatch::new(self.token(hash));
        let mut seen = self.table.find(hash, key.as_key(), guard);
        // `make` can be called only once. If its value loses the race to be inserted, that value is kept in
        // `first`, in case the key is removed again.
        let (mut make, mut first) = (Some(make), None);
        loop {
            let value = match seen {
                Some(entry) => change(entry.value()),
                None => (first.take().or_else(|| Some(make.take()?()))).expect("it was kept"),
            };
            let refused = match self.put(hash, seen, key, value, guard) {
                Ok(new) => return new.value(),
                Err(refused) => refused,
            };
            let was_absent = seen.is_none();
            let unused;
            (seen, key, unused) = self.look_again(hash, refused, &mut watch, guard);
            if was_absent {
                first = Some(unused);
            }
        }
    }

    pub(crate) fn update<'g, G: KeyArg<K>>(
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

    pub(crate) fn compute<'g, G: KeyArg<K>>(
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
                    if self.remove_seen(hash, entry, guard) {
                        return Computed::Removed(entry.value());
                    }
                    watch.lost();
                    seen = self.table.find(hash, key.as_key(), guard);
                }
                (Operation::Insert(value), _) => {
                    match (
                        self.put(hash, seen, key, value, guard).map(Entry::value),
                        old,
                    ) {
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

    fn insert_unless_present<'g, G: KeyArg<K>>(
        &'g self,
        hash: u64,
        mut key: G,
        mut value: V,
        guard: &'g Guard<D>,
    ) -> Result<T::Entry<'g>, (T::Entry<'g>, G, V)>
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
                return Err((current, key, value));
            }
        }
    }

    /// Writes the entry, provided that the key's entry is still `seen`, or that the key is still absent if
    /// `seen` is `None`.
    #[inline]
    fn put<'g, G: KeyArg<K>>(
        &'g self,
        hash: u64,
        seen: Option<T::Entry<'g>>,
        key: G,
        value: V,
        guard: &'g Guard<D>,
    ) -> Result<T::Entry<'g>, Refused<T::Entry<'g>, G, V>>
    where
        T: TablePut<K, V, D, G>,
    {
        let written = match seen {
            None => self.table.insert_absent(hash, key, value, guard)?,
            Some(current) => self
                .table
                .replace(hash, current, key, value, guard)
                .map_err(|(key, value)| Refused {
                    current: None,
                    key,
                    value,
                })?,
        };
        self.after_write(hash, guard);
        Ok(self.table.after_resize(hash, written, guard))
    }

    /// After a write has lost a race, returns the key's current entry, and the key and value for the next
    /// attempt.
    #[cold]
    fn look_again<'g, G: KeyArg<K>>(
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
