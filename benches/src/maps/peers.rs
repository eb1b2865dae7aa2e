//! The peers' maps behind the common interface.

use std::collections::{BTreeMap, HashMap};
use std::sync::RwLock;

use crossbeam_skiplist::SkipList;
use dashmap::DashMap;
use papaya::Guard as _;

use super::{Hasher, Key, Map, Value, scans};

/// Enough turns of an epoch collector to free what exited threads have left with it.
const COLLECTIONS: usize = 256;

impl<K: Key, V: Value> Map<K, V> for papaya::HashMap<K, V, Hasher> {
    type Guard<'a> = papaya::LocalGuard<'a>;

    fn with_capacity(capacity: usize) -> Self {
        Self::with_capacity_and_hasher(capacity, Hasher::default())
    }

    #[inline(always)]
    fn guard(&self) -> Self::Guard<'_> {
        self.guard()
    }

    #[inline(always)]
    fn get<const SITE: u8>(&self, key: &K, guard: &Self::Guard<'_>) -> Option<u64> {
        self.get(key, guard).map(V::digest)
    }

    fn insert(&self, key: K, value: V, guard: &Self::Guard<'_>) {
        self.insert(key, value, guard);
    }

    fn remove(&self, key: &K, guard: &Self::Guard<'_>) -> bool {
        self.remove(key, guard).is_some()
    }

    fn settle(&self) {
        self.guard().flush();
    }
}

impl<K: Key, V: Value> Map<K, V> for flurry::HashMap<K, V, Hasher> {
    type Guard<'a> = flurry::Guard<'a>;

    fn with_capacity(capacity: usize) -> Self {
        Self::with_capacity_and_hasher(capacity, Hasher::default())
    }

    #[inline(always)]
    fn guard(&self) -> Self::Guard<'_> {
        self.guard()
    }

    #[inline(always)]
    fn get<const SITE: u8>(&self, key: &K, guard: &Self::Guard<'_>) -> Option<u64> {
        self.get(key, guard).map(V::digest)
    }

    fn insert(&self, key: K, value: V, guard: &Self::Guard<'_>) {
        self.insert(key, value, guard);
    }

    fn remove(&self, key: &K, guard: &Self::Guard<'_>) -> bool {
        self.remove(key, guard).is_some()
    }

    fn settle(&self) {
        self.guard().flush();
    }
}

/// A `DashMap` with so many shards, or with its own choice for zero.
pub(crate) struct Sharded<K, V, const SHARDS: usize = 0>(pub(crate) DashMap<K, V, Hasher>);

impl<K: Key, V: Value, const SHARDS: usize> Map<K, V> for Sharded<K, V, SHARDS> {
    type Guard<'a> = ();

    fn with_capacity(capacity: usize) -> Self {
        let hasher = Hasher::default();
        Self(match SHARDS {
            0 => DashMap::with_capacity_and_hasher(capacity, hasher),
            _ => DashMap::with_capacity_and_hasher_and_shard_amount(capacity, hasher, SHARDS),
        })
    }

    fn guard(&self) {}

    #[inline(always)]
    fn get<const SITE: u8>(&self, key: &K, (): &()) -> Option<u64> {
        self.0.get(key).map(|value| value.digest())
    }

    fn insert(&self, key: K, value: V, (): &()) {
        self.0.insert(key, value);
    }

    fn remove(&self, key: &K, (): &()) -> bool {
        self.0.remove(key).is_some()
    }
}

/// Readers take no lock, and writers share one.
impl Map<u64, u64> for horde::SyncTable<u64, u64, Hasher> {
    type Guard<'a> = ();

    fn with_capacity(capacity: usize) -> Self {
        Self::new_with(Hasher::default(), capacity)
    }

    fn guard(&self) {}

    #[inline(always)]
    fn get<const SITE: u8>(&self, key: &u64, (): &()) -> Option<u64> {
        horde::collect::pin(|pin| self.read(pin).get(key, None).map(|(_, value)| *value))
    }

    fn insert(&self, key: u64, value: u64, (): &()) {
        self.lock().write().insert(key, value, None);
    }

    fn remove(&self, key: &u64, (): &()) -> bool {
        self.lock().write().remove(key, None).is_some()
    }

    /// Its lookup runs inside `LocalKey::with`. In a crate as large as this, that is compiled in another
    /// unit than our loop and stays out of line, which halves horde's rate. An outer `pin` takes the
    /// loop into that unit, and the rate then agrees with a small program's.
    #[inline(always)]
    fn run_loop<R>(work: impl FnOnce() -> R) -> R {
        horde::collect::pin(|_| work())
    }

    fn settle(&self) {
        horde::collect::release();
        horde::collect::collect();
    }
}

impl Map<u64, u64> for leapfrog::LeapMap<u64, u64, Hasher> {
    type Guard<'a> = ();

    /// It takes a number of cells, and grows well before they are all used.
    fn with_capacity(capacity: usize) -> Self {
        let cells = (capacity + capacity / 2).next_power_of_two().max(8);
        Self::with_capacity_and_hasher(cells, Hasher::default())
    }

    fn guard(&self) {}

    #[inline(always)]
    fn get<const SITE: u8>(&self, key: &u64, (): &()) -> Option<u64> {
        self.get(key)?.value()
    }

