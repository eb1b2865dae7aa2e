//! Tests that look inside the table. A resize moves one group for each write here, so the map
//! spends most of its time in the middle of one.

use std::collections::BTreeMap;
use std::hash::BuildHasher;

use rp_testkit::Hashing;
use urcu_core::{Domain, Guard, Memb};

use super::FlatMap;
use super::array::Array;
use super::control::Control;
use super::group::{Found, SlotOrNode};
use super::hash::Seed;
use super::pair::Incoming;
use super::table::FlatTable;
use crate::mix::testing::{poor_hashes, stop_mixing};
use crate::next_array::TableArray;
use crate::table::{Entry, Table, TableWrite};

urcu_core::domain!(Own: Memb);

type Map = FlatMap<u64, u64, Hashing, Own>;

fn entries<'g>(
    array: &'g Array<u64, u64, Own>,
    guard: &'g Guard<Own>,
) -> impl Iterator<Item = (usize, Control, Found<'g, u64, u64, Own>)> {
    let groups = array.groups(0..array.len(), guard);
    let unmigrated = groups.filter_map(|group| Some((group.index(), group.view().contents()?)));
    unmigrated.flat_map(|(index, contents)| {
        contents
            .entries()
            .map(move |entry| (index, contents.control(), entry))
    })
}

/// Checks every invariant of a map that nobody is writing to, and returns its contents.
fn validate(map: &Map) -> BTreeMap<u64, u64> {
    let guard = Own::start_read();
    let arrays = Vec::from_iter(map.front.table.arrays(&guard));
    assert!(arrays.len() <= 2, "one resize at a time");
    let mut contents = BTreeMap::new();
    for (age, array) in arrays.iter().enumerate() {
        for (index, control, entry) in entries(array, &guard) {
            assert!(!control.is_locked());
            let hash = map.hasher().hash_one(entry.key());
            let hash = map.front.table.seed.mix(hash);
            let tag = hash.tag(array.len());
            assert_eq!(hash.index(array.len()), index);
            match entry.location().slot_or_node {
                SlotOrNode::Slot(slot) => assert!(control.matching(tag).has(slot)),
                SlotOrNode::Node(_) => assert!(control.may_be_elsewhere(tag)),
            }
            let has_left = |older: &&Array<_, _, _>| {
                older.group_of(hash, &guard).view().control().has_migrated()
            };
            assert!(arrays[..age].iter().all(has_left));
            assert_eq!(
                contents.insert(*entry.key(), *entry.value()),
                None,
                "a key is present twice"
            );
        }
    }
    assert_eq!(contents.len(), map.len());
    contents
}

fn spilled(map: &Map) -> usize {
    let guard = Own::start_read();
    let all = map
        .front
        .table
        .arrays(&guard)
        .flat_map(|array| entries(array, &guard));
    all.filter(|(_, _, entry)| matches!(entry.location().slot_or_node, SlotOrNode::Node(_)))
        .count()
}

#[test]
fn random_steps_keep_the_invariants() {
    for seed in 0..6 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let hashing = [Hashing::Mixed, Hashing::Identity, Hashing::Constant(1)][seed as usize % 3];
        let (map, mut model) = (Map::with_hasher_in(hashing, Own), BTreeMap::new());
        for step in 0..1500 {
            let (key, guard) = (rng.u64(..120), Own::start_read());
            let is_rising = step / 300 % 2 == 0;
            match rng.u8(..100) {
                0 => map.reserve(rng.usize(..200), &guard),
                1 => map.shrink_to_fit(&guard),
                2 => {
                    drop(guard);
                    Own::barrier();
                }
                roll if (roll < 85) == is_rising => {
                    assert_eq!(
                        map.insert(key, step, &guard).copied(),
                        model.insert(key, step)
                    );
                }
                _ => assert_eq!(map.remove(&key, &guard).copied(), model.remove(&key)),
            }
            assert_eq!(validate(&map), model);
            let mut scanned = Vec::from_iter(map.iter_cloned());
            scanned.sort_unstable();
            assert_eq!(scanned, Vec::from_iter(model.clone()));
        }
    }
}

