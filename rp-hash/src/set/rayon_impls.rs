//! Parallel iteration and filling, by way of the map's.

use std::hash::{BuildHasher, Hash};

use rayon::prelude::*;
use urcu_core::{Domain, Guard};

use super::HashSet;

impl<K: Eq + Sync, S, D: Domain> HashSet<K, S, D> {
    /// As [`HashMap::par_iter`](crate::HashMap::par_iter).
    pub fn par_iter<'g>(&'g self, guard: &'g Guard<D>) -> impl ParallelIterator<Item = &'g K> {
        self.map.par_iter(guard).map(|(key, ())| key)
    }
}

impl<K, S: BuildHasher + Sync, D: Domain> ParallelExtend<K> for &HashSet<K, S, D>
where
    K: Hash + Eq + Send + Sync + 'static,
{
    fn par_extend<I: IntoParallelIterator<Item = K>>(&mut self, keys: I) {
        crate::fill::par_extend(*self, keys);
    }
}

impl<K, S: BuildHasher + Sync, D: Domain> ParallelExtend<K> for HashSet<K, S, D>
where
    K: Hash + Eq + Send + Sync + 'static,
{
    fn par_extend<I: IntoParallelIterator<Item = K>>(&mut self, keys: I) {
        (&*self).par_extend(keys);
    }
}

impl<K, S: BuildHasher + Default + Sync, D: Domain> FromParallelIterator<K> for HashSet<K, S, D>
where
    K: Hash + Eq + Send + Sync + 'static,
{
    fn from_par_iter<I: IntoParallelIterator<Item = K>>(keys: I) -> Self {
        crate::fill::par_collect(keys)
    }
}
