//! The `serde` and `rayon` features.

/// A set is serialised as a sequence, as std's is.
#[cfg(feature = "serde")]
mod serde_impls {
    use std::hash::{BuildHasher, Hash};

    use serde::{Deserialize, Deserializer, Serialize, Serializer};
    use urcu_core::Domain;

    use crate::set::HashSet;

    impl<K: Serialize + Eq, S, D: Domain> Serialize for HashSet<K, S, D> {
        fn serialize<W: Serializer>(&self, serializer: W) -> Result<W::Ok, W::Error> {
            // Gathered first, so that the length is right whatever is written meanwhile.
            let guard = D::start_read();
            serializer.collect_seq(Vec::from_iter(self.iter(&guard)))
        }
    }

    impl<'de, K, S: BuildHasher + Default, D: Domain> Deserialize<'de> for HashSet<K, S, D>
    where
        K: Deserialize<'de> + Hash + Eq + Send + Sync + 'static,
    {
        fn deserialize<R: Deserializer<'de>>(deserializer: R) -> Result<Self, R::Error> {
            Vec::deserialize(deserializer).map(Self::from_iter)
        }
    }
}

/// Parallel iteration and filling, by way of the map's.
#[cfg(feature = "rayon")]
mod rayon_impls {
    use std::hash::{BuildHasher, Hash};

    use rayon::prelude::*;
    use urcu_core::{Domain, Guard};

    use crate::set::HashSet;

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
}
