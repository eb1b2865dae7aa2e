//! Everything but the loom models, and the tests with many types in `testkit/types`.

#![cfg(not(loom))]

mod entries;
#[path = "../../../testkit/ordered/mod.rs"]
mod ordered;
mod shape;
mod strings;
mod writers;

use rp_btree::{BTreeMap, BTreeMap as Map, BTreeSet as Set};
use rp_testkit::{CountingAllocator, Plain};
use urcu_core::Memb;

#[global_allocator]
static ALLOCATOR: CountingAllocator = CountingAllocator::exact_alignment();

const NAMES: [&str; 2] = ["BTreeMap", "BTreeSet"];
const SLOTS: usize = BTreeMap::<(), ()>::LEAF_SLOTS;
const WIDTH: u64 = SLOTS as u64 / 2 + 1;

rp_testkit::map_conformance! {
    mod boxed;
    map = BTreeMap<Key, Value, Memb>;
    domain = Memb;
    new = |_| BTreeMap::new();
    validate = |map| map.validate();
    scaling = Shrinks;
}

rp_testkit::map_conformance! {
    mod inline;
    map = BTreeMap<Plain<Key>, Plain<Value>, Memb>;
    domain = Memb;
    new = |_| BTreeMap::new();
    entries = Plain;
    validate = |map| map.validate();
}
