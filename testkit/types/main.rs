//! The structures with many types of keys and values, their standard traits, and their features.
//!
//! Each type compiles a structure again, and optimising would take four fifths of that time. So
//! these tests have a package of their own, which is built unoptimised. A test that races threads
//! or fills a large map belongs with its crate.

#![allow(clippy::duplicate_mod, reason = "both trees run `ordered`")]

mod arc_cell;
mod btree;
mod flat_map;
mod general_maps;
mod hash_set;
mod lists;
mod maps;
mod name_map;
mod object_table;
mod serde_form;

#[path = "."]
mod ordered_btree {
    use rp_btree::{BTreeMap as Map, BTreeSet as Set};
    mod ordered;
}

#[path = "."]
mod ordered_rbtree {
    use rp_rbtree::{TreeMap as Map, TreeSet as Set};
    mod ordered;
}

#[global_allocator]
static ALLOCATOR: rp_testkit::CountingAllocator = rp_testkit::CountingAllocator::exact_alignment();
