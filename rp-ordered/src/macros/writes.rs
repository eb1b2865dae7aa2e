//! A map's methods that write.

#[doc(hidden)]
#[macro_export]
macro_rules! map_writes {
    ($Map:ident $(; keys $Clone:ident)?) => {
        impl<K, V, D: Domain> $Map<K, V, D>
        where
            K: Ord $(+ $Clone)? + Send + Sync + 'static,
            V: Send + Sync + 'static,
        {
            /// Sets the value for `key`, and returns the previous one. The stored key is replaced too.
            /// Readers find the old entry or the new one, and never find the key absent.
            ///
            /// ```
            #[doc = $crate::example!(map $Map)]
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
            #[doc = $crate::example!(map $Map)]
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
                puts::try_insert(&mut self.tree.cursor(guard), key, value)
            }

            /// The value for `key`. If the key is absent, this inserts the value that `make` returns. If
            /// another thread adds the key first, that thread's value is returned and the one from `make` is
            /// dropped.
            ///
            /// ```
            #[doc = $crate::example!(map $Map)]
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

            /// Like [`get_or_insert_with`](Self::get_or_insert_with), for a value that the caller already
            /// has.
            ///
            /// ```
            #[doc = $crate::text!("let map = ", crate $Map, "::from([(\"a\", 1)]);")]
            #[doc = $crate::text!("let guard = ", crate, "::start_read();")]
            /// assert_eq!(map.get_or_insert("a", 2, &guard), &1);
            /// assert_eq!(map.get_or_insert("b", 2, &guard), &2);
            /// ```
            pub fn get_or_insert<'g>(&'g self, key: K, value: V, guard: &'g Guard<D>) -> &'g V {
                self.get_or_insert_with(key, || value, guard)
            }

            /// Like [`get_or_insert_with`](Self::get_or_insert_with), but returns `Ok` only if this call
            /// inserted the value.
            ///
            /// # Errors
            ///
            /// If the key is present, the error is its current value.
            ///
            /// ```
            #[doc = $crate::text!("let map = ", crate $Map, "::from([(\"a\", 1)]);")]
            #[doc = $crate::text!("let guard = ", crate, "::start_read();")]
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

            /// Like [`insert`](Self::insert), but replaces a value only if `condition` accepts that value.
            /// `condition` runs outside any lock and may run again, like the closure of
            /// [`compute`](Self::compute).
            ///
            /// # Errors
            ///
            /// If `condition` refuses, the error holds the current value and hands back the arguments.
            ///
            /// ```
            #[doc = $crate::text!("let map = ", crate $Map, "::from([(\"a\", 1)]);")]
            #[doc = $crate::text!("let guard = ", crate, "::start_read();")]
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
                puts::insert_if(&mut self.tree.cursor(guard), key, value, condition)
            }

            /// Replaces the value for `key`, if it has one, with what `change` returns for it, and returns
            /// the new value. `change` runs outside any lock and may run again, like the closure of
            /// [`compute`](Self::compute). So while other threads keep writing the key, a slow `change` may
            /// retry for ever.
            ///
            /// ```
            #[doc = $crate::text!("let hits = ", crate $Map, "::from([(\"/\", 1)]);")]
            #[doc = $crate::text!("let guard = ", crate, "::start_read();")]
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

            /// Like [`update`](Self::update), but inserts `value` if the key is absent.
            ///
            /// ```
            #[doc = $crate::text!("let map = ", crate $Map, "::from([(\"a\", 1)]);")]
            #[doc = $crate::text!("let guard = ", crate, "::start_read();")]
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
                puts::update_or_insert_with(&mut self.tree.cursor(guard), key, change, make)
            }

            /// Shows `decide` the value for `key`, or `None` if the key is absent. Then inserts, replaces,
            /// removes or keeps the entry, as `decide` says.
            ///
            /// `decide` runs outside any lock, and runs again if another write to the same key takes effect
            /// first. So while other threads keep writing the key, a slow closure may retry for ever. For
            /// such work, have the key's writers share a mutex.
            ///
            /// # Panics
            ///
            /// If `decide` itself writes to the same key each time, and so could never finish.
            ///
            /// ```
            #[doc = $crate::text!("use ", crate, "::{Computed, Operation};")]
            ///
            #[doc = $crate::text!("let stock = ", crate $Map, "::from([(\"nails\", 1)]);")]
            #[doc = $crate::text!("let guard = ", crate, "::start_read();")]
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
                puts::compute(&mut self.tree.cursor(guard), key, decide)
            }

            /// Removes the entry for `key`, and returns its value, which is dropped after a grace period.
            /// To own the value instead, see [`remove_and_wait`](Self::remove_and_wait).
            ///
            /// ```
            #[doc = $crate::example!(map $Map)]
            /// assert_eq!(map.remove(&2, &guard), Some(&"two"));
            /// assert_eq!(map.remove(&2, &guard), None);
            /// ```
            #[doc(alias = "rb_erase")]
            pub fn remove<'g, Q>(&'g self, key: &Q, guard: &'g Guard<D>) -> Option<&'g V>
            where
                Q: Comparable<K> + ?Sized,
            {
                self.remove_entry(key, guard).map(|(_, value)| value)
            }

            /// Removes the entry for `key`, and returns its key and value.
            ///
            /// ```
            #[doc = $crate::example!(map $Map)]
            /// assert_eq!(map.remove_entry(&2, &guard), Some((&2, &"two")));
            /// ```
            pub fn remove_entry<'g, Q>(
                &'g self,
                key: &Q,
                guard: &'g Guard<D>,
            ) -> Option<(&'g K, &'g V)>
            where
                Q: Comparable<K> + ?Sized,
            {
                removals::remove_if(&mut self.tree.cursor(guard), key, |_| true).map(Entry::pair)
            }

            /// Removes the entry for `key`, waits until no reader can still be using its value, and returns
            /// the value by ownership. If the key is absent, it does not wait.
            ///
            /// # Panics
            ///
            /// If it is called inside a read section, in which case the map is unchanged. It also panics
            /// whenever [`wait_for_readers`](Domain::wait_for_readers) does.
            ///
            /// ```
            #[doc = $crate::text!("let map = ", crate $Map, "::from([(1, vec![1])]);")]
            /// assert_eq!(map.remove_and_wait(&1), Some(vec![1]));
            /// assert_eq!(map.remove_and_wait(&1), None);
            /// ```
            #[track_caller]
            pub fn remove_and_wait<Q>(&self, key: &Q) -> Option<V>
            where
                Q: Comparable<K> + ?Sized,
            {
                D::assert_may_wait("remove_and_wait()");
                let unlinked = removals::detach(&mut self.tree.cursor(&D::start_read()), key)?;
                Some(unlinked.wait())
            }

            /// Removes the entry for `key` if `condition` holds for it, and returns its value.
            /// `condition` runs outside any lock and may run again, like the closure of
            /// [`compute`](Self::compute).
            ///
            /// A change *inside* a value, to an atomic or under a mutex, does not count as a write to the
            /// map. Such a change can come after `condition` has looked at the value, or after the removal,
            /// and is then lost. Values that change in place and are removed conditionally belong in
            /// `rp_hash::ObjectTable`.
            ///
            /// ```
            #[doc = $crate::example!(map $Map)]
            /// assert_eq!(map.remove_if(&1, |_, name| name.len() > 3, &guard), None);
            /// assert_eq!(map.remove_if(&3, |_, name| name.len() > 3, &guard), Some(&"three"));
            /// ```
            pub fn remove_if<'g, Q>(
                &'g self,
                key: &Q,
                mut condition: impl FnMut(&K, &V) -> bool,
                guard: &'g Guard<D>,
            ) -> Option<&'g V>
            where
                Q: Comparable<K> + ?Sized,
            {
                let accepts = |entry| condition(Entry::key(entry), Entry::value(entry));
                removals::remove_if(&mut self.tree.cursor(guard), key, accepts).map(Entry::value)
            }

            /// Removes the entry with the least key, and returns it. No two callers get the same entry.
            ///
            /// ```
            #[doc = $crate::example!(map $Map)]
            /// assert_eq!(map.pop_first(&guard), Some((&1, &"one")));
            /// assert_eq!(map.pop_first(&guard), Some((&2, &"two")));
            /// ```
            pub fn pop_first<'g>(&'g self, guard: &'g Guard<D>) -> Option<(&'g K, &'g V)> {
                self.tree.pop(Side::Left, None, guard).map(Entry::pair)
            }

            /// Removes the entry with the greatest key, and returns it. No two callers get the same entry.
            ///
            /// ```
            #[doc = $crate::example!(map $Map)]
            /// assert_eq!(map.pop_last(&guard), Some((&3, &"three")));
            /// ```
            pub fn pop_last<'g>(&'g self, guard: &'g Guard<D>) -> Option<(&'g K, &'g V)> {
                self.tree.pop(Side::Right, None, guard).map(Entry::pair)
            }

            /// Removes the entry with the least key if `condition` holds for it, and returns it.
            ///
            /// An entry is removed only if `condition` accepted that very entry, and it is still the first.
            /// If another write has replaced or displaced it, `condition` runs again, like the closure of
            /// [`compute`](Self::compute).
            ///
            /// # Panics
            ///
            /// If `condition` itself removes or displaces the first entry a thousand times in a row. To discard
            /// stale entries, accept them and call this again.
            ///
            /// ```
            #[doc = $crate::text!("let timers = ", crate $Map, "::from([(10, \"flush\"), (30, \"close\")]);")]
            #[doc = $crate::text!("let guard = ", crate, "::start_read();")]
            /// let is_due = |&deadline: &u64, _: &&str| deadline <= 20;
            /// assert_eq!(timers.pop_first_if(is_due, &guard), Some((&10, &"flush")));
            /// assert_eq!(timers.pop_first_if(is_due, &guard), None);
            /// ```
            pub fn pop_first_if<'g>(
                &'g self,
                condition: impl FnMut(&K, &V) -> bool,
                guard: &'g Guard<D>,
            ) -> Option<(&'g K, &'g V)> {
                removals::pop_if(&self.tree, Side::Left, condition, guard).map(Entry::pair)
            }

            /// Like [`pop_first_if`](Self::pop_first_if), for the entry with the greatest key.
            ///
            /// ```
            #[doc = $crate::example!(map $Map)]
            /// assert_eq!(map.pop_last_if(|&key, _| key > 2, &guard), Some((&3, &"three")));
            /// assert_eq!(map.pop_last_if(|&key, _| key > 2, &guard), None);
            /// ```
            pub fn pop_last_if<'g>(
                &'g self,
                condition: impl FnMut(&K, &V) -> bool,
                guard: &'g Guard<D>,
            ) -> Option<(&'g K, &'g V)> {
                removals::pop_if(&self.tree, Side::Right, condition, guard).map(Entry::pair)
            }

            /// Removes each entry for which `keep` returns `false`, in key order and one at a time. If an
            /// entry is replaced before it can be removed, `keep` is asked about the new entry. `keep` may be
            /// shown entries that are inserted during the call, even by `keep` itself, but the call always
            /// ends.
            ///
            /// As with [`remove_if`](Self::remove_if), a change *inside* a value can be lost. Values that
            /// change in place belong in `rp_hash::ObjectTable`.
            ///
            /// ```
            #[doc = $crate::example!(map $Map)]
            /// map.retain(|key, _| key % 2 == 1, &guard);
            /// assert!(map.keys(&guard).eq(&[1, 3]));
            /// ```
            pub fn retain(&self, keep: impl FnMut(&K, &V) -> bool, guard: &Guard<D>) {
                removals::retain(&self.tree, self.len(), keep, guard);
            }

            /// Removes every entry, in one atomic step.
            ///
            /// ```
            #[doc = $crate::example!(map $Map)]
            /// map.clear(&guard);
            /// assert!(map.is_empty());
            /// ```
            pub fn clear(&self, guard: &Guard<D>) {
                self.tree.clear(guard);
            }
        }
    };
}
