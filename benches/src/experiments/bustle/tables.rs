//! The two calls that bustle needs beyond those of every map, each through a map's fastest safe way.

use std::collections::HashMap;
use std::sync::RwLock;

use urcu_core::start_read;

use crate::maps::{Hasher, Map, Sharded};

pub(super) trait Table: Map<u64, u64> + Send {
    /// Returns whether the key was absent.
    fn insert_zero(&self, key: u64) -> bool;
    /// Returns whether the key was present. An absent one stays so.
    fn add_one(&self, key: u64) -> bool;
}

/// Each entry is a type, a name for the map and the key, and the two calls.
macro_rules! tables {
    ($($Map:ty, |$map:ident, $key:ident| $insert_zero:expr, $add_one:expr;)*) => {$(
        impl Table for $Map {
            #[inline]
            fn insert_zero(&self, $key: u64) -> bool {
                let $map = self;
                $insert_zero
            }

            #[inline]
            fn add_one(&self, $key: u64) -> bool {
                let $map = self;
                $add_one
            }
        }
    )*};
}

macro_rules! ours {
    ($($Map:ident)*) => {
        tables! {$(
            rp_hash::$Map<u64, u64, Hasher>, |map, key|
                map.insert(key, 0, &start_read()).is_none(),
                map.update(key, |count| count + 1, &start_read()).is_some();
        )*}
    };
}

ours!(HashMap FlatMap NonBlockingMap SplitOrderedMap);

tables! {
    rp_hash::ObjectTable<u64, u64, Hasher>, |map, key|
        map.replace(key, 0).is_none(),
        map.lock(&key).map(|mut count| *count += 1).is_some();
    papaya::HashMap<u64, u64, Hasher>, |map, key|
        map.insert(key, 0, &map.guard()).is_none(),
        map.update(key, |count| count + 1, &map.guard()).is_some();
    flurry::HashMap<u64, u64, Hasher>, |map, key|
        map.insert(key, 0, &map.guard()).is_none(),
        map.compute_if_present(&key, |_, count| Some(count + 1), &map.guard()).is_some();
    Sharded<u64, u64>, |map, key|
        map.0.insert(key, 0).is_none(),
        map.0.get_mut(&key).map(|mut count| *count += 1).is_some();
    scc::HashMap<u64, u64, Hasher>, |map, key|
        map.upsert_sync(key, 0).is_none(),
        map.update_sync(&key, |_, count| *count += 1).is_some();
    scc::HashIndex<u64, u64, Hasher>, |map, key|
        map.insert_sync(key, 0).is_ok(),
        map.get_sync(&key).map(|mut entry| entry.update(entry.get() + 1)).is_some();
    leapfrog::LeapMap<u64, u64, Hasher>, |map, key|
        map.insert(key, 0).is_none(),
        map.get_mut(&key).and_then(|mut cell| cell.update(|count| *count += 1)).is_some();
    RwLock<HashMap<u64, u64, Hasher>>, |map, key|
        map.write().expect("no writer panics").insert(key, 0).is_none(),
        (map.write().expect("no writer panics").get_mut(&key)).map(|count| *count += 1).is_some();
}
