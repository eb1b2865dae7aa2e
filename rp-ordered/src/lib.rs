//! The API that `rp_rbtree::TreeMap` and `rp_btree::BTreeMap` share, and that of their sets.
//!
//! **This crate is internal.** Anything in it may change in any release, so depend on one of those two.
//!
//! A tree implements the traits in `tree`, and calls `ordered_map!` and `ordered_set!`. Those and the other
//! macros, which hold the methods' signatures and docs, are in `macros`. The remaining modules hold the
//! logic, as ordinary code. `rp_hash`'s `front` module has the same layout. The trees call this crate their
//! *front end*.
//!
//! # Terms
//!
//! - A *limit* is the [`Bound`](std::ops::Bound) at one end of a range, and a [`Side`] says which end.
//! - The *outermost* entry on a side is the one with the least key on the left, or the greatest on the right.
//! - A *scan* walks the entries in key order, from either end, while writers go on changing the tree.
//! - A *gap* is the place between two neighbouring keys, where an absent key would go.

mod cloned_scan;
mod limits;
mod macros;
pub mod puts;
pub mod removals;
mod retry;
pub mod sorted;
mod tree;

pub use cloned_scan::ClonedScan;
pub use equivalent::Comparable;
pub use limits::{Probe, Side};
pub use retry::{Watch, note_write};
pub use sorted::NotSortedError;
pub use tree::{Cursor, Drain, Edit, Entry, Intent, Scan, Tree, TreeWrite};
