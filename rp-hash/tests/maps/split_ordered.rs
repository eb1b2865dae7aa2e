//! `SplitOrderedMap`: the shared suite, which also gives every key one hash, and its own limits.

use rp_hash::SplitOrderedMap;
use rp_testkit::{Hashing, in_child_process, live_bytes};
use urcu_core::Memb;

rp_testkit::map_conformance! {
    mod memb;
    map = SplitOrderedMap<Key, Value, Hashing, Memb>;
    domain = Memb;
    new = SplitOrderedMap::with_hasher;
    scaling = KeepsBuckets;
}

rp_testkit::map_conformance! {
    /// The table cannot shrink, so it doubles after each write only until it is large.
    mod growing;
    map = SplitOrderedMap<Key, Value, Hashing, Memb>;
    domain = Memb;
    new = SplitOrderedMap::with_hasher;
    after_write = |map, guard| map.reserve(map.capacity(guard).min(256), guard);
}

rp_testkit::map_conformance! {
    /// Most of its buckets are never linked, so lookups start from ancestors.
    mod sparse;
    map = SplitOrderedMap<Key, Value, Hashing, Memb>;
    domain = Memb;
    new = |hashing| SplitOrderedMap::with_capacity_and_hasher_in(1024, hashing, Memb);
}

#[test]
fn ten_million_never_repeated_keys_leave_memory_level() {
    const LIVE: u64 = 1000;
    let is_slow = rp_testkit::is_emulated() || rp_testkit::is_sanitized();
    let tenth = if is_slow { 50_000 } else { 1_000_000 };
    in_child_process(|| {
        let map = SplitOrderedMap::<u64, u64, Hashing>::from_iter((0..LIVE).map(|key| (key, key)));
        let bytes_after = |round: u64| {
            for key in round * tenth..(round + 1) * tenth {
                let guard = rp_hash::start_read();
                map.insert(key + LIVE, key, &guard);
                assert!(map.remove(&key, &guard).is_some());
            }
            urcu_core::barrier();
            live_bytes()
        };
        let bytes = Vec::from_iter((0..10).map(bytes_after));
        // The runtime's bounded pools come and go; a byte for each key would be nine million.
        assert!(bytes[9] < bytes[0] + 4_000_000, "{bytes:?}");
        assert_eq!(map.capacity(&rp_hash::start_read()), 1024);
    });
}

#[test]
#[cfg(all(target_os = "linux", not(urcu_no_recycling)))]
fn taking_a_roomy_map_apart_writes_to_no_unused_bucket() {
    let peak_kib = || crate::resident::kibibytes("VmHWM");
    in_child_process(|| {
        let [dropped, drained] = [(); 2].map(|()| SplitOrderedMap::with_capacity(1 << 23));
        (&dropped).extend([(1, 1)]);
        (&drained).extend([(1, 1)]);
        let before = peak_kib();
        drop(dropped);
        assert_eq!(drained.into_iter().count(), 1);
        // Each has 128 MiB of buckets.
        assert!(peak_kib() < before + (32 << 10));
    });
}
