//! `FlatMap`: slot reuse, spilling and migration. Here each write migrates one group.
//!
//! Models of two writers allow one preemption: waiting for a lock switches threads as well.

use std::ptr;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use loom::cell::UnsafeCell;
use loom::sync::atomic::AtomicU64;
use loom::thread;
use rp_hash::{FlatMap, start_read};
use rp_testkit::Hashing;

use crate::race::race;

type Map = FlatMap<u64, u64, Hashing>;

/// The keys below `len`, each with the value 0, in one group that will not be resized unasked.
fn crowded(len: u64) -> Map {
    let map = Map::with_capacity_and_hasher(14, Hashing::Constant(0));
    (&map).extend((0..len).map(|key| (key, 0)));
    map
}

/// The keys below `len`, each with the value 0, in a table of one group.
fn small(len: u64) -> Map {
    (0..len).map(|key| (key, 0)).collect()
}

fn two_groups(len: u64) -> Map {
    let map = Map::with_capacity_and_hasher(7, Hashing::Mixed);
    (&map).extend((0..len).map(|key| (key, 0)));
    map
}

fn get(map: &Map, key: u64) -> Option<u64> {
    map.get(&key, &start_read()).copied()
}

fn insert(map: &Map, key: u64, value: u64) -> Option<u64> {
    map.insert(key, value, &start_read()).copied()
}

fn remove(map: &Map, key: u64) -> Option<u64> {
    map.remove(&key, &start_read()).copied()
}

fn grow(map: &Map) {
    let guard = start_read();
    map.reserve(map.capacity(&guard), &guard);
}

fn sorted_keys(map: &Map) -> Vec<u64> {
    let mut keys = Vec::from_iter(map.keys(&start_read()).copied());
    keys.sort_unstable();
    keys
}

/// Loom cannot see a slot's bytes, so the value leads to a word that was written before them.
#[test]
fn a_write_publishes_its_slot() {
    type Words = FlatMap<u64, &'static AtomicU64, Hashing>;
    fn write(map: &Words) {
        // Entering a section has a fence here, which would publish the word.
        let guard = start_read();
        let word = Box::leak(Box::new(AtomicU64::new(0)));
        word.store(1, Relaxed);
        map.insert(0, word, &guard);
    }
    let prepare = || {
        let map = Words::default();
        // The second write starts the clock, which has a fence too.
        (0..2).for_each(|_| write(&map));
        map
    };
    let read = |map: &Words| map.get(&0, &start_read()).map(|word| word.load(Relaxed));
    race(2, prepare, write, read, |_, (), seen| {
        assert_eq!(seen, Some(1))
    });
}

/// One thread reads a slot, one retires it, and one makes the clock tick and then wants a slot.
#[test]
fn a_slot_is_reused_only_after_its_readers() {
    /// Stands for the slot's bytes.
    struct Bytes(UnsafeCell<()>);
    // SAFETY: loom reports any race.
    unsafe impl Sync for Bytes {}

    static WAS_REUSED: AtomicBool = AtomicBool::new(false);
    for ticks in [2, 3] {
        let mut builder = loom::model::Builder::new();
        builder.preemption_bound.get_or_insert(1);
        builder.check(move || {
            let shared = Arc::new((small(2), Bytes(UnsafeCell::new(()))));
            let (map, bytes) = &*shared;
            let address = |key| map.get(&key, &start_read()).map(ptr::from_ref);
            let watched = address(0);
            // The clock is already running, so its next tick waits for nobody.
            remove(map, 1);

            let (for_writer, for_reader) = (Arc::clone(&shared), Arc::clone(&shared));
            let writer = thread::spawn(move || remove(&for_writer.0, 0));
            let reader = thread::spawn(move || {
                let (map, bytes) = &*for_reader;
                if let Some(_lent) = map.read(&0) {
                    bytes.0.with(|_| ());
                }
            });
            (0..ticks).for_each(|_| urcu_core::barrier());
            if Some(ptr::from_ref(map.get_or_insert(2, 0, &start_read()))) == watched {
                bytes.0.with_mut(|_| WAS_REUSED.store(true, Relaxed));
            }
            writer.join().unwrap();
            reader.join().unwrap();
        });
    }
    assert!(WAS_REUSED.load(Relaxed));
}

#[test]
fn a_replace_that_spills_leaves_no_gap() {
    race(
        2,
        || crowded(7),
        |map| insert(map, 0, 1),
        |map| (get(map, 0), get(map, 0)),
        |_, old, seen| {
            assert_eq!(old, Some(0));
            assert!(seen.0.is_some() && seen.0 <= seen.1, "{seen:?}");
        },
    );
}

/// The reader loads the control word before the key is inserted, and then meets the key's node before the
/// slot that the node replaces is retired.
#[test]
fn a_spilled_value_is_not_shown_early() {
    let one_vacant_slot = || {
        let map = crowded(8);
        remove(&map, 0);
        (0..3).for_each(|_| urcu_core::barrier());
        map
    };
    let write = |map: &Map| (insert(map, 9, 1), insert(map, 9, 2));
    let scan_for = |map: &Map, wanted| {
        let guard = start_read();
        let entry = map.iter(&guard).find(|&(&key, _)| key == wanted);
        entry.map(|(_, &value)| value)
    };
    for first in [get as fn(&Map, u64) -> _, scan_for] {
        let read = move |map: &Map| (first(map, 9), get(map, 9));
        race(2, one_vacant_slot, write, read, |_, _, seen| {
            assert!(seen.0 <= seen.1, "{seen:?}")
        });
    }
}

