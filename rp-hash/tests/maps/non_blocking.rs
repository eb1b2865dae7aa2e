//! `NonBlockingMap`: the shared suite, and what only an open-addressed table can get wrong.

use rp_hash::{NonBlockingMap, start_read};
use rp_testkit::{
    DropCounter, Hashing, Key, in_child_process, is_emulated, is_sanitized, live_bytes,
};
use urcu_core::{Domain, Guard, Memb};

type Map<D> = NonBlockingMap<Key, rp_testkit::Value, Hashing, D>;

/// Copies a small map twice. A large one would make the suite quadratic, so it is copied less often.
fn force_resizes<D: Domain>(map: &Map<D>, guard: &Guard<D>) {
    if fastrand::usize(..=map.len() / 64) == 0 {
        map.reserve(map.capacity(guard).saturating_sub(map.len()) + 1, guard);
        map.shrink_to_fit(guard);
    }
}

rp_testkit::map_conformance! {
    mod memb;
    map = Map<Memb>;
    domain = Memb;
    new = |hashing| NonBlockingMap::with_hasher_in(hashing, Memb);
    scaling = Shrinks;
}

rp_testkit::map_conformance! {
    mod resizing;
    map = Map<Memb>;
    domain = Memb;
    new = |hashing| NonBlockingMap::with_hasher_in(hashing, Memb);
    after_write = force_resizes;
}

#[test]
fn ten_million_never_repeated_keys_leave_memory_level() {
    const LIVE: u64 = 1000;
    let keys = if is_emulated() || is_sanitized() {
        1_000_000
    } else {
        10_000_000
    };
    in_child_process(|| {
        let map = NonBlockingMap::with_hasher(Hashing::Mixed);
        let bytes_after_tenth = |tenth: u64| {
            for key in tenth * keys / 10..(tenth + 1) * keys / 10 {
                let guard = start_read();
                map.insert(key, key, &guard);
                assert_eq!(
                    map.remove(&key.wrapping_sub(LIVE), &guard).is_some(),
                    key >= LIVE
                );
                assert!(key % 4096 != 0 || map.capacity(&guard) < 4 * LIVE as usize);
            }
            urcu_core::barrier();
            live_bytes()
        };
        let bytes = Vec::from_iter((0..10).map(bytes_after_tenth));
        // The runtime's pool of recycled nodes comes and goes. A byte for each key would show.
        assert!(
            bytes[1..].iter().all(|&later| later < bytes[0] + (6 << 20)),
            "{bytes:?}"
        );
        assert_eq!(map.len() as u64, LIVE);
    });
}

#[test]
fn a_removed_key_is_dropped_though_its_slot_stays_claimed() {
    let drops = DropCounter::new();
    let map = NonBlockingMap::with_capacity(100);
    map.insert(Key::tracked(1, drops), (), &start_read());
    let capacity = map.capacity(&start_read());
    assert!(map.remove(&1, &start_read()).is_some());
    urcu_core::barrier();
    drops.assert_all_dropped();
    assert_eq!(map.capacity(&start_read()), capacity - 1);
}

#[test]
fn a_returning_key_takes_its_old_slot_and_shows_its_new_object() {
    let (map, guard) = (NonBlockingMap::with_capacity(10), start_read());
    let capacity = map.capacity(&guard);
    for stamp in 0..1000 {
        map.insert(Key::new(1).stamped(stamp), (), &guard);
        assert_eq!(map.capacity(&guard), capacity);
        assert_eq!(map.remove_entry(&1, &guard).unwrap().0.stamp(), stamp);
    }
}

#[test]
fn reserved_room_outlasts_removals_until_shrink_to_fit() {
    let (map, guard) = (NonBlockingMap::with_capacity(5000), start_read());
    for key in 0..20_000 {
        map.insert(key, (), &guard);
        map.remove(&key, &guard);
    }
    // Dead keys count against the capacity until a resize, so ask for one.
    map.reserve(map.capacity(&guard) + 1, &guard);
    assert!(map.capacity(&guard) >= 5000);
    map.shrink_to_fit(&guard);
    assert!(map.capacity(&guard) < 10);
}

/// Each write copies 1,024 slots, so these leave a resize begun and not finished.
#[test]
fn a_map_in_mid_resize_can_be_read_consumed_and_dropped() {
    for consume in [false, true] {
        let drops = DropCounter::new();
        let (map, guard) = (NonBlockingMap::with_capacity(6000), start_read());
        let capacity = map.capacity(&guard);
        let mut len = 0;
        while map.capacity(&guard) < 2 * capacity {
            map.insert(len, drops.track(len), &guard);
            len += 1;
        }
        assert!((0..len).all(|key| map.get(&key, &guard).is_some_and(|value| **value == key)));
        assert_eq!(map.iter(&guard).count(), len);
        if consume {
            let mut keys = Vec::from_iter(map.into_iter().map(|(key, _)| key));
            keys.sort_unstable();
            assert_eq!(keys, Vec::from_iter(0..len));
        } else {
            drop(map);
        }
        drops.assert_all_dropped();
    }
}
