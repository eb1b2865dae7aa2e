//! String keys, which are compared by the abbreviated keys in their nodes.

use std::collections::BTreeSet as Model;
use std::ops::Bound::{Included, Unbounded};
use std::sync::Arc;

use fastrand::Rng;
use rp_btree::{BTreeMap, BTreeSet, Comparable, Equivalent, start_read};

use crate::ordered::model::{assert_same_from_both_ends, should_insert};
use crate::ordered::seeded;

/// A key with long shared stretches, zeros that look like padding, and a length on either side of an
/// abbreviated key's.
fn awkward_bytes(rng: &mut Rng) -> Vec<u8> {
    const PIECES: [&[u8]; 7] = [
        b"",
        b"\0",
        b"\xff",
        b"a",
        b"0123456",
        b"0123456789abcd",
        b"\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0",
    ];
    (0..rng.u8(..5))
        .flat_map(|_| PIECES[rng.usize(..PIECES.len())])
        .copied()
        .collect()
}

/// A key to search for whose bytes the tree cannot see, so that it must compare whole keys.
struct Opaque<'a>(&'a [u8]);

impl Equivalent<Vec<u8>> for Opaque<'_> {
    fn equivalent(&self, key: &Vec<u8>) -> bool {
        self.0 == key
    }
}

impl Comparable<Vec<u8>> for Opaque<'_> {
    fn compare(&self, key: &Vec<u8>) -> std::cmp::Ordering {
        self.0.cmp(key)
    }
}

fn key_of<'g>(entry: Option<(&'g Vec<u8>, &())>) -> Option<&'g Vec<u8>> {
    entry.map(|(key, ())| key)
}

#[test]
fn awkward_strings_match_std() {
    let (rng, mut map, mut model) = (&mut seeded(0), BTreeMap::new(), Model::new());
    for step in 0..12_000 {
        let (key, guard) = (awkward_bytes(rng), &start_read());
        if should_insert(rng, step, 1500) {
            assert_eq!(
                map.insert(key.clone(), (), guard).is_none(),
                model.insert(key)
            );
        } else {
            assert_eq!(map.remove(&key[..], guard).is_some(), model.remove(&key));
        }
        let key = &awkward_bytes(rng)[..];
        assert_eq!(
            [
                map.get_key_value(key, guard),
                map.get_key_value(&Opaque(key), guard)
            ]
            .map(key_of),
            [model.get(key); 2]
        );
        assert_eq!(
            key_of(map.floor(key, guard)),
            model
                .range::<[u8], _>((Unbounded, Included(key)))
                .next_back()
        );
        assert_eq!(
            key_of(map.ceiling(key, guard)),
            model.range::<[u8], _>((Included(key), Unbounded)).next()
        );
        let bounds = [key.to_vec(), awkward_bytes(rng)];
        if step % 20 == 0 {
            let range = bounds[0].clone()..=bounds[1].clone();
            let inside = model.iter().filter(|key| range.contains(key));
            assert_same_from_both_ends(
                rng,
                map.range(range.clone(), guard).map(|(key, ())| key),
                inside,
            );
        }
        if step % 500 == 0 {
            map.validate();
        }
        if step % 2500 == 0 {
            map = map.into_iter().collect();
        }
    }
}

#[test]
fn a_range_that_ends_with_a_leaf_takes_nothing_from_the_next() {
    let name = |number: usize| format!("{number:03}");
    let (set, guard) = (BTreeSet::<_>::from_iter((0..1000).map(name)), &start_read());
    for first in 0..990 {
        let names = || set.range(name(first)..=name(first + 9), guard);
        assert_eq!((names().count(), names().rev().count()), (10, 10));
    }
}

#[test]
fn a_shared_prefix_may_be_longer_than_a_node_can_note() {
    let key = |number: u32| Arc::<str>::from(format!("{}{number:03}", "/".repeat(70_000)));
    let mut set = BTreeSet::new();
    set.extend((0..100).map(|number| key(number * 7 % 100 * 2)));
    assert!((0..200).all(|number| set.contains(&*key(number), &start_read()) == (number % 2 == 0)));
}

#[test]
fn paths_keep_their_own_order() {
    let names = (0..300).flat_map(|n| {
        [
            format!("dir{n}/file"),
            format!("dir{n}.bak"),
            format!("dir{n}//other"),
        ]
    });
    let paths = Vec::from_iter(names.map(std::path::PathBuf::from));
    let mut set = BTreeSet::new();
    set.extend(paths.iter().cloned());
    assert!(set.into_iter().eq(Model::from_iter(paths)));
}
