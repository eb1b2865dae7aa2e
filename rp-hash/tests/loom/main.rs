//! Loom models of the shipped tables.
#![cfg(loom)]

mod cross_link;
mod split_ordered;
