//! [`HashSet`] and its iterators.

mod features;
mod std_traits;

use std::hash::{BuildHasher, Hash, RandomState};

use equivalent::Equivalent;
use urcu_core::{Domain, Guard, Memb};

use crate::table::Entry;
use crate::{HashMap, map};

/// A concurrent set: a [`HashMap`] without values, with the same promises and costs.
///
/// ```
/// let banned = rp_hash::HashSet::new();
/// let guard = rp_hash::start_read();
///
/// assert!(banned.insert("spam", &guard));
/// assert!(!banned.insert("spam", &guard));
/// assert!(banned.contains("spam", &guard));
/// assert_eq!(banned.get("spam", &guard), Some(&"spam"));
/// assert!(banned.iter(&guard).eq([&"spam"]));
/// assert_eq!(banned.len(), 1);
///
/// assert_eq!(banned.take("spam", &guard), Some(&"spam"));
/// assert!(!banned.remove("spam", &guard));
/// assert!(banned.is_empty());
/// ```
#[doc(alias = "DashSet")]
pub struct HashSet<K, S = RandomState, D: Domain = Memb> {
    map: HashMap<K, (), S, D>,
}

/// The iterator of [`HashSet::iter`].
#[must_use = "an iterator does nothing until it is advanced"]
pub struct Iter<'g, K: Eq, D: Domain = Memb>(map::Keys<'g, K, (), D>);

/// The iterator of [`HashSet::iter_cloned`].
#[must_use = "an iterator does nothing until it is advanced"]
pub struct IterCloned<'s, K: Eq + Clone, D: Domain = Memb>(map::IterCloned<'s, K, (), D>);

/// Hands over the keys of a [`HashSet`] that is no longer shared.
#[must_use = "an iterator does nothing until it is advanced"]
pub struct IntoIter<K, D: Domain = Memb>(map::IntoIter<K, (), D>);

impl<K> HashSet<K> {
    /// An empty set, which allocates nothing until it is written to. See [`HashSet`] for an example.
    pub fn new() -> Self {
        Self::new_in(Memb)
    }

    /// As [`HashMap::with_capacity`].
    pub fn with_capacity(capacity: usize) -> Self {
        Self::with_capacity_in(capacity, Memb)
    }
}

impl<K, S> HashSet<K, S> {
    /// As [`HashMap::with_hasher`].
    pub fn with_hasher(hasher: S) -> Self {
        Self::with_hasher_in(hasher, Memb)
    }

    /// As [`HashMap::with_capacity_and_hasher`].
    pub fn with_capacity_and_hasher(capacity: usize, hasher: S) -> Self {
        Self::with_capacity_and_hasher_in(capacity, hasher, Memb)
    }
}

impl<K, D: Domain> HashSet<K, RandomState, D> {
    /// As [`HashMap::new_in`].
    pub fn new_in(domain: D) -> Self {
        Self::with_capacity_in(0, domain)
    }

    /// As [`HashMap::with_capacity_in`].
    pub fn with_capacity_in(capacity: usize, domain: D) -> Self {
        Self::with_capacity_and_hasher_in(capacity, RandomState::new(), domain)
    }
}

impl<K, S, D: Domain> HashSet<K, S, D> {
    /// As [`HashMap::with_hasher_in`].
    pub fn with_hasher_in(hasher: S, domain: D) -> Self {
        Self::with_capacity_and_hasher_in(0, hasher, domain)
    }

    /// As [`HashMap::with_capacity_and_hasher_in`].
    pub fn with_capacity_and_hasher_in(capacity: usize, hasher: S, domain: D) -> Self {
        Self {
            map: HashMap::with_capacity_and_hasher_in(capacity, hasher, domain),
        }
    }

    /// As [`HashMap::len`].
    pub fn len(&self) -> usize {
        self.map.len()
    }

    /// As [`HashMap::is_empty`].
    pub fn is_empty(&self) -> bool {
        self.map.is_empty()
    }

    /// As [`HashMap::capacity`].
    pub fn capacity(&self, guard: &Guard<D>) -> usize {
        self.map.capacity(guard)
    }

