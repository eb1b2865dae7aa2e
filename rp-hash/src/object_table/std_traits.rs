//! The standard collection traits.

use std::fmt;
use std::hash::{BuildHasher, Hash};
use std::ptr;

use urcu_core::Domain;

use super::ObjectTable;
use super::holds::UnsyncReadHold;
use super::lock::Refusal;
use super::mapped_holds::SharedHold;
use super::object::Pinned;

impl<K, V, S: Default, D: Domain> Default for ObjectTable<K, V, S, D> {
    fn default() -> Self {
        Self::with_hasher_in(S::default(), D::default())
    }
}

/// Never waits: an entry shows as `<locked>` if a writer holds it or waits for it, or if another
/// thread is cloning or formatting it.
impl<K, V, S, D> fmt::Debug for ObjectTable<K, V, S, D>
where
    K: fmt::Debug + Hash + Eq + Send + Sync + 'static,
    V: fmt::Debug + Send + 'static,
    S: BuildHasher,
    D: Domain,
{
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut map = f.debug_map();
        for pinned in self.pinned_objects() {
            match pinned.try_lock::<UnsyncReadHold<'_, K, V>>() {
                Ok(UnsyncReadHold(held)) => map.entry(pinned.key(), held.key_value().1),
                Err(Refusal::Busy) => map.entry(pinned.key(), &format_args!("<locked>")),
                Err(Refusal::Removed | Refusal::Vacant) => continue,
            };
        }
        map.finish()
    }
}

/// Locks each entry for reading in turn, so the calling thread may hold any
/// [`ObjectReadGuard`](super::ObjectReadGuard). Values need not be `Sync`, so two threads that clone a table
/// take turns at an entry.
impl<K, V, S, D> Clone for ObjectTable<K, V, S, D>
where
    K: Clone + Hash + Eq + Send + Sync + 'static,
    V: Clone + Send + 'static,
    S: Clone + BuildHasher,
    D: Domain,
{
    fn clone(&self) -> Self {
        let mut copy = Self::with_hasher_in(self.hasher.clone(), D::default());
        copy.extend(self.cloned_entries());
        copy
    }
}

/// Locks each entry for reading in turn, together with the other table's entry for that key. `a == b` and
/// `b == a` take the two locks in the same order.
impl<K, V, S, D> PartialEq for ObjectTable<K, V, S, D>
where
    K: Hash + Eq + Send + Sync + 'static,
    V: PartialEq + Send + Sync + 'static,
    S: BuildHasher,
    D: Domain,
{
    fn eq(&self, other: &Self) -> bool {
        let mut tables = [self, other];
        tables.sort_by_key(|&table| ptr::from_ref(table));
        let [first, second] = tables;
        let is_in_second = |entry: SharedHold<'_, K, V>| {
            let (key, value) = entry.key_value();
            second.read(key).is_some_and(|other| *other == *value)
        };
        self.len() == other.len()
            && first
                .pinned_objects()
                .filter_map(Pinned::lock)
                .all(is_in_second)
    }
}

impl<K, V, S, D> Eq for ObjectTable<K, V, S, D>
where
    K: Hash + Eq + Send + Sync + 'static,
    V: Eq + Send + Sync + 'static,
    S: BuildHasher,
    D: Domain,
{
}

/// A value replaces any that its key already has, as in std's maps.
impl<K, V, S, D> Extend<(K, V)> for &ObjectTable<K, V, S, D>
where
    K: Hash + Eq + Send + Sync + 'static,
    V: Send + 'static,
    S: BuildHasher,
    D: Domain,
{
    fn extend<I: IntoIterator<Item = (K, V)>>(&mut self, entries: I) {
        for (key, value) in entries {
            self.replace(key, value);
        }
    }
}

impl<K, V, S, D> Extend<(K, V)> for ObjectTable<K, V, S, D>
where
    K: Hash + Eq + Send + Sync + 'static,
    V: Send + 'static,
    S: BuildHasher,
    D: Domain,
{
    fn extend<I: IntoIterator<Item = (K, V)>>(&mut self, entries: I) {
        (&*self).extend(entries);
    }
}

impl<'a, K, V, S, D> Extend<(&'a K, &'a V)> for &ObjectTable<K, V, S, D>
where
    K: Copy + Hash + Eq + Send + Sync + 'static,
    V: Copy + Send + 'static,
    S: BuildHasher,
    D: Domain,
{
    fn extend<I: IntoIterator<Item = (&'a K, &'a V)>>(&mut self, entries: I) {
        self.extend(entries.into_iter().map(|(&key, &value)| (key, value)));
    }
}

impl<'a, K, V, S, D> Extend<(&'a K, &'a V)> for ObjectTable<K, V, S, D>
where
    K: Copy + Hash + Eq + Send + Sync + 'static,
    V: Copy + Send + 'static,
    S: BuildHasher,
    D: Domain,
{
    fn extend<I: IntoIterator<Item = (&'a K, &'a V)>>(&mut self, entries: I) {
        (&*self).extend(entries);
    }
}

impl<K, V, S, D> FromIterator<(K, V)> for ObjectTable<K, V, S, D>
where
    K: Hash + Eq + Send + Sync + 'static,
    V: Send + 'static,
    S: BuildHasher + Default,
    D: Domain,
{
    fn from_iter<I: IntoIterator<Item = (K, V)>>(entries: I) -> Self {
        crate::fill::collect(entries)
    }
}

impl<K, V, const N: usize> From<[(K, V); N]> for ObjectTable<K, V>
where
    K: Hash + Eq + Send + Sync + 'static,
    V: Send + 'static,
{
    fn from(entries: [(K, V); N]) -> Self {
        Self::from_iter(entries)
    }
}
