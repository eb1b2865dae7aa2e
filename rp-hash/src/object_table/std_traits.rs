//! The standard collection traits. `PartialEq` is left out, as it is for `Mutex`: comparing would
//! take locks of two tables at once, in an order that the caller cannot choose.

use std::fmt;
use std::hash::{BuildHasher, Hash};

use urcu_core::Domain;

use super::ObjectTable;
use super::object::Busy;

impl<K, V, S: Default, D: Domain> Default for ObjectTable<K, V, S, D> {
    fn default() -> Self {
        Self::with_hasher_in(S::default(), D::default())
    }
}

/// Never waits: an entry that is locked shows as `<locked>`.
impl<K, V, S, D> fmt::Debug for ObjectTable<K, V, S, D>
where
    K: fmt::Debug + Hash + Eq + Send + Sync + 'static,
    V: fmt::Debug + Send + 'static,
    S: BuildHasher,
    D: Domain,
{
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut map = f.debug_map();
        for handle in self.handles() {
            match handle.try_lock() {
                Ok(Some(locked)) => map.entry(&locked.object().key, locked.value()),
                Ok(None) => continue,
                Err(Busy(handle)) => map.entry(handle.key(), &format_args!("<locked>")),
            };
        }
        map.finish()
    }
}

/// Locks each entry in turn, as [`ObjectTable::iter`] does.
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

/// A value replaces any that its key already has, as in std's maps.
impl<K, V, S, D> Extend<(K, V)> for ObjectTable<K, V, S, D>
where
    K: Hash + Eq + Send + Sync + 'static,
    V: Send + 'static,
    S: BuildHasher,
    D: Domain,
{
    fn extend<I: IntoIterator<Item = (K, V)>>(&mut self, entries: I) {
        entries
            .into_iter()
            .for_each(|(key, value)| self.put(key, value));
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
