//! A map with one writer, which needs no lock and can afford to wait for readers.

mod reader;

use std::fmt;
use std::ops::Deref;
use std::sync::Arc;

use equivalent::Comparable;
use urcu_core::map::{Computed, OccupiedError, Operation};
use urcu_core::{Domain, Guard, Memb};

pub use reader::TreeReader;

use crate::TreeMap;

/// The only writer of a map, while any number of [`TreeReader`]s go on reading.
///
/// Its writes take `&mut self` and it cannot be cloned, so they need no lock. And since no other
/// writer can be kept waiting, it can [wait for readers](Self::remove_and_wait) and so take a
/// removed value back by ownership. It dereferences to a reader.
///
/// ```
/// use rp_rbtree::{TreeMap, start_read};
///
/// let mut writer = TreeMap::new().into_single_writer();
/// writer.insert(1, vec!["kept"], &start_read());
/// writer.insert(2, vec!["reused"], &start_read());
///
/// let reader = writer.reader();
/// let reading = std::thread::spawn(move || assert!(reader.contains_key(&1, &start_read())));
///
/// let mut buffer: Vec<&str> = writer.remove_and_wait(&2).unwrap();
/// buffer.clear();
/// reading.join().unwrap();
/// ```
pub struct SingleWriter<K, V, D: Domain = Memb> {
    /// Invariant: the map is written only by this module's methods that take `&mut self`, and no
    /// handle lends out the map itself.
    reader: TreeReader<K, V, D>,
}

impl<K, V, D: Domain> TreeMap<K, V, D> {
    /// Gives the map to a single writer. See [`SingleWriter`] for an example.
    pub fn into_single_writer(mut self) -> SingleWriter<K, V, D> {
        // SAFETY: by `SingleWriter`'s invariant, each write borrows the one writer mutably.
        unsafe { self.tree.set_single_writer(true) };
        let map = Arc::new(self);
        SingleWriter {
            reader: TreeReader { map },
        }
    }
}

impl<K, V, D: Domain> SingleWriter<K, V, D> {
    /// A new handle for reading the map. See [`SingleWriter`] for an example.
    pub fn reader(&self) -> TreeReader<K, V, D> {
        self.reader.clone()
    }

    /// Turns back into a map that any thread may write.
    ///
    /// # Errors
    ///
    /// Hands the writer back while one of its readers exists.
    ///
    /// ```
    /// # use rp_rbtree::TreeMap;
    /// let writer = TreeMap::from([(1, "one")]).into_single_writer();
    /// let reader = writer.reader();
    /// let writer = writer.try_into_map().unwrap_err();
    /// drop(reader);
    /// assert_eq!(writer.try_into_map().unwrap().len(), 1);
    /// ```
    pub fn try_into_map(self) -> Result<TreeMap<K, V, D>, Self> {
        match Arc::try_unwrap(self.reader.map) {
            Ok(mut map) => {
                // SAFETY: `set_single_writer` has no requirement when it is given `false`.
                unsafe { map.tree.set_single_writer(false) };
                Ok(map)
            }
            Err(map) => Err(Self {
                reader: TreeReader { map },
            }),
        }
    }
}

