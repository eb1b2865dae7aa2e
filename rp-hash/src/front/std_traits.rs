//! The traits that std's `HashMap` has. They take no guard, so each opens a section of its own.

macro_rules! std_traits {
    (
        $Map:ident $(<K: $Name:ident, $k:lifetime>)?,
        owns $Owned:ty,
        collects $Item:ident $(for any $Q:ident)?
        $(, copies $Whole:ty)?
    ) => {
        impl<K $(: $Name + ?Sized)?, V, S: Default, D: Domain> Default for $Map<K, V, S, D> {
            fn default() -> Self {
                Self::with_hasher_in(S::default(), D::default())
            }
        }

        impl<K, V, S, D: Domain> ::std::fmt::Debug for $Map<K, V, S, D>
        where
            K: ::std::fmt::Debug + Eq $(+ $Name + ?Sized)?,
            V: ::std::fmt::Debug,
        {
            fn fmt(&self, f: &mut ::std::fmt::Formatter<'_>) -> ::std::fmt::Result {
                f.debug_map().entries(self.iter(&D::start_read())).finish()
            }
        }

        impl<K, V, S, D: Domain> Clone for $Map<K, V, S, D>
        where
            $($Whole: Clone,)?
            K: Hash + Eq + Send + Sync + 'static $(+ $Name + ?Sized)?,
            V: Clone + Send + Sync + 'static,
            S: Clone + BuildHasher,
        {
            fn clone(&self) -> Self {
                let front = Front::new(self.front.table.empty_like(), self.hasher().clone());
                let (copy, guard) = (Self { front }, D::start_read());
                for (key, value) in self.iter(&guard) {
                    $(let key = <$Whole>::clone(key);)?
                    copy.insert(key, value.clone(), &guard);
                }
                copy
            }
        }

        impl<K: Hash + Eq $(+ $Name + ?Sized)?, V: PartialEq, S: BuildHasher, D: Domain>
            PartialEq for $Map<K, V, S, D> {
            fn eq(&self, other: &Self) -> bool {
                let guard = D::start_read();
                self.len() == other.len()
                    && self
                        .iter(&guard)
                        .all(|(key, value)| other.get(key, &guard) == Some(value))
            }
        }

        impl<K: Hash + Eq $(+ $Name + ?Sized)?, V: Eq, S: BuildHasher, D: Domain>
            Eq for $Map<K, V, S, D>
        {
        }

        impl<K, V, S: BuildHasher, D: Domain $(, $Q: AsRef<K>)?> Extend<($Item, V)> for &$Map<K, V, S, D>
        where
            K: Hash + Eq + Send + Sync + 'static $(+ $Name + ?Sized)?,
            V: Send + Sync + 'static,
        {
            fn extend<I: IntoIterator<Item = ($Item, V)>>(&mut self, entries: I) {
                // A section for each entry, since the iterator may block.
                for (key, value) in entries {
                    $(let key = $Q::as_ref(&key);)?
                    self.insert(key, value, &D::start_read());
                }
            }
        }

        impl<K, V, S: BuildHasher, D: Domain $(, $Q: AsRef<K>)?> Extend<($Item, V)> for $Map<K, V, S, D>
        where
            K: Hash + Eq + Send + Sync + 'static $(+ $Name + ?Sized)?,
            V: Send + Sync + 'static,
        {
            fn extend<I: IntoIterator<Item = ($Item, V)>>(&mut self, entries: I) {
                (&*self).extend(entries);
            }
        }

        impl<'a, K, V, S: BuildHasher, D: Domain> Extend<(&'a K, &'a V)> for $Map<K, V, S, D>
        where
            $($Whole: Copy,)?
            K: Hash + Eq + Send + Sync + 'static $(+ $Name + ?Sized)?,
            V: Copy + Send + Sync + 'static,
        {
            fn extend<I: IntoIterator<Item = (&'a K, &'a V)>>(&mut self, entries: I) {
                for (key, &value) in entries {
                    $(let key: $Whole = *key;)?
                    self.insert(key, value, &D::start_read());
                }
            }
        }

        impl<K, V, S: BuildHasher + Default, D: Domain $(, $Q: AsRef<K>)?>
            FromIterator<($Item, V)> for $Map<K, V, S, D>
        where
            K: Hash + Eq + Send + Sync + 'static $(+ $Name + ?Sized)?,
            V: Send + Sync + 'static,
        {
            fn from_iter<I: IntoIterator<Item = ($Item, V)>>(entries: I) -> Self {
                let mut map = Self::default();
                map.extend(entries);
                map
            }
        }

        impl<$($k,)? K, V, const N: usize> From<[($(&$k)? K, V); N]> for $Map<K, V>
        where
            K: Hash + Eq + Send + Sync + 'static $(+ $Name + ?Sized)?,
            V: Send + Sync + 'static,
        {
            fn from(entries: [($(&$k)? K, V); N]) -> Self {
                Self::from_iter(entries)
            }
        }

        impl<K $(: $Name + ?Sized)?, V, S, D: Domain> IntoIterator for $Map<K, V, S, D> {
            type Item = ($Owned, V);
            type IntoIter = IntoIter<K, V, D>;

            fn into_iter(self) -> IntoIter<K, V, D> {
                IntoIter::new(self.front.table.into_entries())
            }
        }
    };
}
pub(crate) use std_traits;
