//! The methods that write.

macro_rules! writes {
    ($Map:ident $(<K: $Name:ident, $k:lifetime>)?, seeks $Sought:ident $(for any $Q:ident)? $(; each $Clone:ident)?) => {
        impl<K, V, S, D> $Map<K, V, S, D>
        where
            K: Hash + Eq + Send + Sync + 'static $(+ $Clone)? $(+ $Name + ?Sized)?,
            V: Send + Sync + 'static $(+ $Clone)?,
            S: BuildHasher,
            D: Domain,
        {
            /// Sets the key's value and returns the previous one. Readers find the old value or the new one,
            /// and never find the key missing. Unlike std's `insert`, it replaces the stored key as well.
            #[doc = $crate::front::example!($Map:
                "assert_eq!(map.insert(\"a\", 2, &guard), Some(&1));"
                "assert_eq!(map.insert(\"b\", 3, &guard), None);"
            )]
            #[inline]
            pub fn insert<'g $(, $k)?>(&'g self, key: $(&$k)? K, value: V, guard: &'g Guard<D>) -> Option<&'g V> {
                self.front.insert(key, value, guard)
            }

            /// Inserts the entry unless the key is present, and returns the new value.
            #[doc = $crate::front::example!($Map:
                "assert_eq!(map.try_insert(\"b\", 2, &guard), Ok(&2));"
                "let refused = map.try_insert(\"a\", 3, &guard).unwrap_err();"
                "assert_eq!((refused.current, refused.value), (&1, 3));"
            )]
            ///
            /// # Errors
            ///
            /// If the key is present. The error hands the key and the value back.
            pub fn try_insert<'g $(, $k)?>(
                &'g self,
                key: $(&$k)? K,
                value: V,
                guard: &'g Guard<D>,
            ) -> Result<&'g V, OccupiedError<'g, $(&$k)? K, V>> {
                self.front.try_insert(key, value, guard)
            }

            /// The key's value. If the key is absent, this inserts the value that `make` returns. Callers
            /// that race may each make a value, but they all get the one that was inserted.
            #[doc = $crate::front::example!($Map:
                "assert_eq!(*map.get_or_insert_with(\"a\", || 2, &guard), 1);"
                "assert_eq!(*map.get_or_insert_with(\"b\", || 2, &guard), 2);"
            )]
            #[inline]
            pub fn get_or_insert_with<'g $(, $k)?>(
                &'g self,
                key: $(&$k)? K,
                make: impl FnOnce() -> V,
                guard: &'g Guard<D>,
            ) -> &'g V {
                self.front.try_insert_with(key, make, guard).unwrap_or_else(|current| current)
            }

            /// Like [`get_or_insert_with`](Self::get_or_insert_with), for a value that is at hand.
            #[doc = $crate::front::example!($Map:
                "assert_eq!(*map.get_or_insert(\"a\", 2, &guard), 1);"
                "assert_eq!(*map.get_or_insert(\"b\", 2, &guard), 2);"
            )]
            #[inline]
            pub fn get_or_insert<'g $(, $k)?>(&'g self, key: $(&$k)? K, value: V, guard: &'g Guard<D>) -> &'g V {
                self.get_or_insert_with(key, || value, guard)
            }

            /// Like [`get_or_insert_with`](Self::get_or_insert_with), but returns `Ok` only if this call
            /// inserted the value.
            #[doc = $crate::front::example!($Map:
                "assert_eq!(map.try_insert_with(\"b\", || 2, &guard), Ok(&2));"
                "assert_eq!(map.try_insert_with(\"a\", || unreachable!(), &guard), Err(&1));"
            )]
            ///
            /// # Errors
            ///
            /// If the key is present. The error is its current value.
            pub fn try_insert_with<'g $(, $k)?>(
                &'g self,
                key: $(&$k)? K,
                make: impl FnOnce() -> V,
                guard: &'g Guard<D>,
            ) -> Result<&'g V, &'g V> {
                self.front.try_insert_with(key, make, guard)
            }

            /// Like [`insert`](Self::insert), but replaces a value only if `condition` accepts it. Like the
            /// closure of [`compute`](Self::compute), `condition` runs again if another thread writes the key
            /// first.
            #[doc = $crate::front::example!($Map:
                "assert_eq!(map.insert_if(\"a\", 5, |&old| old < 5, &guard), Ok(Some(&1)));"
                "assert_eq!(map.insert_if(\"a\", 3, |&old| old < 3, &guard).unwrap_err().current, &5);"
                "assert_eq!(map.insert_if(\"b\", 3, |_| false, &guard), Ok(None));"
            )]
            ///
            /// # Errors
            ///
            /// If `condition` refuses. The error hands the key and the value back.
            ///
            /// # Panics
            ///
            /// As `compute` does.
            #[doc(alias = "compare_insert")]
            pub fn insert_if<'g $(, $k)?>(
                &'g self,
                key: $(&$k)? K,
                value: V,
                condition: impl FnMut(&V) -> bool,
                guard: &'g Guard<D>,
            ) -> Result<Option<&'g V>, OccupiedError<'g, $(&$k)? K, V>> {
                self.front.insert_if(key, value, condition, guard)
            }

            /// Replaces a present key's value with one made from it, atomically, and returns the new value.
            /// Like the closure of [`compute`](Self::compute), `change` runs again if another thread writes
            /// the key first, so quick writers of the key can starve a slow `change`.
            #[doc = $crate::front::example!($Map:
                "assert_eq!(map.update(\"a\", |count| count + 1, &guard), Some(&2));"
                "assert_eq!(map.update(\"b\", |count| count + 1, &guard), None);"
            )]
            ///
            /// # Panics
            ///
            /// As [`compute`](Self::compute) does.
            pub fn update<'g $(, $k)?>(
                &'g self,
                key: $(&$k)? K,
                change: impl FnMut(&V) -> V,
                guard: &'g Guard<D>,
            ) -> Option<&'g V> {
                self.front.update(key, change, guard)
            }

            /// Like [`update`](Self::update), but gives an absent key `value`.
            #[doc = $crate::front::example!($Map:
                "assert_eq!(*map.update_or_insert(\"a\", |count| count + 1, 1, &guard), 2);"
                "assert_eq!(*map.update_or_insert_with(\"b\", |count| count + 1, || 1, &guard), 1);"
            )]
            ///
            /// # Panics
            ///
            /// As [`compute`](Self::compute) does.
            pub fn update_or_insert<'g $(, $k)?>(
                &'g self,
                key: $(&$k)? K,
                change: impl FnMut(&V) -> V,
                value: V,
                guard: &'g Guard<D>,
            ) -> &'g V {
                self.update_or_insert_with(key, change, || value, guard)
            }

            /// Like [`update_or_insert`](Self::update_or_insert), which has an example, but calls
            /// `make` only if it finds the key absent.
            ///
            /// # Panics
            ///
            /// As [`compute`](Self::compute) does.
            pub fn update_or_insert_with<'g $(, $k)?>(
                &'g self,
                key: $(&$k)? K,
                change: impl FnMut(&V) -> V,
                make: impl FnOnce() -> V,
                guard: &'g Guard<D>,
            ) -> &'g V {
                self.front.update_or_insert_with(key, change, make, guard)
            }

            /// Shows `decide` the key's value, and atomically does what it says: insert, replace, remove or
            /// keep. `decide` runs again if another thread writes the key first.
            ///
            /// Other writers do not wait for `decide`, so quick writers of the key can starve a slow closure
            /// for ever. For slow work use [`ObjectTable`](crate::ObjectTable), or have the key's writers
            /// share a mutex.
            #[doc = $crate::front::example!($Map:
                "use rp_hash::{Computed, Operation};"
                ""
                "let count = |old: Option<&i32>| Operation::Insert(old.map_or(1, |n| n + 1));"
                "assert_eq!(map.compute(\"a\", count, &guard), Computed::Updated { old: &1, new: &2 });"
                "assert_eq!(map.compute(\"b\", count, &guard), Computed::Inserted(&1));"
            )]
            ///
            /// # Panics
            ///
            /// If the closure itself writes the key every time, so that it could never finish.
            #[doc(alias("entry", "upsert", "alter"))]
            pub fn compute<'g $(, $k)?>(
                &'g self,
                key: $(&$k)? K,
                decide: impl FnMut(Option<&V>) -> Operation<V>,
                guard: &'g Guard<D>,
            ) -> Computed<'g, V> {
                self.front.compute(key, decide, guard)
            }

            /// Removes the key and lends its value until the guard is dropped.
            #[doc = $crate::front::example!($Map:
                "assert_eq!(map.remove(\"a\", &guard), Some(&1));"
                "assert_eq!(map.remove_entry(\"a\", &guard), None);"
            )]
            #[inline]
            pub fn remove<'g $(, $Q)?>(&'g self, key: &$Sought, guard: &'g Guard<D>) -> Option<&'g V>
            $(where $Q: Hash + ::equivalent::Equivalent<K> + ?Sized)?
            {
                self.remove_entry(key, guard).map(|(_, value)| value)
            }

            /// Like [`remove`](Self::remove), but lends the stored key too.
            #[inline]
            pub fn remove_entry<'g $(, $Q)?>(&'g self, key: &$Sought, guard: &'g Guard<D>) -> Option<(&'g K, &'g V)>
            $(where $Q: Hash + ::equivalent::Equivalent<K> + ?Sized)?
            {
                self.front.remove_if(key, |_, _| true, guard).map(Entry::pair)
            }

            /// Removes the key, waits until no reader can still be using its value, and returns that value.
            /// The stored key is dropped by this call. If the key is absent, it does not wait.
            ///
            /// ```
            #[doc = concat!("let map = rp_hash::", stringify!($Map), "::from([(\"a\", [1, 2])]);")]
            /// assert_eq!(map.remove_and_wait("a"), Some([1, 2]));
            /// assert_eq!(map.remove_and_wait("a"), None);
            /// ```
            ///
            /// # Panics
            ///
            /// If it is called inside a read section; it has then changed nothing. It also panics wherever
            /// [`wait_for_readers`](Domain::wait_for_readers) does.
            #[track_caller]
            pub fn remove_and_wait$(<$Q>)?(&self, key: &$Sought) -> Option<V>
            $(where $Q: Hash + ::equivalent::Equivalent<K> + ?Sized)?
            {
                self.front.remove_and_wait(key)
            }

            /// Removes the key if `condition` accepts its entry, atomically, and returns the removed value.
            /// Like the closure of [`compute`](Self::compute), `condition` runs again if another thread
            /// writes the key first.
            ///
            /// A change *inside* a value, to an atomic or under a mutex, is not a write to the map. Such a
            /// change can come after `condition` has looked, or after the removal, and is then lost. Values
            /// that change in place and are removed conditionally belong in
            /// [`ObjectTable`](crate::ObjectTable).
            #[doc = $crate::front::example!($Map:
                "assert_eq!(map.remove_if(\"a\", |_, &value| value > 1, &guard), None);"
                "assert_eq!(map.remove_if(\"a\", |_, &value| value == 1, &guard), Some(&1));"
            )]
            ///
            /// # Panics
            ///
            /// As [`compute`](Self::compute) does.
            pub fn remove_if<'g $(, $Q)?>(
                &'g self,
                key: &$Sought,
                condition: impl FnMut(&K, &V) -> bool,
                guard: &'g Guard<D>,
            ) -> Option<&'g V>
            $(where $Q: Hash + ::equivalent::Equivalent<K> + ?Sized)?
            {
                self.front.remove_if(key, condition, guard).map(Entry::value)
            }

            /// Removes each entry that `keep` rejects, as [`iter`](Self::iter) finds them. Only a value that
            /// `keep` has seen is removed. `keep` may be shown entries that are inserted meanwhile, even
            /// those that it inserts itself, but the call always ends.
            ///
            /// As with [`remove_if`](Self::remove_if), a change *inside* a value can be lost. Values
            /// that change in place belong in [`ObjectTable`](crate::ObjectTable).
            #[doc = $crate::front::example!($Map:
                "map.insert(\"b\", 2, &guard);"
                "map.retain(|_, value| value % 2 == 0, &guard);"
                "assert!(map.values(&guard).eq([&2]));"
                "map.clear(&guard);"
                "assert!(map.is_empty());"
            )]
            pub fn retain(&self, keep: impl FnMut(&K, &V) -> bool, guard: &Guard<D>) {
                self.front.retain(keep, guard);
            }

            /// Removes the entries one by one; those inserted meanwhile may stay. See
            /// [`retain`](Self::retain) for an example.
            pub fn clear(&self, guard: &Guard<D>) {
                self.front.clear(guard);
            }

            /// Makes room for `additional` more entries, and keeps that room until
            /// [`shrink_to_fit`](Self::shrink_to_fit). Finishes any resize that is under way.
            #[doc = $crate::front::example!($Map:
                "map.reserve(1000, &guard);"
                "assert!(map.capacity(&guard) > 1000);"
                "map.shrink_to_fit(&guard);"
            )]
            ///
            /// # Panics
            ///
            /// If the capacity overflows what can be allocated.
            pub fn reserve(&self, additional: usize, guard: &Guard<D>) {
                self.front.reserve(additional, guard);
            }

            /// Gives back what room this kind of table can, and finishes any resize that is under
            /// way. See [`reserve`](Self::reserve) for an example.
            pub fn shrink_to_fit(&self, guard: &Guard<D>) {
                self.front.shrink_to_fit(guard);
            }
        }
    };
}
pub(crate) use writes;
