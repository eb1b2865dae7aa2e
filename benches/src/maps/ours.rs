//! Our maps behind the common interface.

use rp_btree::BTreeMap;
use rp_hash::{FlatMap, HashMap, NameMap, NonBlockingMap, ObjectTable, SplitOrderedMap};
use rp_rbtree::TreeMap;
use urcu_core::Guard;

use super::driver::{MANY, ManyAtOnce};
use super::{Hasher, Key, Map, Value, scans};
use crate::harness::settle_rcu;

/// The maps have the same calls, but no trait says so. `&` marks one that borrows a new key.
macro_rules! common_calls {
    ($K:ty $(, $borrow:tt)?) => {
        type Guard<'a> = Guard;

        #[inline(always)]
        fn guard(&self) -> Guard {
            urcu_core::start_read()
        }

        #[inline(always)]
        fn get<const SITE: u8>(&self, key: &$K, guard: &Guard) -> Option<u64> {
            self.get(key, guard).map(V::digest)
        }

        fn insert(&self, key: $K, value: V, guard: &Guard) {
            self.insert($($borrow)? key, value, guard);
        }

        fn remove(&self, key: &$K, guard: &Guard) -> bool {
            self.remove(key, guard).is_some()
        }

        fn settle(&self) {
            settle_rcu();
        }
    };
}

impl<K: Key, V: Value> Map<K, V> for HashMap<K, V, Hasher> {
    common_calls!(K);

    fn with_capacity(capacity: usize) -> Self {
        Self::with_capacity_and_hasher(capacity, Hasher::default())
    }
}

impl<V: Value> Map<String, V> for NameMap<str, V, Hasher> {
    common_calls!(String, &);

    fn with_capacity(capacity: usize) -> Self {
        Self::with_capacity_and_hasher(capacity, Hasher::default())
    }
}

impl<K: Key, V: Value> Map<K, V> for FlatMap<K, V, Hasher> {
    common_calls!(K);

    fn with_capacity(capacity: usize) -> Self {
        Self::with_capacity_and_hasher(capacity, Hasher::default())
    }
}

impl<K: Key, V: Value> Map<K, V> for SplitOrderedMap<K, V, Hasher> {
    common_calls!(K);

    fn with_capacity(capacity: usize) -> Self {
        Self::with_capacity_and_hasher(capacity, Hasher::default())
    }
}

impl<K: Key, V: Value> Map<K, V> for NonBlockingMap<K, V, Hasher> {
    common_calls!(K);

    fn with_capacity(capacity: usize) -> Self {
        Self::with_capacity_and_hasher(capacity, Hasher::default())
    }
}

impl<K: Key, V: Value> Map<K, V> for ObjectTable<K, V, Hasher> {
    type Guard<'a> = ();

    fn with_capacity(capacity: usize) -> Self {
        Self::with_capacity_and_hasher(capacity, Hasher::default())
    }

    fn guard(&self) {}

    #[inline(always)]
    fn get<const SITE: u8>(&self, key: &K, (): &()) -> Option<u64> {
        self.read(key).map(|value| value.digest())
    }

    fn insert(&self, key: K, value: V, (): &()) {
        self.replace(key, value);
    }

    fn remove(&self, key: &K, (): &()) -> bool {
        self.remove(key).is_some()
    }

    fn settle(&self) {
        settle_rcu();
    }
}

macro_rules! trees {
    ($($Map:ident)*) => {$(
        impl<K: Key, V: Value> Map<K, V> for $Map<K, V> {
            common_calls!(K);

            fn with_capacity(_: usize) -> Self {
                Self::new()
            }

            fn scan(&self, start: &K, guard: &Guard) -> u64 {
                scans::sum(self.range(start.., guard).map(|(_, value)| value))
            }
        }
    )*};
}

trees!(TreeMap BTreeMap);

macro_rules! many_at_once {
    ($($Map:ident)*) => {$(
        impl ManyAtOnce for $Map<u64, u64, Hasher> {
            #[inline(always)]
            fn get_many<'g>(&'g self, keys: [&u64; MANY], guard: &'g Guard) -> [Option<&'g u64>; MANY] {
                self.get_many(keys, guard)
            }
        }
    )*};
}

many_at_once!(HashMap FlatMap);
