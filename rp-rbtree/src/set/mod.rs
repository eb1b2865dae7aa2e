//! [`TreeSet`] and its iterators.

mod std_traits;

use std::borrow::Borrow;
use std::ops::RangeBounds;

use equivalent::Comparable;
use urcu_core::{Domain, Guard, Memb};

use crate::iterators::{borrowing_iterator, owning_iterator};
use crate::tree::NodeRef;
use crate::{NotSortedError, TreeMap};

/// A concurrent ordered set: a [`TreeMap`] with no values, and the same guarantees.
///
/// ```
/// use rp_rbtree::{TreeSet, start_read};
///
/// let deadlines = TreeSet::from([30, 10, 20]);
/// let guard = start_read();
/// assert_eq!(deadlines.pop_first(&guard), Some(&10));
/// assert_eq!(deadlines.ceiling(&25, &guard), Some(&30));
/// ```
#[doc(alias("BTreeSet", "SkipSet"))]
pub struct TreeSet<K, D: Domain = Memb> {
    pub(crate) map: TreeMap<K, (), D>,
}

borrowing_iterator! {
    /// A set's keys in order, from [`TreeSet::iter`].
    Iter<'g, K>, (K, ()) -> &'g K, NodeRef::key
}

borrowing_iterator! {
    /// A set's keys within a range, from [`TreeSet::range`].
    Range<'g, K>, (K, ()) -> &'g K, NodeRef::key
}

owning_iterator! {
    /// A set's keys by value, in order.
    IntoIter<K>, (K, ()) -> K, key_of
}

fn key_of<K, V>((key, _): (K, V)) -> K {
    key
}

impl<K> TreeSet<K> {
    urcu_core::const_unless_loom! {
        /// An empty set in the default domain. See [`TreeMap::new`].
        #[must_use]
        pub const fn new() -> Self {
            Self { map: TreeMap::new() }
        }
    }

    /// Builds a set in linear time from keys that ascend strictly. See [`TreeMap::from_sorted`].
    ///
    /// # Errors
    ///
    /// If a key is not greater than the one before it. The error hands all the keys back.
    pub fn from_sorted(keys: impl IntoIterator<Item = K>) -> Result<Self, NotSortedError<K>>
    where
        K: Ord,
    {
        Self::from_sorted_in(keys, Memb)
    }
}

impl<K, D: Domain> TreeSet<K, D> {
    urcu_core::const_unless_loom! {
        /// An empty set that is used with guards of `domain`. See [`TreeMap::new_in`].
        #[must_use]
        pub const fn new_in(domain: D) -> Self {
            Self { map: TreeMap::new_in(domain) }
        }
    }

    /// The number of keys. See [`TreeMap::len`].
    pub fn len(&self) -> usize {
        self.map.len()
    }

    /// Whether [`len`](Self::len) is zero.
    pub fn is_empty(&self) -> bool {
        self.map.is_empty()
    }
}

impl<K: Ord, D: Domain> TreeSet<K, D> {
    /// [`from_sorted`](TreeSet::from_sorted) for another domain.
    ///
    /// # Errors
    ///
    /// If a key is not greater than the one before it.
    pub fn from_sorted_in(
        keys: impl IntoIterator<Item = K>,
        domain: D,
    ) -> Result<Self, NotSortedError<K>> {
        match TreeMap::from_sorted_in(keys.into_iter().map(|key| (key, ())), domain) {
            Ok(map) => Ok(Self { map }),
            Err(NotSortedError { index, items }) => Err(NotSortedError {
                index,
                items: items.into_iter().map(key_of).collect(),
            }),
        }
    }

    /// Whether `key` is in the set.
    ///
    /// ```
    /// # use rp_rbtree::TreeSet;
    /// let set = TreeSet::from([10, 20, 30]);
    /// let guard = rp_rbtree::start_read();
    /// assert!(set.contains(&20, &guard));
    /// ```
    #[inline]
    pub fn contains<Q>(&self, key: &Q, guard: &Guard<D>) -> bool
    where
        Q: Comparable<K> + ?Sized,
    {
        self.map.contains_key(key, guard)
    }

    /// The stored key that equals `key`. See [`TreeMap::get_key_value`].
    #[inline]
    pub fn get<'g, Q>(&'g self, key: &Q, guard: &'g Guard<D>) -> Option<&'g K>
    where
        Q: Comparable<K> + ?Sized,
    {
        self.map.get_key_value(key, guard).map(key_of)
    }