#[test]
fn a_map_that_is_taken_apart_in_mid_resize_gives_each_entry_once() {
    let mut were_in_mid_resize = 0;
    for len in 0..80 {
        let map = Map::from_iter((0..len).map(|key| (key, key)));
        were_in_mid_resize += map.front.table.arrays(&Own::start_read()).count() / 2;
        let mut keys = Vec::from_iter(map.into_keys());
        keys.sort_unstable();
        assert_eq!(keys, Vec::from_iter(0..len));
    }
    assert!(were_in_mid_resize > 10);
}

#[test]
fn spilled_entries_come_back() {
    let (map, guard) = (
        Map::with_capacity_and_hasher_in(700, Hashing::Mixed, Own),
        Own::start_read(),
    );
    let mut most = 0;
    for n in 0..700 * 8 {
        map.insert(n % 700, n, &guard);
        if n % 100 == 0 {
            most = most.max(spilled(&map));
        }
    }
    // Under this guard no slot is used twice, so without migrations they would all spill.
    assert!((50..350).contains(&most), "{most} spilled");
    map.shrink_to_fit(&guard);
    assert!(spilled(&map) < 30, "{} spilled", spilled(&map));
}

#[test]
fn a_write_does_not_follow_its_entry_to_an_earlier_node_of_the_same_address() {
    stop_mixing();
    let (map, guard) = (
        Map::with_capacity_and_hasher_in(20, Hashing::Identity, Own),
        Own::start_read(),
    );
    (&map).extend((0..8).map(|key| (key, key)));
    let table = &map.front.table;
    let original = table.find(7, &7, &guard).unwrap();
    map.reserve(100, &guard);
    map.remove(&7, &guard);

    let hash = table.seed.mix(8);
    let mut locked = (table.current(&guard).unwrap().group_of(hash, &guard).lock()).unwrap();
    Incoming::hand_over(8, 8, |entry| {
        locked.spill(entry, hash, original.location().address)
    });
    locked
        .group()
        .array()
        .resize_state
        .spills
        .note_from_migration();
    drop(locked);
    assert!(!table.remove(7, original, &guard));
    assert_eq!(map.get(&8, &guard), Some(&8));
}

#[test]
fn a_part_of_one_scan_spreads_over_another_table() {
    let whole = Map::with_capacity_and_hasher_in(24_000, Hashing::Mixed, Own);
    (&whole).extend((0..24_000).map(|key| (key, key)));
    let part = Map::with_capacity_and_hasher_in(1500, Hashing::Mixed, Own);
    (&part).extend(whole.iter(&Own::start_read()).take(1500));
    // Any other keys would spill about 15.
    assert!(spilled(&part) < 100, "{} spilled", spilled(&part));
}

#[test]
fn poor_hashes_spread_over_groups_and_tags() {
    for (number, hashes) in (0..).zip(poor_hashes()) {
        let groups = FlatTable::<u64, u64, Own>::groups_for(hashes.len());
        let (mut lens, mut tags) = (vec![0_usize; groups], Vec::new());
        for hash in hashes.iter().map(|&hash| Seed::of_table(number).mix(hash)) {
            lens[hash.index(groups)] += 1;
            tags.push((hash.index(groups), hash.tag(groups).bits()));
        }
        tags.sort_unstable();
        tags.dedup();
        // With random hashes, about one entry in a hundred spills, and about as many share a tag.
        let spilled: usize = lens.iter().map(|len| len.saturating_sub(7)).sum();
        let shared_tags = hashes.len() - tags.len();
        assert!(
            spilled.max(shared_tags) < hashes.len() / 10,
            "{spilled} spilled and {shared_tags} share a tag with {:x?}",
            &hashes[..3]
        );
    }
}

/// If the surviving entries came from neighbouring groups, they would lie in chains of hundreds.
#[test]
fn the_first_or_last_entries_of_a_scan_do_not_crowd_a_shrunken_table() {
    const LEN: usize = 100_000;
    for survivors in [0..LEN / 100, LEN - LEN / 100..LEN] {
        let (map, guard) = (
            Map::from_iter((0..LEN as u64).map(|key| (key, 0))),
            Own::start_read(),
        );
        let mut shown = 0..;
        map.retain(|_, _| survivors.contains(&shown.next().unwrap()), &guard);
        map.shrink_to_fit(&guard);
        let mut lengths = BTreeMap::<usize, usize>::new();
        for (index, ..) in entries(map.front.table.current(&guard).unwrap(), &guard) {
            *lengths.entry(index).or_default() += 1;
        }
        assert!(lengths.values().all(|&len| len < 80), "{lengths:?}");
    }
}
