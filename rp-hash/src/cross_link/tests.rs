//! Tests that look inside the table. Here each write migrates only one bucket, so the map spends most of its
//! time in the middle of a resize.

use std::collections::HashMap as Model;
use std::hash::{BuildHasher, Hash};

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rp_testkit::Hashing;
use urcu_core::{Domain, Memb, start_read};

use super::hash::KeyHash;
use super::node::NodeRef;
use crate::mix::testing::{assert_short, poor_hashes};
use crate::next_array::TableArray;
use crate::table::Entry;
use crate::{HashMap, MoveError};

#[global_allocator]
static ALLOCATOR: rp_testkit::CountingAllocator = rp_testkit::CountingAllocator::exact_alignment();

/// Checks every invariant of a map that nobody is writing to.
fn validate<K: Hash + Eq, V, S: BuildHasher, D: Domain>(map: &HashMap<K, V, S, D>) {
    let guard = D::start_read();
    let arrays = Vec::from_iter(map.front.table.arrays(&guard));
    assert!(arrays.len() <= 2, "one resize at a time");
    let mut keys = Vec::new();
    for (age, buckets) in arrays.iter().enumerate() {
        for (index, bucket) in buckets.all().iter().enumerate() {
            let head = bucket.head();
            assert!(!head.is_locked());
            assert!(!head.is_migrated() || age + 1 < arrays.len());
            for node in NodeRef::chain(bucket.first()) {
                assert!(node.entries().eq([node]), "a stand-in outlived its move");
                let hash = node.hash();
                assert_eq!(hash, KeyHash::new(map.hasher().hash_one(node.key())));
                assert_eq!(hash.index(buckets.len()), index);
                assert!(
                    arrays[..age]
                        .iter()
                        .all(|older| older.of(hash).head().is_migrated())
                );
                let is_same_key =
                    |&(its_hash, key): &(KeyHash, &K)| its_hash == hash && key == node.key();
                assert!(!keys.iter().any(is_same_key), "a key is present twice");
                keys.push((hash, node.key()));
                assert_eq!(head.filter().with(hash), head.filter());
            }
        }
    }
    assert_eq!(keys.len(), map.len());
}

#[derive(Clone, Debug)]
enum Step {
    Insert(u8),
    Remove(u8),
    Move(u8, u8),
    MoveOver(u8, u8),
    KeepMultiplesOf(u8),
    Reserve(usize),
    Shrink,
}

fn any_step() -> impl Strategy<Value = Step> {
    let key = || 0..48_u8;
    prop_oneof![
        20 => key().prop_map(Step::Insert),
        10 => key().prop_map(Step::Remove),
        20 => (key(), key()).prop_map(|(old, new)| Step::Move(old, new)),
        8 => (key(), key()).prop_map(|(old, new)| Step::MoveOver(old, new)),
        1 => (2..9_u8).prop_map(Step::KeepMultiplesOf),
        1 => (0..100_usize).prop_map(Step::Reserve),
        1 => Just(Step::Shrink),
    ]
}

fn move_in_model(model: &mut Model<u8, usize>, old: u8, new: u8) -> Result<usize, MoveError<u8>> {
    let value = *model.get(&old).ok_or(MoveError::SourceMissing(new))?;
    if old != new && model.contains_key(&new) {
        return Err(MoveError::TargetOccupied(new));
    }
    model.remove(&old);
    model.insert(new, value);
    Ok(value)
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 200,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn matches_std_and_stays_well_formed(
        steps in prop::collection::vec(any_step(), 0..200),
        hashing in prop::sample::select(vec![Hashing::default(), Hashing::Identity, Hashing::Constant(5)]),
        fixed_buckets in prop::option::weighted(0.2, 0..5_usize),
    ) {
        let map = match fixed_buckets {
            Some(buckets) => HashMap::with_fixed_buckets_and_hasher(buckets, hashing),
            None => HashMap::with_hasher(hashing),
        };
        let mut model = Model::new();
        for (value, step) in steps.into_iter().enumerate() {
            let guard = start_read();
            match step {
                Step::Insert(key) => assert_eq!(map.insert(key, value, &guard).copied(), model.insert(key, value)),
                Step::Remove(key) => assert_eq!(map.remove(&key, &guard).copied(), model.remove(&key)),
                Step::Move(old, new) => assert_eq!(map.move_key(&old, new, &guard).copied(), move_in_model(&mut model, old, new)),
                Step::MoveOver(old, new) => {
                    let expected = model.remove(&old).map(|moved| (moved, model.insert(new, moved)));
                    let outcome = map.move_over(&old, new, &guard).map(|(&moved, displaced)| (moved, displaced.copied()));
                    assert_eq!(outcome, expected.ok_or(MoveError::SourceMissing(new)));
                }
                Step::KeepMultiplesOf(factor) => {
                    map.retain(|key, _| key % factor == 0, &guard);
                    model.retain(|key, _| key % factor == 0);
                }
                Step::Reserve(additional) => map.reserve(additional, &guard),
                Step::Shrink => map.shrink_to_fit(&guard),
            }
            validate(&map);
            let keys: [u8; 48] = std::array::from_fn(|key| key as u8);
            assert_eq!(map.get_many(keys.each_ref(), &guard), keys.map(|key| model.get(&key)));
            assert_eq!(map.iter(&guard).count(), model.len());
            assert!(map.iter(&guard).all(|(key, value)| model[key] == *value));
        }
        assert_eq!(Model::from_iter(map), model);
    }
}

#[test]
fn reserve_and_shrink_to_fit_finish_a_resize() {
    let guard = start_read();
    for by_reserving in [true, false] {
        let map = HashMap::new();
        let arrays = || map.front.table.arrays(&guard).count();
        while map.len() < 20 || arrays() < 2 {
            map.insert(map.len() as u32, (), &guard);
        }
        if by_reserving {
            map.reserve(0, &guard);
        } else {
            map.shrink_to_fit(&guard);
        }
        assert_eq!(arrays(), 1);
        validate(&map);
    }
}

/// `ObjectTable` and `NameMap` have the same chains.
#[test]
fn poor_hashes_leave_the_chains_short() {
    for hashes in poor_hashes() {
        let map = HashMap::with_fixed_buckets_and_hasher(4096, Hashing::Identity);
        (&map).extend(hashes.iter().map(|&key| (key, ())));
        let guard = start_read();
        let buckets = map.front.table.current(&guard).unwrap().all().iter();
        let lengths = buckets.map(|bucket| NodeRef::chain(bucket.first()).count());
        assert_short(lengths, &hashes);
    }
}

rp_testkit::map_conformance! {
    mod always_in_mid_resize;
    map = HashMap<Key, Value, Hashing, Memb>;
    domain = Memb;
    new = HashMap::with_hasher;
    validate = validate;
}
