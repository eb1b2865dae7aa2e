//! The methods that `HashMap` and `NameMap` have beyond those of every hash map.

/// The arguments are those of the macros in [`front`](crate::front).
// Each run of rustfmt would indent the examples further.
#[rustfmt::skip]
macro_rules! cross_link_methods {
    ($Map:ident $(<K: $Name:ident, $k:lifetime>)?, seeks $Sought:ident $(for any $Q:ident)?) => {
        $crate::front::get_many!($Map $(<K: $Name>)?, seeks $Sought $(for any $Q)?);

        const _: () = {
            use ::std::hash::{BuildHasher, Hash, RandomState};

            use ::urcu_core::{Domain, Guard, Memb};
            use $crate::MoveError;
            use $crate::cross_link::move_key::IfOccupied;
            use $crate::front::Front;

            impl<K $(: $Name + ?Sized)?, V> $Map<K, V> {
                /// A map that never resizes. `buckets` is rounded up to a power of two. Any number of
                /// entries fit, but lookups slow down once there are more entries than buckets.
                ///
                /// ```
                #[doc = concat!("let map = rp_hash::", stringify!($Map), "::with_fixed_buckets(2);")]
                /// let guard = rp_hash::start_read();
                /// for key in ["a", "b", "c", "d", "e"] {
                ///     map.insert(key, (), &guard);
                /// }
                /// assert_eq!(map.bucket_count(&guard), 2);
                /// ```
                ///
                /// # Panics
                ///
                /// If the count overflows what can be allocated.
                pub fn with_fixed_buckets(buckets: usize) -> Self {
                    Self::with_fixed_buckets_in(buckets, Memb)
                }
            }

            impl<K $(: $Name + ?Sized)?, V, S> $Map<K, V, S> {
                /// Like [`with_fixed_buckets`](Self::with_fixed_buckets), hashing with `hasher`.
                pub fn with_fixed_buckets_and_hasher(buckets: usize, hasher: S) -> Self {
                    Self::with_fixed_buckets_and_hasher_in(buckets, hasher, Memb)
                }
            }

            impl<K $(: $Name + ?Sized)?, V, D: Domain> $Map<K, V, RandomState, D> {
                /// Like [`with_fixed_buckets`](Self::with_fixed_buckets), in another domain.
                pub fn with_fixed_buckets_in(buckets: usize, domain: D) -> Self {
                    Self::with_fixed_buckets_and_hasher_in(buckets, RandomState::new(), domain)
                }
            }

            impl<K $(: $Name + ?Sized)?, V, S, D: Domain> $Map<K, V, S, D> {
                /// Like [`with_fixed_buckets`](Self::with_fixed_buckets), with a hasher and in another
                /// domain.
                pub fn with_fixed_buckets_and_hasher_in(buckets: usize, hasher: S, _domain: D) -> Self {
                    Self {
                        front: Front::new(CrossLinkTable::with_fixed_buckets(buckets), hasher),
                    }
                }

                /// How many buckets there are, or will be when the current resize ends. See
                /// [`with_fixed_buckets`](Self::with_fixed_buckets) for an example.
                pub fn bucket_count(&self, guard: &Guard<D>) -> usize {
                    self.front.table.bucket_count(guard)
                }
            }

            impl<K, V, S, D> $Map<K, V, S, D>
            where
                K: Hash + Eq + Send + Sync + 'static $(+ $Name + ?Sized)?,
                V: Clone + Send + Sync + 'static,
                S: BuildHasher,
                D: Domain,
            {
                /// Gives the entry at `old` the key `new`, atomically, and returns its value.
                ///
                /// 1. A reader that has found the entry under `new` will not then find it under `old`.
                /// 2. A reader that has missed it under `old` will then find it under `new`.
                /// 3. No lookup of another key is disturbed.
                ///
                /// The value is cloned, so store an `Arc` where its identity matters. Moving a present
                /// key to itself succeeds and changes nothing.
                #[doc = $crate::front::example!($Map:
                    "use rp_hash::MoveError::{SourceMissing, TargetOccupied};"
                    ""
                    "map.insert(\"taken\", 2, &guard);"
                    "assert_eq!(map.move_key(\"a\", \"b\", &guard), Ok(&1));"
                    "assert_eq!(map.move_key(\"a\", \"c\", &guard), Err(SourceMissing(\"c\")));"
                    "assert_eq!(map.move_key(\"b\", \"taken\", &guard), Err(TargetOccupied(\"taken\")));"
                )]
                ///
                /// # Errors
                ///
                /// [`MoveError::SourceMissing`] if `old` is absent, and otherwise
                /// [`MoveError::TargetOccupied`] if `new` is present. Both hand `new` back.
                ///
                /// # Panics
                ///
                /// If the value's `Clone` or the key's `Eq` writes to the map under `old` or `new` every time
                /// that it is called, so that the move could never finish.
                #[doc(alias = "rename")]
                pub fn move_key<'g, $($k,)? $($Q)?>(
                    &'g self,
                    old: &$Sought,
                    new: $(&$k)? K,
                    guard: &'g Guard<D>,
                ) -> Result<&'g V, MoveError<$(&$k)? K>>
                $(where $Q: Hash + ::equivalent::Equivalent<K> + ?Sized)?
                {
                    let moved = self.front.move_entry(old, new, IfOccupied::Refuse, guard);
                    moved.map(|(value, _)| value)
                }

                /// Like [`move_key`](Self::move_key), but replaces any entry that has the key `new`, as
                /// `rename(2)` does. Returns the moved value, and the displaced one if there was one.
                ///
                /// The three guarantees of `move_key` hold. If `new` was present, no reader finds it
                /// missing: each finds the displaced value or the moved one. Moving a present key to
                /// itself succeeds and displaces nothing.
                #[doc = $crate::front::example!($Map:
                    "map.insert(\"draft\", 2, &guard);"
                    "assert_eq!(map.move_over(\"draft\", \"a\", &guard), Ok((&2, Some(&1))));"
                    "assert_eq!(map.move_over(\"a\", \"b\", &guard), Ok((&2, None)));"
                    "assert!(map.move_over(\"draft\", \"b\", &guard).is_err());"
                )]
                ///
                /// # Errors
                ///
                /// [`MoveError::SourceMissing`] if `old` is absent. It hands `new` back.
                ///
                /// # Panics
                ///
                /// As `move_key` does.
                #[doc(alias = "rename")]
                pub fn move_over<'g, $($k,)? $($Q)?>(
                    &'g self,
                    old: &$Sought,
                    new: $(&$k)? K,
                    guard: &'g Guard<D>,
                ) -> Result<(&'g V, Option<&'g V>), MoveError<$(&$k)? K>>
                $(where $Q: Hash + ::equivalent::Equivalent<K> + ?Sized)?
                {
                    self.front.move_entry(old, new, IfOccupied::Displace, guard)
                }
            }
        };
    };
}
pub(super) use cross_link_methods;
