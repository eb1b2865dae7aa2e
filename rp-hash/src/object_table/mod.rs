//! [`ObjectTable`], its guards, its entries, its errors and its iterators.
//!
//! The design is that of Che, "RCU Hash Table": find an object under RCU, then lock that object alone. The
//! chains and the resizing are those of [`HashMap`](crate::HashMap).

// An *object* is an entry's value together with its lock. A *hold* is a thread's possession of that lock,
// shared or exclusive. A *pin* keeps an object's memory valid without locking it, so that a thread can wait
// for the lock outside any read section. An object is *vacant* while it has no value: that is how an `Entry`
// holds an absent key.
//
// Start with `lock`. Then read `object`, `holds` and `mapped_holds`, whose types carry the safety invariants,
// and then `raw_table`.
mod any_raw_table;
mod blocked;
mod entry;
mod features;
mod guard;
mod holds;
mod iter;
mod lock;
mod mapped_holds;
mod methods;
mod object;
mod raw_table;
mod read_locks;
mod std_traits;
mod waiters;

use std::hash::{BuildHasher, Hash, RandomState};

use equivalent::Equivalent;
use urcu_core::{Domain, Memb};

pub use self::entry::{Entry, OccupiedEntry, VacantEntry};
pub use self::guard::{MappedObjectGuard, ObjectGuard, ObjectReadGuard};
pub use self::iter::{IntoIter, Iter, IterCloned, Keys, ReadIter};
pub use self::methods::{DuplicateKeyError, TryLockError};
use self::raw_table::RawTable;
use crate::table::{Entry as _, Table};

/// A hash table with a lock in each entry, for values that are changed in place.
///
/// Choose it when values are large or costly to copy, or when work on one takes long. Finding an entry takes
/// no lock, and holding an entry's lock delays no other key, no resize and no grace period. Values need only
/// be [`Send`], or [`Sync`] too for [`read`](Self::read). Unlike the maps' methods, this table's methods open
/// their own read sections. Only [`keys`](Self::keys), which lends out references, takes a
/// [`Guard`](crate::Guard).
///
/// ```
/// use rp_hash::ObjectTable;
///
/// let visits = ObjectTable::new();
/// std::thread::scope(|scope| {
///     for visitor in ["ada", "grace"] {
///         let visits = &visits;
///         scope.spawn(move || visits.entry("/").or_insert_with(Vec::new).push(visitor));
///     }
/// });
/// assert_eq!(visits.remove("/").unwrap().len(), 2);
/// ```
///
/// # Guarantees
///
/// - A key has one [`ObjectGuard`] or [`Entry`], or any number of [`ObjectReadGuard`]s, at a time.
/// - A stream of readers does not starve a writer.
/// - No write is lost: [`remove`](Self::remove) waits for the holder, and returns the value as the
///   holder left it.
/// - A removed value goes to the caller. Its key is dropped later, on the domain's thread.
///
/// # A panic under the lock
///
/// Unwinding releases the lock and leaves the entry in the table, with whatever changes had been
/// made. Locks are not poisoned. If a half-made change would be harmful, mark it in the value.
///
/// # Deadlock
///
/// Threads that only read, with [`read`](Self::read) and [`read_iter`](Self::read_iter), may hold any entries
/// in any order. They cannot deadlock with each other, or with writers that hold one entry at a time. But if
/// any thread waits for an entry while it holds an [`ObjectGuard`] or an [`Entry`], the usual rule for
/// mutexes applies: all threads must take entries in one agreed order, or with [`try_lock`](Self::try_lock).
/// Note that [`iter`](Self::iter) yields `ObjectGuard`s.
///
/// A call that would wait for a lock which its own thread holds panics instead. If you wait for a lock inside
/// a read section of your own, that domain's grace periods are held up for as long as you wait.
#[doc(alias = "DashMap")]
pub struct ObjectTable<K, V, S = RandomState, D: Domain = Memb> {
    raw: RawTable<K, V, D>,
    hasher: S,
}

impl<K, V> ObjectTable<K, V> {
    /// Makes an empty table, without allocating. See [the type's example](Self).
    pub fn new() -> Self {
        Self::default()
    }

    /// Makes an empty table with room for `capacity` entries.
    ///
    /// # Panics
    ///
    /// If that much room cannot be addressed.
    ///
    /// ```
    /// let table = rp_hash::ObjectTable::<u32, String>::with_capacity(100);
    /// assert!(table.capacity() >= 100);
    /// ```
    pub fn with_capacity(capacity: usize) -> Self {
        Self::with_capacity_in(capacity, Memb)
    }
}

