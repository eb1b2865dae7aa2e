//! `FlatMap` of `Copy` entries under the shared suite, and what could go wrong only in it.

use std::cell::Cell;
use std::hash::{Hash, Hasher};
use std::sync::LazyLock;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use rp_hash::{FlatMap, start_read};
use rp_testkit::{
    Answer, Call, Hashing, Key, Plain, allocations_in, eventually, in_child_process, live_bytes,
    panic_message, with_script,
};
use urcu_core::{Domain, Memb};

rp_testkit::map_conformance! {
    mod memb;
    map = FlatMap<Plain<Key>, Plain<Value>, Hashing>;
    domain = Memb;
    new = FlatMap::with_hasher;
    entries = Plain;
    scaling = Shrinks;
}

rp_testkit::map_conformance! {
    mod always_resizing;
    map = FlatMap<Plain<Key>, Plain<Value>, Hashing>;
    domain = Memb;
    new = FlatMap::with_hasher;
    entries = Plain;
    after_write = |map, guard| match fastrand::bool() {
        true => map.reserve(map.len() + 16, guard),
        false => map.shrink_to_fit(guard),
    };
}

type Map = FlatMap<u64, u64, Hashing>;

#[test]
fn references_keep_their_values_however_often_the_key_is_replaced() {
    let (map, guard) = (Map::default(), start_read());
    let mut lent = Vec::new();
    for value in 0..3000 {
        map.insert(value % 3, value, &guard);
        lent.push(map.get(&(value % 3), &guard).unwrap());
        match value % 1000 {
            300 => map.reserve(1000, &guard),
            600 => map.shrink_to_fit(&guard),
            _ => {}
        }
    }
    assert!(lent.into_iter().copied().eq(0..3000));
}

#[test]
fn writes_allocate_nothing_while_slots_come_back() {
    urcu_core::domain!(Own: Memb);
    let map = FlatMap::with_capacity_and_hasher_in(100, Hashing::Mixed, Own);
    let write_and_wait = |value: u64| {
        map.insert(0_u64, value, &Own::start_read());
        (0..3).for_each(|_| Own::barrier());
    };
    (0..2).for_each(write_and_wait);
    let mut addresses = Vec::with_capacity(20);
    for value in 0..20 {
        let guard = Own::start_read();
        assert_eq!(allocations_in(|| _ = map.insert(0, value, &guard)), 0);
        addresses.push(std::ptr::from_ref(map.get(&0, &guard).unwrap()));
        drop(guard);
        (0..3).for_each(|_| Own::barrier());
    }
    addresses.sort_unstable();
    addresses.dedup();
    assert_eq!(addresses.len(), 2);
    assert_eq!(Own::stats().pending_callbacks, 0, "the clock runs on");
}

/// Counts the calls into the keys, which every copy and comparison makes.
#[test]
fn rewriting_under_one_guard_is_linear() {
    let calls_per_write = |len: u64, rounds: u64| {
        let (map, guard) = (FlatMap::with_hasher(Hashing::Mixed), start_read());
        let mut calls = 0;
        let count = |_| {
            calls += 1;
            Answer::Truth
        };
        with_script(count, || {
            for n in 0..len * rounds {
                map.insert(Plain::<Key>::from(Key::new(n % len)), n, &guard);
            }
        });
        calls / (len * rounds)
    };
    for (len, rounds) in [(1, 5000), (100, 200), (10_000, 5)] {
        let calls = calls_per_write(len, rounds);
        assert!(calls < 12, "{calls} calls for each write to {len} keys");
    }
}

#[test]
fn memory_is_level_under_a_hot_key_and_under_one_hash() {
    in_child_process(|| {
        for (hashing, live) in [(Hashing::Mixed, 1), (Hashing::Constant(0), 40)] {
            let map = Map::with_hasher(hashing);
            let bytes_after = |round: u64| {
                for n in round * 1000..(round + 1) * 1000 {
                    let guard = start_read();
                    map.insert(u64::MAX, n, &guard);
                    map.insert(n + live, n, &guard);
                    map.remove(&n, &guard);
                }
                Memb::barrier();
                live_bytes()
            };
            let (early, late) = (
                (0..10).map(bytes_after).max(),
                (10..60).map(bytes_after).max(),
            );
            // Less than a word for each write. The caches of freed nodes take their time to fill.
            assert!(
                late < early.map(|early| early + 600_000),
                "{early:?} to {late:?}"
            );
            assert!(map.capacity(&start_read()) < 200);
        }
    });
}

