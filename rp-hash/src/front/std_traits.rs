//! The traits that std's `HashMap` has. They take no guard, so each opens a section of its own.

macro_rules! std_traits {
    ($Map:ident) => {
        impl<K, V, S: Default, D: Domain> Default for $Map<K, V, S, D> {
            fn default() -> Self {
                Self::with_hasher_in(S::default(), D::default())
            }
        }

        impl<K, V, S, D: Domain> ::std::fmt::Debug for $Map<K, V, S, D>
        where
            K: ::std::fmt::Debug + Eq,
            V: ::std::fmt::Debug,
        {
            fn fmt(&self, f: &mut ::std::fmt::Formatter<'_>) -> ::std::fmt::Result {
                f.debug_map().entries(self.iter(&D::start_read())).finish()
            }
        }

        impl<K, V, S, D: Domain> Clone for $Map<K, V, S, D>
        where
            K: Clone + Hash + Eq + Send + Sync + 'static,
            V: Clone + Send + Sync + 'static,
            S: Clone + BuildHasher,
        {
            fn clone(&self) -> Self {
                let front = Front::new(self.front.table.empty_like(), self.hasher().clone());
                let (copy, guard) = (Self { front }, D::start_read());
                for (key, value) in self.iter(&guard) {
                    copy.insert(key.clone(), value.clone(), &guard);
                }
                copy
            }
        }

        impl<K: Hash + Eq, V: PartialEq, S: BuildHasher, D: Domain> PartialEq for $Map<K, V, S, D> {
            fn eq(&self, other: &Self) -> bool {
                let guard = D::start_read();
                self.len() == other.len()
                    && self
                        .iter(&guard)
                        .all(|(key, value)| other.get(key, &guard) == Some(value))
            }
        }

        impl<K: Hash + Eq, V: Eq, S: BuildHasher, D: Domain> Eq for $Map<K, V, S, D> {}

        impl<K, V, S: BuildHasher, D: Domain> Extend<(K, V)> for &$Map<K, V, S, D>
        where
            K: Hash + Eq + Send + Sync + 'static,
            V: Send + Sync + 'static,
        {
            fn extend<I: IntoIterator<Item = (K, V)>>(&mut self, entries: I) {
                // A section for each entry, since the iterator may block.
                for (key, value) in entries {
                    self.insert(key, value, &D::start_read());
                }
            }
        }

        impl<K, V, S: BuildHasher, D: Domain> Extend<(K, V)> for $Map<K, V, S, D>
        where
            K: Hash + Eq + Send + Sync + 'static,
            V: Send + Sync + 'static,
        {
            fn extend<I: IntoIterator<Item = (K, V)>>(&mut self, entries: I) {
                (&*self).extend(entries);
            }
        }

        impl<'a, K, V, S: BuildHasher, D: Domain> Extend<(&'a K, &'a V)> for $Map<K, V, S, D>
        where
            K: Copy + Hash + Eq + Send + Sync + 'static,
            V: Copy + Send + Sync + 'static,
        {
            fn extend<I: IntoIterator<Item = (&'a K, &'a V)>>(&mut self, entries: I) {
                self.extend(entries.into_iter().map(|(&key, &value)| (key, value)));
            }
        }

        impl<K, V, S: BuildHasher + Default, D: Domain> FromIterator<(K, V)> for $Map<K, V, S, D>
        where
            K: Hash + Eq + Send + Sync + 'static,
            V: Send + Sync + 'static,
        {
            fn from_iter<I: IntoIterator<Item = (K, V)>>(entries: I) -> Self {
                let mut map = Self::default();
                map.extend(entries);
                map
            }
        }

        impl<K, V, const N: usize> From<[(K, V); N]> for $Map<K, V>
        where
            K: Hash + Eq + Send + Sync + 'static,
            V: Send + Sync + 'static,
        {
            fn from(entries: [(K, V); N]) -> Self {
                Self::from_iter(entries)
            }
        }

        impl<K, V, S, D: Domain> IntoIterator for $Map<K, V, S, D> {
            type Item = (K, V);
            type IntoIter = IntoIter<K, V, D>;

            fn into_iter(self) -> IntoIter<K, V, D> {
                IntoIter::new(self.front.table.into_entries())
            }
        }
    };
}
pub(crate) use std_traits;