/// The reader has seen the filter bit of an entry that then goes.
#[test]
fn a_spilled_key_stays_found() {
    let write = |map: &Map| (remove(map, 7), insert(map, 9, 1));
    race(
        2,
        || crowded(8),
        write,
        |map| (get(map, 9), get(map, 9)),
        |_, _, seen| assert!(seen.0 <= seen.1, "{seen:?}"),
    );
}

#[test]
fn a_spilled_entry_outlasts_its_neighbours_removal() {
    let remove_and_free = |map: &Map| (remove(map, 8), urcu_core::barrier());
    race(
        2,
        || crowded(9),
        remove_and_free,
        |map| get(map, 7),
        |map, _, seen| assert_eq!((seen, get(map, 7)), (Some(0), Some(0))),
    );
}

#[test]
fn a_scan_beside_a_spill_yields_each_key_once() {
    race(
        2,
        || crowded(7),
        |map| insert(map, 0, 1),
        sorted_keys,
        |_, _, keys| assert!(keys.into_iter().eq(0..7)),
    );
}

#[test]
fn two_inserts_cannot_both_take_a_key() {
    let take = |map: &Map| map.try_insert(9, 0, &start_read()).is_ok();
    for len in [1, 7, 8] {
        race(
            1,
            move || crowded(len),
            take,
            take,
            move |map, first, second| {
                assert_eq!((first, map.len() as u64), (!second, len + 1));
            },
        );
    }
}

#[test]
fn a_migration_hides_no_key() {
    let grow_and_free = |map: &Map| (grow(map), urcu_core::barrier());
    race(
        2,
        || small(2),
        grow_and_free,
        |map| get(map, 1),
        |_, _, seen| assert_eq!(seen, Some(0)),
    );
    race(
        1,
        || crowded(8),
        grow_and_free,
        |map| get(map, 7),
        |_, _, seen| assert_eq!(seen, Some(0)),
    );
}

#[test]
fn a_scan_beside_a_migration_yields_each_key_once() {
    let check = |_: &Map, (), keys: Vec<u64>| assert_eq!(keys, [0, 1, 2]);
    race(2, || small(3), grow, sorted_keys, check);
    let shrink = |map: &Map| map.shrink_to_fit(&start_read());
    race(2, || two_groups(3), shrink, sorted_keys, check);
}

#[test]
fn writes_beside_a_migration_are_kept() {
    race(
        1,
        || small(2),
        grow,
        |map| insert(map, 2, 1),
        |map, (), _| assert_eq!((get(map, 2), sorted_keys(map)), (Some(1), vec![0, 1, 2])),
    );
    race(
        1,
        || small(2),
        grow,
        |map| remove(map, 0),
        |map, (), old| assert_eq!((old, sorted_keys(map)), (Some(0), vec![1])),
    );
    race(
        1,
        || crowded(8),
        grow,
        |map| insert(map, 7, 1),
        |map, (), old| assert_eq!((old, get(map, 7)), (Some(0), Some(1))),
    );
}

#[test]
fn an_update_beside_a_migration_of_another_update_is_not_lost() {
    let increment = |map: &Map| _ = map.update(0, |old| old + 1, &start_read());
    race(
        1,
        || small(1),
        move |map| (increment(map), grow(map)),
        increment,
        |map, _, ()| assert_eq!(get(map, 0), Some(2)),
    );
}

#[test]
fn two_writers_finish_one_migration() {
    let reserve = |map: &Map| map.reserve(10, &start_read());
    race(
        1,
        || two_groups(2),
        reserve,
        reserve,
        |map, (), ()| assert_eq!(sorted_keys(map), [0, 1]),
    );
}

/// The scan's slices are parts of one group, which migrates while the scan sorts its entries into slices by
/// their tags.
#[test]
fn a_cloning_scan_of_a_shrunken_table_outlasts_a_resize() {
    type Scan = rp_hash::flat::IterCloned<'static, u64, u64>;
    type Scanned = (std::cell::Cell<Option<Scan>>, Arc<Map>);
    let prepare = || -> Scanned {
        let map = Arc::new(two_groups(2));
        // SAFETY: the scan is used up before the map is dropped.
        let scan = unsafe { &*Arc::as_ptr(&map) }.iter_cloned();
        map.shrink_to_fit(&start_read());
        (Some(scan).into(), map)
    };
    let finish = |(scan, _): &Scanned| Vec::from_iter(scan.take().unwrap().map(|(key, _)| key));
    race(
        2,
        prepare,
        |(_, map)| grow(map),
        finish,
        |_, (), mut keys| {
            keys.sort_unstable();
            assert_eq!(keys, [0, 1]);
        },
    );
}
