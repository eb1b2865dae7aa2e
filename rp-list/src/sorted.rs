//! [`SortedList`] and its iterators.

#![forbid(unsafe_code)]

use std::cmp::Ordering;
use std::{fmt, ptr};

use equivalent::Comparable;
use urcu_core::sync::StripedCounter;
use urcu_core::{Domain, Guard, Memb, RetryWatch};

use crate::michael::{Anchor, Occupied, Position};
#[doc(inline)]
pub use crate::michael::{Drain as IntoIter, Iter};

/// A sorted set in a linked list, where neither readers nor writers take a lock.
///
/// A writer that is descheduled in mid-write holds up nobody. Each operation walks from the front, so
/// this suits tens of items, or queues whose work is at the front; for more, use a tree. Lookups are
/// lock-free but not wait-free: endless inserts ahead of a lookup can keep it walking.
///
/// A removed item is dropped on the domain's callback thread after a grace period. A write panics if
/// `T`'s own `Ord` keeps changing the list so that the write could never finish.
///
/// ```
/// use rp_list::SortedList;
///
/// let deadlines = SortedList::new();
/// std::thread::scope(|scope| {
///     for deadline in [30, 10, 20] {
///         let deadlines = &deadlines;
///         scope.spawn(move || deadlines.insert(deadline, &rp_list::start_read()));
///     }
/// });
///
/// let guard = rp_list::start_read();
/// assert_eq!(deadlines.len(), 3);
/// assert_eq!(deadlines.first(&guard), Some(&10));
/// assert_eq!(deadlines.pop_first(&guard), Some(&10));
/// assert!(deadlines.contains(&20, &guard));
/// assert!(deadlines.iter(&guard).eq(&[20, 30]));
///
/// deadlines.clear(&guard);
/// assert!(deadlines.is_empty());
/// ```
#[doc(alias("Harris", "Michael", "LockFreeList"))]
pub struct SortedList<T, D: Domain = Memb> {
    head: Anchor<T, D>,
    len: StripedCounter,
}

impl<T> SortedList<T> {
    urcu_core::const_unless_loom! {
        /// Makes an empty list in the default domain. See the [type's example](Self).
        #[must_use]
        pub const fn new() -> Self {
            Self::new_in(Memb)
        }
    }
}

impl<T, D: Domain> SortedList<T, D> {
    urcu_core::const_unless_loom! {
        /// Makes an empty list in the given domain. The [crate's page](crate#other-domains) has an
        /// example.
        #[must_use]
        pub const fn new_in(_domain: D) -> Self {
            Self { head: Anchor::head(), len: StripedCounter::new() }
        }
    }

    /// Returns the number of items: exact while no thread writes, and close during writes. See the
    /// [type's example](Self).
    #[must_use]
    pub fn len(&self) -> usize {
        self.len.entries(|| !self.is_empty())
    }

    /// Returns whether there is no [`first`](Self::first) item. See the [type's example](Self).
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.first(&D::start_read()).is_none()
    }

    /// Returns the item that equals `key`.
    ///
    /// ```
    /// let names = rp_list::SortedList::<String>::from_iter(["ash".to_owned()]);
    /// assert_eq!(names.get("ash", &rp_list::start_read()).unwrap(), "ash");
    /// ```
    pub fn get<'g, Q>(&'g self, key: &Q, guard: &'g Guard<D>) -> Option<&'g T>
    where
        Q: Comparable<T> + ?Sized,
    {
        self.head.find(by_key(key), guard)
    }

    /// Returns whether an item equals `key`. See the [type's example](Self).
    pub fn contains<Q>(&self, key: &Q, guard: &Guard<D>) -> bool
    where
        Q: Comparable<T> + ?Sized,
    {
        self.get(key, guard).is_some()
    }

    /// Returns the first item that [`iter`](Self::iter) would. See the [type's example](Self).
    pub fn first<'g>(&'g self, guard: &'g Guard<D>) -> Option<&'g T> {
        self.iter(guard).next()
    }

    /// Walks the items in ascending order. An item that is present throughout is yielded exactly once; an
    /// item that is added or removed meanwhile may or may not be. See the [type's example](Self).
    pub fn iter<'g>(&'g self, guard: &'g Guard<D>) -> Iter<'g, T, D> {
        self.head.iter(guard)
    }
}

