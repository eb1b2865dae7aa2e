//! Loom models of the runtime as it ships. Run with `RUSTFLAGS="--cfg loom"`.
//!
//! Loom cannot model `membarrier`, so `Memb` has fences on both sides here; the store-buffering
//! test covers the real pair.

#![cfg(loom)]

mod arc_cell;
mod callbacks;
mod cell;
mod grace;
mod qsbr;
mod support;