impl<K, V, D: Domain> SingleWriter<K, V, D>
where
    K: Ord + Clone + Send + Sync + 'static,
    V: Send + Sync + 'static,
{
    /// Removes the entry for `key`, waits for a grace period, and hands the value over.
    ///
    /// This is the removal in Howard's paper. An entry with two children gives its place to its successor,
    /// the entry with the next key. [`remove`](Self::remove) copies every node on the way down to the
    /// successor. This method copies the successor alone, and unlinks the original after the wait. If the key
    /// is absent it does not wait. See [`SingleWriter`] for an example.
    ///
    /// # Deadlock
    ///
    /// If you keep the writer behind a mutex, no thread may wait for that mutex inside a read section:
    /// this call would wait for that thread in turn. Lock first, and take the guard afterwards.
    ///
    /// # Panics
    ///
    /// Before changing anything, if the caller is inside a read section of the map's domain or is
    /// one of its online QSBR readers: it would wait for itself.
    #[doc(alias = "swap")]
    pub fn remove_and_wait<Q>(&mut self, key: &Q) -> Option<V>
    where
        Q: Comparable<K> + ?Sized,
    {
        self.remove_entry_and_wait(key).map(|(_, value)| value)
    }

    /// [`remove_and_wait`](Self::remove_and_wait), handing over the stored key too.
    ///
    /// # Panics
    ///
    /// As `remove_and_wait` does.
    pub fn remove_entry_and_wait<Q>(&mut self, key: &Q) -> Option<(K, V)>
    where
        Q: Comparable<K> + ?Sized,
    {
        D::assert_may_wait("SingleWriter::remove_and_wait");
        // SAFETY: by the invariant of `SingleWriter`, `&mut self` makes this the tree's only writer.
        unsafe { self.reader.map.tree.remove_by_swapping(key) }
    }

    /// See [`TreeMap::insert`].
    pub fn insert<'g>(&'g mut self, key: K, value: V, guard: &'g Guard<D>) -> Option<&'g V> {
        self.reader.map.insert(key, value, guard)
    }

    /// See [`TreeMap::try_insert`].
    ///
    /// # Errors
    ///
    /// If the key is taken.
    pub fn try_insert<'g>(
        &'g mut self,
        key: K,
        value: V,
        guard: &'g Guard<D>,
    ) -> Result<&'g V, OccupiedError<'g, K, V>> {
        self.reader.map.try_insert(key, value, guard)
    }

    /// See [`TreeMap::get_or_insert_with`].
    pub fn get_or_insert_with<'g>(
        &'g mut self,
        key: K,
        make: impl FnOnce() -> V,
        guard: &'g Guard<D>,
    ) -> &'g V {
        self.reader.map.get_or_insert_with(key, make, guard)
    }

    /// See [`TreeMap::get_or_insert`].
    pub fn get_or_insert<'g>(&'g mut self, key: K, value: V, guard: &'g Guard<D>) -> &'g V {
        self.reader.map.get_or_insert(key, value, guard)
    }

    /// See [`TreeMap::try_insert_with`].
    pub fn try_insert_with<'g>(
        &'g mut self,
        key: K,
        make: impl FnOnce() -> V,
        guard: &'g Guard<D>,
    ) -> Result<&'g V, &'g V> {
        self.reader.map.try_insert_with(key, make, guard)
    }

    /// See [`TreeMap::insert_if`].
    pub fn insert_if<'g>(
        &'g mut self,
        key: K,
        value: V,
        condition: impl FnMut(&V) -> bool,
        guard: &'g Guard<D>,
    ) -> Result<Option<&'g V>, OccupiedError<'g, K, V>> {
        self.reader.map.insert_if(key, value, condition, guard)
    }

    /// See [`TreeMap::update_or_insert`].
    pub fn update_or_insert<'g>(
        &'g mut self,
        key: K,
        change: impl FnMut(&V) -> V,
        value: V,
        guard: &'g Guard<D>,
    ) -> &'g V {
        self.reader.map.update_or_insert(key, change, value, guard)
    }

    /// See [`TreeMap::update_or_insert_with`].
    pub fn update_or_insert_with<'g>(
        &'g mut self,
        key: K,
        change: impl FnMut(&V) -> V,
        make: impl FnOnce() -> V,
        guard: &'g Guard<D>,
    ) -> &'g V {
        self.reader
            .map
            .update_or_insert_with(key, change, make, guard)
    }

    /// See [`TreeMap::update`].
    pub fn update<'g>(
        &'g mut self,
        key: K,
        change: impl FnMut(&V) -> V,
        guard: &'g Guard<D>,
    ) -> Option<&'g V> {
        self.reader.map.update(key, change, guard)
    }

    /// See [`TreeMap::compute`].
    pub fn compute<'g>(
        &'g mut self,
        key: K,
        decide: impl FnMut(Option<&V>) -> Operation<V>,
        guard: &'g Guard<D>,
    ) -> Computed<'g, V> {
        self.reader.map.compute(key, decide, guard)
    }

    /// See [`TreeMap::remove`].
    pub fn remove<'g, Q>(&'g mut self, key: &Q, guard: &'g Guard<D>) -> Option<&'g V>
    where
        Q: Comparable<K> + ?Sized,
    {
        self.reader.map.remove(key, guard)
    }

    /// See [`TreeMap::remove_entry`].
    pub fn remove_entry<'g, Q>(&'g mut self, key: &Q, guard: &'g Guard<D>) -> Option<(&'g K, &'g V)>
    where
        Q: Comparable<K> + ?Sized,
    {
        self.reader.map.remove_entry(key, guard)
    }

    /// See [`TreeMap::remove_if`].
    pub fn remove_if<'g, Q>(
        &'g mut self,
        key: &Q,
        condition: impl FnMut(&K, &V) -> bool,
        guard: &'g Guard<D>,
    ) -> Option<&'g V>
    where
        Q: Comparable<K> + ?Sized,
    {
        self.reader.map.remove_if(key, condition, guard)
    }

    /// See [`TreeMap::pop_first`].
    pub fn pop_first<'g>(&'g mut self, guard: &'g Guard<D>) -> Option<(&'g K, &'g V)> {
        self.reader.map.pop_first(guard)
    }

    /// See [`TreeMap::pop_last`].
    pub fn pop_last<'g>(&'g mut self, guard: &'g Guard<D>) -> Option<(&'g K, &'g V)> {
        self.reader.map.pop_last(guard)
    }

    /// See [`TreeMap::pop_first_if`].
    pub fn pop_first_if<'g>(
        &'g mut self,
        condition: impl FnMut(&K, &V) -> bool,
        guard: &'g Guard<D>,
    ) -> Option<(&'g K, &'g V)> {
        self.reader.map.pop_first_if(condition, guard)
    }

    /// See [`TreeMap::pop_last_if`].
    pub fn pop_last_if<'g>(
        &'g mut self,
        condition: impl FnMut(&K, &V) -> bool,
        guard: &'g Guard<D>,
    ) -> Option<(&'g K, &'g V)> {
        self.reader.map.pop_last_if(condition, guard)
    }

    /// See [`TreeMap::retain`].
    pub fn retain(&mut self, keep: impl FnMut(&K, &V) -> bool, guard: &Guard<D>) {
        self.reader.map.retain(keep, guard);
    }

    /// See [`TreeMap::clear`].
    pub fn clear(&mut self, guard: &Guard<D>) {
        self.reader.map.clear(guard);
    }
}

impl<K, V, D: Domain> Deref for SingleWriter<K, V, D> {
    type Target = TreeReader<K, V, D>;

    fn deref(&self) -> &Self::Target {
        &self.reader
    }
}

impl<K, V, D: Domain> Default for SingleWriter<K, V, D> {
    fn default() -> Self {
        TreeMap::default().into_single_writer()
    }
}

impl<K, V, D: Domain> Extend<(K, V)> for SingleWriter<K, V, D>
where
    K: Ord + Clone + Send + Sync + 'static,
    V: Send + Sync + 'static,
{
    fn extend<I: IntoIterator<Item = (K, V)>>(&mut self, entries: I) {
        (&*self.reader.map).extend(entries);
    }
}

impl<K: Ord + fmt::Debug, V: fmt::Debug, D: Domain> fmt::Debug for SingleWriter<K, V, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.reader.fmt(f)
    }
}