impl<T: Send + Sync + 'static, D: Domain> SortedList<T, D> {
    /// Adds `item` and returns true, unless an equal one is present: then `item` is dropped.
    ///
    /// ```
    /// let (list, guard) = (rp_list::SortedList::new(), rp_list::start_read());
    /// assert!(list.insert(7, &guard));
    /// assert!(!list.insert(7, &guard));
    /// ```
    pub fn insert(&self, item: T, guard: &Guard<D>) -> bool
    where
        T: Ord,
    {
        self.put(item, |old, _| Ok(old.get()), guard).is_none()
    }

    /// Adds `item`, and returns the equal one that it replaces. Readers always see one of the two.
    ///
    /// ```
    /// let (list, guard) = (rp_list::SortedList::new(), rp_list::start_read());
    /// assert_eq!(list.replace(7, &guard), None);
    /// assert_eq!(list.replace(7, &guard), Some(&7));
    /// ```
    pub fn replace<'g>(&'g self, item: T, guard: &'g Guard<D>) -> Option<&'g T>
    where
        T: Ord,
    {
        let replace = |old: Occupied<'g, T, D>, item| {
            let replaced = old.get();
            old.replace(item)?;
            RetryWatch::note_write(self.token());
            Ok(replaced)
        };
        self.put(item, replace, guard)
    }

    /// Removes the item that equals `key`, and returns whether there was one.
    ///
    /// ```
    /// let list = rp_list::SortedList::<u32>::from_iter([1, 2]);
    /// let guard = rp_list::start_read();
    /// assert!(list.remove(&1, &guard));
    /// assert_eq!(list.take(&1, &guard), None);
    /// assert_eq!(list.take(&2, &guard), Some(&2));
    /// ```
    pub fn remove<Q>(&self, key: &Q, guard: &Guard<D>) -> bool
    where
        Q: Comparable<T> + ?Sized,
    {
        self.take(key, guard).is_some()
    }

    /// Removes and returns the item that equals `key`. See [`remove`](Self::remove) for an example.
    pub fn take<'g, Q>(&'g self, key: &Q, guard: &'g Guard<D>) -> Option<&'g T>
    where
        Q: Comparable<T> + ?Sized,
    {
        self.take_where(by_key(key), guard)
    }

    /// Removes and returns an item that was the least at some moment during the call. No two calls
    /// get the same item. See the [type's example](Self).
    pub fn pop_first<'g>(&'g self, guard: &'g Guard<D>) -> Option<&'g T> {
        self.take_where(|_| Ordering::Equal, guard)
    }

    /// Removes, one at a time, the items for which `keep` returns false. `keep` is shown the items that a
    /// walk found beforehand; an item that has been replaced since is left in the list.
    ///
    /// ```
    /// let list = rp_list::SortedList::<u32>::from_iter(0..6);
    /// let guard = rp_list::start_read();
    /// list.retain(|item| item % 2 == 0, &guard);
    /// assert!(list.iter(&guard).eq(&[0, 2, 4]));
    /// ```
    pub fn retain(&self, keep: impl FnMut(&T) -> bool, guard: &Guard<D>) {
        self.head.retain(keep, || self.record_removal(), guard);
    }

    /// Removes the items one at a time. See the [type's example](Self).
    pub fn clear(&self, guard: &Guard<D>) {
        self.retain(|_| false, guard);
    }

    /// Inserts `item`. If an equal item is present, calls `on_equal` instead, and returns the equal item.
    /// An error from `on_equal` hands `item` back for another attempt.
    fn put<'g>(
        &'g self,
        mut item: T,
        on_equal: impl Fn(Occupied<'g, T, D>, T) -> Result<&'g T, T>,
        guard: &'g Guard<D>,
    ) -> Option<&'g T>
    where
        T: Ord,
    {
        let mut watch = RetryWatch::new(self.token());
        loop {
            let attempt = match self
                .head
                .seek(|other: &T| other.cmp(&item), self.token(), guard)
            {
                Position::Occupied(old) => on_equal(old, item).map(Some),
                Position::Vacant(gap) => self.len.add_one_if(|| gap.insert(item)).map(|_| {
                    RetryWatch::note_write(self.token());
                    None
                }),
            };
            match attempt {
                Ok(equal) => return equal,
                Err(unused) => item = unused,
            }
            watch.lost();
        }
    }

    fn take_where<'g>(
        &'g self,
        locate: impl Fn(&T) -> Ordering,
        guard: &'g Guard<D>,
    ) -> Option<&'g T> {
        let mut watch = RetryWatch::new(self.token());
        while let Position::Occupied(found) = self.head.seek(&locate, self.token(), guard) {
            let item = found.get();
            if found.remove() {
                self.record_removal();
                return Some(item);
            }
            watch.lost();
        }
        None
    }

    fn record_removal(&self) {
        self.len.add(-1);
        RetryWatch::note_write(self.token());
    }

    /// Names this list to `RetryWatch`.
    fn token(&self) -> usize {
        ptr::from_ref(self).addr()
    }
}

fn by_key<T, Q: Comparable<T> + ?Sized>(key: &Q) -> impl Fn(&T) -> Ordering {
    |item| key.compare(item).reverse()
}

impl<T, D: Domain> Drop for SortedList<T, D> {
    fn drop(&mut self) {
        drop(self.head.drain());
    }
}

impl<T, D: Domain> Default for SortedList<T, D> {
    fn default() -> Self {
        Self::new_in(D::default())
    }
}

impl<T: fmt::Debug, D: Domain> fmt::Debug for SortedList<T, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.iter(&D::start_read())).finish()
    }
}

impl<T: Clone + Ord + Send + Sync + 'static, D: Domain> Clone for SortedList<T, D> {
    fn clone(&self) -> Self {
        self.iter(&D::start_read()).cloned().collect()
    }
}

impl<T: PartialEq, D: Domain> PartialEq for SortedList<T, D> {
    fn eq(&self, other: &Self) -> bool {
        let guard = D::start_read();
        self.iter(&guard).eq(other.iter(&guard))
    }
}

impl<T: Eq, D: Domain> Eq for SortedList<T, D> {}

/// Of equal items, the first is kept.
impl<T: Ord + Send + Sync + 'static, D: Domain> Extend<T> for SortedList<T, D> {
    fn extend<I: IntoIterator<Item = T>>(&mut self, items: I) {
        let mut items = Vec::from_iter(items);
        items.sort();
        items.dedup();
        // Greatest first, so that each insert stops before it reaches the items that were inserted
        // earlier.
        let guard = D::start_read();
        for item in items.into_iter().rev() {
            self.insert(item, &guard);
        }
    }
}

/// Takes O(n log n) time. Of equal items, the first is kept.
impl<T: Ord + Send + Sync + 'static, D: Domain> FromIterator<T> for SortedList<T, D> {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        let mut list = Self::default();
        list.extend(items);
        list
    }
}

impl<T, D: Domain> IntoIterator for SortedList<T, D> {
    type Item = T;
    type IntoIter = IntoIter<T, D>;

    fn into_iter(mut self) -> IntoIter<T, D> {
        self.head.drain()
    }
}
