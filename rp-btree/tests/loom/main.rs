//! Loom models of the shipped code, with leaves of three slots and inner nodes of eight children.

#![cfg(loom)]

mod readers;
mod writers;

use rp_btree::{BTreeMap, start_read};
use urcu_core::{Domain, Memb};

/// A number with a destructor. That makes the tree box it, and loom checks that a box is not used once freed.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Boxed(i32);

impl Drop for Boxed {
    fn drop(&mut self) {}
}

type Map = BTreeMap<Boxed, Boxed>;

/// Inserts a key as its own value, or removes it if it is negative.
fn apply(map: &Map, step: i32) {
    match step {
        1.. => _ = map.insert(Boxed(step), Boxed(step), &start_read()),
        _ => assert!(map.remove(&Boxed(-step), &start_read()).is_some()),
    }
}

/// A map of 10, 20 and so on in full leaves, after `steps`.
fn prepared(len: i32, steps: &[i32]) -> Map {
    let map = Map::from_iter((1..=len).map(|number| (Boxed(10 * number), Boxed(10 * number))));
    steps.iter().for_each(|&step| apply(&map, step));
    map
}

fn keys_of(map: &Map) -> Vec<i32> {
    map.keys(&start_read()).map(|key| key.0).collect()
}

/// Explores `body` with at most `preemptions`, and lets it end with nothing left to reclaim.
fn model(preemptions: usize, body: impl Fn() + Send + Sync + 'static) {
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound.get_or_insert(preemptions);
    builder.max_branches = 10_000;
    builder.check(move || {
        body();
        Memb::barrier();
    });
}
