//! `FlatMap` of entries that are cloned and dropped, under the shared suite and by itself.

use std::cell::Cell;
use std::collections::HashSet;
use std::ptr;

use rp_hash::{FlatMap, start_read};
use rp_testkit::{
    Answer, Call, DropCounter, Hashing, Key, Value, drops_on_this_thread, eventually,
    in_child_process, live_bytes, on_another_thread, panic_at_nth_call, panic_message, with_script,
};
use urcu_core::{Memb, barrier};

rp_testkit::map_conformance! {
    mod memb;
    map = FlatMap<Key, Value, Hashing>;
    domain = Memb;
    new = FlatMap::with_hasher;
    scaling = Shrinks;
}

rp_testkit::map_conformance! {
    mod always_resizing;
    map = FlatMap<Key, Value, Hashing>;
    domain = Memb;
    new = FlatMap::with_hasher;
    after_write = |map, guard| match fastrand::bool() {
        true => map.reserve(map.len() + 16, guard),
        false => map.shrink_to_fit(guard),
    };
}

type Map = FlatMap<Key, Value, Hashing>;

/// With one hash for every key, all but seven of the entries have spilled.
const HASHINGS: [Hashing; 2] = [Hashing::Mixed, Hashing::Constant(0)];

fn filled(hashing: Hashing, len: u64, drops: DropCounter) -> Map {
    let map = Map::with_hasher(hashing);
    (&map).extend((0..len).map(|id| (Key::new(id), Value::tracked(id, drops))));
    map
}

fn rebuild(map: &Map) {
    let guard = start_read();
    map.reserve(map.capacity(&guard) + 1, &guard);
}

/// Runs `work`, with `action` inside each clone of a key or a value that it makes.
fn at_each_clone(mut action: impl FnMut(), work: impl FnOnce()) {
    let script = |call| {
        if call == Call::Clone {
            action();
        }
        Answer::Truth
    };
    with_script(script, work);
}

#[test]
fn a_removed_value_is_released_while_a_resize_is_unfinished() {
    let (map, others) = (Map::default(), DropCounter::new());
    let counters = Vec::from_iter((0..20_000).map(|_| DropCounter::new()));
    let mut entries = (0..).zip(&counters);
    // Until one write has begun a resize that takes dozens of writes.
    let (mut clones, mut len) = (0, 0);
    while len < 5000 || clones == 0 {
        let (id, &drops) = entries.next().unwrap();
        clones = 0;
        let insert = || _ = map.insert(Key::new(id), Value::tracked(id, drops), &start_read());
        at_each_clone(|| clones += 1, insert);
        len += 1;
    }
    let guard = start_read();
    let before = Vec::from_iter(counters.iter().map(|drops| drops.live()));
    map.insert(Key::new(u64::MAX), Value::tracked(0, others), &guard);
    let moved = (0..len).find(|&id| counters[id].live() > before[id]);
    let moved = moved.expect("the resize is under way");
    map.remove(&Key::new(moved as u64), &guard).unwrap();
    drop(guard);

    barrier();
    counters[moved].assert_all_dropped();
    let mut is_unfinished = false;
    at_each_clone(|| is_unfinished = true, || map.reserve(0, &start_read()));
    assert!(is_unfinished);
}

#[test]
fn a_panicking_clone_loses_and_leaks_nothing() {
    for hashing in HASHINGS {
        for n in 0.. {
            let drops = DropCounter::new();
            let map = filled(hashing, 12, drops);
            let dropped_here = drops_on_this_thread();
            let panicked = panic_at_nth_call(n, || rebuild(&map));
            assert_eq!(drops_on_this_thread(), dropped_here, "call {n}");
            barrier();
            assert_eq!(drops.live(), 12, "call {n}");
            rebuild(&map);
            let guard = start_read();
            assert!((0..12).all(|id| map.get(&id, &guard).map(Value::number) == Some(id)));
            drop((guard, map));
            barrier();
            drops.assert_all_dropped();
            if !panicked {
                assert!(n >= 24, "only {n} calls");
                break;
            }
        }
    }
}

#[test]
fn the_clone_of_an_entry_that_has_gone_is_dropped_by_the_domain() {
    for hashing in HASHINGS {
        let drops = DropCounter::new();
        let map = filled(hashing, 12, drops);
        let (dropped_here, mut to_remove) = (drops_on_this_thread(), 0..12);
        let remove = || {
            _ = to_remove
                .next_back()
                .map(|id| map.remove(&id, &start_read()).is_some())
        };
        at_each_clone(remove, || rebuild(&map));
        assert_eq!(drops_on_this_thread(), dropped_here);
        barrier();
        assert_eq!(
            (drops.live(), map.len()),
            (to_remove.end as usize, to_remove.end as usize)
        );
    }
}

