//! The `serde` and `rayon` features.

/// A table is serialised as a map, as std's are.
#[cfg(feature = "serde")]
mod serde_impls {
    use std::hash::{BuildHasher, Hash};

    use serde::{Deserialize, Deserializer, Serialize, Serializer};
    use urcu_core::Domain;

    use crate::fill::{deserialize_map, serialize_map};
    use crate::object_table::ObjectTable;

    /// Clones the entries first, one lock at a time, so that the length is right whatever is removed
    /// meanwhile and no lock is held during output.
    impl<K, V, S, D> Serialize for ObjectTable<K, V, S, D>
    where
        K: Serialize + Clone + Hash + Eq + Send + Sync + 'static,
        V: Serialize + Clone + Send + 'static,
        S: BuildHasher,
        D: Domain,
    {
        fn serialize<W: Serializer>(&self, serializer: W) -> Result<W::Ok, W::Error> {
            serialize_map(self.cloned_entries(), serializer)
        }
    }

    impl<'de, K, V, S, D> Deserialize<'de> for ObjectTable<K, V, S, D>
    where
        K: Deserialize<'de> + Hash + Eq + Send + Sync + 'static,
        V: Deserialize<'de> + Send + 'static,
        S: BuildHasher + Default,
        D: Domain,
    {
        fn deserialize<R: Deserializer<'de>>(deserializer: R) -> Result<Self, R::Error> {
            deserialize_map::<K, V, _, _>(deserializer)
        }
    }
}

#[cfg(feature = "rayon")]
mod rayon_impls {
    use std::hash::{BuildHasher, Hash};

    use rayon::prelude::*;
    use urcu_core::Domain;

    use crate::object_table::ObjectTable;
    use crate::object_table::holds::ExclusiveHold;

    impl<K, V, S, D> ObjectTable<K, V, S, D>
    where
        K: Hash + Eq + Send + Sync + 'static,
        V: Send + 'static,
        S: BuildHasher,
        D: Domain,
    {
        /// Has rayon's threads call `visit` on each entry that [`iter`](Self::iter) would find, under the
        /// entry's lock, and yields the results. There is no `par_iter`, because a guard cannot change
        /// threads.
        ///
        /// `visit` must not wait for other rayon jobs, since its thread could then be given a job that needs
        /// the lock which it holds. Nor may the caller hold an entry meanwhile.
        ///
        /// ```
        /// use rayon::prelude::*;
        ///
        /// let stock = rp_hash::ObjectTable::from([("a", 1), ("b", 2)]);
        /// let sold = stock.par_map(|_, count| std::mem::take(count));
        /// assert_eq!(sold.sum::<i32>(), 3);
        /// assert!(stock.into_par_iter().all(|(_, count)| count == 0));
        /// ```
        #[doc(alias("par_iter", "par_iter_mut"))]
        pub fn par_map<R: Send>(
            &self,
            visit: impl Fn(&K, &mut V) -> R + Send + Sync,
        ) -> impl ParallelIterator<Item = R> {
            let pins = Vec::from_iter(self.pinned_objects()).into_par_iter();
            pins.filter_map(move |pinned| {
                let mut entry: ExclusiveHold<'_, K, V> = pinned.lock()?;
                let (key, value) = entry.key_value_mut();
                Some(visit(key, value))
            })
        }
    }

    impl<K: Send, V: Send, S, D: Domain> IntoParallelIterator for ObjectTable<K, V, S, D> {
        type Item = (K, V);
        type Iter = rayon::vec::IntoIter<(K, V)>;

        fn into_par_iter(self) -> Self::Iter {
            Vec::from_iter(self).into_par_iter()
        }
    }

    impl<K, V, S, D> ParallelExtend<(K, V)> for &ObjectTable<K, V, S, D>
    where
        K: Hash + Eq + Send + Sync + 'static,
        V: Send + 'static,
        S: BuildHasher + Sync,
        D: Domain,
    {
        fn par_extend<I: IntoParallelIterator<Item = (K, V)>>(&mut self, entries: I) {
            crate::fill::par_extend(*self, entries);
        }
    }

    impl<K, V, S, D> ParallelExtend<(K, V)> for ObjectTable<K, V, S, D>
    where
        K: Hash + Eq + Send + Sync + 'static,
        V: Send + 'static,
        S: BuildHasher + Sync,
        D: Domain,
    {
        fn par_extend<I: IntoParallelIterator<Item = (K, V)>>(&mut self, entries: I) {
            (&*self).par_extend(entries);
        }
    }

    impl<K, V, S, D> FromParallelIterator<(K, V)> for ObjectTable<K, V, S, D>
    where
        K: Hash + Eq + Send + Sync + 'static,
        V: Send + 'static,
        S: BuildHasher + Default + Sync,
        D: Domain,
    {
        fn from_par_iter<I: IntoParallelIterator<Item = (K, V)>>(entries: I) -> Self {
            crate::fill::par_collect(entries)
        }
    }
}
