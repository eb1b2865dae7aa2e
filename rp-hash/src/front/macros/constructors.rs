//! Making a map.

macro_rules! constructors {
    ($Map:ident $(<K: $Name:ident>)?, $Table:ident) => {
        impl<K $(: $Name + ?Sized)?, V> $Map<K, V> {
            /// An empty map, which allocates nothing until it is written to.
            #[doc = concat!("\n```\nuse rp_hash::", stringify!($Map), " as Map;")]
            /// use std::hash::RandomState;
            ///
            /// let maps = [
            ///     Map::new(),
            ///     Map::with_capacity(100),
            ///     Map::with_hasher(RandomState::new()),
            ///     Map::with_capacity_and_hasher(100, RandomState::new()),
            /// ];
            /// assert!(maps.iter().all(Map::is_empty));
            /// maps[0].insert("a", 1, &rp_hash::start_read());
            /// ```
            pub fn new() -> Self {
                Self::new_in(Memb)
            }

            /// An empty map with room for `capacity` entries, which it keeps until
            /// [`shrink_to_fit`](Self::shrink_to_fit). See [`new`](Self::new) for an example.
            ///
            /// # Panics
            ///
            /// If the capacity overflows what can be allocated.
            pub fn with_capacity(capacity: usize) -> Self {
                Self::with_capacity_in(capacity, Memb)
            }
        }

        impl<K $(: $Name + ?Sized)?, V, S> $Map<K, V, S> {
            /// An empty map that hashes with `hasher`. See [`new`](Self::new) for an example.
            pub fn with_hasher(hasher: S) -> Self {
                Self::with_hasher_in(hasher, Memb)
            }

            /// Both [`with_capacity`](Self::with_capacity) and [`with_hasher`](Self::with_hasher).
            pub fn with_capacity_and_hasher(capacity: usize, hasher: S) -> Self {
                Self::with_capacity_and_hasher_in(capacity, hasher, Memb)
            }
        }

        impl<K $(: $Name + ?Sized)?, V, D: Domain> $Map<K, V, RandomState, D> {
            /// Like [`new`](Self::new), in another domain. Each constructor has such a form.
            ///
            /// ```
            /// use rp_hash::urcu_core::{Qsbr, prelude::*};
            ///
            #[doc = concat!("let map = rp_hash::", stringify!($Map), "::new_in(Qsbr);")]
            /// let mut reader = Qsbr::register();
            /// map.insert("a", 1, reader.guard());
            /// reader.quiescent_state();
            /// assert_eq!(map.get("a", reader.guard()), Some(&1));
            /// ```
            pub fn new_in(domain: D) -> Self {
                Self::with_capacity_in(0, domain)
            }

            /// Like [`with_capacity`](Self::with_capacity), in another domain. See [`new_in`](Self::new_in).
            pub fn with_capacity_in(capacity: usize, domain: D) -> Self {
                Self::with_capacity_and_hasher_in(capacity, RandomState::new(), domain)
            }
        }

        impl<K $(: $Name + ?Sized)?, V, S, D: Domain> $Map<K, V, S, D> {
            /// Like [`with_hasher`](Self::with_hasher), in another domain. See [`new_in`](Self::new_in).
            pub fn with_hasher_in(hasher: S, domain: D) -> Self {
                Self::with_capacity_and_hasher_in(0, hasher, domain)
            }

            /// Like [`with_capacity_and_hasher`](Self::with_capacity_and_hasher), in another domain.
            /// See [`new_in`](Self::new_in).
            pub fn with_capacity_and_hasher_in(capacity: usize, hasher: S, _domain: D) -> Self {
                Self {
                    front: Front::new($Table::with_capacity(capacity), hasher),
                }
            }
        }
    };
}
pub(crate) use constructors;