    /// As [`HashMap::hasher`].
    pub fn hasher(&self) -> &S {
        self.map.hasher()
    }

    /// The keys, as [`HashMap::iter`] finds them. See [`HashSet`] for an example.
    pub fn iter<'g>(&'g self, guard: &'g Guard<D>) -> Iter<'g, K, D>
    where
        K: Eq,
    {
        Iter(self.map.keys(guard))
    }

    /// Clones of the keys, for a scan that holds no guard. See [`HashMap::iter_cloned`].
    ///
    /// ```
    /// let set = rp_hash::HashSet::from([1, 2, 3]);
    /// let keys = set.iter_cloned();
    /// std::thread::scope(|scope| {
    ///     scope.spawn(|| assert_eq!(keys.sum::<i32>(), 6));
    /// });
    /// ```
    pub fn iter_cloned(&self) -> IterCloned<'_, K, D>
    where
        K: Eq + Clone,
    {
        IterCloned(self.map.iter_cloned())
    }
}

impl<K: Hash + Eq, S: BuildHasher, D: Domain> HashSet<K, S, D> {
    /// Whether the key is present. See [`HashSet`] for an example.
    #[inline]
    pub fn contains<Q>(&self, key: &Q, guard: &Guard<D>) -> bool
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        self.map.contains_key(key, guard)
    }

    /// The stored key that equals `key`. See [`HashSet`] for an example.
    #[inline]
    pub fn get<'g, Q>(&'g self, key: &Q, guard: &'g Guard<D>) -> Option<&'g K>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        self.map.get_key_value(key, guard).map(|(key, ())| key)
    }
}

impl<K: Hash + Eq + Send + Sync + 'static, S: BuildHasher, D: Domain> HashSet<K, S, D> {
    /// Adds the key and returns true. If an equal key is present, leaves that in place and returns false. See
    /// [`HashSet`] for an example.
    pub fn insert(&self, key: K, guard: &Guard<D>) -> bool {
        self.map.try_insert(key, (), guard).is_ok()
    }

    /// The stored key that equals `key`. If there is none, this inserts `key`. Threads that race to add equal
    /// keys all get the same one.
    ///
    /// ```
    /// use std::sync::Arc;
    ///
    /// let (names, guard) = (rp_hash::HashSet::<Arc<str>>::new(), rp_hash::start_read());
    /// let first = names.get_or_insert("ada".into(), &guard);
    /// let second = names.get_or_insert("ada".into(), &guard);
    /// assert!(Arc::ptr_eq(first, second));
    /// ```
    #[doc(alias = "intern")]
    pub fn get_or_insert<'g>(&'g self, key: K, guard: &'g Guard<D>) -> &'g K {
        let added = self.map.front.try_insert_entry(key, (), guard);
        added.unwrap_or_else(|(current, ..)| current).key()
    }

    /// Removes the key and says whether it was present. See [`HashSet`] for an example.
    pub fn remove<Q>(&self, key: &Q, guard: &Guard<D>) -> bool
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        self.take(key, guard).is_some()
    }

    /// Removes the key and lends it until the guard is dropped. See [`HashSet`] for an example.
    pub fn take<'g, Q>(&'g self, key: &Q, guard: &'g Guard<D>) -> Option<&'g K>
    where
        Q: Hash + Equivalent<K> + ?Sized,
    {
        self.map.remove_entry(key, guard).map(|(key, ())| key)
    }

    /// As [`HashMap::retain`].
    pub fn retain(&self, mut keep: impl FnMut(&K) -> bool, guard: &Guard<D>) {
        self.map.retain(|key, ()| keep(key), guard);
    }

    /// As [`HashMap::clear`].
    pub fn clear(&self, guard: &Guard<D>) {
        self.map.clear(guard);
    }

    /// As [`HashMap::reserve`].
    pub fn reserve(&self, additional: usize, guard: &Guard<D>) {
        self.map.reserve(additional, guard);
    }

    /// As [`HashMap::shrink_to_fit`].
    pub fn shrink_to_fit(&self, guard: &Guard<D>) {
        self.map.shrink_to_fit(guard);
    }
}
