//! Everything but the loom models.

#![cfg(not(loom))]

#[path = "../common/cases.rs"]
mod cases;
mod ecosystem;
mod hot_key;
mod interleaved;
mod model;
mod rejected;
mod scale;
mod shapes;
mod single_writer;
mod stress;

use rp_rbtree::TreeMap;
use rp_testkit::CountingAllocator;
use urcu_core::Memb;

#[global_allocator]
static ALLOCATOR: CountingAllocator = CountingAllocator::exact_alignment();

/// The generator for one case of a random test. `RP_TEST_SEED` changes them all.
fn seeded(case: u64) -> fastrand::Rng {
    let seed = std::env::var("RP_TEST_SEED").map_or(0, |seed| {
        seed.parse::<u64>().expect("RP_TEST_SEED is a number")
    });
    fastrand::Rng::with_seed(seed.rotate_left(32) ^ case)
}

rp_testkit::map_conformance! {
    mod memb;
    map = TreeMap<Key, Value, Memb>;
    domain = Memb;
    new = |_| TreeMap::new();
    validate = |map| map.validate();
    scaling = Shrinks;
}

rp_testkit::map_conformance! {
    #[cfg(not(urcu_few_flavours))]
    mod mb;
    map = TreeMap<Key, Value, urcu_core::Mb>;
    domain = urcu_core::Mb;
    new = |_| TreeMap::new_in(urcu_core::Mb);
    validate = |map| map.validate();
}

rp_testkit::map_conformance! {
    #[cfg(not(urcu_few_flavours))]
    mod qsbr;
    map = TreeMap<Key, Value, urcu_core::Qsbr>;
    domain = urcu_core::Qsbr;
    new = |_| TreeMap::new_in(urcu_core::Qsbr);
    validate = |map| map.validate();
}

rp_testkit::map_type_conformance!(mod types, rp_rbtree::TreeMap);

#[cfg(feature = "serde")]
rp_testkit::map_serde_conformance!(mod serialised, rp_rbtree::TreeMap);
