//! The iterators of [`ObjectTable`]. They lock one entry at a time, except for [`Keys`], which locks none,
//! and [`IntoIter`], which owns the entries.

use std::hash::{BuildHasher, Hash};
use std::iter::{Filter, FusedIterator};
use std::sync::atomic::Ordering::Relaxed;
use std::{fmt, vec};

use urcu_core::{Domain, Guard};

use super::any_raw_table::AnyRawTable;
use super::holds::{Hold, UnsyncReadHold};
use super::mapped_holds::SharedHold;
use super::object::{Object, Pinned};
use super::{ObjectGuard, ObjectReadGuard, ObjectTable};
use crate::batches::Batches;
use crate::cross_link::{CrossLinkTable, NodeRef};
use crate::front::iterator;
use crate::table::{Entry, Table};

impl<K, V, S, D> ObjectTable<K, V, S, D>
where
    K: Hash + Eq + Send + Sync + 'static,
    V: Send + 'static,
    S: BuildHasher,
    D: Domain,
{
    /// Locks each entry in turn, for changing, in no particular order. To only read them, use
    /// [`read_iter`](Self::read_iter).
    ///
    /// An entry that is present throughout the iteration is yielded exactly once. An entry that is inserted
    /// after this call is not yielded, nor is one that is removed before the iterator reaches it. The entries
    /// are listed a few at a time, and no read section stays open while the iterator waits or the caller
    /// works.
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
    #[doc(alias = "iter_mut")]
    pub fn iter(&self) -> Iter<'_, K, V> {
        Iter(self.pinned_objects())
    }

    /// Like [`iter`](Self::iter), but shares each entry with other readers, as [`read`](Self::read)
    /// does. The loop may read any other entry, or the same one.
    ///
    /// # Panics
    ///
    /// The iterator panics on reaching an entry whose [`ObjectGuard`] the calling thread holds.
    ///
    /// ```
    /// let managers = rp_hash::ObjectTable::from([("ada", "grace"), ("grace", "grace")]);
    /// for manager in managers.read_iter() {
    ///     assert!(managers.read(*manager).is_some());
    /// }
    /// ```
    pub fn read_iter(&self) -> ReadIter<'_, K, V>
    where
        V: Sync,
    {
        ReadIter(self.pinned_objects())
    }

    /// Clones of the entries that [`iter`](Self::iter) would find, each made under a
    /// [`read`](Self::read). It holds no lock and no read section between its steps, so it can be
    /// sent to another thread, set aside, or held across an `.await`.
    ///
    /// # Panics
    ///
    /// The iterator panics on reaching an entry whose [`ObjectGuard`] the calling thread holds.
    ///
    /// ```
    /// let table = rp_hash::ObjectTable::from([("a", 1)]);
    /// for (key, value) in table.iter_cloned() {
    ///     table.replace(key, value + 1);
    /// }
    /// assert!(table.iter_cloned().eq([("a", 2)]));
    /// ```
    pub fn iter_cloned(&self) -> IterCloned<'_, K, V>
    where
        K: Clone,
        V: Clone + Sync,
    {
        IterCloned(self.pinned_objects())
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
        let entries = self.pinned_objects().filter_map(Pinned::lock);
        entries.map(|UnsyncReadHold(entry)| clone_pair(&entry))
    }

    pub(super) fn pinned_objects(&self) -> PinnedObjects<'_, K, V> {
        PinnedObjects {
            table: &self.raw,
            earlier_iterators: self.raw.iterators_made().fetch_add(1, Relaxed),
            batches: Batches::new(self.raw.chains.scan_order(&D::start_read())),
        }
    }
}

fn clone_pair<K: Clone, V: Clone>(entry: &SharedHold<'_, K, V>) -> (K, V) {
    let (key, value) = entry.key_value();
    (key.clone(), value.clone())
}

/// Pins, a batch at a time, the objects that a table had when this iterator was made. It may skip those that
/// have been removed since.
pub(super) struct PinnedObjects<'a, K, V> {
    table: &'a dyn AnyRawTable<K, V>,
    /// How many iterators the table had made before this one.
    earlier_iterators: u64,
    batches: Batches<Pinned<'a, K, V>>,
}

