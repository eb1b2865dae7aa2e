//! The table against std's map, with its invariants checked after each step.

use std::cmp::Ordering;
use std::collections::HashMap;
use std::hash::BuildHasher;
use std::thread;

use rp_list::michael::Probe;
use rp_testkit::Hashing;

use super::SplitOrderedMap;
use super::order::{Item, bucket_rank, parent};
use crate::mix::testing::{assert_short, poor_hashes, stop_mixing};
use crate::table::Table;

type Map = SplitOrderedMap<u64, u64, Hashing>;

/// A probe that passes every node, and records each node's order and whether it is an entry or a dummy.
struct Recorder<'a>(&'a mut Vec<(u64, bool)>);

impl<K, V> Probe<Item<K, V>> for Recorder<'_> {
    fn locate(&mut self, item: &Item<K, V>) -> Ordering {
        self.0.push((item.order, true));
        Ordering::Less
    }

    fn passes_anchor(&mut self, rank: impl FnOnce() -> u32) -> bool {
        self.0.push((u64::from(rank()) << u32::BITS, false));
        true
    }
}

/// Checks every invariant of a map that nobody is writing to.
fn validate(map: &Map) {
    let (table, guard) = (&map.front.table, &crate::start_read());
    let Some(buckets) = table.directory.buckets() else {
        return assert_eq!(table.len(), 0, "entries without buckets");
    };
    let mut list = Vec::new();
    buckets.dummy(0).find(Recorder(&mut list), guard);
    assert!(list.is_sorted(), "the list is not in split order");

    let mut linked = Vec::new();
    for bucket in (1..buckets.count()).filter(|&bucket| buckets.dummy(bucket).is_linked()) {
        assert!(
            buckets.dummy(parent(bucket)).is_linked(),
            "bucket {bucket} has no parent"
        );
        linked.push((u64::from(bucket_rank(bucket)) << u32::BITS, false));
    }
    linked.sort_unstable();
    let (entries, dummies): (Vec<_>, Vec<_>) = list.into_iter().partition(|seen| seen.1);
    assert_eq!(
        dummies, linked,
        "the list's dummies are not the linked buckets"
    );

    // The recorder meets removed nodes too, and the iterator does not.
    assert_eq!(
        entries.len(),
        table.iter(guard).count(),
        "a removed node is still linked"
    );
    assert_eq!(entries.len(), table.len(), "the length is wrong");
    for item in table.iter(guard) {
        let found = table.find(map.hasher().hash_one(item.key), &item.key, guard);
        assert!(
            found.is_some_and(|found| std::ptr::eq(found, item)),
            "an entry is out of its lookup's reach, or repeats a key"
        );
    }
}

fn linked_buckets(map: &Map) -> Vec<usize> {
    let buckets = map.front.table.directory.buckets().unwrap();
    Vec::from_iter((0..buckets.count()).filter(|&bucket| buckets.dummy(bucket).is_linked()))
}

#[test]
fn random_operations_match_std() {
    stop_mixing();
    let hashings = [
        Hashing::Mixed,
        Hashing::Identity,
        Hashing::Constant(0),
        Hashing::Constant(!0),
    ];
    for seed in 0..24 {
        let mut random = fastrand::Rng::with_seed(seed);
        let map = Map::with_capacity_and_hasher(
            [0, 1, 256][seed as usize % 3],
            hashings[seed as usize % 4],
        );
        let mut model = HashMap::new();
        for value in 0..400 {
            // Under the identity hash these tie with dummies, and differ in the highest bits alone.
            let key = random.u64(..32) | random.u64(..4).rotate_right(2);
            let guard = &crate::start_read();
            match random.u8(..100) {
                0..60 => assert_eq!(
                    map.insert(key, value, guard).copied(),
                    model.insert(key, value)
                ),
                60..85 => assert_eq!(map.remove(&key, guard).copied(), model.remove(&key)),
                85..97 => assert_eq!(map.get(&key, guard), model.get(&key)),
                97 => map.reserve(random.usize(..200), guard),
                98 => map.shrink_to_fit(guard),
                _ => {
                    map.retain(|_, value| value % 3 != 0, guard);
                    model.retain(|_, value| *value % 3 != 0);
                }
            }
            validate(&map);
            assert_eq!(map.len(), model.len());
        }
        assert_eq!(HashMap::from_iter(map), model);
    }
}

#[test]
fn racing_writers_grow_a_well_formed_table() {
    for _ in 0..20 {
        let map = Map::default();
        thread::scope(|scope| {
            for first in 0..3 {
                let map = &map;
                scope.spawn(move || {
                    for key in (first..6000).step_by(3) {
                        let guard = &crate::start_read();
                        assert_eq!(map.insert(key, key, guard), None);
                        assert!(key % 2 == 0 || map.remove(&key, guard) == Some(&key));
                    }
                });
            }
        });
        validate(&map);
        assert_eq!(map.len(), 3000);
    }
}

#[test]
fn a_write_makes_its_bucket_and_the_ancestors_but_a_lookup_makes_none() {
    let (map, guard) = (
        Map::with_capacity_and_hasher(4096, Hashing::Identity),
        crate::start_read(),
    );
    stop_mixing();
    let key = 0b1011;
    assert_eq!(map.get(&key, &guard), None);
    assert_eq!(linked_buckets(&map), [0]);
    map.insert(key, 0, &guard);
    assert_eq!(linked_buckets(&map), [0, 0b1, 0b11, 0b1011]);
}

#[test]
fn buckets_keep_up_with_entries_and_are_soon_all_linked() {
    let map = Map::default();
    (0..30_000).for_each(|key| _ = map.insert(key, key, &crate::start_read()));
    assert_eq!(linked_buckets(&map).len(), 32_768);
}

#[test]
fn poor_hashes_leave_the_buckets_short() {
    for hashes in poor_hashes() {
        let map = Map::with_capacity_and_hasher(4096, Hashing::Identity);
        (&map).extend(hashes.iter().map(|&key| (key, 0)));
        let mut lengths = [0; 4096];
        for item in map.front.table.iter(&crate::start_read()) {
            lengths[item.order.reverse_bits() as usize % 4096] += 1;
        }
        assert_short(lengths.into_iter(), &hashes);
    }
}
