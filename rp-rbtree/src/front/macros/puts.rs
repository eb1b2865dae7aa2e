//! The writes that bring a key. Each is atomic, and none waits for readers.

#[doc(hidden)]
#[macro_export]
macro_rules! __map_puts {
    ($Map:ident) => {
        impl<K, V, D: Domain> $Map<K, V, D>
        where
            K: Ord + Clone + Send + Sync + 'static,
            V: Send + Sync + 'static,
        {
            /// Sets the value for `key`, and returns the previous one. The stored key is replaced too.
            /// Readers find the old entry or the new, never neither.
            ///
            /// ```
            #[doc = $crate::__example!(map $Map)]
            /// assert_eq!(map.insert(4, "four", &guard), None);
            /// assert_eq!(map.insert(4, "FOUR", &guard), Some(&"four"));
            /// ```
            #[doc(alias("rb_add", "rb_replace_node_rcu"))]
            pub fn insert<'g>(&'g self, key: K, value: V, guard: &'g Guard<D>) -> Option<&'g V> {
                let Ok(old) = self.insert_if(key, value, |_| true, guard) else {
                    unreachable!("every value is accepted");
                };
                old
            }

            /// Adds an entry unless `key` has one, and returns the new value.
            ///
            /// # Errors
            ///
            /// If the key is taken, the error holds its current value and hands back the arguments.
            ///
            /// ```
            #[doc = $crate::__example!(map $Map)]
            /// assert_eq!(map.try_insert(4, "four", &guard).unwrap(), &"four");
            /// let refused = map.try_insert(1, "uno", &guard).unwrap_err();
            /// assert_eq!((refused.current, refused.value), (&"one", "uno"));
            /// ```
            #[doc(alias = "rb_find_add_rcu")]
            pub fn try_insert<'g>(
                &'g self,
                key: K,
                value: V,
                guard: &'g Guard<D>,
            ) -> Result<&'g V, OccupiedError<'g, K, V>> {
                writes::try_insert(&mut self.tree.cursor(guard), key, value)
            }

            /// The value for `key`, which `make` provides if there is none. If another thread adds the key
            /// first, its value is returned and the one from `make` is dropped.
            ///
            /// ```
            #[doc = $crate::__example!(map $Map)]
            /// assert_eq!(map.get_or_insert_with(1, || "uno", &guard), &"one");
            /// assert_eq!(map.get_or_insert_with(4, || "four", &guard), &"four");
            /// ```
            pub fn get_or_insert_with<'g>(
                &'g self,
                key: K,
                make: impl FnOnce() -> V,
                guard: &'g Guard<D>,
            ) -> &'g V {
                self.try_insert_with(key, make, guard)
                    .unwrap_or_else(|current| current)
            }

            /// Like [`get_or_insert_with`](Self::get_or_insert_with), for a value that is at hand.
            ///
            /// ```
            #[doc = $crate::__text!("let map = ", crate $Map, "::from([(\"a\", 1)]);")]
            #[doc = $crate::__text!("let guard = ", crate, "::start_read();")]
            /// assert_eq!(map.get_or_insert("a", 2, &guard), &1);
            /// assert_eq!(map.get_or_insert("b", 2, &guard), &2);
            /// ```
            pub fn get_or_insert<'g>(&'g self, key: K, value: V, guard: &'g Guard<D>) -> &'g V {
                self.get_or_insert_with(key, || value, guard)
            }

            /// Like [`get_or_insert_with`](Self::get_or_insert_with), but tells whose value it is.
            ///
            /// # Errors
            ///
            /// If the key is present, its value.
            ///
            /// ```
            #[doc = $crate::__text!("let map = ", crate $Map, "::from([(\"a\", 1)]);")]
            #[doc = $crate::__text!("let guard = ", crate, "::start_read();")]
            /// assert_eq!(map.try_insert_with("b", || 2, &guard), Ok(&2));
            /// assert_eq!(map.try_insert_with("a", || unreachable!(), &guard), Err(&1));
            /// ```
            pub fn try_insert_with<'g>(
                &'g self,
                key: K,
                make: impl FnOnce() -> V,
                guard: &'g Guard<D>,
            ) -> Result<&'g V, &'g V> {
                match self.get(&key, guard) {
                    Some(current) => Err(current),
                    None => self
                        .try_insert(key, make(), guard)
                        .map_err(|occupied| occupied.current),
                }
            }

            /// Like [`insert`](Self::insert), but replaces a value only if `condition` accepts it. That runs
            /// as the closure of [`compute`](Self::compute) does.
            ///
            /// # Errors
            ///
            /// If `condition` refuses, the error holds the current value and hands back the arguments.
            ///
            /// ```
            #[doc = $crate::__text!("let map = ", crate $Map, "::from([(\"a\", 1)]);")]
            #[doc = $crate::__text!("let guard = ", crate, "::start_read();")]
            /// assert_eq!(map.insert_if("a", 5, |&old| old < 5, &guard), Ok(Some(&1)));
            /// assert_eq!(map.insert_if("a", 3, |&old| old < 3, &guard).unwrap_err().current, &5);
            /// assert_eq!(map.insert_if("b", 3, |_| false, &guard), Ok(None));
            /// ```
            #[doc(alias = "compare_insert")]
            pub fn insert_if<'g>(
                &'g self,
                key: K,
                value: V,
                condition: impl FnMut(&V) -> bool,
                guard: &'g Guard<D>,
            ) -> Result<Option<&'g V>, OccupiedError<'g, K, V>> {
                writes::insert_if(&mut self.tree.cursor(guard), key, value, condition)
            }

            /// Replaces the value for `key`, if it has one, with what `change` makes of it, and returns the
            /// new value. `change` runs as the closure of [`compute`](Self::compute) does, so a slow one can
            /// lose to quick writers of the key for ever.
            ///
            /// ```
            #[doc = $crate::__text!("let hits = ", crate $Map, "::from([(\"/\", 1)]);")]
            #[doc = $crate::__text!("let guard = ", crate, "::start_read();")]
            /// assert_eq!(hits.update("/", |n| n + 1, &guard), Some(&2));
            /// assert_eq!(hits.update("/absent", |n| n + 1, &guard), None);
            /// ```
            pub fn update<'g>(
                &'g self,
                key: K,
                mut change: impl FnMut(&V) -> V,
                guard: &'g Guard<D>,
            ) -> Option<&'g V> {
                let decide = |old: Option<&V>| {
                    old.map_or(Operation::Keep, |old| Operation::Insert(change(old)))
                };
                match self.compute(key, decide, guard) {
                    Computed::Updated { new, .. } => Some(new),
                    _ => None,
                }
            }

            /// Like [`update`](Self::update), but gives an absent key `value`.
            ///
            /// ```
            #[doc = $crate::__text!("let map = ", crate $Map, "::from([(\"a\", 1)]);")]
            #[doc = $crate::__text!("let guard = ", crate, "::start_read();")]
            /// assert_eq!(map.update_or_insert("a", |count| count + 1, 1, &guard), &2);
            /// assert_eq!(map.update_or_insert_with("b", |count| count + 1, || 1, &guard), &1);
            /// ```
            pub fn update_or_insert<'g>(
                &'g self,
                key: K,
                change: impl FnMut(&V) -> V,
                value: V,
                guard: &'g Guard<D>,
            ) -> &'g V {
                self.update_or_insert_with(key, change, || value, guard)
            }

            /// Like [`update_or_insert`](Self::update_or_insert), which has an example, but calls `make` only
            /// if it finds the key absent.
            pub fn update_or_insert_with<'g>(
                &'g self,
                key: K,
                change: impl FnMut(&V) -> V,
                make: impl FnOnce() -> V,
                guard: &'g Guard<D>,
            ) -> &'g V {
                writes::update_or_insert_with(&mut self.tree.cursor(guard), key, change, make)
            }

            /// Inserts, replaces, removes or keeps the entry for `key`, as `decide` says on seeing its value.
            ///
            /// `decide` runs outside any lock, and runs again if another write to the same key gets in first.
            /// So a slow closure can lose to quick writers of the key for ever. For such work have the key's
            /// writers share a mutex.
            ///
            /// # Panics
            ///
            /// If `decide` itself writes to this map in each of a thousand attempts that fail in a row. One
            /// that writes to the same key could never finish.
            ///
            /// ```
            #[doc = $crate::__text!("use ", crate, "::{Computed, Operation};")]
            ///
            #[doc = $crate::__text!("let stock = ", crate $Map, "::from([(\"nails\", 1)]);")]
            #[doc = $crate::__text!("let guard = ", crate, "::start_read();")]
            /// let take_one = |count: Option<&u32>| match count {
            ///     None => Operation::Keep,
            ///     Some(1) => Operation::Remove,
            ///     Some(count) => Operation::Insert(count - 1),
            /// };
            /// assert!(matches!(stock.compute("nails", take_one, &guard), Computed::Removed(1)));
            /// ```
            pub fn compute<'g>(
                &'g self,
                key: K,
                decide: impl FnMut(Option<&V>) -> Operation<V>,
                guard: &'g Guard<D>,
            ) -> Computed<'g, V> {
                writes::compute(&mut self.tree.cursor(guard), key, decide)
            }
        }
    };
}