impl<'a, K, V> PinnedObjects<'a, K, V> {
    /// Waits for the lock of the next object that has not been removed.
    #[inline]
    fn next_held<H: Hold<'a, K, V>>(&mut self) -> Option<H> {
        loop {
            if let Some(held) = self.next()?.lock() {
                return Some(held);
            }
        }
    }
}

impl<'a, K, V> Iterator for PinnedObjects<'a, K, V> {
    type Item = Pinned<'a, K, V>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let (table, earlier_iterators) = (self.table, self.earlier_iterators);
        self.batches
            .next(|scan_order, pins| table.pin_batch(scan_order, earlier_iterators, pins))
    }
}

/// The iterator of [`ObjectTable::iter`].
#[must_use = "iterators are lazy and lock nothing unless consumed"]
pub struct Iter<'a, K, V>(PinnedObjects<'a, K, V>);

impl<'a, K, V: 'a> Iterator for Iter<'a, K, V> {
    type Item = ObjectGuard<'a, K, V>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        self.0.next_held().map(ObjectGuard)
    }
}

impl<'a, K, V: 'a> FusedIterator for Iter<'a, K, V> {}

impl<K, V> fmt::Debug for Iter<'_, K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Iter").finish_non_exhaustive()
    }
}

/// The iterator of [`ObjectTable::read_iter`].
#[must_use = "iterators are lazy and lock nothing unless consumed"]
pub struct ReadIter<'a, K, V>(PinnedObjects<'a, K, V>);

impl<'a, K: 'a, V: Sync + 'a> Iterator for ReadIter<'a, K, V> {
    type Item = ObjectReadGuard<'a, K, V>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        self.0.next_held().map(ObjectReadGuard)
    }
}

impl<'a, K: 'a, V: Sync + 'a> FusedIterator for ReadIter<'a, K, V> {}

impl<K, V> fmt::Debug for ReadIter<'_, K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ReadIter").finish_non_exhaustive()
    }
}

/// The iterator of [`ObjectTable::iter_cloned`].
#[must_use = "iterators are lazy and lock nothing unless consumed"]
pub struct IterCloned<'a, K, V>(PinnedObjects<'a, K, V>);

impl<K: Clone, V: Clone + Sync> Iterator for IterCloned<'_, K, V> {
    type Item = (K, V);

    fn next(&mut self) -> Option<(K, V)> {
        Some(clone_pair(&self.0.next_held()?))
    }
}

impl<K: Clone, V: Clone + Sync> FusedIterator for IterCloned<'_, K, V> {}

impl<K, V> fmt::Debug for IterCloned<'_, K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("IterCloned").finish_non_exhaustive()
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
        let objects = self.raw.chains.into_entries();
        let entries = objects.filter_map(|(key, object)| Some((key, object.into_value()?)));
        let entries = Vec::from_iter(entries).into_iter();
        IntoIter { entries }
    }
}

impl<K: Eq, V, S, D: Domain> ObjectTable<K, V, S, D> {
    /// Visits the keys without locking any entry. A key that is present throughout comes exactly
    /// once.
    ///
    /// ```
    /// let table = rp_hash::ObjectTable::new();
    /// let _held = table.lock_or_insert_with("a", || 1);
    /// let guard = rp_hash::start_read();
    /// assert!(table.keys(&guard).eq([&"a"]));
    /// ```
    pub fn keys<'g>(&'g self, guard: &'g Guard<D>) -> Keys<'g, K, V, D> {
        Keys(
            self.raw
                .chains
                .iter(guard)
                .filter(|node| node.value().lock.has_value()),
        )
    }
}

type Scan<'g, K, V, D> = <CrossLinkTable<K, Object<V>, D> as Table<K, Object<V>, D>>::Iter<'g>;
type Filled<'g, K, V, D> = Filter<Scan<'g, K, V, D>, fn(&NodeRef<'g, K, Object<V>, D>) -> bool>;

iterator! {
    /// The iterator of [`ObjectTable::keys`].
    Keys<'g, K: [Eq + 'g]>(Filled<'g, K, V, D>) yields &'g K = Entry::key
}

static_assertions::assert_not_impl_any!(Keys<'static, u8, u8>: Send, Sync);
