//! `HashMap`: a reader beside each kind of write. Here a table starts with two buckets, and each
//! write migrates one. With the identity hash, a key's parity chooses its bucket.

use std::sync::Arc;

use loom::thread;
use rp_hash::{HashMap, MoveError, start_read};
use rp_testkit::Hashing;

pub(crate) type Map = HashMap<u64, u64, Hashing>;

fn fill(map: Map, keys: &[u64]) -> Map {
    (&map).extend(keys.iter().map(|&key| (key, key)));
    map
}

pub(crate) fn fixed(keys: &[u64]) -> Map {
    fill(
        Map::with_fixed_buckets_and_hasher(2, Hashing::Identity),
        keys,
    )
}

pub(crate) fn growing(keys: &[u64]) -> Map {
    fill(Map::with_hasher(Hashing::Identity), keys)
}

pub(crate) fn get(map: &Map, key: u64) -> Option<u64> {
    map.get(&key, &start_read()).copied()
}

pub(crate) fn sorted_keys(map: &Map) -> Vec<u64> {
    let mut keys = Vec::from_iter(map.keys(&start_read()).copied());
    keys.sort_unstable();
    keys
}

pub(crate) fn explore(model: impl Fn() + Send + Sync + 'static) {
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound.get_or_insert(2);
    builder.max_branches = 10_000;
    builder.check(model);
}

/// Runs `first` and `second` side by side, and then checks what they returned.
pub(crate) fn race<A: 'static, B: 'static>(
    make: impl Fn() -> Map + Send + Sync + 'static,
    first: impl Fn(&Map) -> A + Send + Sync + 'static,
    second: impl Fn(&Map) -> B + Copy + Send + Sync + 'static,
    check: impl Fn(&Map, A, B) + Send + Sync + 'static,
) {
    explore(move || {
        let map = Arc::new(make());
        let shared = Arc::clone(&map);
        let thread = thread::spawn(move || second(&shared));
        check(&map, first(&map), thread.join().unwrap());
        urcu_core::barrier();
    });
}

/// A [`race`] in which the writer goes on to free what it retired, under the reader's feet.
pub(crate) fn model<A: 'static, B: 'static>(
    make: impl Fn() -> Map + Send + Sync + 'static,
    writer: impl Fn(&Map) -> A + Send + Sync + 'static,
    reader: impl Fn(&Map) -> B + Copy + Send + Sync + 'static,
    check: impl Fn(&Map, A, B) + Send + Sync + 'static,
) {
    let write_and_free = move |map: &Map| {
        let written = writer(map);
        urcu_core::barrier();
        written
    };
    race(make, write_and_free, reader, check);
}

fn move_beside_reader(make: fn() -> Map, old: u64, new: u64, stable: &'static [u64]) {
    let mover = move |map: &Map| assert_eq!(map.move_key(&old, new, &start_read()), Ok(&old));
    let moved =
        move |map: &Map, (), ()| assert_eq!((get(map, old), get(map, new)), (None, Some(old)));
    let never_both = move |map: &Map| assert!(get(map, new).is_none() || get(map, old).is_none());
    let never_neither =
        move |map: &Map| assert_eq!(get(map, old).or_else(|| get(map, new)), Some(old));
    let undisturbed = move |map: &Map| {
        stable
            .iter()
            .for_each(|&key| assert_eq!(get(map, key), Some(key)))
    };
    model(make, mover, never_both, moved);
    model(make, mover, never_neither, moved);
    model(make, mover, undisturbed, moved);
}

#[test]
fn a_move_from_the_head_to_another_chain() {
    move_beside_reader(|| fixed(&[1, 2, 0]), 0, 3, &[2, 1]);
}

#[test]
fn a_move_from_the_tail_to_an_empty_bucket() {
    move_beside_reader(|| fixed(&[0, 2]), 0, 1, &[2]);
}

#[test]
fn a_move_within_a_bucket() {
    // The new key's filter bit differs from the old one's.
    move_beside_reader(|| fixed(&[2, 0]), 0, 1 << 60, &[2]);
}

#[test]
fn a_move_in_mid_resize() {
    // The fourth key starts a resize from four buckets to eight, which the move does not finish.
    move_beside_reader(|| growing(&[3, 7, 1, 2]), 3, 4, &[7]);
}

#[test]
fn a_migration_hides_no_key() {
    let grow = |map: &Map| map.reserve(1, &start_read());
    for key in [0, 2] {
        model(
            || growing(&[0, 2]),
            grow,
            move |map| get(map, key),
            move |map, (), seen| {
                assert_eq!((seen, map.bucket_count(&start_read())), (Some(key), 4));
            },
        );
    }
}

#[test]
fn a_scan_beside_a_migration_yields_each_key_once() {
    let grow = |map: &Map| map.reserve(1, &start_read());
    model(
        || growing(&[0, 2]),
        grow,
        sorted_keys,
        |_, (), keys| assert_eq!(keys, [0, 2]),
    );
}

#[test]
fn a_scan_beside_a_move_yields_the_other_keys_once() {
    let mover = |map: &Map| map.move_key(&0, 3, &start_read()).is_ok();
    model(
        || fixed(&[1, 2, 0]),
        mover,
        sorted_keys,
        |_, moved, mut keys| {
            keys.retain(|key| ![0, 3].contains(key));
            assert_eq!((moved, keys), (true, vec![1, 2]));
        },
    );
}

#[test]
fn a_removal_beside_a_migration_is_kept() {
    let remove = |map: &Map| map.remove(&0, &start_read()).copied();
    let grow = |map: &Map| map.reserve(2, &start_read());
    race(
        || growing(&[0, 2]),
        remove,
        grow,
        |map, removed, ()| {
            assert_eq!((removed, sorted_keys(map)), (Some(0), vec![2]));
        },
    );
}

#[test]
fn a_replace_leaves_no_gap() {
    let replace = |map: &Map| map.insert(2, 9, &start_read()).copied();
    model(
        || fixed(&[0, 2]),
        replace,
        |map| (get(map, 2), get(map, 0)),
        |_, old, seen| {
            assert_eq!(old, Some(2));
            assert!(matches!(seen, (Some(2 | 9), Some(0))));
        },
    );
}

#[test]
fn a_move_and_an_insert_cannot_both_take_a_key() {
    let mover = |map: &Map| map.move_key(&0, 1, &start_read()).copied();
    let insert = |map: &Map| map.try_insert(1, 9, &start_read()).is_ok();
    race(
        || fixed(&[0]),
        mover,
        insert,
        |map, moved, inserted| match moved {
            Ok(_) => assert_eq!((inserted, sorted_keys(map)), (false, vec![1])),
            Err(error) => {
                assert_eq!(error, MoveError::TargetOccupied(1));
                assert_eq!((inserted, sorted_keys(map)), (true, vec![0, 1]));
            }
        },
    );
}

#[test]
fn opposite_moves_do_not_deadlock() {
    let there = |map: &Map| map.move_key(&0, 3, &start_read()).is_ok();
    let back = |map: &Map| map.move_key(&1, 2, &start_read()).is_ok();
    race(
        || fixed(&[0, 1]),
        there,
        back,
        |map, first, second| {
            assert_eq!((first, second, sorted_keys(map)), (true, true, vec![2, 3]));
        },
    );
}
