//! A `FlatMap` of large entries.

use rp_hash::{FlatMap, start_read};
use rp_testkit::{Hashing, on_a_stack_of};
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
