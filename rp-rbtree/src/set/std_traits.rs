//! The standard traits, each by way of the map's.

use std::collections::BTreeSet;
use std::fmt;

use urcu_core::Domain;

use super::{IntoIter, TreeSet};

impl<K, D: Domain> Default for TreeSet<K, D> {
    fn default() -> Self {
        Self::new_in(D::default())
    }
}

impl<K: Ord + fmt::Debug, D: Domain> fmt::Debug for TreeSet<K, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.iter(&D::start_read())).finish()
    }
}

impl<K: Ord + Clone, D: Domain> Clone for TreeSet<K, D> {
    fn clone(&self) -> Self {
        Self {
            map: self.map.clone(),
        }
    }
}

impl<K: Ord, D: Domain> PartialEq for TreeSet<K, D> {
    fn eq(&self, other: &Self) -> bool {
        self.map == other.map
    }
}

impl<K: Ord, D: Domain> Eq for TreeSet<K, D> {}

/// Input that is already sorted takes linear time. Of equal keys, the last is kept.
impl<K: Ord, D: Domain> FromIterator<K> for TreeSet<K, D> {
    fn from_iter<I: IntoIterator<Item = K>>(keys: I) -> Self {
        Self {
            map: keys.into_iter().map(|key| (key, ())).collect(),
        }
    }
}

impl<K: Ord, const N: usize> From<[K; N]> for TreeSet<K> {
    fn from(keys: [K; N]) -> Self {
        Self::from_iter(keys)
    }
}

impl<K: Ord> From<BTreeSet<K>> for TreeSet<K> {
    fn from(keys: BTreeSet<K>) -> Self {
        Self::from_iter(keys)
    }
}

impl<K: Ord + Clone + Send + Sync + 'static, D: Domain> Extend<K> for &TreeSet<K, D> {
    fn extend<I: IntoIterator<Item = K>>(&mut self, keys: I) {
        for key in keys {
            self.insert(key, &D::start_read());
        }
    }
}

impl<K: Ord + Clone + Send + Sync + 'static, D: Domain> Extend<K> for TreeSet<K, D> {
    fn extend<I: IntoIterator<Item = K>>(&mut self, keys: I) {
        (&*self).extend(keys);
    }
}

impl<'a, K: Ord + Copy + Send + Sync + 'static, D: Domain> Extend<&'a K> for &TreeSet<K, D> {
    fn extend<I: IntoIterator<Item = &'a K>>(&mut self, keys: I) {
        self.extend(keys.into_iter().copied());
    }
}

impl<'a, K: Ord + Copy + Send + Sync + 'static, D: Domain> Extend<&'a K> for TreeSet<K, D> {
    fn extend<I: IntoIterator<Item = &'a K>>(&mut self, keys: I) {
        self.extend(keys.into_iter().copied());
    }
}

impl<K, D: Domain> IntoIterator for TreeSet<K, D> {
    type Item = K;
    type IntoIter = IntoIter<K, D>;

    fn into_iter(self) -> Self::IntoIter {
        IntoIter(self.map.tree.into_drain())
    }
}
