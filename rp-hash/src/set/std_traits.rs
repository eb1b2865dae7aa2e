//! The traits that std's `HashSet` and its iterators have.

use std::fmt;
use std::hash::{BuildHasher, Hash};
use std::iter::FusedIterator;

use urcu_core::Domain;

use super::{HashSet, IntoIter, Iter, IterCloned};

impl<K, S: Default, D: Domain> Default for HashSet<K, S, D> {
    fn default() -> Self {
        Self::with_hasher_in(S::default(), D::default())
    }
}

impl<K: fmt::Debug + Eq, S, D: Domain> fmt::Debug for HashSet<K, S, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.iter(&D::start_read())).finish()
    }
}

impl<K, S: Clone + BuildHasher, D: Domain> Clone for HashSet<K, S, D>
where
    K: Clone + Hash + Eq + Send + Sync + 'static,
{
    fn clone(&self) -> Self {
        Self {
            map: self.map.clone(),
        }
    }
}

impl<K: Hash + Eq, S: BuildHasher, D: Domain> PartialEq for HashSet<K, S, D> {
    fn eq(&self, other: &Self) -> bool {
        self.map == other.map
    }
}

impl<K: Hash + Eq, S: BuildHasher, D: Domain> Eq for HashSet<K, S, D> {}

impl<K: Hash + Eq + Send + Sync + 'static, S: BuildHasher, D: Domain> Extend<K>
    for &HashSet<K, S, D>
{
    fn extend<I: IntoIterator<Item = K>>(&mut self, keys: I) {
        for key in keys {
            self.insert(key, &D::start_read());
        }
    }
}

impl<K: Hash + Eq + Send + Sync + 'static, S: BuildHasher, D: Domain> Extend<K>
    for HashSet<K, S, D>
{
    fn extend<I: IntoIterator<Item = K>>(&mut self, keys: I) {
        (&*self).extend(keys);
    }
}

impl<'a, K, S: BuildHasher, D: Domain> Extend<&'a K> for &HashSet<K, S, D>
where
    K: Copy + Hash + Eq + Send + Sync + 'static,
{
    fn extend<I: IntoIterator<Item = &'a K>>(&mut self, keys: I) {
        self.extend(keys.into_iter().copied());
    }
}

impl<'a, K, S: BuildHasher, D: Domain> Extend<&'a K> for HashSet<K, S, D>
where
    K: Copy + Hash + Eq + Send + Sync + 'static,
{
    fn extend<I: IntoIterator<Item = &'a K>>(&mut self, keys: I) {
        self.extend(keys.into_iter().copied());
    }
}

impl<K, S: BuildHasher + Default, D: Domain> FromIterator<K> for HashSet<K, S, D>
where
    K: Hash + Eq + Send + Sync + 'static,
{
    fn from_iter<I: IntoIterator<Item = K>>(keys: I) -> Self {
        crate::fill::collect(keys)
    }
}

impl<K: Hash + Eq + Send + Sync + 'static, const N: usize> From<[K; N]> for HashSet<K> {
    fn from(keys: [K; N]) -> Self {
        Self::from_iter(keys)
    }
}

impl<K, S, D: Domain> IntoIterator for HashSet<K, S, D> {
    type Item = K;
    type IntoIter = IntoIter<K, D>;

    fn into_iter(self) -> IntoIter<K, D> {
        IntoIter(self.map.into_iter())
    }
}

impl<'g, K: Eq, D: Domain> Iterator for Iter<'g, K, D> {
    type Item = &'g K;

    #[inline]
    fn next(&mut self) -> Option<&'g K> {
        self.0.next()
    }
}

impl<K: Eq + Clone, D: Domain> Iterator for IterCloned<'_, K, D> {
    type Item = K;

    #[inline]
    fn next(&mut self) -> Option<K> {
        self.0.next().map(|(key, ())| key)
    }
}

impl<K, D: Domain> Iterator for IntoIter<K, D> {
    type Item = K;

    #[inline]
    fn next(&mut self) -> Option<K> {
        self.0.next().map(|(key, ())| key)
    }
}

impl<K: Eq, D: Domain> FusedIterator for Iter<'_, K, D> {}
impl<K: Eq + Clone, D: Domain> FusedIterator for IterCloned<'_, K, D> {}
impl<K, D: Domain> FusedIterator for IntoIter<K, D> {}

impl<K: Eq, D: Domain> fmt::Debug for Iter<'_, K, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Iter").finish_non_exhaustive()
    }
}

impl<K: Eq + Clone, D: Domain> fmt::Debug for IterCloned<'_, K, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("IterCloned").finish_non_exhaustive()
    }
}

impl<K, D: Domain> fmt::Debug for IntoIter<K, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("IntoIter").finish_non_exhaustive()
    }
}
