//! Che's lookup, insert and remove.
//!
//! Three rules keep a write from being lost, and a waiter from holding anything up:
//!
//! 1. An object is invalidated and then unlinked, both under its lock. The paper unlinks first, which
//!    lets the key be inserted and locked anew while the old object still has a holder.
//! 2. Whoever gets a lock and finds the object invalid looks again, for the key may be back.
//! 3. An object is waited for with a counted reference, outside our read section and bucket locks.

use std::hash::{BuildHasher, Hash};
use std::sync::atomic::Ordering::Relaxed;
use std::{mem, ptr};

use equivalent::Equivalent;
use urcu_core::{Domain, RetryWatch};

use super::object::{ByAddress, ByKey, Handle, Locked, Member};
use super::{DuplicateKeyError, ObjectGuard, ObjectTable, TryLockError};
use crate::cross_link::CrossLinkTable;
use crate::table::{Entry, Table, TablePut, TableWrite};
use crate::tour::Tour;

/// Names the objects of one table that have `hash`, for [`RetryWatch`].
#[inline]
fn token<T>(members: &T, hash: u64) -> usize {
    ptr::from_ref(members).addr() ^ hash as usize
}

/// An object that was not linked, and the one that has its key.
type Duplicate<K, V> = (Member<K, V>, Handle<K, V>);

/// What a guard or an iterator needs of its table, free of the hasher and domain types.
pub(super) trait Members<K, V>: Sync {
    /// Invalidates, unlinks and unlocks an object, calling none of the user's code.
    fn take_out(&self, locked: Locked<'_, K, V>) -> V;

    /// Goes on with `tour` until it has found `wanted` objects, or a few more.
    fn list(&self, tour: &mut Tour, wanted: usize, found: &mut Vec<Handle<K, V>>);
}

impl<K, V, D> Members<K, V> for CrossLinkTable<Member<K, V>, (), D>
where
    K: Eq + Send + Sync + 'static,
    V: Send + 'static,
    D: Domain,
{
    fn take_out(&self, locked: Locked<'_, K, V>) -> V {
        // It outlasts the lock, so that any back-pressure on leaving delays no waiter.
        let guard = D::start_read();
        locked.invalidate(|object| {
            while let Some(entry) = self.find(object.hash, &ByAddress(object), &guard)
                && !self.remove(entry, &guard)
            {}
            RetryWatch::note_write(token(self, object.hash));
        })
    }

    fn list(&self, tour: &mut Tour, wanted: usize, found: &mut Vec<Handle<K, V>>) {
        let guard = D::start_read();
        self.resume(
            tour,
            wanted,
            |entry| found.push(Handle::new::<D>(entry.key())),
            &guard,
        );
    }
}

impl<K, V, S, D> ObjectTable<K, V, S, D>
where
    K: Hash + Eq + Send + Sync + 'static,
    V: Send + 'static,
    S: BuildHasher,
    D: Domain,
{
    /// Adds an entry. It never waits for an entry's lock.
    ///
    /// # Errors
    ///
    /// If the key is present, nothing changes, and the error hands the key and value back.
    ///
    /// ```
    /// let table = rp_hash::ObjectTable::new();
    /// assert!(table.insert("a", 1).is_ok());
    /// assert_eq!(table.insert("a", 2).unwrap_err().value, 2);
    /// assert_eq!(table.len(), 1);
    /// ```
    pub fn insert(&self, key: K, value: V) -> Result<(), DuplicateKeyError<K, V>> {
        let member = self.member(self.hasher.hash_one(&key), key, value);
        let mut watch = RetryWatch::new(token(&self.members, member.0.hash));
        self.link(member, &mut watch).map_err(|(refused, _)| {
            let (key, value) = refused.into_parts().expect("it was never shared");
            DuplicateKeyError { key, value }
        })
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
        self.lock_hashed(self.hasher.hash_one(key), key)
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
        let hash = self.hasher.hash_one(key);
        let mut watch = RetryWatch::new(token(&self.members, hash));
        loop {
            let handle = self.look_up(hash, key).ok_or(TryLockError::NotFound)?;
            match handle.try_lock().map_err(|_| TryLockError::WouldBlock)? {
                Some(locked) => return Ok(self.guard(locked)),
                None => watch.lost(),
            }
        }
    }

    /// Waits for the lock of `key`'s entry, which is made from `make_value` if there is none.
    ///
    /// A new entry is locked before any other thread can see it. `make_value` runs outside every
    /// lock, so another thread may insert the key meanwhile; its value is then the one that is kept.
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
        match self.lock_hashed(hash, &key) {
            Some(present) => present,
            None => self.lock_or_link(self.member(hash, key, make_value())).0,
        }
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

    /// Gives `key` this value, whether or not it has one.
    pub(super) fn put(&self, key: K, value: V) {
        let member = self.member(self.hasher.hash_one(&key), key, value);
        if let (mut present, Some(refused)) = self.lock_or_link(member) {
            let (key, value) = refused.into_parts().expect("it was never shared");
            let old = mem::replace(&mut *present, value);
            // In this order, so that no destructor runs under the lock.
            drop((present, key, old));
        }
    }

    /// Locks the object with `member`'s key. Hands `member` back unless it became that object.
    #[track_caller]
    fn lock_or_link(
        &self,
        mut member: Member<K, V>,
    ) -> (ObjectGuard<'_, K, V>, Option<Member<K, V>>) {
        let mut watch = RetryWatch::new(token(&self.members, member.0.hash));
        loop {
            let new = Handle::new::<D>(&member)
                .lock()
                .expect("a new object is valid");
            let present;
            (member, present) = match self.link(member, &mut watch) {
                Ok(()) => return (self.guard(new), None),
                Err(refusal) => refusal,
            };
            drop(new);
            match present.lock() {
                Some(locked) => return (self.guard(locked), Some(member)),
                None => watch.lost(),
            }
        }
    }

    #[inline]
    #[track_caller]
    fn lock_hashed<Q>(&self, hash: u64, key: &Q) -> Option<ObjectGuard<'_, K, V>>
    where
        Q: Equivalent<K> + ?Sized,
    {
        let mut watch = RetryWatch::new(token(&self.members, hash));
        loop {
            match self.look_up(hash, key)?.lock() {
                Some(locked) => return Some(self.guard(locked)),
                None => watch.lost(),
            }
        }
    }

    /// The whole of a lookup's read section.
    #[inline]
    fn look_up<Q>(&self, hash: u64, key: &Q) -> Option<Handle<K, V>>
    where
        Q: Equivalent<K> + ?Sized,
    {
        let guard = D::start_read();
        let entry = self.members.find(hash, &ByKey(key), &guard)?;
        Some(Handle::new::<D>(entry.key()))
    }

    fn link(
        &self,
        mut member: Member<K, V>,
        watch: &mut RetryWatch,
    ) -> Result<(), Duplicate<K, V>> {
        let hash = member.0.hash;
        let guard = D::start_read();
        while let Err(refused) = self.members.insert_absent(hash, member, (), &guard) {
            member = refused.key;
            match refused.current {
                Some(present) => return Err((member, Handle::new::<D>(present.key()))),
                None => watch.lost(),
            }
        }
        RetryWatch::note_write(token(&self.members, hash));
        Ok(())
    }

    fn member(&self, hash: u64, key: K, value: V) -> Member<K, V> {
        Member::new(hash, self.iterators.load(Relaxed), key, value)
    }

    #[inline]
    fn guard<'a>(&'a self, locked: Locked<'a, K, V>) -> ObjectGuard<'a, K, V> {
        ObjectGuard::new(locked, &self.members)
    }
}
