//! What operations cost, in comparisons, allocations and stack.

use std::hint::black_box;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;

use rp_testkit::{Answer, Key, allocations_in, with_script};
use urcu_core::start_read;

use crate::{Map, Set};

pub(crate) fn key_calls_in(work: impl FnOnce()) -> u64 {
    let mut calls = 0;
    let count = |_| {
        calls += 1;
        Answer::Truth
    };
    with_script(count, work);
    calls
}

#[test]
fn lookups_allocate_nothing() {
    let map = Map::<_, _>::from_iter((0..1000).map(|key| (2 * key, key)));
    drop(start_read());
    let allocations = allocations_in(|| {
        for key in 0..2000 {
            let guard = &start_read();
            black_box((map.get(&key, guard), map.contains_key(&key, guard)));
            black_box((map.floor(&key, guard), map.ceiling(&key, guard)));
            black_box((map.first(guard), map.last(guard), map.len()));
        }
    });
    assert_eq!(allocations, 0);
}

#[test]
fn building_from_sorted_input_is_linear() {
    const LEN: u64 = 10_000;
    let keys = || (0..LEN).map(Key::new);
    assert_eq!(key_calls_in(|| drop(Set::from_sorted(keys()))), LEN - 1);
    assert!(key_calls_in(|| drop(keys().collect::<Set<_>>())) <= 2 * LEN);
}

#[test]
fn a_short_range_of_a_large_set_is_logarithmic() {
    let set = Set::from_sorted((0..1 << 14).map(Key::new)).unwrap();
    let range = Key::new(5000)..Key::new(5010);
    let calls = key_calls_in(|| assert_eq!(set.range(range, &start_read()).count(), 10));
    assert!(calls < 100, "{calls}");
}

#[test]
fn the_least_and_the_greatest_item_need_no_walk() {
    const LEN: u64 = 2000;
    let set = Set::from_sorted((0..LEN).map(Key::new)).unwrap();
    let map = Map::<_, _>::from_iter((0..LEN).map(|id| (Key::new(id), ())));
    let guard = &start_read();
    macro_rules! check {
        ($($items:expr => $key:expr;)*) => {$(
            let ids = |items: [Option<_>; 2]| items.map(|item| item.map($key).unwrap().id());
            let [least, greatest] = [$items, $items];
            let calls = key_calls_in(|| assert_eq!(ids([least.min(), greatest.max()]), [0, LEN - 1]));
            assert!(calls < 100, "{calls} for {}", stringify!($items));
        )*};
    }
    check! {
        map.iter(guard) => |(key, _): (&Key, _)| key.clone();
        map.range(..Key::new(LEN), guard) => |(key, _): (&Key, _)| key.clone();
        map.keys(guard) => Key::clone;
        map.iter_cloned() => |(key, ()): (Key, _)| key;
        map.clone().into_iter() => |(key, ()): (Key, _)| key;
        map.clone().into_keys() => |key: Key| key;
        set.iter(guard) => Key::clone;
        set.range(Key::new(0).., guard) => Key::clone;
        set.iter_cloned() => |key: Key| key;
        set.clone().into_iter() => |key: Key| key;
    }
    let map = Map::<u64, u64>::from([(1, 2), (2, 3), (3, 1)]);
    assert_eq!(
        (map.values(guard).min(), map.values(guard).max()),
        (Some(&1), Some(&3))
    );
    assert_eq!(map.into_values().max(), Some(3));
}

#[test]
fn a_scan_is_linear_even_if_all_that_it_passes_is_removed() {
    const LEN: u64 = 5000;
    let mut set = Set::new();
    set.extend((0..LEN).map(Key::new));
    let guard = &start_read();
    // Removing by id compares integers, which are not counted; the clones are.
    let calls = key_calls_in(|| {
        set.iter(guard)
            .for_each(|key| assert!(set.remove(&key.id(), guard)))
    });
    assert!(set.is_empty() && calls < 10 * LEN, "{calls}");
}

/// Drops a map of `len` entries on a stack that has room for the tree's height but not its length.
fn drop_on_a_small_stack(len: usize) {
    struct Counted(Arc<AtomicUsize>);

    impl Drop for Counted {
        fn drop(&mut self) {
            self.0.fetch_add(1, Relaxed);
        }
    }

    let drops = Arc::default();
    // Ascending inserts make about the highest tree there is.
    let mut map = Map::new();
    map.extend((0..len).map(|key| (key, Counted(Arc::clone(&drops)))));
    let small = thread::Builder::new().stack_size(128 * 1024);
    small.spawn(|| drop(map)).unwrap().join().unwrap();
    assert_eq!(drops.load(Relaxed), len);
}

#[test]
fn dropping_fifty_thousand_entries_needs_little_stack() {
    drop_on_a_small_stack(50_000);
}

#[test]
#[ignore = "needs 400 MB"]
fn dropping_ten_million_entries_needs_little_stack() {
    drop_on_a_small_stack(10_000_000);
}