    /// The greatest key at or below `key`. See [`TreeMap::floor`].
    pub fn floor<'g, Q>(&'g self, key: &Q, guard: &'g Guard<D>) -> Option<&'g K>
    where
        Q: Comparable<K> + ?Sized,
    {
        self.map.floor(key, guard).map(key_of)
    }

    /// The least key at or above `key`. See [`TreeMap::ceiling`].
    pub fn ceiling<'g, Q>(&'g self, key: &Q, guard: &'g Guard<D>) -> Option<&'g K>
    where
        Q: Comparable<K> + ?Sized,
    {
        self.map.ceiling(key, guard).map(key_of)
    }

    /// The least key. See [`TreeMap::first`].
    pub fn first<'g>(&'g self, guard: &'g Guard<D>) -> Option<&'g K> {
        self.map.first(guard).map(key_of)
    }

    /// The greatest key. See [`TreeMap::last`].
    pub fn last<'g>(&'g self, guard: &'g Guard<D>) -> Option<&'g K> {
        self.map.last(guard).map(key_of)
    }

    /// The keys in order, from either end, with the promises of [`TreeMap::iter`].
    pub fn iter<'g>(&'g self, guard: &'g Guard<D>) -> Iter<'g, K, D> {
        Iter(self.map.iter(guard).0)
    }

    /// The keys in `range`, with the promises of [`TreeMap::range`].
    ///
    /// ```
    /// # use rp_rbtree::TreeSet;
    /// let set = TreeSet::from([10, 20, 30]);
    /// let guard = rp_rbtree::start_read();
    /// assert!(set.range(15.., &guard).rev().eq(&[30, 20]));
    /// ```
    pub fn range<'g, Q, R>(&'g self, range: R, guard: &'g Guard<D>) -> Range<'g, K, D>
    where
        K: Borrow<Q>,
        Q: Ord + ?Sized,
        R: RangeBounds<Q>,
    {
        Range(self.map.range(range, guard).0)
    }
}

impl<K: Ord + Clone + Send + Sync + 'static, D: Domain> TreeSet<K, D> {
    /// Adds `key`, and says whether it is new. An equal key that is already there stays.
    ///
    /// ```
    /// # use rp_rbtree::TreeSet;
    /// let set = TreeSet::from([10, 20, 30]);
    /// let guard = rp_rbtree::start_read();
    /// assert!(set.insert(15, &guard));
    /// assert!(!set.insert(15, &guard));
    /// ```
    pub fn insert(&self, key: K, guard: &Guard<D>) -> bool {
        self.map.try_insert(key, (), guard).is_ok()
    }

    /// Removes `key`, and says whether it was there.
    ///
    /// ```
    /// # use rp_rbtree::TreeSet;
    /// let set = TreeSet::from([10, 20, 30]);
    /// let guard = rp_rbtree::start_read();
    /// assert!(set.remove(&20, &guard));
    /// assert!(!set.remove(&20, &guard));
    /// ```
    pub fn remove<Q>(&self, key: &Q, guard: &Guard<D>) -> bool
    where
        Q: Comparable<K> + ?Sized,
    {
        self.take(key, guard).is_some()
    }

    /// Removes `key`, and returns the stored key. See [`TreeMap::remove_entry`].
    pub fn take<'g, Q>(&'g self, key: &Q, guard: &'g Guard<D>) -> Option<&'g K>
    where
        Q: Comparable<K> + ?Sized,
    {
        self.map.remove_entry(key, guard).map(key_of)
    }

    /// Removes the least key, and returns it. See [`TreeMap::pop_first`].
    pub fn pop_first<'g>(&'g self, guard: &'g Guard<D>) -> Option<&'g K> {
        self.map.pop_first(guard).map(key_of)
    }

    /// Removes the greatest key, and returns it. See [`TreeMap::pop_last`].
    pub fn pop_last<'g>(&'g self, guard: &'g Guard<D>) -> Option<&'g K> {
        self.map.pop_last(guard).map(key_of)
    }

    /// Removes each key for which `keep` says no. See [`TreeMap::retain`]. Beside other writers, a
    /// key may be judged more than once.
    pub fn retain(&self, mut keep: impl FnMut(&K) -> bool, guard: &Guard<D>) {
        self.map.retain(|key, ()| keep(key), guard);
    }

    /// Removes every key, in one atomic step. See [`TreeMap::clear`].
    pub fn clear(&self, guard: &Guard<D>) {
        self.map.clear(guard);
    }
}
