//! Tests of what the ordered maps and sets have beyond the conformance suite.
//!
//! Each tree's crate includes this folder by its path. That crate's root names its types `Map` and
//! `Set`, gives their real names in `NAMES`, and says in `WIDTH` how many times more keys than a
//! binary tree it takes to have as many nodes.

mod answers;
mod hot_key;
mod interleaved;
pub(crate) mod model;
mod partial_keys;
pub(crate) mod rejected;
mod retries;
pub(crate) mod scale;
pub(crate) mod stress;

pub(crate) use rp_testkit::map::seeded;
