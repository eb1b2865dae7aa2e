//! Tests of what the ordered maps and sets have beyond the conformance suite.
//!
//! Each tree's crate includes this folder by its path. That crate's root names its types `Map` and
//! `Set`, gives their real names in `NAMES`, and says in `WIDTH` how many times more keys than a
//! binary tree it takes to have as many nodes.

// Each of its many types of key compiles a tree again, which the slow builds can do without.
#[cfg(not(urcu_few_flavours))]
mod ecosystem;
mod hot_key;
mod interleaved;
pub(crate) mod model;
pub(crate) mod rejected;
pub(crate) mod scale;
pub(crate) mod stress;

/// The generator for one case of a random test. `RP_TEST_SEED` changes them all.
pub(crate) fn seeded(case: u64) -> fastrand::Rng {
    let seed = std::env::var("RP_TEST_SEED").map_or(0, |seed| {
        seed.parse::<u64>().expect("RP_TEST_SEED is a number")
    });
    fastrand::Rng::with_seed(seed.rotate_left(32) ^ case)
}
