//! A map's standard traits. Those that read the map open a read section of their own.

#[doc(hidden)]
#[macro_export]
macro_rules! map_traits {
    ($Map:ident $(; keys $Clone:ident)?) => {
        impl<K, V, D: Domain> Default for $Map<K, V, D> {
            fn default() -> Self {
                Self::new_in(D::default())
            }
        }

        impl<K: Ord + fmt::Debug, V: fmt::Debug, D: Domain> fmt::Debug for $Map<K, V, D> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_map().entries(self.iter(&D::start_read())).finish()
            }
        }

        /// Copies what one [scan](Self::iter) sees, in linear time.
        impl<K: Ord + Clone, V: Clone, D: Domain> Clone for $Map<K, V, D> {
            fn clone(&self) -> Self {
                let entries = self
                    .iter(&D::start_read())
                    .map(|(key, value)| (key.clone(), value.clone()))
                    .collect();
                Self {
                    tree: Tree::from_ascending(entries),
                }
            }
        }

        /// Compares what one [scan](Self::iter) of each map sees.
        impl<K: Ord, V: PartialEq, D: Domain> PartialEq for $Map<K, V, D> {
            fn eq(&self, other: &Self) -> bool {
                let guard = D::start_read();
                self.iter(&guard).eq(other.iter(&guard))
            }
        }

        impl<K: Ord, V: Eq, D: Domain> Eq for $Map<K, V, D> {}

        /// Of entries with equal keys the last is kept. Input that is already sorted takes linear time.
        /// Like [`slice::sort`], this may panic if the keys' `Ord` is not a total order.
        impl<K: Ord, V, D: Domain> FromIterator<(K, V)> for $Map<K, V, D> {
            fn from_iter<I: IntoIterator<Item = (K, V)>>(entries: I) -> Self {
                Self {
                    tree: Tree::from_ascending(sorted::sort_keeping_the_last(Vec::from_iter(
                        entries,
                    ))),
                }
            }
        }

        impl<K: Ord, V, const N: usize> From<[(K, V); N]> for $Map<K, V> {
            fn from(entries: [(K, V); N]) -> Self {
                Self::from_iter(entries)
            }
        }

        impl<K: Ord, V> From<std::collections::BTreeMap<K, V>> for $Map<K, V> {
            fn from(entries: std::collections::BTreeMap<K, V>) -> Self {
                Self::from_iter(entries)
            }
        }

        impl<K, V, D: Domain> Extend<(K, V)> for &$Map<K, V, D>
        where
            K: Ord $(+ $Clone)? + Send + Sync + 'static,
            V: Send + Sync + 'static,
        {
            fn extend<I: IntoIterator<Item = (K, V)>>(&mut self, entries: I) {
                // A section for each entry, so that a slow or endless source holds up no grace period.
                for (key, value) in entries {
                    self.insert(key, value, &D::start_read());
                }
            }
        }

        impl<K, V, D: Domain> Extend<(K, V)> for $Map<K, V, D>
        where
            K: Ord $(+ $Clone)? + Send + Sync + 'static,
            V: Send + Sync + 'static,
        {
            fn extend<I: IntoIterator<Item = (K, V)>>(&mut self, entries: I) {
                (&*self).extend(entries);
            }
        }

        impl<'a, K, V, D: Domain> Extend<(&'a K, &'a V)> for $Map<K, V, D>
        where
            K: Ord + Copy + Send + Sync + 'static,
            V: Copy + Send + Sync + 'static,
        {
            fn extend<I: IntoIterator<Item = (&'a K, &'a V)>>(&mut self, entries: I) {
                self.extend(entries.into_iter().map(|(&key, &value)| (key, value)));
            }
        }

        impl<'a, K, V, D: Domain> Extend<(&'a K, &'a V)> for &$Map<K, V, D>
        where
            K: Ord + Copy + Send + Sync + 'static,
            V: Copy + Send + Sync + 'static,
        {
            fn extend<I: IntoIterator<Item = (&'a K, &'a V)>>(&mut self, entries: I) {
                self.extend(entries.into_iter().map(|(&key, &value)| (key, value)));
            }
        }
    };
}
