//! Visiting every entry, one lock at a time.

use std::hash::{BuildHasher, Hash};
use std::iter::FusedIterator;
use std::sync::atomic::Ordering::Relaxed;
use std::{fmt, vec};

use urcu_core::Domain;

use super::locking::Members;
use super::object::{Handle, Member};
use super::{ObjectGuard, ObjectTable};
use crate::table::Table;
use crate::tour::Tour;

impl<K, V, S, D> ObjectTable<K, V, S, D>
where
    K: Hash + Eq + Send + Sync + 'static,
    V: Send + 'static,
    S: BuildHasher,
    D: Domain,
{
    /// Locks each entry in turn, in no particular order.
    ///
    /// An entry that is present throughout comes exactly once. One inserted after this call does not
    /// come, nor one removed before its turn. The entries are listed a few at a time, and no read
    /// section stays open while the iterator waits or the caller works.
    ///
    /// # Panics
    ///
    /// The iterator panics on reaching an entry whose lock the calling thread holds.
    ///
    /// ```
    /// let table = rp_hash::ObjectTable::from([("a", 1), ("b", 2)]);
    /// for mut value in table.iter() {
    ///     *value *= 10;
    /// }
    /// assert_eq!(table.iter().map(|value| *value).sum::<i32>(), 30);
    /// ```
    pub fn iter(&self) -> Iter<'_, K, V> {
        Iter(self.handles())
    }

    /// Locks each entry in turn, as [`iter`](Self::iter) does, and removes those for which `keep`
    /// returns false. Their values are dropped here, after the lock is released.
    ///
    /// # Panics
    ///
    /// On reaching an entry whose lock the calling thread holds.
    ///
    /// ```
    /// let leases = rp_hash::ObjectTable::from([("a", 1), ("b", 5)]);
    /// leases.retain(|_, ticks| {
    ///     *ticks -= 1;
    ///     *ticks > 0
    /// });
    /// assert!(leases.contains_key("b") && !leases.contains_key("a"));
    /// ```
    pub fn retain(&self, mut keep: impl FnMut(&K, &mut V) -> bool) {
        for mut entry in self {
            let (key, value) = ObjectGuard::key_value_mut(&mut entry);
            if !keep(key, value) {
                ObjectGuard::remove(entry);
            }
        }
    }

    /// Removes each entry in turn, waiting for its lock.
    ///
    /// # Panics
    ///
    /// On reaching an entry whose lock the calling thread holds.
    ///
    /// ```
    /// let table = rp_hash::ObjectTable::from([("a", 1), ("b", 2)]);
    /// table.clear();
    /// assert!(table.is_empty());
    /// ```
    pub fn clear(&self) {
        self.retain(|_, _| false);
    }

    /// Each pair is cloned under its lock, which is released before the pair is yielded.
    pub(super) fn cloned_entries(&self) -> impl Iterator<Item = (K, V)>
    where
        K: Clone,
        V: Clone,
    {
        self.iter()
            .map(|entry| (ObjectGuard::key(&entry).clone(), V::clone(&entry)))
    }

    pub(super) fn handles(&self) -> Handles<'_, K, V> {
        Handles {
            table: &self.members,
            last_born: self.iterators.fetch_add(1, Relaxed),
            tour: self.members.tour(&D::start_read()),
            batch: Vec::new(),
            wanted: 1,
        }
    }
}

/// The objects that a table had when this was made, but for some that have left since.
pub(super) struct Handles<'a, K, V> {
    table: &'a dyn Members<K, V>,
    last_born: u64,
    tour: Tour,
    batch: Vec<Handle<K, V>>,
    /// It doubles, so that taking one entry is as cheap for each as taking them all.
    wanted: usize,
}

impl<K, V> Iterator for Handles<'_, K, V> {
    type Item = Handle<K, V>;

    fn next(&mut self) -> Option<Self::Item> {
        const LARGEST_BATCH: usize = 128;
        loop {
            if self.batch.is_empty() {
                self.table
                    .list(&mut self.tour, self.wanted, &mut self.batch);
                self.wanted = LARGEST_BATCH.min(2 * self.wanted);
            }
            let handle = self.batch.pop()?;
            if handle.born() <= self.last_born {
                return Some(handle);
            }
        }
    }
}

/// The iterator of [`ObjectTable::iter`].
#[must_use = "iterators are lazy and lock nothing unless consumed"]
pub struct Iter<'a, K, V>(Handles<'a, K, V>);

impl<'a, K, V: 'a> Iterator for Iter<'a, K, V> {
    type Item = ObjectGuard<'a, K, V>;

    fn next(&mut self) -> Option<Self::Item> {
        let locked = self.0.find_map(Handle::lock)?;
        Some(ObjectGuard::new(locked, self.0.table))
    }
}

impl<'a, K, V: 'a> FusedIterator for Iter<'a, K, V> {}

/// Makes the borrow last as long as the handles, so that the table's last owner finds none of its
/// entries shared.
impl<K, V> Drop for Iter<'_, K, V> {
    fn drop(&mut self) {}
}

impl<K, V> fmt::Debug for Iter<'_, K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Iter").finish_non_exhaustive()
    }
}

impl<'a, K, V, S, D> IntoIterator for &'a ObjectTable<K, V, S, D>
where
    K: Hash + Eq + Send + Sync + 'static,
    V: Send + 'static,
    S: BuildHasher,
    D: Domain,
{
    type Item = ObjectGuard<'a, K, V>;
    type IntoIter = Iter<'a, K, V>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

/// The owning iterator of an [`ObjectTable`].
///
/// ```
/// let table = rp_hash::ObjectTable::from([("a", 1)]);
/// assert_eq!(Vec::from_iter(table), [("a", 1)]);
/// ```
pub struct IntoIter<K, V> {
    entries: vec::IntoIter<(K, V)>,
}

impl<K, V> Iterator for IntoIter<K, V> {
    type Item = (K, V);

    fn next(&mut self) -> Option<(K, V)> {
        self.entries.next()
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.entries.size_hint()
    }
}

impl<K, V> ExactSizeIterator for IntoIter<K, V> {}

impl<K, V> FusedIterator for IntoIter<K, V> {}

impl<K: fmt::Debug, V: fmt::Debug> fmt::Debug for IntoIter<K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.entries.as_slice()).finish()
    }
}

impl<K, V, S, D: Domain> IntoIterator for ObjectTable<K, V, S, D> {
    type Item = (K, V);
    type IntoIter = IntoIter<K, V>;

    fn into_iter(self) -> Self::IntoIter {
        let members = self.members.into_entries().map(|(member, ())| member);
        let entries = Vec::from_iter(members.filter_map(Member::into_parts)).into_iter();
        IntoIter { entries }
    }
}
