//! `move_over`, on the tables of [`cross_link`](crate::cross_link). Each value is its first key, and
//! a chain lists the keys of `fixed` from last to first.

use std::sync::Arc;

use loom::thread;
use rp_hash::{MoveError, NameMap, start_read};
use rp_testkit::Hashing;

use crate::cross_link::{Map, explore, fixed, get, growing, model, race, sorted_keys};

type Outcome = Result<(u64, Option<u64>), MoveError<u64>>;

fn move_over(map: &Map, old: u64, new: u64) -> Outcome {
    let guard = start_read();
    let (&moved, displaced) = map.move_over(&old, new, &guard)?;
    Ok((moved, displaced.copied()))
}

fn beside_readers(make: fn() -> Map, old: u64, new: u64, stable: &'static [u64]) {
    let mover = move |map: &Map| assert_eq!(move_over(map, old, new), Ok((old, Some(new))));
    let moved =
        move |map: &Map, (), ()| assert_eq!((get(map, old), get(map, new)), (None, Some(old)));
    let target = move |map: &Map| get(map, new).expect("the target is missing");
    let never_both = move |map: &Map| assert!(target(map) == new || get(map, old).is_none());
    let never_neither = move |map: &Map| assert!(get(map, old).is_some() || target(map) == old);
    let undisturbed = move |map: &Map| {
        for &key in stable {
            assert_eq!(get(map, key), Some(key));
        }
    };
    model(make, mover, never_both, moved);
    model(make, mover, never_neither, moved);
    if !stable.is_empty() {
        model(make, mover, undisturbed, moved);
    }
}

#[test]
fn between_the_heads_of_two_chains() {
    beside_readers(|| fixed(&[3, 2, 1, 0]), 0, 1, &[2, 3]);
}

#[test]
fn between_the_tails_of_two_chains() {
    beside_readers(|| fixed(&[0, 1, 2, 3]), 0, 1, &[2, 3]);
}

#[test]
fn between_lone_entries() {
    beside_readers(|| fixed(&[0, 1]), 0, 1, &[]);
}

#[test]
fn within_a_bucket_onto_a_later_entry() {
    beside_readers(|| fixed(&[4, 2, 0]), 0, 2, &[4]);
}

#[test]
fn within_a_bucket_onto_an_earlier_entry() {
    beside_readers(|| fixed(&[0, 4, 2]), 0, 2, &[4]);
}

#[test]
fn in_mid_resize() {
    // The fourth key starts a resize from four buckets to eight, which the move does not finish.
    beside_readers(|| growing(&[3, 7, 1, 2]), 3, 1, &[7]);
}

#[test]
fn beside_a_migration() {
    let grow = |map: &Map| map.reserve(2, &start_read());
    let mover = |map: &Map| move_over(map, 0, 1);
    race(
        || growing(&[0, 1]),
        mover,
        grow,
        |map, outcome, ()| {
            assert_eq!(outcome, Ok((0, Some(1))));
            assert_eq!((sorted_keys(map), get(map, 1)), (vec![1], Some(0)));
        },
    );
}

#[test]
fn twice_onto_one_target() {
    let mover = |map: &Map| [0, 3].map(|old| move_over(map, old, 1));
    let reader = |map: &Map| get(map, 1);
    model(
        || fixed(&[0, 1, 3]),
        mover,
        reader,
        |_, outcomes, seen| {
            assert_eq!(outcomes, [Ok((0, Some(1))), Ok((3, Some(0)))]);
            assert!(seen.is_some(), "the target is missing");
        },
    );
}

#[test]
fn a_scan_yields_the_target_once() {
    for new in [1, 2] {
        let mover = move |map: &Map| move_over(map, 0, new).is_ok();
        model(
            || fixed(&[0, 1, 2]),
            mover,
            sorted_keys,
            |_, moved, mut keys| {
                keys.retain(|&key| key != 0);
                assert_eq!((moved, keys), (true, vec![1, 2]));
            },
        );
    }
}

#[test]
fn onto_itself_beside_a_replace() {
    let mover = |map: &Map| move_over(map, 0, 0);
    let replace = |map: &Map| map.insert(0, 9, &start_read()).copied();
    race(
        || fixed(&[0]),
        mover,
        replace,
        |map, outcome, replaced| {
            assert!(matches!(outcome, Ok((0 | 9, None))), "{outcome:?}");
            assert_eq!((replaced, get(map, 0), map.len()), (Some(0), Some(9), 1));
        },
    );
}

#[test]
fn beside_a_write_of_the_target() {
    let mover = |map: &Map| move_over(map, 0, 1).unwrap().1;
    let insert = |map: &Map| map.insert(1, 9, &start_read()).copied();
    for (keys, before) in [(&[0][..], None), (&[0, 1], Some(1))] {
        race(
            move || fixed(keys),
            mover,
            insert,
            move |map, displaced, replaced| {
                let history = (displaced, replaced, get(map, 1));
                let orders = [(before, Some(0), Some(9)), (Some(9), before, Some(0))];
                assert!(orders.contains(&history), "{history:?}");
                assert_eq!((sorted_keys(map), map.len()), (vec![1], 1));
            },
        );
    }
}

#[test]
fn opposite_moves_leave_one_entry() {
    let there = |map: &Map| move_over(map, 0, 1).unwrap();
    let back = |map: &Map| move_over(map, 1, 0).unwrap();
    race(
        || fixed(&[0, 1]),
        there,
        back,
        |map, first, second| {
            let history = (first, second, sorted_keys(map));
            let orders = [
                ((0, Some(1)), (0, None), vec![0]),
                ((1, None), (1, Some(0)), vec![1]),
            ];
            assert!(orders.contains(&history), "{history:?}");
        },
    );
}

/// A name's node is not freed by the code that frees `HashMap`'s. It has one path if its value has a
/// destructor, and another if not.
#[test]
fn names_outlive_their_readers() {
    fn check<V: Clone + From<u8> + PartialEq + Send + Sync + 'static>() {
        explore(|| {
            let map = Arc::new(NameMap::with_fixed_buckets_and_hasher(1, Hashing::Mixed));
            map.insert("draft", V::from(1), &start_read());
            map.insert("final", V::from(2), &start_read());
            let shared = Arc::clone(&map);
            let reader = thread::spawn(move || {
                let guard = start_read();
                let (name, _) = shared.get_key_value("final", &guard).unwrap();
                assert_eq!(name, "final");
            });
            map.move_over("draft", "final", &start_read()).unwrap();
            urcu_core::barrier();
            reader.join().unwrap();
            assert!(map.get("final", &start_read()) == Some(&V::from(1)));
        });
    }
    check::<u8>();
    check::<Box<u8>>();
}

/// The scan meets the target's old node and its new one among enough equal hashes to walk twice.
#[test]
fn a_scan_that_walks_twice_yields_the_target_once() {
    let colliding = || {
        let map = Map::with_fixed_buckets_and_hasher(1, rp_testkit::Hashing::Constant(0));
        (&map).extend([(0, 0), (1, 1)]);
        map
    };
    let mover = |map: &Map| move_over(map, 0, 1).is_ok();
    crate::race::race(1, colliding, mover, sorted_keys, |_, moved, mut keys| {
        keys.retain(|&key| key != 0);
        assert_eq!((moved, keys), (true, vec![1]));
    });
}
