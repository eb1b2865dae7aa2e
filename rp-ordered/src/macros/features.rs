//! The `serde` and `rayon` features.

/// A map is serialised as a map and a set as a sequence, like std's.
#[doc(hidden)]
#[macro_export]
macro_rules! serde_impls {
    ($Map:ident, $Set:ident) => {
        use serde::{Deserialize, Deserializer, Serialize, Serializer};

        /// Writes what one [scan](Self::iter) sees. The entries are gathered first, so that a format which
        /// begins with the length gets the right length whatever writers do.
        impl<K: Ord + Serialize, V: Serialize, D: Domain> Serialize for $Map<K, V, D> {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                let guard = D::start_read();
                serializer.collect_map(Vec::from_iter(self.iter(&guard)))
            }
        }

        /// Writes what one [scan](Self::iter) sees, with the right length.
        impl<K: Ord + Serialize, D: Domain> Serialize for $Set<K, D> {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                let guard = D::start_read();
                serializer.collect_seq(Vec::from_iter(self.iter(&guard)))
            }
        }

        impl<'de, K, V, D: Domain> Deserialize<'de> for $Map<K, V, D>
        where
            K: Ord + Deserialize<'de>,
            V: Deserialize<'de>,
        {
            fn deserialize<T: Deserializer<'de>>(deserializer: T) -> Result<Self, T::Error> {
                std::collections::BTreeMap::deserialize(deserializer).map(Self::from_iter)
            }
        }

        impl<'de, K: Ord + Deserialize<'de>, D: Domain> Deserialize<'de> for $Set<K, D> {
            fn deserialize<T: Deserializer<'de>>(deserializer: T) -> Result<Self, T::Error> {
                std::collections::BTreeSet::deserialize(deserializer).map(Self::from_iter)
            }
        }
    };
}

/// Parallel scans, which divide the range of keys, and parallel building.
#[doc(hidden)]
#[macro_export]
macro_rules! rayon_impls {
    ($Map:ident, $Set:ident $(; keys $Clone:ident)?) => {
        use rayon::iter::{
            self, FromParallelIterator, IntoParallelIterator, ParallelExtend, ParallelIterator,
        };
        use rayon::slice::ParallelSliceMut;

        impl<K: Ord + Send + Sync, V: Send + Sync, D: Domain> $Map<K, V, D> {
            /// The entries, in parallel, with the promises of [`iter`](Self::iter). The caller's guard covers
            /// rayon's threads too, and `collect` keeps key order. Needs the `rayon` feature.
            ///
            /// ```
            #[doc = $crate::example!(map $Map)]
            /// use rayon::prelude::*;
            /// assert_eq!(map.par_iter(&guard).map(|(key, _)| key).sum::<i32>(), 6);
            /// ```
            pub fn par_iter<'g>(
                &'g self,
                guard: &'g Guard<D>,
            ) -> impl ParallelIterator<Item = (&'g K, &'g V)> {
                iter::split(self.tree.scan(guard), |mut lower| {
                    let upper = lower.split_off();
                    (lower, upper)
                })
                .flat_map_iter(|mut scan| std::iter::from_fn(move || scan.next_from(Side::Left)))
                .map(Entry::pair)
            }
        }

        impl<K: Ord + Send + Sync, D: Domain> $Set<K, D> {
            #[doc = $crate::text!("The keys, in parallel. See [`", $Map, "::par_iter`].")]
            pub fn par_iter<'g>(
                &'g self,
                guard: &'g Guard<D>,
            ) -> impl ParallelIterator<Item = &'g K> {
                self.map.par_iter(guard).map(|(key, ())| key)
            }
        }

        /// Sorts in parallel. Of entries with equal keys the last is kept.
        impl<K: Ord + Send, V: Send, D: Domain> FromParallelIterator<(K, V)> for $Map<K, V, D> {
            fn from_par_iter<I: IntoParallelIterator<Item = (K, V)>>(entries: I) -> Self {
                let mut entries = Vec::from_par_iter(entries);
                entries.par_sort_by(|a, b| a.0.cmp(&b.0));
                Self::from_iter(entries)
            }
        }

        impl<K: Ord + Send, D: Domain> FromParallelIterator<K> for $Set<K, D> {
            fn from_par_iter<I: IntoParallelIterator<Item = K>>(keys: I) -> Self {
                Self {
                    map: keys.into_par_iter().map(|key| (key, ())).collect(),
                }
            }
        }

        /// Produces the entries in parallel, then inserts them in order. So of entries with equal keys the
        /// last is kept.
        impl<K, V, D: Domain> ParallelExtend<(K, V)> for &$Map<K, V, D>
        where
            K: Ord $(+ $Clone)? + Send + Sync + 'static,
            V: Send + Sync + 'static,
        {
            fn par_extend<I: IntoParallelIterator<Item = (K, V)>>(&mut self, entries: I) {
                self.extend(Vec::from_par_iter(entries));
            }
        }

        impl<K, V, D: Domain> ParallelExtend<(K, V)> for $Map<K, V, D>
        where
            K: Ord $(+ $Clone)? + Send + Sync + 'static,
            V: Send + Sync + 'static,
        {
            fn par_extend<I: IntoParallelIterator<Item = (K, V)>>(&mut self, entries: I) {
                (&*self).par_extend(entries);
            }
        }

        impl<K: Ord $(+ $Clone)? + Send + Sync + 'static, D: Domain> ParallelExtend<K> for &$Set<K, D> {
            fn par_extend<I: IntoParallelIterator<Item = K>>(&mut self, keys: I) {
                self.extend(Vec::from_par_iter(keys));
            }
        }

        impl<K: Ord $(+ $Clone)? + Send + Sync + 'static, D: Domain> ParallelExtend<K> for $Set<K, D> {
            fn par_extend<I: IntoParallelIterator<Item = K>>(&mut self, keys: I) {
                (&*self).par_extend(keys);
            }
        }
    };
}
