//! A set's methods. Each forwards to the map that the set wraps.

#[doc(hidden)]
#[macro_export]
macro_rules! set_methods {
    ($Map:ident, $Set:ident $(; keys $Clone:ident)?) => {
        fn key_of<K, V>((key, _): (K, V)) -> K {
            key
        }

        impl<K> $Set<K> {
            urcu_core::const_unless_loom! {
                #[doc = $crate::text!("An empty set in the default domain. See [`", $Map, "::new`].")]
                #[must_use]
                pub const fn new() -> Self {
                    Self { map: $Map::new() }
                }
            }

            #[doc = $crate::text!("Builds a set in linear time from keys that ascend strictly. See [`", $Map, "::from_sorted`].")]
            ///
            /// # Errors
            ///
            /// If a key is not greater than the one before it. The error hands all the keys back.
            pub fn from_sorted(keys: impl IntoIterator<Item = K>) -> Result<Self, NotSortedError<K>>
            where
                K: Ord,
            {
                Self::from_sorted_in(keys, Memb)
            }
        }

        impl<K, D: Domain> $Set<K, D> {
            urcu_core::const_unless_loom! {
                #[doc = $crate::text!("An empty set that is used with guards of `domain`. See [`", $Map, "::new_in`].")]
                #[must_use]
                pub const fn new_in(domain: D) -> Self {
                    Self { map: $Map::new_in(domain) }
                }
            }

            #[doc = $crate::text!("The number of keys. See [`", $Map, "::len`].")]
            pub fn len(&self) -> usize {
                self.map.len()
            }

            /// Whether [`len`](Self::len) is zero.
            pub fn is_empty(&self) -> bool {
                self.map.is_empty()
            }
        }

        impl<K: Ord, D: Domain> $Set<K, D> {
            /// [`from_sorted`](Self::from_sorted) for another domain.
            ///
            /// # Errors
            ///
            /// If a key is not greater than the one before it.
            pub fn from_sorted_in(
                keys: impl IntoIterator<Item = K>,
                domain: D,
            ) -> Result<Self, NotSortedError<K>> {
                let entries = keys.into_iter().map(|key| (key, ()));
                let map = $Map::from_sorted_in(entries, domain).map_err(sorted::without_values)?;
                Ok(Self { map })
            }

            /// Whether `key` is in the set.
            ///
            /// ```
            #[doc = $crate::example!(set $Set)]
            /// assert!(set.contains(&20, &guard));
            /// ```
            #[inline]
            pub fn contains<Q>(&self, key: &Q, guard: &Guard<D>) -> bool
            where
                Q: Comparable<K> + ?Sized,
            {
                self.map.contains_key(key, guard)
            }

            #[doc = $crate::text!("The stored key that equals `key`. See [`", $Map, "::get_key_value`].")]
            #[inline]
            pub fn get<'g, Q>(&'g self, key: &Q, guard: &'g Guard<D>) -> Option<&'g K>
            where
                Q: Comparable<K> + ?Sized,
            {
                self.map.get_key_value(key, guard).map(key_of)
            }

            #[doc = $crate::text!("The first key within `bound`. See [`", $Map, "::lower_bound`].")]
            pub fn lower_bound<'g, Q>(&'g self, bound: Bound<&Q>, guard: &'g Guard<D>) -> Option<&'g K>
            where
                Q: Comparable<K> + ?Sized,
            {
                self.map.lower_bound(bound, guard).map(key_of)
            }

            #[doc = $crate::text!("The last key within `bound`. See [`", $Map, "::upper_bound`].")]
            pub fn upper_bound<'g, Q>(&'g self, bound: Bound<&Q>, guard: &'g Guard<D>) -> Option<&'g K>
            where
                Q: Comparable<K> + ?Sized,
            {
                self.map.upper_bound(bound, guard).map(key_of)
            }

            #[doc = $crate::text!("The greatest key at or below `key`. See [`", $Map, "::floor`].")]
            pub fn floor<'g, Q>(&'g self, key: &Q, guard: &'g Guard<D>) -> Option<&'g K>
            where
                Q: Comparable<K> + ?Sized,
            {
                self.map.floor(key, guard).map(key_of)
            }

            #[doc = $crate::text!("The least key at or above `key`. See [`", $Map, "::ceiling`].")]
            pub fn ceiling<'g, Q>(&'g self, key: &Q, guard: &'g Guard<D>) -> Option<&'g K>
            where
                Q: Comparable<K> + ?Sized,
            {
                self.map.ceiling(key, guard).map(key_of)
            }

            #[doc = $crate::text!("The least key. See [`", $Map, "::first`].")]
            pub fn first<'g>(&'g self, guard: &'g Guard<D>) -> Option<&'g K> {
                self.map.first(guard).map(key_of)
            }

            #[doc = $crate::text!("The greatest key. See [`", $Map, "::last`].")]
            pub fn last<'g>(&'g self, guard: &'g Guard<D>) -> Option<&'g K> {
                self.map.last(guard).map(key_of)
            }

            #[doc = $crate::text!("The keys in order, from either end, with the promises of [`", $Map, "::iter`].")]
            pub fn iter<'g>(&'g self, guard: &'g Guard<D>) -> Iter<'g, K, D> {
                Iter(self.map.iter(guard).0)
            }

            #[doc = $crate::text!("The keys in `range`, with the promises of [`", $Map, "::range`].")]
            ///
            /// ```
            #[doc = $crate::example!(set $Set)]
            /// assert!(set.range(15.., &guard).rev().eq(&[30, 20]));
            /// ```
            pub fn range<'g, Q, R>(&'g self, range: R, guard: &'g Guard<D>) -> Range<'g, K, D>
            where
                K: Borrow<Q>,
                Q: Ord + ?Sized,
                R: RangeBounds<Q>,
            {
                self.range_by(range, guard)
            }

            #[doc = $crate::text!("Like `range`, for bounds of any [`Comparable`] type. See [`", $Map, "::range_by`].")]
            pub fn range_by<'g, Q, R>(&'g self, range: R, guard: &'g Guard<D>) -> Range<'g, K, D>
            where
                Q: Comparable<K> + ?Sized,
                R: RangeBounds<Q>,
            {
                Range(self.map.range_by(range, guard).0)
            }
        }

        impl<K: Ord + Clone, D: Domain> $Set<K, D> {
            #[doc = $crate::text!("Clones of the keys in order, for a scan that holds no guard. See [`", $Map, "::iter_cloned`].")]
            ///
            /// ```
            #[doc = $crate::text!("let set = ", crate $Set, "::from([10, 20, 30]);")]
            /// assert!(set.iter_cloned().eq([10, 20, 30]));
            /// assert!(set.range_cloned(15..).rev().eq([30, 20]));
            /// ```
            pub fn iter_cloned(&self) -> IterCloned<'_, K, D> {
                IterCloned(self.map.iter_cloned().0)
            }

            /// Like [`iter_cloned`](Self::iter_cloned), which has an example, for the keys in `range`.
            pub fn range_cloned<Q, R>(&self, range: R) -> IterCloned<'_, K, D>
            where
                K: Borrow<Q>,
                Q: Ord + ?Sized,
                R: RangeBounds<Q>,
            {
                self.range_cloned_by(range)
            }

            /// Like [`range_cloned`](Self::range_cloned), for the bounds of [`range_by`](Self::range_by).
            pub fn range_cloned_by<Q, R>(&self, range: R) -> IterCloned<'_, K, D>
            where
                Q: Comparable<K> + ?Sized,
                R: RangeBounds<Q>,
            {
                IterCloned(self.map.range_cloned_by(range).0)
            }
        }

        impl<K: Ord $(+ $Clone)? + Send + Sync + 'static, D: Domain> $Set<K, D> {
            /// Adds `key`, and says whether it is new. An equal key that is already there stays.
            ///
            /// ```
            #[doc = $crate::example!(set $Set)]
            /// assert!(set.insert(15, &guard));
            /// assert!(!set.insert(15, &guard));
            /// ```
            pub fn insert(&self, key: K, guard: &Guard<D>) -> bool {
                self.map.try_insert(key, (), guard).is_ok()
            }

            /// Removes `key`, and says whether it was there.
            ///
            /// ```
            #[doc = $crate::example!(set $Set)]
            /// assert!(set.remove(&20, &guard));
            /// assert!(!set.remove(&20, &guard));
            /// ```
            pub fn remove<Q>(&self, key: &Q, guard: &Guard<D>) -> bool
            where
                Q: Comparable<K> + ?Sized,
            {
                self.take(key, guard).is_some()
            }

            #[doc = $crate::text!("Removes `key`, and returns the stored key. See [`", $Map, "::remove_entry`].")]
            pub fn take<'g, Q>(&'g self, key: &Q, guard: &'g Guard<D>) -> Option<&'g K>
            where
                Q: Comparable<K> + ?Sized,
            {
                self.map.remove_entry(key, guard).map(key_of)
            }

            #[doc = $crate::text!("Removes the least key, and returns it. See [`", $Map, "::pop_first`].")]
            pub fn pop_first<'g>(&'g self, guard: &'g Guard<D>) -> Option<&'g K> {
                self.map.pop_first(guard).map(key_of)
            }

            #[doc = $crate::text!("Removes the greatest key, and returns it. See [`", $Map, "::pop_last`].")]
            pub fn pop_last<'g>(&'g self, guard: &'g Guard<D>) -> Option<&'g K> {
                self.map.pop_last(guard).map(key_of)
            }

            #[doc = $crate::text!("Removes the least key if `condition` holds for it. See [`", $Map, "::pop_first_if`].")]
            pub fn pop_first_if<'g>(
                &'g self,
                mut condition: impl FnMut(&K) -> bool,
                guard: &'g Guard<D>,
            ) -> Option<&'g K> {
                self.map.pop_first_if(|key, ()| condition(key), guard).map(key_of)
            }

            #[doc = $crate::text!("Removes the greatest key if `condition` holds for it. See [`", $Map, "::pop_last_if`].")]
            pub fn pop_last_if<'g>(
                &'g self,
                mut condition: impl FnMut(&K) -> bool,
                guard: &'g Guard<D>,
            ) -> Option<&'g K> {
                self.map.pop_last_if(|key, ()| condition(key), guard).map(key_of)
            }

            #[doc = $crate::text!("Removes each key for which `keep` returns `false`. See [`", $Map, "::retain`]. If other threads write, a")]
            /// key may be passed to `keep` more than once.
            pub fn retain(&self, mut keep: impl FnMut(&K) -> bool, guard: &Guard<D>) {
                self.map.retain(|key, ()| keep(key), guard);
            }

            #[doc = $crate::text!("Removes every key, in one atomic step. See [`", $Map, "::clear`].")]
            pub fn clear(&self, guard: &Guard<D>) {
                self.map.clear(guard);
            }
        }
    };
}
