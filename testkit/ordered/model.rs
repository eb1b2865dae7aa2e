//! Seeded random operations against std's B-trees, with the validator after each.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Debug;
use std::ops::Bound::{self, Excluded, Included, Unbounded};
use std::ops::RangeBounds;

use fastrand::Rng;
use urcu_core::start_read;

use super::seeded;
use crate::{Map, Set, WIDTH};

/// Any pair of bounds, backwards ones included.
pub(crate) fn random_range(rng: &mut Rng, keys: u64) -> (Bound<u64>, Bound<u64>) {
    let mut bound = || {
        let key = rng.u64(..=keys);
        [
            Unbounded,
            Included(key),
            Included(key),
            Excluded(key),
            Excluded(key),
        ][rng.usize(..5)]
    };
    (bound(), bound())
}

/// Takes from both ends in a random order, and on past the point where they meet.
pub(crate) fn assert_same_from_both_ends<T: PartialEq + Debug>(
    rng: &mut Rng,
    mut ours: impl DoubleEndedIterator<Item = T>,
    mut theirs: impl DoubleEndedIterator<Item = T>,
) {
    let mut misses = 0;
    while misses < 3 {
        let (our, their) = if rng.bool() {
            (ours.next(), theirs.next())
        } else {
            (ours.next_back(), theirs.next_back())
        };
        assert_eq!(our, their);
        misses += usize::from(our.is_none());
    }
}

/// Sizes at which every kind of rebalancing is common, and one at which it climbs far.
pub(crate) const KEYS: [u64; 4] = [8, 30, 100, 400];

/// Alternates between growing and shrinking.
pub(crate) fn should_insert(rng: &mut Rng, step: u64, keys: u64) -> bool {
    let growing = (step / (2 * keys)).is_multiple_of(2);
    (rng.u8(..5) == 0) != growing
}

#[test]
fn a_map_matches_btreemap() {
    for (case, keys) in (0..7).zip(KEYS.into_iter().cycle()) {
        println!("case {case}");
        let rng = &mut seeded(case);
        let (map, mut model) = (Map::new(), BTreeMap::new());
        let keys = keys * WIDTH.div_ceil(2);
        for step in 0..2000.max(4 * keys) {
            let guard = &start_read();
            let key = rng.u64(..keys);
            let owned = |(&key, &value): (&u64, &u64)| (key, value);
            if should_insert(rng, step, keys) {
                assert_eq!(
                    map.insert(key, step, guard).copied(),
                    model.insert(key, step)
                );
            } else {
                match rng.u8(..8) {
                    0 => assert_eq!(map.pop_first(guard).map(owned), model.pop_first()),
                    1 => assert_eq!(map.pop_last(guard).map(owned), model.pop_last()),
                    _ => assert_eq!(map.remove(&key, guard).copied(), model.remove(&key)),
                }
            }
            map.validate();

            let key = rng.u64(..=keys);
            assert_eq!(map.len(), model.len());
            assert_eq!(map.get(&key, guard), model.get(&key));
            assert_eq!(map.floor(&key, guard), model.range(..=key).next_back());
            assert_eq!(map.ceiling(&key, guard), model.range(key..).next());
            let above = model.range((Excluded(key), Unbounded)).next();
            assert_eq!(map.lower_bound(Excluded(&key), guard), above);
            assert_eq!(
                map.upper_bound(Excluded(&key), guard),
                model.range(..key).next_back()
            );
            assert_eq!(map.first(guard), model.first_key_value());
            assert_eq!(map.last(guard), model.last_key_value());
            let range = random_range(rng, keys);
            let in_range = model.iter().filter(|(key, _)| range.contains(key));
            assert_same_from_both_ends(rng, map.range(range, guard), in_range);
        }
        assert_same_from_both_ends(rng, map.iter(&start_read()), model.iter());
        assert_same_from_both_ends(rng, map.into_iter(), model.into_iter());
    }
}

#[test]
fn a_set_matches_btreeset() {
    let rng = &mut seeded(0);
    let (set, mut model) = (Set::new(), BTreeSet::new());
    for _ in 0..3000 {
        let (guard, key) = (&start_read(), rng.u64(..60));
        match rng.u8(..100) {
            0 => {
                set.clear(guard);
                model.clear();
            }
            1..3 => {
                set.retain(|other| other % 3 != key % 3, guard);
                model.retain(|other| other % 3 != key % 3);
            }
            3..8 => assert_eq!(set.pop_first(guard).copied(), model.pop_first()),
            8..13 => assert_eq!(set.pop_last(guard).copied(), model.pop_last()),
            13..16 => {
                let first = model.first().copied().filter(|&first| first < key);
                assert_eq!(
                    set.pop_first_if(|&first| first < key, guard).copied(),
                    first.and_then(|_| model.pop_first())
                );
            }
            16..19 => {
                let last = model.last().copied().filter(|&last| last > key);
                assert_eq!(
                    set.pop_last_if(|&last| last > key, guard).copied(),
                    last.and_then(|_| model.pop_last())
                );
            }
            19..25 => assert_eq!(set.take(&key, guard).copied(), model.take(&key)),
            25..37 => assert_eq!(set.remove(&key, guard), model.remove(&key)),
            _ => assert_eq!(set.insert(key, guard), model.insert(key)),
        }
        let key = rng.u64(..60);
        assert_eq!((set.len(), set.is_empty()), (model.len(), model.is_empty()));
        assert_eq!(set.contains(&key, guard), model.contains(&key));
        assert_eq!(set.get(&key, guard), model.get(&key));
        assert_eq!(set.floor(&key, guard), model.range(..=key).next_back());
        assert_eq!(set.ceiling(&key, guard), model.range(key..).next());
        assert_eq!(
            set.lower_bound(Excluded(&key), guard),
            model.range(key + 1..).next()
        );
        assert_eq!(
            set.upper_bound(Excluded(&key), guard),
            model.range(..key).next_back()
        );
        assert_eq!(
            (set.first(guard), set.last(guard)),
            (model.first(), model.last())
        );
        assert_same_from_both_ends(rng, set.range(key.., guard), model.range(key..));
        assert_same_from_both_ends(rng, set.iter(guard), model.iter());
    }
    assert_same_from_both_ends(rng, set.into_iter(), model.into_iter());
}

#[test]
fn sorted_input_of_every_length_makes_a_valid_tree() {
    for len in 0..300 {
        let map = Map::from_sorted((0..len).map(|key| (key, key + 1))).unwrap();
        map.validate();
        assert!(map.into_iter().eq((0..len).map(|key| (key, key + 1))));
    }
}

#[test]
fn unsorted_input_is_handed_back() {
    for (keys, index) in [(vec![2, 1], 1), (vec![1, 2, 2, 3], 2)] {
        let error = Set::from_sorted(keys.clone()).unwrap_err();
        assert!(error.to_string().contains(&format!("index {index}")));
        assert_eq!((error.index, error.items), (index, keys));
    }
}

#[test]
fn cloning_scans_match_std_from_both_ends() {
    for case in 0..300 {
        let (mut rng, keys) = (seeded(case), [3, 40, 900][case as usize % 3]);
        let model = BTreeMap::from_iter((0..keys).map(|_| (rng.u64(..keys), rng.u64(..))));
        let (map, range) = (Map::from(model.clone()), random_range(&mut rng, keys));
        let inside = model
            .clone()
            .into_iter()
            .filter(|(key, _)| range.contains(key));
        assert_same_from_both_ends(&mut rng, map.range_cloned(range), inside);
        assert_same_from_both_ends(&mut rng, map.iter_cloned(), model.into_iter());
    }
}
