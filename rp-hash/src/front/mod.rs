//! The *front end*: the API that the hash maps share, written once over [`Table`](crate::table::Table).
//!
//! To get a public map type, a table implements the traits in [`table`](crate::table) and calls
//! [`hash_map!`]. That macro and the others, which hold the methods' signatures and docs, are in `macros`.
//! The remaining modules hold the logic, as ordinary code on [`Front`]. `rp_ordered` has the same layout.

mod lookups;
mod macros;
mod puts;
mod removals;
mod whole_map;

use std::marker::PhantomData;
use std::ptr;

use urcu_core::RpPtr;

pub(crate) use lookups::{ClonedPairs, IntoPairs, Pairs};
pub(crate) use macros::*;

use crate::key::KeyRepr;

/// A table and its hasher.
pub(crate) struct Front<K: KeyRepr + ?Sized, V, S, D, T> {
    pub(crate) table: T,
    pub(crate) hasher: S,
    /// Whatever the table is made of, the map is invariant in `K` and `V`, and crosses threads only
    /// if both are `Send` and `Sync`.
    entries: PhantomData<RpPtr<(K::Fixed, V), D>>,
}

impl<K: KeyRepr + ?Sized, V, S, D, T> Front<K, V, S, D, T> {
    pub(crate) fn new(table: T, hasher: S) -> Self {
        Self {
            table,
            hasher,
            entries: PhantomData,
        }
    }

    /// The token by which a `RetryWatch` knows this map's entries with `hash`.
    #[inline]
    pub(crate) fn token(&self, hash: u64) -> usize {
        ptr::from_ref(self).addr() ^ hash as usize
    }
}
