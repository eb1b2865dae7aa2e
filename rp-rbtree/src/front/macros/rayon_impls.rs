//! Parallel scans, which divide the range of keys, and parallel building.

#[doc(hidden)]
#[macro_export]
macro_rules! __rayon {
    ($Map:ident, $Set:ident) => {
        use rayon::iter::{
            self, FromParallelIterator, IntoParallelIterator, ParallelExtend, ParallelIterator,
        };
        use rayon::slice::ParallelSliceMut;

        impl<K: Ord + Send + Sync, V: Send + Sync, D: Domain> $Map<K, V, D> {
            /// The entries, in parallel, with the promises of [`iter`](Self::iter). The caller's guard covers
            /// rayon's threads too, and `collect` keeps key order. Needs the `rayon` feature.
            ///
            /// ```
            #[doc = $crate::__example!(map $Map)]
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
            #[doc = $crate::__text!("The keys, in parallel. See [`", $Map, "::par_iter`].")]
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

        /// Produces the entries in parallel, then inserts them in order, so that the last of a key stays.
        impl<K, V, D: Domain> ParallelExtend<(K, V)> for &$Map<K, V, D>
        where
            K: Ord + Clone + Send + Sync + 'static,
            V: Send + Sync + 'static,
        {
            fn par_extend<I: IntoParallelIterator<Item = (K, V)>>(&mut self, entries: I) {
                self.extend(Vec::from_par_iter(entries));
            }
        }

        impl<K, V, D: Domain> ParallelExtend<(K, V)> for $Map<K, V, D>
        where
            K: Ord + Clone + Send + Sync + 'static,
            V: Send + Sync + 'static,
        {
            fn par_extend<I: IntoParallelIterator<Item = (K, V)>>(&mut self, entries: I) {
                (&*self).par_extend(entries);
            }
        }

        impl<K: Ord + Clone + Send + Sync + 'static, D: Domain> ParallelExtend<K> for &$Set<K, D> {
            fn par_extend<I: IntoParallelIterator<Item = K>>(&mut self, keys: I) {
                self.extend(Vec::from_par_iter(keys));
            }
        }

        impl<K: Ord + Clone + Send + Sync + 'static, D: Domain> ParallelExtend<K> for $Set<K, D> {
            fn par_extend<I: IntoParallelIterator<Item = K>>(&mut self, keys: I) {
                (&*self).par_extend(keys);
            }
        }
    };
}
