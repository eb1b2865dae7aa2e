//! Tests of what the ordered maps and sets have beyond the conformance suite.
//!
//! Each tree's crate includes this folder by its path. The root of that test crate names its types `Map` and
//! `Set`, and gives their real names in `NAMES`. It also defines `WIDTH`: the tree needs this many times as
//! many keys as a binary tree does to have the same number of nodes.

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
