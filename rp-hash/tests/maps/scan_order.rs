//! The order in which entries come out: it must suit evicting the first, and filling another map.

use std::collections::HashSet;

use rp_hash::{
    FlatMap, HashMap, NonBlockingMap, ObjectGuard, ObjectTable, SplitOrderedMap, start_read,
};
use rp_testkit::{Hashing, allocations_in};

const LEN: u64 = 20_000;

fn filled<M: FromIterator<(u64, ())>>() -> M {
    (0..LEN).map(|key| (key, ())).collect()
}

/// A table whose scans start at one place empties from there, and each later scan must pass the gap.
fn assert_evictions_are_scattered(scan: impl Fn() -> Vec<u64>, evict_first: impl Fn() -> u64) {
    let order = scan();
    assert_eq!(order, scan());
    let evicted = HashSet::<u64>::from_iter((0..LEN / 2).map(|_| evict_first()));
    for tenth in order.chunks(order.len() / 10) {
        let gone = tenth.iter().filter(|key| evicted.contains(key)).count();
        assert!(
            (25..75).contains(&(100 * gone / tenth.len())),
            "{gone} went"
        );
    }
    assert_eq!(scan(), scan());
}

/// Each prefix of `keys` must spread evenly over a table that has just enough room for it. The chained tables
/// are indexed by the mixed hash's low bits and the open-addressed ones by its high bits, so both are tried.
fn assert_spreads(keys: Vec<u64>) {
    assert_eq!(keys.len() as u64, LEN);
    // As the tables mix it, but for `FlatMap`, whose seed leaves it no order in common with any other.
    let mixed = |key: u64| {
        let hash = std::hash::BuildHasher::hash_one(&Hashing::Mixed, key);
        let factor = hash ^ 0x9e37_79b9_7f4a_7c15;
        let product = u128::from(factor) * u128::from(factor.swap_bytes());
        (product >> 64) as u64 ^ product as u64
    };
    for (name, bits) in [("high", 0), ("low", 1)] {
        let mut passed = 0;
        for len in (6..=LEN.ilog2()).map(|log| 1_usize << log) {
            let mut groups = vec![0; len / 8];
            for &key in &keys[..len] {
                let group = match bits {
                    0 => (mixed(key) >> (64 - groups.len().ilog2())) as usize,
                    _ => mixed(key) as usize % len / 8,
                };
                passed += groups[group];
                groups[group] += 1;
            }
        }
        // Random order gives about seven.
        assert!(passed / LEN < 20, "{name} bits: {} each", passed / LEN);
    }
}

macro_rules! map_tests {
    ($($test:ident: $Map:ident;)*) => {$(
        #[test]
        fn $test() {
            let (map, guard): ($Map<u64, (), Hashing>, _) = (filled(), start_read());
            let scan = || Vec::from_iter(map.keys(&guard).copied());
            assert_spreads(scan());
            assert_spreads(Vec::from_iter(map.clone().into_keys()));
            let first = || map.keys(&guard).next().unwrap();
            assert_evictions_are_scattered(scan, || *map.remove_entry(first(), &guard).unwrap().0);
        }
    )*};
}

map_tests! {
    of_hash_map: HashMap;
    of_flat_map: FlatMap;
    of_non_blocking_map: NonBlockingMap;
    of_split_ordered_map: SplitOrderedMap;
}

#[test]
fn of_object_table() {
    let table: ObjectTable<u64, (), Hashing> = filled();
    let scan = || Vec::from_iter(table.iter().map(|entry| *ObjectGuard::key(&entry)));
    assert_spreads(scan());
    assert_spreads(table.clone().into_iter().map(|(key, ())| key).collect());
    assert!(allocations_in(|| drop(table.iter().next())) <= 3);
    assert_evictions_are_scattered(scan, || {
        let entry = table.iter().next().unwrap();
        let key = *ObjectGuard::key(&entry);
        ObjectGuard::remove(entry);
        key
    });
}

#[test]
fn an_object_table_iterator_meets_nothing_that_is_inserted_later() {
    let table: ObjectTable<u64, (), Hashing> = filled();
    let mut seen = Vec::new();
    for entry in &table {
        seen.push(*ObjectGuard::key(&entry));
        table.insert(LEN + seen.len() as u64, ()).unwrap();
    }
    seen.sort_unstable();
    assert_eq!(seen, Vec::from_iter(0..LEN));
}
