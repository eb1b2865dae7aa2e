//! The `rayon` feature. There is no `par_iter`, since its items would be guards, which are not `Send`.

use std::hash::{BuildHasher, Hash};

use rayon::prelude::*;
use urcu_core::Domain;

use super::ObjectTable;

impl<K, V, S, D> ParallelExtend<(K, V)> for ObjectTable<K, V, S, D>
where
    K: Hash + Eq + Send + Sync + 'static,
    V: Send + 'static,
    S: BuildHasher + Sync,
    D: Domain,
{
    fn par_extend<I: IntoParallelIterator<Item = (K, V)>>(&mut self, entries: I) {
        entries
            .into_par_iter()
            .for_each(|(key, value)| self.put(key, value));
    }
}

impl<K, V, S, D> FromParallelIterator<(K, V)> for ObjectTable<K, V, S, D>
where
    K: Hash + Eq + Send + Sync + 'static,
    V: Send + 'static,
    S: BuildHasher + Default + Sync,
    D: Domain,
{
    fn from_par_iter<I: IntoParallelIterator<Item = (K, V)>>(entries: I) -> Self {
        crate::fill::par_collect(entries)
    }
}
