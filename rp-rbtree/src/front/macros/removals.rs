//! The writes that only remove. Each is atomic.

#[doc(hidden)]
#[macro_export]
macro_rules! __map_removals {
    ($Map:ident) => {
        impl<K, V, D: Domain> $Map<K, V, D>
        where
            K: Ord + Clone + Send + Sync + 'static,
            V: Send + Sync + 'static,
        {
            /// Removes the entry for `key`, and returns its value, which is dropped after a grace period.
            /// To own the value instead, see [`remove_and_wait`](Self::remove_and_wait).
            ///
            /// ```
            #[doc = $crate::__example!(map $Map)]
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
            #[doc = $crate::__example!(map $Map)]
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
                writes::remove_if(&mut self.tree.cursor(guard), key, |_| true).map(Entry::pair)
            }

            /// Removes the entry for `key`, waits until no reader has its value, and hands that over.
            /// If the key is absent, it does not wait.
            ///
            /// # Panics
            ///
            /// Inside a read section, before it changes anything, and otherwise as
            /// [`wait_for_readers`](Domain::wait_for_readers) does.
            ///
            /// ```
            #[doc = $crate::__text!("let map = ", crate $Map, "::from([(1, vec![1])]);")]
            /// assert_eq!(map.remove_and_wait(&1), Some(vec![1]));
            /// assert_eq!(map.remove_and_wait(&1), None);
            /// ```
            #[track_caller]
            pub fn remove_and_wait<Q>(&self, key: &Q) -> Option<V>
            where
                Q: Comparable<K> + ?Sized,
            {
                D::assert_may_wait("remove_and_wait()");
                let unlinked = writes::detach(&mut self.tree.cursor(&D::start_read()), key)?;
                Some(unlinked.wait())
            }

            /// Removes the entry for `key` if `condition` holds for it, and returns its value.
            /// `condition` runs as the closure of [`compute`](Self::compute) does.
            ///
            /// A change *inside* a value, to an atomic or under a mutex, is no write to the map. It can come
            /// after `condition` has looked, or after the removal, and is then lost. Values that change in
            /// place and are removed conditionally belong in `rp_hash::ObjectTable`.
            ///
            /// ```
            #[doc = $crate::__example!(map $Map)]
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
                writes::remove_if(&mut self.tree.cursor(guard), key, accepts).map(Entry::value)
            }

            /// Removes the entry with the least key, and returns it. No two callers get the same entry.
            ///
            /// ```
            #[doc = $crate::__example!(map $Map)]
            /// assert_eq!(map.pop_first(&guard), Some((&1, &"one")));
            /// assert_eq!(map.pop_first(&guard), Some((&2, &"two")));
            /// ```
            pub fn pop_first<'g>(&'g self, guard: &'g Guard<D>) -> Option<(&'g K, &'g V)> {
                self.tree.pop(Side::Left, guard).map(Entry::pair)
            }

            /// Removes the entry with the greatest key, and returns it. No two callers get the same entry.
            ///
            /// ```
            #[doc = $crate::__example!(map $Map)]
            /// assert_eq!(map.pop_last(&guard), Some((&3, &"three")));
            /// ```
            pub fn pop_last<'g>(&'g self, guard: &'g Guard<D>) -> Option<(&'g K, &'g V)> {
                self.tree.pop(Side::Right, guard).map(Entry::pair)
            }

            /// Removes each entry for which `keep` says no, in key order and one at a time. An entry that
            /// is replaced after being judged is judged again. `keep` may be shown entries that are
            /// inserted meanwhile, even by itself, but the call always ends.
            ///
            /// As with [`remove_if`](Self::remove_if), a change *inside* a value can be lost. Values that
            /// change in place belong in `rp_hash::ObjectTable`.
            ///
            /// ```
            #[doc = $crate::__example!(map $Map)]
            /// map.retain(|key, _| key % 2 == 1, &guard);
            /// assert!(map.keys(&guard).eq(&[1, 3]));
            /// ```
            pub fn retain(&self, keep: impl FnMut(&K, &V) -> bool, guard: &Guard<D>) {
                writes::retain(&self.tree, self.len(), keep, guard);
            }

            /// Removes every entry, in one atomic step.
            ///
            /// ```
            #[doc = $crate::__example!(map $Map)]
            /// map.clear(&guard);
            /// assert!(map.is_empty());
            /// ```
            pub fn clear(&self, guard: &Guard<D>) {
                self.tree.clear(guard);
            }
        }
    };
}