#[test]
fn a_write_from_a_clone_is_carried_into_the_next_array() {
    for hashing in HASHINGS {
        let drops = DropCounter::new();
        let (map, mut ids) = (filled(hashing, 12, drops), 0..20);
        let write = |id| _ = map.insert(Key::new(id), Value::tracked(100, drops), &start_read());
        at_each_clone(|| _ = ids.next().map(write), || rebuild(&map));
        assert!(map.values(&start_read()).map(Value::number).eq([100; 20]));
        barrier();
        assert_eq!(drops.live(), 20);
    }
}

#[test]
fn a_clone_that_keeps_adding_entries_to_be_cloned_panics() {
    // The same key each time, or two new ones for each entry.
    for step in [0, 1] {
        let drops = DropCounter::new();
        let (map, mut id) = (filled(Hashing::Mixed, 1, drops), 0);
        let write = || {
            id += step;
            map.insert(Key::new(id), Value::tracked(0, drops), &start_read());
        };
        let message = panic_message(|| at_each_clone(write, || rebuild(&map)));
        assert!(message.contains("for ever"), "{message}");
        rebuild(&map);
        barrier();
        assert_eq!([map.len(), drops.live()], [id as usize + 1; 2]);
    }
}

#[test]
fn a_map_that_is_built_inside_a_clone_grows() {
    let (outer, mut capacities) = (filled(Hashing::Mixed, 1, DropCounter::new()), Vec::new());
    let build = || {
        let inner = filled(Hashing::Mixed, 500, DropCounter::new());
        capacities.push(inner.capacity(&start_read()));
    };
    at_each_clone(build, || rebuild(&outer));
    assert!(
        matches!(capacities[..], [(500..), (500..)]),
        "{capacities:?}"
    );
}

/// A change through the reference would be lost if the write's own share of a resize had left it behind.
#[test]
fn a_write_lends_the_value_that_is_in_the_map() {
    for (hashing, len) in HASHINGS.into_iter().zip([3000, 100]) {
        let (map, guard) = (Map::with_hasher(hashing), start_read());
        for id in 0..len {
            let lent = map.get_or_insert(Key::new(id), Value::new(id), &guard);
            assert!(ptr::eq(lent, map.get(&id, &guard).unwrap()), "key {id}");
        }
    }
}

#[test]
fn a_slot_is_used_again_once_its_value_has_been_dropped() {
    let map = Map::with_capacity_and_hasher(100, Hashing::Mixed);
    let write = |number| {
        let guard = start_read();
        map.insert(Key::new(0), Value::new(number), &guard);
        let address = ptr::from_ref(map.get(&0, &guard).unwrap());
        drop(guard);
        barrier();
        address
    };
    let addresses = HashSet::<_>::from_iter((0..20).map(write));
    assert_eq!(addresses.len(), 2);
}

#[test]
fn a_dropped_map_is_freed_after_the_values_that_it_retired() {
    in_child_process(|| {
        let drops = DropCounter::new();
        let before = live_bytes();
        let map = Map::with_capacity_and_hasher(3000, Hashing::Mixed);
        let array = live_bytes() - before;
        (&map).extend((0..30).map(|id| (Key::new(id), Value::tracked(id, drops))));

        let guard = start_read();
        for id in 0..10 {
            on_another_thread(|| _ = map.remove(&id, &start_read()));
        }
        drop(map);
        assert_eq!(drops.live(), 10);
        assert!(live_bytes() > before + array / 2);
        drop(guard);
        eventually("the array is freed", || live_bytes() < before + array / 2);
        barrier();
        drops.assert_all_dropped();
    });
}

/// Under one guard no slot comes back, as in a table that is written faster than grace periods pass.
#[test]
fn a_hot_table_clones_less_than_one_entry_for_each_write() {
    for len in [10, 100, 1000] {
        let (map, guard) = (
            filled(Hashing::Mixed, len, DropCounter::new()),
            start_read(),
        );
        let (mut rng, calls) = (fastrand::Rng::with_seed(len), Cell::new(0));
        let writes = 40 * len;
        let write = |_| _ = map.insert(Key::new(rng.u64(..len)), Value::new(0), &guard);
        at_each_clone(
            || calls.set(calls.get() + 1),
            || (0..writes).for_each(write),
        );
        // An entry is a key and a value.
        let clones = calls.get() / 2;
        assert!(clones < writes, "{clones} clones in {writes} writes");
        assert!(map.capacity(&guard) as u64 <= 5 * len);
    }
}
