//! One reader beside each kind of change.

use std::sync::Arc;

use loom::thread;
use rp_btree::{BTreeMap, Guard, start_read};
use urcu_core::{Domain, Memb};

use crate::{Boxed, Map, apply, keys_of, model, prepared};

type Read = fn(&Map, i32, &Guard) -> Vec<i32>;

fn checked<'g>(entries: impl IntoIterator<Item = (&'g Boxed, &'g Boxed)>) -> Vec<i32> {
    let key_of = |(key, value): (&Boxed, &Boxed)| {
        assert_eq!(key, value);
        key.0
    };
    entries.into_iter().map(key_of).collect()
}

/// Each read is made around the key that is being written.
const READS: [Read; 4] = [
    |map, at, guard| {
        checked(
            [at - 10, at, at + 10]
                .iter()
                .filter_map(|&key| map.get_key_value(&Boxed(key / 10 * 10), guard)),
        )
    },
    |map, at, guard| checked(map.floor(&Boxed(at), guard)),
    |map, at, guard| checked(map.range(Boxed(at - 20).., guard).take(5)),
    |map, at, guard| checked(map.range(..Boxed(at + 20), guard).rev().take(5)),
];

/// Races each of `READS` with `write` on a [`prepared`] map. The read must give what it would before the
/// write or after it, and the top two levels must end with `shape`.
fn beside(len: i32, steps: &'static [i32], write: i32, shape: &'static [&'static [usize]]) {
    for read in READS {
        let answer = move |map: &Map| read(map, write.abs(), &start_read());
        model(2, move || {
            let map = Arc::new(prepared(len, steps));
            let before = answer(&map);
            let reader = thread::spawn({
                let map = Arc::clone(&map);
                move || answer(&map)
            });
            apply(&map, write);
            Memb::barrier();
            let seen = reader.join().unwrap();
            assert!(seen == before || seen == answer(&map), "{seen:?}");
            assert!(map.shape().iter().take(2).eq(shape), "{:?}", map.shape());
        });
    }
}

#[test]
fn an_insert_in_a_leaf() {
    beside(2, &[], 15, &[&[3]]);
}

#[test]
fn a_replace_in_a_leaf() {
    beside(2, &[], 20, &[&[2]]);
}

#[test]
fn a_replace_in_a_full_leaf() {
    beside(3, &[], 20, &[&[3]]);
}

#[test]
fn a_removal_from_a_leaf() {
    beside(3, &[], -20, &[&[2]]);
}

#[test]
fn a_leaf_is_rebuilt() {
    beside(6, &[-20], 25, &[&[2], &[3, 3]]);
}

#[test]
fn the_root_splits() {
    beside(3, &[], 25, &[&[2], &[3, 1]]);
}

#[test]
fn a_leaf_splits() {
    beside(6, &[], 35, &[&[3], &[2, 2, 3]]);
}

#[test]
fn a_leaf_and_its_parent_split() {
    beside(24, &[], 125, &[&[2], &[3, 6]]);
}

#[test]
fn leaves_merge_and_the_root_goes() {
    beside(6, &[-20, -30, -60], -10, &[&[2]]);
}

#[test]
fn leaves_merge_under_a_parent() {
    beside(9, &[-20, -30, -60], -10, &[&[2], &[2, 3]]);
}

#[test]
fn leaves_rebalance_to_drop_a_separator() {
    beside(6, &[-60], -40, &[&[2], &[2, 2]]);
}

#[test]
fn inner_nodes_rebalance_to_drop_a_separator() {
    beside(27, &[], -160, &[&[2], &[4, 6]]);
}

/// The leaves are `[10, 20, 30]` and `[40, 50, 60]` before `steps`. The keys are inline, so that a separator
/// can outlive its entry. The ceiling of 35 is one of `truths` throughout `writes`.
fn ceiling_across_leaves(
    preemptions: usize,
    steps: &'static [i32],
    writes: &'static [i32],
    truths: &'static [i32],
) {
    fn apply(map: &BTreeMap<i32, ()>, steps: &[i32]) {
        let guard = &start_read();
        for &step in steps {
            match step {
                1.. => map.insert(step, (), guard),
                _ => map.remove(&-step, guard),
            };
        }
    }
    model(preemptions, move || {
        let map = Arc::new(BTreeMap::from(
            [10, 20, 30, 40, 50, 60].map(|key| (key, ())),
        ));
        apply(&map, steps);
        let guard = start_read();
        let writer = thread::spawn({
            let map = Arc::clone(&map);
            move || apply(&map, writes)
        });
        // Loom overlooks a race with a store that follows a load by the same thread. So let the writer go
        // first, without synchronising with it: each load of the search may then see any of its stores.
        thread::spawn(|| ()).join().unwrap();
        let answer = *map.ceiling(&35, &guard).unwrap().0;
        drop(guard);
        writer.join().unwrap();
        assert!(truths.contains(&answer), "{answer}");
    });
}

#[test]
fn a_true_answer_when_the_first_leaf_is_rebuilt() {
    ceiling_across_leaves(2, &[-20], &[37, -40], &[40, 37]);
}

#[test]
fn a_true_answer_when_the_first_leaf_gains_a_key() {
    ceiling_across_leaves(2, &[-10, -20, 30], &[37, -40], &[40, 37]);
}

#[test]
fn a_true_answer_when_the_first_leaf_gains_a_key_and_loses_it() {
    ceiling_across_leaves(3, &[-10, -20, 30], &[37, -40, 45, -37], &[40, 37, 45]);
}

#[test]
fn clear_frees_nothing_under_a_reader() {
    model(2, || {
        let map = Arc::new(prepared(4, &[]));
        let reader = thread::spawn({
            let map = Arc::clone(&map);
            move || keys_of(&map)
        });
        map.clear(&start_read());
        Memb::barrier();
        assert!(matches!(reader.join().unwrap()[..], [] | [10, 20, 30, 40]));
    });
}

#[test]
fn a_value_is_taken_back_only_after_its_reader() {
    model(2, || {
        let map = Arc::new(prepared(2, &[]));
        let reader = thread::spawn({
            let map = Arc::clone(&map);
            move || map.read(&Boxed(20)).map(|value| value.0)
        });
        assert_eq!(map.remove_and_wait(&Boxed(20)), Some(Boxed(20)));
        assert!(matches!(reader.join().unwrap(), None | Some(20)));
    });
}
