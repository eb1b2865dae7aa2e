//! The methods of [`ObjectTable`] that work on one key, and their errors.

use std::error::Error;
use std::hash::{BuildHasher, Hash};
use std::{fmt, mem};

use equivalent::Equivalent;
use urcu_core::Domain;

use super::{Entry, ObjectGuard, ObjectReadGuard, ObjectTable};

impl<K, V, S, D> ObjectTable<K, V, S, D>
where
    K: Hash + Eq + Send + Sync + 'static,
    V: Send + 'static,
    S: BuildHasher,
    D: Domain,
{
    /// Adds an entry. It never waits for an entry's lock, unless it finds the key held by a
    /// [`VacantEntry`](super::VacantEntry). Then it waits until that thread lets go of the key, with or
    /// without a value.
    ///
    /// # Errors
    ///
    /// If the key is present, nothing changes, and the error hands the key and value back.
    ///
    /// # Panics
    ///
    /// If that `VacantEntry` is the calling thread's.
    ///
    /// ```
    /// let table = rp_hash::ObjectTable::new();
    /// assert!(table.insert("a", 1).is_ok());
    /// assert_eq!(table.insert("a", 2).unwrap_err().value, 2);
    /// assert_eq!(table.len(), 1);
    /// ```
    #[track_caller]
    pub fn insert(&self, key: K, value: V) -> Result<(), DuplicateKeyError<K, V>> {
        let inserted = self.raw.insert(self.hasher.hash_one(&key), key, value);
        inserted.map_err(|(key, value)| DuplicateKeyError { key, value })
    }

    /// Gives `key` this value, and returns its previous value. If the key is present, this waits for the
    /// entry's lock and keeps the stored key. No other thread finds the key missing meanwhile.
    ///
    /// # Panics
    ///
    /// If the calling thread already holds that lock.
    ///
    /// ```
    /// let table = rp_hash::ObjectTable::new();
    /// assert_eq!(table.replace("a", 1), None);
    /// assert_eq!(table.replace("a", 2), Some(1));
    /// ```
    #[track_caller]
    pub fn replace(&self, key: K, value: V) -> Option<V> {
        let hash = self.hasher.hash_one(&key);
        let (mut present, key, value) = self.raw.insert_or_lock(hash, key, value).err()?;
        let old = mem::replace(present.key_value_mut().1, value);
        // Unlock first, so that the key's destructor does not run under the lock.
        drop((present, key));
        Some(old)
    }

    /// Locks `key`, whether or not it is present, so that its value is built only once however many threads
    /// race to insert it.
    ///
    /// Until a vacant entry is given its value, lookups find the key absent, and calls that would insert the
    /// key wait. If the entry is dropped without a value, or the closure that builds the value panics, the
    /// next of those calls goes on.
    ///
    /// # Panics
    ///
    /// If the calling thread already holds the key.
    ///
    /// ```
    /// use rp_hash::object_table::{Entry, ObjectTable};
    ///
    /// let pools = ObjectTable::new();
    /// pools.entry("db").or_insert_with(|| vec!["first"]).push("second");
    /// match pools.entry("db") {
    ///     Entry::Occupied(pool) => assert_eq!(pool.remove().len(), 2),
    ///     Entry::Vacant(_) => unreachable!(),
    /// }
    /// ```
    #[inline]
    #[track_caller]
    pub fn entry(&self, key: K) -> Entry<'_, K, V> {
        Entry::new(self.raw.hold_key(self.hasher.hash_one(&key), key))
    }

    /// Like [`entry`](Self::entry), for a borrowed key. It makes an owned one only if the key is absent.
    ///
    /// # Panics
    ///
    /// If the calling thread already holds the key.
    ///
    /// ```
    /// let hits = rp_hash::ObjectTable::<String, u32>::new();
    /// for path in ["/", "/about", "/"] {
    ///     *hits.entry_ref(path).or_default() += 1;
    /// }
    /// assert_eq!(hits.remove("/"), Some(2));
    /// ```
    #[inline]
    #[track_caller]
    pub fn entry_ref<Q>(&self, key: &Q) -> Entry<'_, K, V>
    where
        Q: Hash + Equivalent<K> + ToOwned + ?Sized,
        Q::Owned: Into<K>,
    {
        let hash = self.hasher.hash_one(key);
        Entry::new((self.raw).hold_key_ref(hash, key, || key.to_owned().into()))
    }

    /// Like [`lock`](Self::lock), but shares the entry with other readers.
    ///
    /// Once a writer is waiting, new readers wait behind it. Two kinds of reader go ahead, because waiting
    /// would deadlock: a thread that is already reading this entry, and a thread that is reading another
    /// entry for which this entry's readers are waiting.
    ///
    /// # Panics
    ///
    /// If the calling thread holds the entry's [`ObjectGuard`].
    ///
    /// ```
    /// use rp_hash::{ObjectTable, TryLockError};
    ///
    /// let table = ObjectTable::from([("a", 1)]);
    /// let (one, other) = (table.read("a").unwrap(), table.try_read("a").unwrap());
    /// assert_eq!(*one + *other, 2);
    /// assert_eq!(table.try_lock("a").unwrap_err(), TryLockError::WouldBlock);
    /// ```
    #[inline]
    #[track_caller]
    pub fn read<Q>(&self, key: &Q) -> Option<ObjectReadGuard<'_, K, V>>
    where
        Q: Hash + Equivalent<K> + ?Sized,
        V: Sync,
    {
        self.raw
            .lock(self.hasher.hash_one(key), key)
            .map(ObjectReadGuard)
    }

    /// Like [`read`](Self::read), which has an example, if that needs no waiting.
    ///
    /// # Errors
    ///
    /// If there is no such entry, or if a writer has it or is waiting for it.
    pub fn try_read<Q>(&self, key: &Q) -> Result<ObjectReadGuard<'_, K, V>, TryLockError>
    where
        Q: Hash + Equivalent<K> + ?Sized,
        V: Sync,
    {
        self.raw
            .try_lock(self.hasher.hash_one(key), key)
            .map(ObjectReadGuard)
    }

    /// Waits for the lock of `key`'s entry. Returns `None` if there is no such entry, or if it is
    /// removed during the wait and not inserted again.
    ///
    /// # Panics
    ///
    /// If the calling thread already holds that lock.
    ///
    /// ```
    /// let stock = rp_hash::ObjectTable::from([("nails".to_owned(), 100)]);
    /// *stock.lock("nails").unwrap() -= 30;
    /// assert_eq!(*stock.lock("nails").unwrap(), 70);
    /// assert!(stock.lock("screws").is_none());
    /// ```
    #[inline]
    #[track_caller]
    pub fn lock<Q>(&self, key: &Q) -> Option<ObjectGuard<'_, K, V>>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        self.raw
            .lock(self.hasher.hash_one(key), key)
            .map(ObjectGuard)
    }

    /// Takes the lock of `key`'s entry if that needs no waiting.
    ///
    /// # Errors
    ///
    /// If there is no such entry, or if any thread, this one included, holds its lock.
    ///
    /// ```
    /// use rp_hash::{ObjectTable, TryLockError};
    ///
    /// let table = ObjectTable::from([("a", 1)]);
    /// let _held = table.try_lock("a").unwrap();
    /// assert_eq!(table.try_lock("a").unwrap_err(), TryLockError::WouldBlock);
    /// assert_eq!(table.try_lock("b").unwrap_err(), TryLockError::NotFound);
    /// ```
    pub fn try_lock<Q>(&self, key: &Q) -> Result<ObjectGuard<'_, K, V>, TryLockError>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        self.raw
            .try_lock(self.hasher.hash_one(key), key)
            .map(ObjectGuard)
    }

    /// Waits for the lock of `key`'s entry, which is made from `make_value` if there is none.
    ///
    /// A new entry is locked before any other thread can see it. `make_value` runs outside every lock, so
    /// another thread may insert the key meanwhile. That thread's value is then kept, and this one is
    /// dropped. To build a value only once, use [`entry`](Self::entry).
    ///
    /// # Panics
    ///
    /// If the calling thread already holds that lock.
    ///
    /// ```
    /// let counts = rp_hash::ObjectTable::new();
    /// for word in ["to", "be", "or", "not", "to", "be"] {
    ///     *counts.lock_or_insert_with(word, || 0) += 1;
    /// }
    /// assert_eq!(counts.remove("be"), Some(2));
    /// ```
    #[track_caller]
    pub fn lock_or_insert_with(
        &self,
        key: K,
        make_value: impl FnOnce() -> V,
    ) -> ObjectGuard<'_, K, V> {
        let hash = self.hasher.hash_one(&key);
        // Unused arguments are dropped before the guard is returned. If a destructor panicked during the
        // return, the guard would be leaked and the entry would stay locked.
        if let Some(present) = self.raw.lock(hash, &key) {
            drop((key, make_value));
            return ObjectGuard(present);
        }
        let linked = self.raw.insert_or_lock(hash, key, make_value());
        ObjectGuard(linked.unwrap_or_else(|(present, key, value)| {
            drop((key, value));
            present
        }))
    }

    /// Waits for the lock of `key`'s entry, removes the entry and returns its value.
    ///
    /// # Panics
    ///
    /// If the calling thread holds that lock. Use [`ObjectGuard::remove`] then.
    ///
    /// ```
    /// let table = rp_hash::ObjectTable::from([("a", 1)]);
    /// assert_eq!(table.remove("a"), Some(1));
    /// assert_eq!(table.remove("a"), None);
    /// ```
    #[track_caller]
    pub fn remove<Q>(&self, key: &Q) -> Option<V>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        self.lock(key).map(ObjectGuard::remove)
    }

    /// Like [`remove`](Self::remove), but only if `condition` accepts the entry. `condition` runs once, under
    /// the lock, so the value cannot change between its answer and the removal.
    ///
    /// # Panics
    ///
    /// If the calling thread holds that lock.
    ///
    /// ```
    /// let users = rp_hash::ObjectTable::from([("a.log", 1), ("b.log", 0)]);
    /// assert_eq!(users.remove_if("a.log", |_, count| *count == 0), None);
    /// assert_eq!(users.remove_if("b.log", |_, count| *count == 0), Some(0));
    /// ```
    #[track_caller]
    pub fn remove_if<Q>(&self, key: &Q, condition: impl FnOnce(&K, &mut V) -> bool) -> Option<V>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        let mut entry = self.lock(key)?;
        let (key, value) = ObjectGuard::key_value_mut(&mut entry);
        condition(key, value).then(|| ObjectGuard::remove(entry))
    }
}

/// The key given to [`ObjectTable::insert`] was already present.
#[derive(Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct DuplicateKeyError<K, V> {
    /// The key that was not inserted.
    pub key: K,
    /// The value that was not inserted.
    pub value: V,
}

/// Shows neither field, so that `unwrap` works for any key and value.
impl<K, V> fmt::Debug for DuplicateKeyError<K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("DuplicateKeyError").finish_non_exhaustive()
    }
}

impl<K, V> fmt::Display for DuplicateKeyError<K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the key is already in the table")
    }
}

impl<K, V> Error for DuplicateKeyError<K, V> {}

/// Why [`ObjectTable::try_lock`] or `try_read` returned no guard.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TryLockError {
    /// The key is not in the table.
    NotFound,
    /// Some thread holds the entry's lock, or is a writer that waits for it.
    WouldBlock,
}

impl fmt::Display for TryLockError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::NotFound => "the key is not in the table",
            Self::WouldBlock => "the entry is locked",
        })
    }
}

impl Error for TryLockError {}
