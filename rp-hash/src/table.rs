//! What the shared front end needs from a hash table.
//!
//! A table offers lookups and three conditional writes: insert, replace and remove. The caller of a write
//! says which entry it expects the key to have, or that it expects none. If that is no longer so, the write
//! fails and changes nothing, and the [front end](crate::front) looks the key up again. User closures
//! therefore never run inside a table.
//!
//! Each call is given its key's hash as the hasher made it, before any [mixing](crate::mix).

use equivalent::Equivalent;
use urcu_core::sync::StripedCounter;
use urcu_core::{Domain, Guard, Unlinked};

use crate::key::KeyRepr;
use crate::scan_order::ScanOrder;

/// One published key and value. Neither changes; a new value makes a new entry.
pub(crate) trait Entry<'g, K: ?Sized, V>: Copy {
    fn key(self) -> &'g K;
    fn value(self) -> &'g V;

    #[inline]
    fn pair(self) -> (&'g K, &'g V) {
        (self.key(), self.value())
    }
}

/// The key and value of a write that failed, handed back to the caller.
pub(crate) struct Refused<E, K, V> {
    /// The entry that has the key, or `None` if the caller must look the key up again. A table that has found
    /// such an entry must return it here, because an `Eq` that changes its answer could hide the entry from
    /// every later lookup.
    pub(crate) current: Option<E>,
    pub(crate) key: K,
    pub(crate) value: V,
}

/// The operations that only read. They retire nothing, so they need no `Send`, `Sync` or `'static`.
///
/// Dropping a table drops its live entries, all of them even if one destructor panics.
pub(crate) trait Table<K: KeyRepr + ?Sized, V, D: Domain>: Sized {
    type Entry<'g>: Entry<'g, K, V>
    where
        Self: 'g;

    /// Yields each key that is present throughout exactly once. It is fused.
    type Iter<'g>: Iterator<Item = Self::Entry<'g>>
    where
        Self: 'g,
        K: Eq;

    type IntoIter: Iterator<Item = (K::OwnedKey, V)>;

    /// Allocates nothing if `capacity` is zero, and panics at once if it is too large ever to allocate.
    fn with_capacity(capacity: usize) -> Self;

    /// An empty table with this one's settings.
    fn empty_like(&self) -> Self {
        Self::with_capacity(0)
    }

    /// The count of the entries. A table counts each insertion with `add_one_if`, and each removal once
    /// readers can see that the entry has gone.
    fn counter(&self) -> &StripedCounter;

    /// Whether a scan would find any entry. It compares no keys.
    fn has_entry(&self, guard: &Guard<D>) -> bool;

    fn len(&self) -> usize {
        self.counter().entries(|| self.has_entry(&D::start_read()))
    }

    /// How many entries fit before the table next grows.
    fn capacity(&self, guard: &Guard<D>) -> usize;

    /// Never waits, writes or allocates.
    fn find<'g, Q>(&'g self, hash: u64, key: &Q, guard: &'g Guard<D>) -> Option<Self::Entry<'g>>
    where
        Q: Equivalent<K> + ?Sized;

    fn iter<'g>(&'g self, guard: &'g Guard<D>) -> Self::Iter<'g>
    where
        K: Eq;

    /// The order in which a scan that begins now visits the table. Each of its indices stands for a *slice*:
    /// a fixed part of the range of hashes. So the order stays valid in later read sections, however the
    /// table is resized.
    fn scan_order(&self, guard: &Guard<D>) -> ScanOrder;

    /// Takes some steps of `scan_order`, and puts the entries of those slices into `batch`, with no key
    /// twice. On entry, `scan_order` is not over and `batch` is empty.
    fn gather<'g>(
        &'g self,
        scan_order: &mut ScanOrder,
        batch: &mut Vec<Self::Entry<'g>>,
        guard: &'g Guard<D>,
    ) where
        K: Eq;

    fn into_entries(self) -> Self::IntoIter;
}

/// Lookups whose cache misses overlap.
pub(crate) trait TableBatch<K: KeyRepr + ?Sized, V, D: Domain>: Table<K, V, D> {
    /// The values that [`find`](Table::find) would give.
    fn find_many<'g, Q, const N: usize>(
        &'g self,
        keys: [&Q; N],
        hash_of: impl Fn(&Q) -> u64,
        guard: &'g Guard<D>,
    ) -> [Option<&'g V>; N]
    where
        Q: Equivalent<K> + ?Sized;
}

/// Removals and resizing: the writes that store no new key.
pub(crate) trait TableWrite<K: KeyRepr + ?Sized, V, D: Domain>: Table<K, V, D> {
    /// A hint that an entry with `hash` is about to be looked up and then written.
    #[inline]
    fn expect_write(&self, _hash: u64, _guard: &Guard<D>) {}

    /// Removes and retires `current`. Returns false if it has already gone.
    fn remove<'g>(&'g self, hash: u64, current: Self::Entry<'g>, guard: &'g Guard<D>) -> bool;

    /// Like [`remove`](Self::remove), but the caller gets the value, after a grace period.
    fn detach<'g>(
        &'g self,
        hash: u64,
        current: Self::Entry<'g>,
        guard: &'g Guard<D>,
    ) -> Option<Unlinked<V, D>>;

    /// Called after each write. A table that stores no hashes needs the user's hasher to migrate entries, so
    /// it does its share of a resize here.
    #[inline]
    fn share_resize(&self, _hash_of: impl Fn(&K) -> u64, _guard: &Guard<D>) {}

    /// Called before a `clear`. A table that stores no hashes finishes its resize here. The resize could
    /// otherwise move a key whose hash has changed into a slice that the scan has already passed.
    fn prepare_to_clear(&self, _hash_of: impl Fn(&K) -> u64, _guard: &Guard<D>) {}

    /// Makes room for `additional` more entries, and finishes any resize.
    fn reserve(&self, additional: usize, hash_of: impl Fn(&K) -> u64, guard: &Guard<D>);

    /// Lets the table shrink by itself again, below the room that was reserved.
    fn forget_reserve(&self);

    /// Gives back what room it can, and finishes any resize.
    fn shrink_to_fit(&self, hash_of: impl Fn(&K) -> u64, guard: &Guard<D>);
}

/// The writes that make an entry. They receive its key as a `G`, which is a [`KeyArg`](crate::key::KeyArg).
pub(crate) trait TablePut<K: KeyRepr + ?Sized, V, D: Domain, G = K>: Table<K, V, D> {
    /// Adds the entry unless its key is present.
    fn insert_absent<'g>(
        &'g self,
        hash: u64,
        key: G,
        value: V,
        guard: &'g Guard<D>,
    ) -> Result<Self::Entry<'g>, Refused<Self::Entry<'g>, G, V>>;

    /// Puts a new entry in the place of `current`, and retires `current`. Fails if `current` has already
    /// gone.
    fn replace<'g>(
        &'g self,
        hash: u64,
        current: Self::Entry<'g>,
        key: G,
        value: V,
        guard: &'g Guard<D>,
    ) -> Result<Self::Entry<'g>, (G, V)>;

    /// Called after `share_resize` with the entry that was just `written`. If the resize has cloned that
    /// entry into another array, returns the clone.
    #[inline]
    fn after_resize<'g>(
        &'g self,
        _hash: u64,
        written: Self::Entry<'g>,
        _guard: &'g Guard<D>,
    ) -> Self::Entry<'g> {
        written
    }
}
