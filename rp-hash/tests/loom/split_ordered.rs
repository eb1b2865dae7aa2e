//! `SplitOrderedMap`. Each key is its own hash, so a model chooses its buckets.

use std::sync::Arc;

use loom::thread;
use rp_hash::{SplitOrderedMap, start_read};
use rp_testkit::Hashing;

type Map = SplitOrderedMap<u64, u64, Hashing>;

/// Runs the two closures side by side on a fresh map, and hands their results to `check`.
fn race<A, B: 'static>(
    prepare: fn() -> Map,
    ours: fn(&Map) -> A,
    theirs: fn(&Map) -> B,
    check: fn(A, B, Vec<(u64, u64)>),
) where
    A: 'static,
{
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound.get_or_insert(2);
    builder.max_branches = 10_000;
    builder.check(move || {
        let map = Arc::new(prepare());
        let other = thread::spawn({
            let map = map.clone();
            move || theirs(&map)
        });
        let ours = ours(&map);
        let theirs = other.join().unwrap();
        let contents = contents(&map);
        assert_eq!(map.len(), contents.len());
        assert!(
            contents
                .iter()
                .all(|&(key, value)| get(&map, key) == Some(value))
        );
        check(ours, theirs, contents);
        urcu_core::barrier();
    });
}

/// A map in which each key's value is 0.
fn filled(buckets: usize, hashing: Hashing, keys: &[u64]) -> Map {
    let map = Map::with_capacity_and_hasher(buckets, hashing);
    keys.iter().for_each(|&key| _ = insert(&map, key, 0));
    map
}

fn insert(map: &Map, key: u64, value: u64) -> Option<u64> {
    map.insert(key, value, &start_read()).copied()
}

fn remove(map: &Map, key: u64) -> Option<u64> {
    map.remove(&key, &start_read()).copied()
}

fn get(map: &Map, key: u64) -> Option<u64> {
    map.get(&key, &start_read()).copied()
}

fn contents(map: &Map) -> Vec<(u64, u64)> {
    let mut entries = Vec::from_iter(map.iter(&start_read()).map(|(&key, &value)| (key, value)));
    entries.sort_unstable();
    entries
}

#[test]
fn first_insert_against_first_insert() {
    race(
        || filled(0, Hashing::Identity, &[]),
        |map| insert(map, 1, 1),
        |map| insert(map, 1, 2),
        |ours, theirs, left| match (ours, theirs) {
            (None, Some(1)) => assert_eq!(left, [(1, 2)]),
            (Some(2), None) => assert_eq!(left, [(1, 1)]),
            other => panic!("{other:?}"),
        },
    );
}

#[test]
fn insert_against_insert_in_a_run_of_one_hash_that_is_being_emptied() {
    race(
        || filled(4, Hashing::Constant(1), &[7]),
        |map| (remove(map, 7), insert(map, 1, 1), urcu_core::barrier()).1,
        |map| insert(map, 1, 2),
        |ours, theirs, left| {
            assert_ne!(ours.is_some(), theirs.is_some());
            assert_eq!(left, [(1, if ours.is_some() { 1 } else { 2 })]);
        },
    );
}

#[test]
fn replace_against_remove() {
    race(
        || filled(2, Hashing::Identity, &[1]),
        |map| (insert(map, 1, 1), urcu_core::barrier()).0,
        |map| remove(map, 1),
        |replaced, removed, left| match (replaced, removed) {
            (Some(0), Some(1)) => assert_eq!(left, []),
            (None, Some(0)) => assert_eq!(left, [(1, 1)]),
            other => panic!("{other:?}"),
        },
    );
}

/// Both writers make buckets 1 and 3 at once, and one that loses a claim starts further up.
#[test]
fn two_writers_make_one_bucket_and_its_parent() {
    race(
        || filled(64, Hashing::Identity, &[]),
        |map| insert(map, 3, 1),
        |map| insert(map, 67, 2),
        |_, _, left| assert_eq!(left, [(3, 1), (67, 2)]),
    );
}

/// The third entry doubles the table, and bucket 2's dummy goes in just ahead of key 2.
#[test]
fn a_lookup_during_growth_and_the_making_of_its_bucket() {
    race(
        || filled(2, Hashing::Identity, &[0, 2]),
        |map| insert(map, 1, 0),
        |map| get(map, 2),
        |_, found, _| assert_eq!(found, Some(0)),
    );
}

#[test]
fn an_iterator_during_growth() {
    race(
        || filled(2, Hashing::Identity, &[2, 3]),
        |map| map.reserve(2, &start_read()),
        contents,
        |(), seen, left| assert_eq!(seen, left),
    );
}

#[test]
fn an_insert_during_growth_lands_behind_its_new_dummy() {
    race(
        || filled(2, Hashing::Identity, &[0]),
        |map| map.reserve(3, &start_read()),
        |map| insert(map, 2, 1),
        |(), _, left| assert_eq!(left, [(0, 0), (2, 1)]),
    );
}

#[test]
fn a_removal_beside_a_new_dummy() {
    race(
        || filled(2, Hashing::Identity, &[0, 2]),
        |map| remove(map, 0),
        |map| map.reserve(3, &start_read()),
        |removed, (), left| assert_eq!((removed, left), (Some(0), vec![(2, 0)])),
    );
}