#[test]
fn the_table_follows_the_length_up_and_down() {
    let (map, guard) = (Map::default(), start_read());
    for _ in 0..2 {
        (&map).extend((0..30_000).map(|key| (key, key)));
        assert!((29_000..46_000).contains(&map.capacity(&guard)));
        map.retain(|key, _| key % 100 == 0, &guard);
        assert!((300..1500).contains(&map.capacity(&guard)));
    }
}

#[test]
fn reserving_room_that_is_there_changes_nothing() {
    let (map, guard) = (
        Map::with_capacity_and_hasher(1000, Hashing::Mixed),
        start_read(),
    );
    let capacity = map.capacity(&guard);
    map.reserve(capacity, &guard);
    assert_eq!(map.capacity(&guard), capacity);
}

#[test]
fn a_closure_is_not_run_again_because_the_table_was_resized() {
    for hashing in [Hashing::Mixed, Hashing::Constant(0)] {
        let (map, guard) = (Map::with_hasher(hashing), start_read());
        (&map).extend((0..20).map(|key| (key, 0)));
        let calls = Cell::new(0);
        let resize = || {
            calls.set(calls.get() + 1);
            map.reserve(1000, &guard);
            map.shrink_to_fit(&guard);
        };
        for key in 0..20 {
            assert_eq!(
                map.update(key, |old| (resize(), old + 1).1, &guard),
                Some(&1)
            );
        }
        map.retain(|key, _| (resize(), key % 2 == 0).1, &guard);
        assert_eq!((calls.get(), map.len()), (40, 10));
        assert!(
            map.iter(&guard)
                .all(|(key, &value)| key % 2 == 0 && value == 1)
        );
    }
}

#[test]
fn an_eq_that_resizes_the_table_each_time_panics() {
    let (map, guard) = (FlatMap::with_hasher(Hashing::Constant(0)), start_read());
    let key = |id| Plain::<Key>::from(Key::new(id));
    map.insert(key(0), (), &guard);
    let resize = |call| {
        if call == Call::Eq {
            map.reserve(20, &guard);
            map.shrink_to_fit(&guard);
        }
        Answer::Truth
    };
    let message = panic_message(|| with_script(resize, || map.insert(key(1), (), &guard)));
    assert!(message.contains("for ever"), "{message}");
}

/// Each migration hashes such keys, whose writes must not start to migrate them again.
#[test]
fn a_hash_may_write_to_its_map_and_resize_it() {
    const LEN: u32 = 1000;
    static MAP: LazyLock<FlatMap<ReentrantKey, ()>> = LazyLock::new(FlatMap::new);

    #[derive(Clone, Copy, PartialEq, Eq)]
    struct ReentrantKey(u32);

    impl Hash for ReentrantKey {
        fn hash<H: Hasher>(&self, state: &mut H) {
            if self.0 < LEN {
                MAP.insert(ReentrantKey(self.0 + LEN), (), &start_read());
                MAP.reserve(1, &start_read());
            }
            self.0.hash(state);
        }
    }

    (&*MAP).extend((0..LEN).map(|key| (ReentrantKey(key), ())));
    assert_eq!(MAP.keys(&start_read()).count(), 2 * LEN as usize);
}

#[test]
fn a_writer_that_stops_in_a_migration_stops_no_other() {
    static STOPPED: AtomicBool = AtomicBool::new(false);
    let map = FlatMap::with_hasher(Hashing::Mixed);
    let entry = |id| (Plain::<Key>::from(Key::new(id)), ());
    (&map).extend((0..1000).map(entry));
    std::thread::scope(|scope| {
        scope.spawn(|| {
            let mut stop_once = Some(|| {
                STOPPED.store(true, Relaxed);
                eventually("the other has finished", || !STOPPED.load(Relaxed));
            });
            let script = |_| {
                stop_once
                    .take()
                    .map_or(Answer::Truth, |stop| (stop(), Answer::Truth).1)
            };
            with_script(script, || map.reserve(1000, &start_read()));
        });
        eventually("a writer stops", || STOPPED.load(Relaxed));
        (&map).extend((1000..10_000).map(entry));
        assert!(map.capacity(&start_read()) > 9000);
        STOPPED.store(false, Relaxed);
    });
    assert_eq!(map.keys(&start_read()).count(), 10_000);
}
