//! Everything but the loom models.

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

rp_testkit::map_type_conformance!(mod types, rp_rbtree::TreeMap);

#[cfg(feature = "serde")]
rp_testkit::map_serde_conformance!(mod serialised, rp_rbtree::TreeMap);
