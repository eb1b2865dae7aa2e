//! The methods that retire nothing, and so need no `Send`, `Sync` or `'static`.

// Each run of rustfmt would indent the examples further.
#[rustfmt::skip]
macro_rules! reads {
    ($Map:ident $(<K: $Name:ident>)?, seeks $Sought:ident $(for any $Q:ident)?) => {
        impl<K $(: $Name + ?Sized)?, V, S, D: Domain> $Map<K, V, S, D> {
            /// The number of entries. It is exact while nobody writes; a write that is under way may
            /// or may not be counted.
            #[doc = $crate::front::example!($Map:
                "assert_eq!((map.len(), map.is_empty()), (1, false));"
                "assert!(map.capacity(&guard) >= 1);"
                "let _: &std::hash::RandomState = map.hasher();"
            )]
            pub fn len(&self) -> usize {
                self.front.table.len()
            }

            /// Whether [`len`](Self::len) is zero. It is never true if some key is present throughout the
            /// call.
            pub fn is_empty(&self) -> bool {
                self.len() == 0
            }

            /// About how many entries fit before the map next grows. See [`len`](Self::len) for an example.
            pub fn capacity(&self, guard: &Guard<D>) -> usize {
                self.front.table.capacity(guard)
            }

            /// The map's hasher. See [`len`](Self::len) for an example.
            pub fn hasher(&self) -> &S {
                &self.front.hasher
            }

            /// Takes the map apart for its keys, in no particular order.
            ///
            /// ```
            #[doc = concat!("let map = rp_hash::", stringify!($Map), "::from([(\"a\", 1)]);")]
            /// assert!(map.clone().into_keys().eq(["a"]));
            /// assert!(map.into_values().eq([1]));
            /// ```
            pub fn into_keys(self) -> IntoKeys<K, V, D> {
                IntoKeys(self.into_iter())
            }

            /// Takes the map apart for its values. See [`into_keys`](Self::into_keys) for an example.
            pub fn into_values(self) -> IntoValues<K, V, D> {
                IntoValues(self.into_iter())
            }
        }

        impl<K: Hash + Eq $(+ $Name + ?Sized)?, V, S: BuildHasher, D: Domain> $Map<K, V, S, D> {
            /// The key's value. It never waits, and finds any key that is present throughout the call.
            #[doc = $crate::front::example!($Map:
                "assert_eq!(map.get(\"a\", &guard), Some(&1));"
                "let (key, value) = map.get_key_value(\"a\", &guard).unwrap();"
                "assert_eq!(format!(\"{key}: {value}\"), \"a: 1\");"
                "assert!(!map.contains_key(\"b\", &guard));"
            )]
            #[inline(always)]
            pub fn get<'g $(, $Q)?>(&'g self, key: &$Sought, guard: &'g Guard<D>) -> Option<&'g V>
            $(where $Q: Hash + ::equivalent::Equivalent<K> + ?Sized)?
            {
                self.front.get(key, guard).map(|(_, value)| value)
            }

            /// The stored key and its value. See [`get`](Self::get) for an example.
            #[inline]
            pub fn get_key_value<'g $(, $Q)?>(
                &'g self,
                key: &$Sought,
                guard: &'g Guard<D>,
            ) -> Option<(&'g K, &'g V)>
            $(where $Q: Hash + ::equivalent::Equivalent<K> + ?Sized)?
            {
                self.front.get(key, guard)
            }

            /// Like [`get`](Self::get), but takes no guard. The result keeps a read section of its own open,
            /// so it can be returned from a function.
            ///
            /// ```
            #[doc = concat!("let map = rp_hash::", stringify!($Map), "::from([(\"a\", 1)]);")]
            /// let find = |key| map.read(key);
            /// assert_eq!(*find("a").unwrap(), 1);
            /// assert!(find("b").is_none());
            /// ```
            #[inline]
            pub fn read$(<$Q>)?(&self, key: &$Sought) -> Option<Ref<'_, V, D>>
            $(where $Q: Hash + ::equivalent::Equivalent<K> + ?Sized)?
            {
                self.front.read(key)
            }

            /// Whether the key is present. See [`get`](Self::get) for an example.
            #[inline]
            pub fn contains_key$(<$Q>)?(&self, key: &$Sought, guard: &Guard<D>) -> bool
            $(where $Q: Hash + ::equivalent::Equivalent<K> + ?Sized)?
            {
                self.get(key, guard).is_some()
            }
        }

        impl<K: Eq $(+ $Name + ?Sized)?, V, S, D: Domain> $Map<K, V, S, D> {
            /// The entries, in no particular order.
            ///
            /// A key that is present throughout the iteration is yielded exactly once, and one that is absent
            /// throughout is never yielded, whatever is written or resized meanwhile. It is not a snapshot: a
            /// key that is inserted or removed meanwhile may or may not be yielded.
            ///
            /// Two scans of an unchanged map agree in order, but a write may change the whole order. That
            /// keeps it cheap to remove whichever entry comes first, again and again.
            #[doc = $crate::front::example!($Map:
                "for (key, value) in map.iter(&guard) {"
                "    assert_eq!(map.get(key, &guard), Some(value));"
                "}"
                "assert_eq!(map.keys(&guard).count(), 1);"
                "assert_eq!(map.values(&guard).sum::<i32>(), 1);"
            )]
            pub fn iter<'g>(&'g self, guard: &'g Guard<D>) -> Iter<'g, K, V, D> {
                Iter(self.front.pairs(guard))
            }

            /// Clones of the entries, with the promises of [`iter`](Self::iter).
            ///
            /// It holds no read section between its steps, so it can be sent to another thread, set
            /// aside, or held across an `.await`. It clones a few hundred entries ahead, or more if
            /// the map grows meanwhile.
            ///
            /// ```
            #[doc = concat!("let map = rp_hash::", stringify!($Map), "::from([(\"a\", 1)]);")]
            /// let entries = map.iter_cloned();
            /// rp_hash::urcu_core::wait_for_readers();
            /// std::thread::scope(|scope| {
            ///     scope.spawn(|| assert!(entries.map(|(_, value)| value).eq([1])));
            /// });
            /// ```
            pub fn iter_cloned(&self) -> IterCloned<'_, K, V, D>
            where
                K: ToOwned,
                V: Clone,
            {
                IterCloned(self.front.cloned_pairs())
            }

            /// The keys, as [`iter`](Self::iter) finds them.
            pub fn keys<'g>(&'g self, guard: &'g Guard<D>) -> Keys<'g, K, V, D> {
                Keys(self.iter(guard))
            }

            /// The values, as [`iter`](Self::iter) finds them.
            pub fn values<'g>(&'g self, guard: &'g Guard<D>) -> Values<'g, K, V, D> {
                Values(self.iter(guard))
            }
        }
    };
}
pub(crate) use reads;

