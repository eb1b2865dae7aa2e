//! A map's lookups and scans.

#[doc(hidden)]
#[macro_export]
macro_rules! map_reads {
    ($Map:ident) => {
        impl<K: Ord, V, D: Domain> $Map<K, V, D> {
            /// The value for `key`. One descent: it never waits and never starts again.
            ///
            /// ```
            #[doc = $crate::example!(map $Map)]
            /// assert_eq!(map.get(&2, &guard), Some(&"two"));
            /// assert_eq!(map.get(&4, &guard), None);
            /// ```
            #[inline]
            #[doc(alias("rb_find", "rb_find_rcu"))]
            pub fn get<'g, Q>(&'g self, key: &Q, guard: &'g Guard<D>) -> Option<&'g V>
            where
                Q: Comparable<K> + ?Sized,
            {
                self.get_key_value(key, guard).map(|(_, value)| value)
            }

            /// The stored key that equals `key`, and its value.
            ///
            /// ```
            #[doc = $crate::example!(map $Map)]
            /// assert_eq!(map.get_key_value(&2, &guard), Some((&2, &"two")));
            /// ```
            #[inline]
            pub fn get_key_value<'g, Q>(&'g self, key: &Q, guard: &'g Guard<D>) -> Option<(&'g K, &'g V)>
            where
                Q: Comparable<K> + ?Sized,
            {
                self.tree.find(key, guard).map(Entry::pair)
            }

            /// Like [`get`](Self::get), with a read section of its own, so that it can be returned.
            ///
            /// ```
            #[doc = $crate::text!("let names = ", crate $Map, "::from([(1, \"one\")]);")]
            /// let name = |id| names.read(&id);
            /// assert_eq!(*name(1).unwrap(), "one");
            /// assert!(name(2).is_none());
            /// ```
            #[inline]
            pub fn read<Q>(&self, key: &Q) -> Option<Ref<'_, V, D>>
            where
                Q: Comparable<K> + ?Sized,
            {
                Ref::try_new(self, |map, guard| map.get(key, guard))
            }

            /// Whether the map has an entry for `key`.
            ///
            /// ```
            #[doc = $crate::example!(map $Map)]
            /// assert!(map.contains_key(&2, &guard));
            /// ```
            #[inline]
            pub fn contains_key<Q>(&self, key: &Q, guard: &Guard<D>) -> bool
            where
                Q: Comparable<K> + ?Sized,
            {
                self.tree.find(key, guard).is_some()
            }

            /// The entry with the greatest key at or below `key`.
            ///
            /// Like [`get`](Self::get) it makes one descent and never starts again. Beside writers it
            /// promises what a scan does: the entry was in the map at some moment of the call, and no key
            /// that was there throughout is nearer. A nearer key that came or went meanwhile may be missed.
            ///
            /// ```
            #[doc = $crate::example!(map $Map)]
            /// assert_eq!(map.floor(&9, &guard), Some((&3, &"three")));
            /// assert_eq!(map.floor(&2, &guard), Some((&2, &"two")));
            /// assert_eq!(map.floor(&0, &guard), None);
            /// ```
            #[inline]
            #[doc(alias("upper_bound", "predecessor"))]
            pub fn floor<'g, Q>(&'g self, key: &Q, guard: &'g Guard<D>) -> Option<(&'g K, &'g V)>
            where
                Q: Comparable<K> + ?Sized,
            {
                self.tree
                    .nearest(Side::Left, Bound::Included(key), guard)
                    .map(Entry::pair)
            }

            /// The entry with the least key at or above `key`, with the promise of [`floor`](Self::floor).
            ///
            /// ```
            #[doc = $crate::example!(map $Map)]
            /// assert_eq!(map.ceiling(&0, &guard), Some((&1, &"one")));
            /// assert_eq!(map.ceiling(&4, &guard), None);
            /// ```
            #[inline]
            #[doc(alias("lower_bound", "successor"))]
            pub fn ceiling<'g, Q>(&'g self, key: &Q, guard: &'g Guard<D>) -> Option<(&'g K, &'g V)>
            where
                Q: Comparable<K> + ?Sized,
            {
                self.tree
                    .nearest(Side::Right, Bound::Included(key), guard)
                    .map(Entry::pair)
            }

            /// The entry with the least key.
            ///
            /// ```
            #[doc = $crate::example!(map $Map)]
            /// assert_eq!(map.first(&guard), Some((&1, &"one")));
            /// ```
            #[doc(alias("rb_first", "first_key_value"))]
            pub fn first<'g>(&'g self, guard: &'g Guard<D>) -> Option<(&'g K, &'g V)> {
                self.tree.nearest::<K>(Side::Right, Bound::Unbounded, guard).map(Entry::pair)
            }

            /// The entry with the greatest key.
            ///
            /// ```
            #[doc = $crate::example!(map $Map)]
            /// assert_eq!(map.last(&guard), Some((&3, &"three")));
            /// ```
            #[doc(alias("rb_last", "last_key_value"))]
            pub fn last<'g>(&'g self, guard: &'g Guard<D>) -> Option<(&'g K, &'g V)> {
                self.tree.nearest::<K>(Side::Left, Bound::Unbounded, guard).map(Entry::pair)
            }

            /// The entries in key order, from either end.
            ///
            /// It is not a snapshot. Each key that is in the map throughout is yielded exactly once, no key
            /// that is absent throughout is yielded, and the order is strict whatever writers do. Writing
            /// to the map while iterating is fine.
            ///
            /// ```
            #[doc = $crate::example!(map $Map)]
            /// assert!(map.iter(&guard).eq([(&1, &"one"), (&2, &"two"), (&3, &"three")]));
            /// assert_eq!(map.iter(&guard).next_back(), Some((&3, &"three")));
            /// ```
            #[doc(alias("rb_next", "rb_prev"))]
            pub fn iter<'g>(&'g self, guard: &'g Guard<D>) -> Iter<'g, K, V, D> {
                Iter(self.tree.scan(guard))
            }

            /// The keys in order, with the promises of [`iter`](Self::iter).
            ///
            /// ```
            #[doc = $crate::example!(map $Map)]
            /// assert!(map.keys(&guard).eq(&[1, 2, 3]));
            /// ```
            pub fn keys<'g>(&'g self, guard: &'g Guard<D>) -> Keys<'g, K, V, D> {
                Keys(self.tree.scan(guard))
            }

            /// The values in the order of their keys, with the promises of [`iter`](Self::iter).
            ///
            /// ```
            #[doc = $crate::example!(map $Map)]
            /// assert!(map.values(&guard).eq(&["one", "two", "three"]));
            /// ```
            pub fn values<'g>(&'g self, guard: &'g Guard<D>) -> Values<'g, K, V, D> {
                Values(self.tree.scan(guard))
            }

            /// The entries whose keys are in `range`, with the promises of [`iter`](Self::iter). A range
            /// that starts after it ends is empty.
            ///
            /// ```
            #[doc = $crate::example!(map $Map)]
            /// assert!(map.range(2.., &guard).eq([(&2, &"two"), (&3, &"three")]));
            /// assert_eq!(map.range(..3, &guard).next_back(), Some((&2, &"two")));
            /// ```
            #[inline]
            pub fn range<'g, Q, R>(&'g self, range: R, guard: &'g Guard<D>) -> Range<'g, K, V, D>
            where
                K: Borrow<Q>,
                Q: Ord + ?Sized,
                R: RangeBounds<Q>,
            {
                Range(self.tree.scan_range([range.start_bound(), range.end_bound()], guard))
            }
        }

        impl<K: Ord + Clone, V: Clone, D: Domain> $Map<K, V, D> {
            /// Clones of the entries in key order, from either end, with the promises of [`iter`](Self::iter).
            ///
            /// It holds no read section between its steps, so it can be sent to another thread, set aside,
            /// or held across an `.await`. It clones up to 128 entries ahead.
            ///
            /// ```
            #[doc = $crate::text!("let map = ", crate $Map, "::from([(1, \"one\"), (2, \"two\")]);")]
            /// let entries = map.iter_cloned();
            #[doc = $crate::text!(crate, "::urcu_core::wait_for_readers();")]
            /// std::thread::scope(|scope| {
            ///     scope.spawn(|| assert!(entries.eq([(1, "one"), (2, "two")])));
            /// });
            /// ```
            pub fn iter_cloned(&self) -> IterCloned<'_, K, V, D> {
                IterCloned(ClonedScan::all(&self.tree))
            }

            /// Like [`iter_cloned`](Self::iter_cloned), for the keys in `range`. A range that starts after it
            /// ends is empty.
            ///
            /// ```
            #[doc = $crate::text!("let map = ", crate $Map, "::from([(1, \"one\"), (2, \"two\"), (3, \"three\")]);")]
            /// assert!(map.range_cloned(2..).rev().eq([(3, "three"), (2, "two")]));
            /// ```
            pub fn range_cloned<Q, R>(&self, range: R) -> IterCloned<'_, K, V, D>
            where
                K: Borrow<Q>,
                Q: Ord + ?Sized,
                R: RangeBounds<Q>,
            {
                IterCloned(ClonedScan::range(&self.tree, [range.start_bound(), range.end_bound()]))
            }
        }
    };
}
