//! Everything but the loom models, and the tests with many types in `testkit/types`.

#![cfg(not(loom))]

#[path = "../common/cases.rs"]
mod cases;
mod key_clone;
#[path = "../../../testkit/ordered/mod.rs"]
mod ordered;
mod rejected;
mod shapes;
mod single_writer;
mod swap;

use rp_rbtree::{TreeMap, TreeMap as Map, TreeSet as Set};
use rp_testkit::CountingAllocator;
use urcu_core::Memb;

#[global_allocator]
static ALLOCATOR: CountingAllocator = CountingAllocator::exact_alignment();

const NAMES: [&str; 2] = ["TreeMap", "TreeSet"];
const WIDTH: u64 = 1;

rp_testkit::map_conformance! {
    mod memb;
    map = TreeMap<Key, Value, Memb>;
    domain = Memb;
    new = |_| TreeMap::new();
    validate = |map| map.validate();
    scaling = Shrinks;
}
