//! A set's standard traits. Each forwards to the map that the set wraps.

#[doc(hidden)]
#[macro_export]
macro_rules! set_traits {
    ($Set:ident $(; keys $Clone:ident)?) => {
        impl<K, D: Domain> Default for $Set<K, D> {
            fn default() -> Self {
                Self::new_in(D::default())
            }
        }

        impl<K: Ord + fmt::Debug, D: Domain> fmt::Debug for $Set<K, D> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_set().entries(self.iter(&D::start_read())).finish()
            }
        }

        impl<K: Ord + Clone, D: Domain> Clone for $Set<K, D> {
            fn clone(&self) -> Self {
                Self {
                    map: self.map.clone(),
                }
            }
        }

        impl<K: Ord, D: Domain> PartialEq for $Set<K, D> {
            fn eq(&self, other: &Self) -> bool {
                self.map == other.map
            }
        }

        impl<K: Ord, D: Domain> Eq for $Set<K, D> {}

        /// Input that is already sorted takes linear time. Of equal keys, the last is kept.
        impl<K: Ord, D: Domain> FromIterator<K> for $Set<K, D> {
            fn from_iter<I: IntoIterator<Item = K>>(keys: I) -> Self {
                Self {
                    map: keys.into_iter().map(|key| (key, ())).collect(),
                }
            }
        }

        impl<K: Ord, const N: usize> From<[K; N]> for $Set<K> {
            fn from(keys: [K; N]) -> Self {
                Self::from_iter(keys)
            }
        }

        impl<K: Ord> From<std::collections::BTreeSet<K>> for $Set<K> {
            fn from(keys: std::collections::BTreeSet<K>) -> Self {
                Self::from_iter(keys)
            }
        }

        impl<K: Ord $(+ $Clone)? + Send + Sync + 'static, D: Domain> Extend<K> for &$Set<K, D> {
            fn extend<I: IntoIterator<Item = K>>(&mut self, keys: I) {
                for key in keys {
                    self.insert(key, &D::start_read());
                }
            }
        }

        impl<K: Ord $(+ $Clone)? + Send + Sync + 'static, D: Domain> Extend<K> for $Set<K, D> {
            fn extend<I: IntoIterator<Item = K>>(&mut self, keys: I) {
                (&*self).extend(keys);
            }
        }

        impl<'a, K: Ord + Copy + Send + Sync + 'static, D: Domain> Extend<&'a K> for &$Set<K, D> {
            fn extend<I: IntoIterator<Item = &'a K>>(&mut self, keys: I) {
                self.extend(keys.into_iter().copied());
            }
        }

        impl<'a, K: Ord + Copy + Send + Sync + 'static, D: Domain> Extend<&'a K> for $Set<K, D> {
            fn extend<I: IntoIterator<Item = &'a K>>(&mut self, keys: I) {
                self.extend(keys.into_iter().copied());
            }
        }

        impl<K, D: Domain> IntoIterator for $Set<K, D> {
            type Item = K;
            type IntoIter = IntoIter<K, D>;

            fn into_iter(self) -> Self::IntoIter {
                IntoIter(self.map.tree.into_drain())
            }
        }
    };
}