/// Defines `get_many`, for the maps whose tables implement [`TableBatch`](crate::table::TableBatch).
#[rustfmt::skip]
macro_rules! get_many {
    ($Map:ident $(<K: $Name:ident>)?, seeks $Sought:ident $(for any $Q:ident)?) => {
        const _: () = {
            use ::std::hash::{BuildHasher, Hash};

            use ::urcu_core::{Domain, Guard};
            use $crate::table::TableBatch;

            impl<K: Hash + Eq $(+ $Name + ?Sized)?, V, S: BuildHasher, D: Domain> $Map<K, V, S, D> {
                /// Looks several keys up at once, overlapping their cache misses. It pays on a map that
                /// is too large for the cache. Each answer is that of a [`get`](Self::get), but they are
                /// found in no particular order, so an entry that is moved meanwhile may be missed under
                /// both of its keys.
                #[doc = $crate::front::example!($Map:
                    "assert_eq!(map.get_many([\"a\", \"b\"], &guard), [Some(&1), None]);"
                )]
                #[inline]
                pub fn get_many<'g, $($Q,)? const N: usize>(
                    &'g self,
                    keys: [&$Sought; N],
                    guard: &'g Guard<D>,
                ) -> [Option<&'g V>; N]
                $(where $Q: Hash + ::equivalent::Equivalent<K> + ?Sized)?
                {
                    let hash_of = |key: &$Sought| self.hasher().hash_one(key);
                    self.front.table.find_many(keys, hash_of, guard)
                }
            }
        };
    };
}
pub(crate) use get_many;