    fn insert(&self, key: u64, value: u64, (): &()) {
        self.insert(key, value);
    }

    fn remove(&self, key: &u64, (): &()) -> bool {
        self.remove(key).is_some()
    }
}

/// scc's structures share one collector, so each must leave it empty for the next.
pub(crate) fn settle_scc() {
    for _ in 0..COLLECTIONS {
        scc::Guard::new().accelerate();
    }
}

impl<K: Key, V: Value> Map<K, V> for scc::HashMap<K, V, Hasher> {
    type Guard<'a> = ();

    fn with_capacity(capacity: usize) -> Self {
        Self::with_capacity_and_hasher(capacity, Hasher::default())
    }

    fn guard(&self) {}

    #[inline(always)]
    fn get<const SITE: u8>(&self, key: &K, (): &()) -> Option<u64> {
        self.read_sync(key, |_, value| value.digest())
    }

    fn insert(&self, key: K, value: V, (): &()) {
        self.upsert_sync(key, value);
    }

    fn remove(&self, key: &K, (): &()) -> bool {
        self.remove_sync(key).is_some()
    }

    fn settle(&self) {
        settle_scc();
    }
}

macro_rules! scc_index_calls {
    () => {
        type Guard<'a> = scc::Guard;

        #[inline(always)]
        fn guard(&self) -> scc::Guard {
            scc::Guard::new()
        }

        #[inline(always)]
        fn get<const SITE: u8>(&self, key: &K, guard: &scc::Guard) -> Option<u64> {
            self.peek(key, guard).map(V::digest)
        }

        fn insert(&self, key: K, value: V, _: &scc::Guard) {
            let _ = self.insert_sync(key, value);
        }

        fn remove(&self, key: &K, _: &scc::Guard) -> bool {
            self.remove_sync(key)
        }

        fn settle(&self) {
            settle_scc();
        }
    };
}

impl<K: Key, V: Value> Map<K, V> for scc::HashIndex<K, V, Hasher> {
    scc_index_calls!();

    fn with_capacity(capacity: usize) -> Self {
        Self::with_capacity_and_hasher(capacity, Hasher::default())
    }
}

impl<K: Key, V: Value> Map<K, V> for scc::TreeIndex<K, V> {
    scc_index_calls!();

    fn with_capacity(_: usize) -> Self {
        Self::new()
    }

    fn scan(&self, start: &K, guard: &scc::Guard) -> u64 {
        scans::sum(self.range::<K, _>(start.., guard).map(|(_, value)| value))
    }
}

/// `SkipList` rather than `SkipMap`, whose lookups also count a reference to what they find.
impl<K: Key, V: Value> Map<K, V> for SkipList<K, V> {
    type Guard<'a> = crossbeam_epoch::Guard;

    fn with_capacity(_: usize) -> Self {
        Self::new(crossbeam_epoch::default_collector().clone())
    }

    #[inline(always)]
    fn guard(&self) -> Self::Guard<'_> {
        crossbeam_epoch::pin()
    }

    #[inline(always)]
    fn get<const SITE: u8>(&self, key: &K, guard: &Self::Guard<'_>) -> Option<u64> {
        self.get(key, guard).map(|entry| entry.value().digest())
    }

    fn insert(&self, key: K, value: V, guard: &Self::Guard<'_>) {
        self.insert(key, value, guard).release(guard);
    }

    fn remove(&self, key: &K, guard: &Self::Guard<'_>) -> bool {
        self.remove(key, guard)
            .map(|entry| entry.release(guard))
            .is_some()
    }

    fn scan(&self, start: &K, guard: &Self::Guard<'_>) -> u64 {
        scans::sum(
            self.range::<K, _>(start.., guard)
                .map(|entry| entry.value()),
        )
    }

    fn settle(&self) {
        for _ in 0..COLLECTIONS {
            crossbeam_epoch::pin().flush();
        }
    }
}

/// The lock is taken for each call even where guards are held: holding it would bar all writers.
macro_rules! locked_calls {
    () => {
        type Guard<'a> = ();

        fn guard(&self) {}

        #[inline(always)]
        fn get<const SITE: u8>(&self, key: &K, (): &()) -> Option<u64> {
            self.read()
                .expect("no writer panics")
                .get(key)
                .map(V::digest)
        }

        fn insert(&self, key: K, value: V, (): &()) {
            self.write().expect("no writer panics").insert(key, value);
        }

        fn remove(&self, key: &K, (): &()) -> bool {
            self.write()
                .expect("no writer panics")
                .remove(key)
                .is_some()
        }
    };
}

impl<K: Key, V: Value> Map<K, V> for RwLock<HashMap<K, V, Hasher>> {
    locked_calls!();

    fn with_capacity(capacity: usize) -> Self {
        Self::new(HashMap::with_capacity_and_hasher(
            capacity,
            Hasher::default(),
        ))
    }
}

impl<K: Key, V: Value> Map<K, V> for RwLock<BTreeMap<K, V>> {
    locked_calls!();

    fn with_capacity(_: usize) -> Self {
        Self::default()
    }

    fn scan(&self, start: &K, (): &()) -> u64 {
        let map = self.read().expect("no writer panics");
        scans::sum(map.range(start..).map(|(_, value)| value))
    }
}
