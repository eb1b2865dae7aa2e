//! A `FlatMap` of large entries, and of entries that change in place.

use std::sync::Mutex;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;

use rp_hash::{FlatMap, start_read};
use rp_testkit::{DropCounter, Hashing, Tracked, eventually, on_a_stack_of};
use urcu_core::{Domain, Memb};

/// The next array is made a little at a time, and must be ready before the old one overflows.
#[test]
fn a_table_of_large_entries_follows_their_number() {
    let (map, guard) = (FlatMap::with_hasher(Hashing::Mixed), start_read());
    for key in 0..10_000_usize {
        map.insert(key, [0_u8; 512], &guard);
        assert!(key < map.capacity(&guard) * 5 / 4 + 4, "{key} entries");
    }
    for key in (0..10_000).rev() {
        map.remove(&key, &guard);
        assert!(map.capacity(&guard) < 8 * key + 20, "{key} entries");
    }
}

#[test]
fn large_entries_are_resized_and_dropped_on_a_small_stack() {
    const STACK: usize = 128 << 10;
    let map = FlatMap::with_hasher(Hashing::Constant(0));
    let fill = || (&map).extend((0..10_u8).map(|n| (n, [n; 2 * STACK])));
    on_a_stack_of(256 * STACK, Box::new(fill));
    let resize_and_drop = move || {
        let guard = start_read();
        map.reserve(10, &guard);
        map.remove(&0, &guard);
        assert!(map.iter(&guard).all(|(key, value)| value[STACK] == *key));
        drop(guard);
        drop(map.into_iter());
    };
    on_a_stack_of(STACK, Box::new(resize_and_drop));
    Memb::barrier();
}

#[test]
fn a_copy_entry_is_never_cloned() {
    #[derive(Copy)]
    struct Bytes;
    #[expect(clippy::non_canonical_clone_impl, reason = "it shows a call")]
    impl Clone for Bytes {
        fn clone(&self) -> Self {
            panic!("a resize has cloned it")
        }
    }
    let map = FlatMap::<u8, Bytes>::from_iter((0..100).map(|key| (key, Bytes)));
    assert_eq!(map.len(), 100);
}

/// The first key lies in a slot, and the last has spilled.
fn crowded<V: Clone + Send + Sync + 'static>(make: impl Fn() -> V) -> FlatMap<u8, V, Hashing> {
    let map = FlatMap::with_capacity_and_hasher(20, Hashing::Constant(0));
    (&map).extend((0..10).map(|key| (key, make())));
    map
}

#[test]
fn a_value_that_is_changed_after_its_removal_is_dropped_as_it_then_is() {
    struct Locker(Mutex<Tracked<()>>);
    impl Clone for Locker {
        fn clone(&self) -> Self {
            Self(Mutex::new(self.0.lock().unwrap().clone()))
        }
    }
    let drops = DropCounter::new();
    let (map, guard) = (
        crowded(|| Locker(Mutex::new(drops.track(())))),
        start_read(),
    );
    let lent = Vec::from_iter(map.values(&guard));
    for key in [0, 9] {
        map.remove(&key, &guard);
    }
    // This retires the others.
    map.reserve(100, &guard);
    for locker in lent {
        *locker.0.lock().unwrap() = drops.track(());
    }
    drop(guard);
    Memb::barrier();
    assert_eq!(drops.live(), 8);
    drop(map);
    drops.assert_all_dropped();
}

/// It has no destructor, and still cannot be copied while it has a reader.
#[test]
fn a_value_that_is_taken_has_its_last_readers_change() {
    struct Count(AtomicU32);
    impl Clone for Count {
        fn clone(&self) -> Self {
            Self(self.0.load(Relaxed).into())
        }
    }
    for key in [0, 9] {
        let map = crowded(|| Count(0.into()));
        thread::scope(|scope| {
            let guard = start_read();
            let lent = map.get(&key, &guard).unwrap();
            let taker = scope.spawn(|| map.remove_and_wait(&key));
            eventually("it is removed", || map.len() == 9);
            // The array goes, and the value must not go with it.
            map.reserve(100, &guard);
            lent.0.store(7, Relaxed);
            drop(guard);
            assert_eq!(taker.join().unwrap().unwrap().0.into_inner(), 7);
        });
    }
}
