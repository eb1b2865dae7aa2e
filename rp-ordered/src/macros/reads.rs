//! A map's lookups and scans.

#[doc(hidden)]
#[macro_export]
macro_rules! map_reads {
    ($Map:ident) => {
        impl<K: Ord, V, D: Domain> $Map<K, V, D> {
            /// The value for `key`. The lookup goes down the tree once: it never waits and never starts
            /// again.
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

            /// Like [`get`](Self::get), but needs no guard. The result holds a read section of its own, so it
            /// can be returned from a function.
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

            /// The first entry whose key is within `bound`: at or above an `Included` key, or above an
            /// `Excluded` one.
            ///
            /// Whatever writers do, the answer was true at some moment during the call. To ensure that, the
            /// call may have to search again, but it never waits.
            ///
            /// The bound may compare only the first part of a key, and so equal several keys. The [example of
            /// `range_by`](Self::range_by) has such a bound.
            ///
            /// ```
            /// use std::ops::Bound::{Excluded, Included};
            ///
            #[doc = $crate::example!(map $Map)]
            /// assert_eq!(map.lower_bound(Included(&2), &guard), Some((&2, &"two")));
            /// assert_eq!(map.lower_bound(Excluded(&2), &guard), Some((&3, &"three")));
            /// ```
            #[inline]
            #[doc(alias = "successor")]
            pub fn lower_bound<'g, Q>(&'g self, bound: Bound<&Q>, guard: &'g Guard<D>) -> Option<(&'g K, &'g V)>
            where
                Q: Comparable<K> + ?Sized,
            {
                self.tree.outermost(Side::Left, bound, guard).map(Entry::pair)
            }

            /// The last entry whose key is within `bound`: at or below an `Included` key, or below an
            /// `Excluded` one. It makes the promise of [`lower_bound`](Self::lower_bound).
            ///
            /// ```
            /// use std::ops::Bound::{Excluded, Included};
            ///
            #[doc = $crate::example!(map $Map)]
            /// assert_eq!(map.upper_bound(Included(&2), &guard), Some((&2, &"two")));
            /// assert_eq!(map.upper_bound(Excluded(&2), &guard), Some((&1, &"one")));
            /// ```
            #[inline]
            #[doc(alias = "predecessor")]
            pub fn upper_bound<'g, Q>(&'g self, bound: Bound<&Q>, guard: &'g Guard<D>) -> Option<(&'g K, &'g V)>
            where
                Q: Comparable<K> + ?Sized,
            {
                self.tree.outermost(Side::Right, bound, guard).map(Entry::pair)
            }

            /// The last entry at or below `key`. It is [`upper_bound`](Self::upper_bound) with `Included`.
            ///
            /// ```
            #[doc = $crate::example!(map $Map)]
            /// assert_eq!(map.floor(&9, &guard), Some((&3, &"three")));
            /// assert_eq!(map.floor(&2, &guard), Some((&2, &"two")));
            /// assert_eq!(map.floor(&0, &guard), None);
            /// ```
            #[inline]
            pub fn floor<'g, Q>(&'g self, key: &Q, guard: &'g Guard<D>) -> Option<(&'g K, &'g V)>
            where
                Q: Comparable<K> + ?Sized,
            {
                self.upper_bound(Bound::Included(key), guard)
            }

            /// The first entry at or above `key`. It is [`lower_bound`](Self::lower_bound) with `Included`.
            ///
            /// ```
            #[doc = $crate::example!(map $Map)]
            /// assert_eq!(map.ceiling(&0, &guard), Some((&1, &"one")));
            /// assert_eq!(map.ceiling(&4, &guard), None);
            /// ```
            #[inline]
            pub fn ceiling<'g, Q>(&'g self, key: &Q, guard: &'g Guard<D>) -> Option<(&'g K, &'g V)>
            where
                Q: Comparable<K> + ?Sized,
            {
                self.lower_bound(Bound::Included(key), guard)
            }

            /// The entry that had the least key at some moment during the call.
            ///
            /// ```
            #[doc = $crate::example!(map $Map)]
            /// assert_eq!(map.first(&guard), Some((&1, &"one")));
            /// ```
            #[doc(alias("rb_first", "first_key_value"))]
            pub fn first<'g>(&'g self, guard: &'g Guard<D>) -> Option<(&'g K, &'g V)> {
                self.lower_bound::<K>(Bound::Unbounded, guard)
            }

            /// The entry that had the greatest key at some moment during the call.
            ///
            /// ```
            #[doc = $crate::example!(map $Map)]
            /// assert_eq!(map.last(&guard), Some((&3, &"three")));
            /// ```
            #[doc(alias("rb_last", "last_key_value"))]
            pub fn last<'g>(&'g self, guard: &'g Guard<D>) -> Option<(&'g K, &'g V)> {
                self.upper_bound::<K>(Bound::Unbounded, guard)
            }

            /// The entries in key order, from either end.
            ///
            /// It is not a snapshot. Each key that is in the map throughout is yielded exactly once, no key
            /// that is absent throughout is yielded, and the order is strict whatever writers do. Writing
            /// to the map while iterating is fine.
            ///
            /// The first step from either end promises more: the entry that it yields was the first, or the
            /// last, at some moment between the creation of the iterator and that step.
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
                self.range_by(range, guard)
            }

            /// Like [`range`](Self::range), for bounds of any [`Comparable`] type. Such a bound may compare
            /// only the first part of a key, and then includes or excludes every key that it equals.
            ///
            /// ```
            /// use std::cmp::Ordering;
            #[doc = $crate::text!("use ", crate, "::{Comparable, Equivalent};")]
            ///
            /// struct Row(u32);
            ///
            /// impl Equivalent<(u32, String)> for Row {
            ///     fn equivalent(&self, key: &(u32, String)) -> bool { self.0 == key.0 }
            /// }
            /// impl Comparable<(u32, String)> for Row {
            ///     fn compare(&self, key: &(u32, String)) -> Ordering { self.0.cmp(&key.0) }
            /// }
            ///
            /// let cell = |row, column: &str, value| ((row, column.to_owned()), value);
            #[doc = $crate::text!("let cells = ", crate $Map, "::from([cell(1, \"a\", 10), cell(2, \"a\", 20), cell(2, \"b\", 21)]);")]
            #[doc = $crate::text!("let guard = ", crate, "::start_read();")]
            /// assert!(cells.range_by(Row(2)..=Row(2), &guard).map(|(_, &value)| value).eq([20, 21]));
            /// assert!(cells.range_cloned_by(..Row(2)).eq([cell(1, "a", 10)]));
            /// assert_eq!(cells.floor(&Row(2), &guard).unwrap().1, &21);
            /// ```
            #[inline]
            pub fn range_by<'g, Q, R>(&'g self, range: R, guard: &'g Guard<D>) -> Range<'g, K, V, D>
            where
                Q: Comparable<K> + ?Sized,
                R: RangeBounds<Q>,
            {
                Range(self.tree.scan_range([range.start_bound(), range.end_bound()], guard))
            }
        }

        impl<K: Ord + Clone, V: Clone, D: Domain> $Map<K, V, D> {
            /// Clones of the entries in key order, from either end, with the promises of [`iter`](Self::iter).
            ///
            /// The iterator holds no read section between its steps, so it can be sent to another thread, set
            /// aside, or held across an `.await`. It clones up to 128 entries ahead of the one that it
            /// yields.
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
                self.range_cloned_by(range)
            }

            /// Like [`range_cloned`](Self::range_cloned), for the bounds of [`range_by`](Self::range_by), which
            /// has an example.
            pub fn range_cloned_by<Q, R>(&self, range: R) -> IterCloned<'_, K, V, D>
            where
                Q: Comparable<K> + ?Sized,
                R: RangeBounds<Q>,
            {
                IterCloned(ClonedScan::range(&self.tree, [range.start_bound(), range.end_bound()]))
            }
        }
    };
}
