//! [`HashMap`] and its iterators.
//!
//! The table is that of Triplett, McKenney and Walpole, "Scalable Concurrent Hash Tables via
//! Relativistic Programming": chains that readers walk freely, a writers' lock for each bucket, and
//! a move that cross-links two chains.

mod bucket;
mod buckets;
mod drain;
mod head;
mod iter;
mod lookup;
mod move_key;
mod node;
mod resize;
mod rivals;
mod table;
#[cfg(all(test, not(loom)))]
mod tests;

use std::hash::{BuildHasher, Hash, RandomState};

use equivalent::Equivalent;
use urcu_core::{Domain, Guard, Memb};

pub use move_key::MoveError;
pub(crate) use table::CrossLinkTable;

use crate::front::{Front, hash_map};
use crate::table::Entry as _;

hash_map! {
    /// A concurrent hash map with lookups that never wait, and an atomic rename.
    ///
    /// Readers take no lock and write to no shared memory. Writers lock one bucket, and run no user
    /// code while they hold it. The table grows and shrinks by itself, in small steps that writers
    /// share and that never wait for a reader.
    ///
    /// ```
    /// let sessions = rp_hash::HashMap::new();
    /// std::thread::scope(|scope| {
    ///     for user in ["ada", "bo"] {
    ///         let sessions = &sessions;
    ///         scope.spawn(move || {
    ///             sessions.insert(user, user.len(), &rp_hash::start_read());
    ///         });
    ///     }
    /// });
    /// assert_eq!(sessions.get("ada", &rp_hash::start_read()), Some(&3));
    /// ```
    #[doc(alias("DashMap", "rhashtable"))]
    pub struct HashMap(CrossLinkTable);
}

impl<K, V> HashMap<K, V> {
    /// A map that never resizes. `buckets` is rounded up to a power of two. Any number of entries
    /// fit, but lookups slow down once there are more entries than buckets.
    ///
    /// ```
    /// let map = rp_hash::HashMap::with_fixed_buckets(16);
    /// let guard = rp_hash::start_read();
    /// for key in 0..100 {
    ///     map.insert(key, (), &guard);
    /// }
    /// assert_eq!(map.bucket_count(&guard), 16);
    /// ```
    ///
    /// # Panics
    ///
    /// If the count overflows what can be allocated.
    pub fn with_fixed_buckets(buckets: usize) -> Self {
        Self::with_fixed_buckets_in(buckets, Memb)
    }
}

impl<K, V, S> HashMap<K, V, S> {
    /// Like [`with_fixed_buckets`](Self::with_fixed_buckets), hashing with `hasher`.
    pub fn with_fixed_buckets_and_hasher(buckets: usize, hasher: S) -> Self {
        Self::with_fixed_buckets_and_hasher_in(buckets, hasher, Memb)
    }
}

impl<K, V, D: Domain> HashMap<K, V, RandomState, D> {
    /// Like [`with_fixed_buckets`](Self::with_fixed_buckets), in another domain.
    pub fn with_fixed_buckets_in(buckets: usize, domain: D) -> Self {
        Self::with_fixed_buckets_and_hasher_in(buckets, RandomState::new(), domain)
    }
}

impl<K, V, S, D: Domain> HashMap<K, V, S, D> {
    /// Like [`with_fixed_buckets`](Self::with_fixed_buckets), with a hasher and in another domain.
    pub fn with_fixed_buckets_and_hasher_in(buckets: usize, hasher: S, _domain: D) -> Self {
        Self {
            front: Front::new(CrossLinkTable::with_fixed_buckets(buckets), hasher),
        }
    }

    /// How many buckets there are, or will be when the current resize ends. See
    /// [`with_fixed_buckets`](Self::with_fixed_buckets) for an example.
    pub fn bucket_count(&self, guard: &Guard<D>) -> usize {
        self.front.table.bucket_count(guard)
    }
}

impl<K: Hash + Eq, V, S: BuildHasher, D: Domain> HashMap<K, V, S, D> {
    /// Looks several keys up at once, overlapping their cache misses. It pays on a map that is too
    /// large for the cache. Each answer is that of a [`get`](Self::get), but they are found in no
    /// particular order, so an entry that is moved meanwhile may be missed under both of its keys.
    ///
    /// ```
    /// let map = rp_hash::HashMap::from([(1, "one"), (3, "three")]);
    /// let guard = rp_hash::start_read();
    /// assert_eq!(map.get_many([&1, &2, &3], &guard), [Some(&"one"), None, Some(&"three")]);
    /// ```
    #[inline]
    pub fn get_many<'g, Q, const N: usize>(
        &'g self,
        keys: [&Q; N],
        guard: &'g Guard<D>,
    ) -> [Option<&'g V>; N]
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        let found = self
            .front
            .table
            .find_many(keys, |key| self.hasher().hash_one(key), guard);
        found.map(|node| node.map(|node| node.value()))
    }
}

impl<K, V, S, D> HashMap<K, V, S, D>
where
    K: Hash + Eq + Send + Sync + 'static,
    V: Clone + Send + Sync + 'static,
    S: BuildHasher,
    D: Domain,
{
    /// Gives the entry at `old` the key `new`, atomically, and returns its value.
    ///
    /// 1. A reader that has found the entry under `new` will not then find it under `old`.
    /// 2. A reader that has missed it under `old` will then find it under `new`.
    /// 3. No lookup of another key is disturbed.
    ///
    /// The value is cloned, so store an `Arc` where its identity matters. Moving a present key to
    /// itself succeeds and changes nothing.
    ///
    /// ```
    /// use rp_hash::{HashMap, MoveError};
    ///
    /// let files = HashMap::from([("draft", 1), ("notes", 2)]);
    /// let guard = rp_hash::start_read();
    /// assert_eq!(files.move_key("draft", "final", &guard), Ok(&1));
    /// assert_eq!(files.move_key("draft", "again", &guard), Err(MoveError::SourceMissing("again")));
    /// assert_eq!(files.move_key("final", "notes", &guard), Err(MoveError::TargetOccupied("notes")));
    /// ```
    ///
    /// # Errors
    ///
    /// If `old` is absent, or else if `new` is present. The error hands `new` back.
    ///
    /// # Panics
    ///
    /// If the value's `Clone` or the key's `Eq` writes either key every time, so that the move could
    /// never finish.
    #[doc(alias = "rename")]
    pub fn move_key<'g, Q>(
        &'g self,
        old: &Q,
        new: K,
        guard: &'g Guard<D>,
    ) -> Result<&'g V, MoveError<K>>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        move_key::move_key(&self.front, old, new, guard)
    }
}
