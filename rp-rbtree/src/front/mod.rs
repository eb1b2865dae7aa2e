//! The public face that `TreeMap` and `rp_btree::BTreeMap` share, and that of their sets. It is no
//! part of the API.
//!
//! A tree implements the traits in `contract`. The logic on top of them is ordinary code, in
//! [`writes`], [`sorted`] and `cloned`. `macros` holds signatures and docs whose methods only forward
//! to it. They give each map a type of its own, which keeps these traits out of users' errors.

mod cloned;
mod contract;
mod macros;
pub mod sorted;
pub mod writes;

pub use cloned::ClonedScan;
pub use contract::{Cursor, Drain, Edit, Entry, Intent, Scan, Side, Tree, TreeWrite};
