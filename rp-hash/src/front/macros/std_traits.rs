//! The traits that std's `HashMap` has.

macro_rules! std_traits {
    (
        $Map:ident $(<K: $Name:ident, $k:lifetime>)?,
        owns $Owned:ty,
        collects $Item:ident $(for any $Q:ident)?
        $(, copies $Whole:ty)?
        $(; each $Clone:ident)?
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
                self.front.debug(f)
            }
        }

        impl<K, V, S, D: Domain> Clone for $Map<K, V, S, D>
        where
            $($Whole: Clone,)?
            K: Hash + Eq + Send + Sync + 'static $(+ $Clone)? $(+ $Name + ?Sized)?,
            V: Clone + Send + Sync + 'static $(+ $Clone)?,
            S: Clone + BuildHasher,
        {
            fn clone(&self) -> Self {
                Self { front: self.front.clone_with(|key| $(<$Whole>::clone)?(key), &D::start_read()) }
            }
        }

        impl<K: Hash + Eq $(+ $Name + ?Sized)?, V: PartialEq, S: BuildHasher, D: Domain>
            PartialEq for $Map<K, V, S, D> {
            fn eq(&self, other: &Self) -> bool {
                self.front.equals(&other.front)
            }
        }

        impl<K: Hash + Eq $(+ $Name + ?Sized)?, V: Eq, S: BuildHasher, D: Domain>
            Eq for $Map<K, V, S, D>
        {
        }

        impl<K, V, S: BuildHasher, D: Domain $(, $Q: AsRef<K>)?> Extend<($Item, V)> for &$Map<K, V, S, D>
        where
            K: Hash + Eq + Send + Sync + 'static $(+ $Clone)? $(+ $Name + ?Sized)?,
            V: Send + Sync + 'static $(+ $Clone)?,
        {
            fn extend<I: IntoIterator<Item = ($Item, V)>>(&mut self, entries: I) {
                for (key, value) in entries {
                    $(let key = $Q::as_ref(&key);)?
                    self.front.insert_in_own_section(key, value);
                }
            }
        }

        impl<K, V, S: BuildHasher, D: Domain $(, $Q: AsRef<K>)?> Extend<($Item, V)> for $Map<K, V, S, D>
        where
            K: Hash + Eq + Send + Sync + 'static $(+ $Clone)? $(+ $Name + ?Sized)?,
            V: Send + Sync + 'static $(+ $Clone)?,
        {
            fn extend<I: IntoIterator<Item = ($Item, V)>>(&mut self, entries: I) {
                (&*self).extend(entries);
            }
        }

        impl<'a, K, V, S: BuildHasher, D: Domain> Extend<(&'a K, &'a V)> for &$Map<K, V, S, D>
        where
            $($Whole: Copy,)?
            K: Hash + Eq + Send + Sync + 'static $(+ $Clone)? $(+ $Name + ?Sized)?,
            V: Copy + Send + Sync + 'static,
        {
            fn extend<I: IntoIterator<Item = (&'a K, &'a V)>>(&mut self, entries: I) {
                for (key, &value) in entries {
                    $(let key: $Whole = *key;)?
                    self.front.insert_in_own_section(key, value);
                }
            }
        }

        impl<'a, K, V, S: BuildHasher, D: Domain> Extend<(&'a K, &'a V)> for $Map<K, V, S, D>
        where
            $($Whole: Copy,)?
            K: Hash + Eq + Send + Sync + 'static $(+ $Clone)? $(+ $Name + ?Sized)?,
            V: Copy + Send + Sync + 'static,
        {
            fn extend<I: IntoIterator<Item = (&'a K, &'a V)>>(&mut self, entries: I) {
                (&*self).extend(entries);
            }
        }

        impl<K, V, S: BuildHasher + Default, D: Domain $(, $Q: AsRef<K>)?>
            FromIterator<($Item, V)> for $Map<K, V, S, D>
        where
            K: Hash + Eq + Send + Sync + 'static $(+ $Clone)? $(+ $Name + ?Sized)?,
            V: Send + Sync + 'static $(+ $Clone)?,
        {
            fn from_iter<I: IntoIterator<Item = ($Item, V)>>(entries: I) -> Self {
                $crate::fill::collect(entries)
            }
        }

        impl<$($k,)? K, V, const N: usize> From<[($(&$k)? K, V); N]> for $Map<K, V>
        where
            K: Hash + Eq + Send + Sync + 'static $(+ $Clone)? $(+ $Name + ?Sized)?,
            V: Send + Sync + 'static $(+ $Clone)?,
        {
            fn from(entries: [($(&$k)? K, V); N]) -> Self {
                Self::from_iter(entries)
            }
        }

        impl<K $(: $Name + ?Sized)?, V, S, D: Domain> IntoIterator for $Map<K, V, S, D> {
            type Item = ($Owned, V);
            type IntoIter = IntoIter<K, V, D>;

            fn into_iter(self) -> IntoIter<K, V, D> {
                IntoIter(self.front.into_pairs())
            }
        }
    };
}
pub(crate) use std_traits;
