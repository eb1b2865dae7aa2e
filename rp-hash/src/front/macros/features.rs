//! The `serde` and `rayon` features.

macro_rules! features {
    ($Map:ident $(<K: $Name:ident>)?, owns $Owned:ty, collects $Item:ident $(for any $Q:ident)? $(; each $Clone:ident)?) => {
        #[cfg(feature = "serde")]
        const _: () = {
            use ::serde::{Deserialize, Deserializer, Serialize, Serializer};

            impl<K: Serialize + Eq $(+ $Name + ?Sized)?, V: Serialize, S, D: Domain>
                Serialize for $Map<K, V, S, D> {
                fn serialize<W: Serializer>(&self, serializer: W) -> Result<W::Ok, W::Error> {
                    $crate::fill::serialize_map(self.iter(&D::start_read()), serializer)
                }
            }

            impl<'de, K, V, S: BuildHasher + Default, D: Domain> Deserialize<'de> for $Map<K, V, S, D>
            where
                $Owned: Deserialize<'de>,
                K: Hash + Eq + Send + Sync + 'static $(+ $Clone)? $(+ $Name + ?Sized)?,
                V: Deserialize<'de> + Send + Sync + 'static $(+ $Clone)?,
            {
                fn deserialize<R: Deserializer<'de>>(deserializer: R) -> Result<Self, R::Error> {
                    $crate::fill::deserialize_map::<$Owned, V, _, _>(deserializer)
                }
            }
        };

        #[cfg(feature = "rayon")]
        const _: () = {
            use ::rayon::prelude::*;

            impl<K: Eq + Sync $(+ $Name + ?Sized)?, V: Sync, S, D: Domain> $Map<K, V, S, D> {
                /// The entries that [`iter`](Self::iter) finds, for rayon's threads. The calling
                /// thread gathers the references, and its guard keeps them valid.
                #[doc = $crate::front::example!($Map:
                    "use rayon::prelude::*;"
                    ""
                    "assert_eq!(map.par_iter(&guard).map(|(_, value)| value).sum::<i32>(), 1);"
                )]
                pub fn par_iter<'g>(
                    &'g self,
                    guard: &'g Guard<D>,
                ) -> impl ParallelIterator<Item = (&'g K, &'g V)> {
                    Vec::from_iter(self.iter(guard)).into_par_iter()
                }
            }

            /// Of two entries with one key, either may be the one that stays.
            impl<K, V, S: BuildHasher + Sync, D: Domain $(, $Q: AsRef<K> + Send)?>
                ParallelExtend<($Item, V)> for &$Map<K, V, S, D>
            where
                K: Hash + Eq + Send + Sync + 'static $(+ $Clone)? $(+ $Name + ?Sized)?,
                V: Send + Sync + 'static $(+ $Clone)?,
            {
                fn par_extend<I: IntoParallelIterator<Item = ($Item, V)>>(&mut self, entries: I) {
                    $crate::fill::par_extend(*self, entries);
                }
            }

            impl<K, V, S: BuildHasher + Sync, D: Domain $(, $Q: AsRef<K> + Send)?>
                ParallelExtend<($Item, V)> for $Map<K, V, S, D>
            where
                K: Hash + Eq + Send + Sync + 'static $(+ $Clone)? $(+ $Name + ?Sized)?,
                V: Send + Sync + 'static $(+ $Clone)?,
            {
                fn par_extend<I: IntoParallelIterator<Item = ($Item, V)>>(&mut self, entries: I) {
                    (&*self).par_extend(entries);
                }
            }

            impl<K, V, S, D: Domain $(, $Q: AsRef<K> + Send)?>
                FromParallelIterator<($Item, V)> for $Map<K, V, S, D>
            where
                K: Hash + Eq + Send + Sync + 'static $(+ $Clone)? $(+ $Name + ?Sized)?,
                V: Send + Sync + 'static $(+ $Clone)?,
                S: BuildHasher + Default + Sync,
            {
                fn from_par_iter<I: IntoParallelIterator<Item = ($Item, V)>>(entries: I) -> Self {
                    $crate::fill::par_collect(entries)
                }
            }
        };
    };
}
pub(crate) use features;