impl<K, V, S> ObjectTable<K, V, S> {
    /// Makes an empty table that hashes with `hasher`. See [`hasher`](Self::hasher) for an example.
    pub fn with_hasher(hasher: S) -> Self {
        Self::with_capacity_and_hasher(0, hasher)
    }

    /// Combines [`with_capacity`](ObjectTable::with_capacity) and [`with_hasher`](Self::with_hasher).
    pub fn with_capacity_and_hasher(capacity: usize, hasher: S) -> Self {
        Self::with_capacity_and_hasher_in(capacity, hasher, Memb)
    }
}

impl<K, V, D: Domain> ObjectTable<K, V, RandomState, D> {
    /// Makes an empty table in another domain.
    ///
    /// ```
    /// use rp_hash::{ObjectTable, urcu_core::Mb};
    ///
    /// let table = ObjectTable::new_in(Mb);
    /// table.insert(1, "one").unwrap();
    /// ```
    pub fn new_in(domain: D) -> Self {
        Self::with_capacity_in(0, domain)
    }

    /// As [`with_capacity`](ObjectTable::with_capacity), [in another domain](Self::new_in).
    pub fn with_capacity_in(capacity: usize, domain: D) -> Self {
        Self::with_capacity_and_hasher_in(capacity, RandomState::new(), domain)
    }
}

impl<K, V, S, D: Domain> ObjectTable<K, V, S, D> {
    /// As [`with_hasher`](ObjectTable::with_hasher), [in another domain](ObjectTable::new_in).
    pub fn with_hasher_in(hasher: S, domain: D) -> Self {
        Self::with_capacity_and_hasher_in(0, hasher, domain)
    }

    /// As [`with_capacity_and_hasher`](ObjectTable::with_capacity_and_hasher),
    /// [in another domain](ObjectTable::new_in).
    pub fn with_capacity_and_hasher_in(capacity: usize, hasher: S, _domain: D) -> Self {
        let raw = RawTable::with_capacity(capacity);
        Self { raw, hasher }
    }

    /// The table's hasher.
    ///
    /// ```
    /// use std::hash::{BuildHasher, RandomState};
    ///
    /// let hasher = RandomState::new();
    /// let table = rp_hash::ObjectTable::<u32, u32>::with_hasher(hasher.clone());
    /// assert_eq!(table.hasher().hash_one(7), hasher.hash_one(7));
    /// ```
    pub fn hasher(&self) -> &S {
        &self.hasher
    }

    /// The number of entries: exact while no insert or removal is under way, and close otherwise.
    /// See [`insert`](Self::insert) for an example.
    pub fn len(&self) -> usize {
        self.raw.len()
    }

    /// Whether [`len`](Self::len) is zero. It is never true if some key is present throughout the call. See
    /// [`clear`](Self::clear) for an example.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// How many entries fit before the table next grows. See [`reserve`](Self::reserve) for an
    /// example.
    pub fn capacity(&self) -> usize {
        self.raw.chains.capacity(&D::start_read())
    }
}

impl<K, V, S, D> ObjectTable<K, V, S, D>
where
    K: Hash + Eq + Send + Sync + 'static,
    V: Send + 'static,
    S: BuildHasher,
    D: Domain,
{
    /// Whether `key` is present. It never waits, even if the entry is locked.
    ///
    /// ```
    /// let table = rp_hash::ObjectTable::new();
    /// let _held = table.lock_or_insert_with("a", || 1);
    /// assert!(table.contains_key("a") && !table.contains_key("b"));
    /// ```
    pub fn contains_key<Q>(&self, key: &Q) -> bool
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        let hash = self.hasher.hash_one(key);
        let guard = D::start_read();
        let found = self.raw.chains.find(hash, key, &guard);
        found.is_some_and(|node| node.value().lock.has_value())
    }

    /// Makes room for `additional` more entries. The table also grows and shrinks by itself.
    ///
    /// # Panics
    ///
    /// If that much room cannot be addressed.
    ///
    /// ```
    /// let table = rp_hash::ObjectTable::<u32, String>::new();
    /// table.reserve(1000);
    /// assert!(table.capacity() >= 1000);
    /// table.shrink_to_fit();
    /// assert!(table.capacity() < 1000);
    /// ```
    pub fn reserve(&self, additional: usize) {
        self.raw.chains.make_room(additional, &D::start_read());
    }

    /// Gives back what room it can. See [`reserve`](Self::reserve) for an example.
    pub fn shrink_to_fit(&self) {
        self.raw.chains.shrink(&D::start_read());
    }
}
