//! Loom models of the shipped tables.
#![cfg(loom)]

mod cross_link;
mod flat;
mod flat_destructors;
mod move_over;
mod non_blocking;
mod object_table;
mod race;
mod remove_and_wait;
mod split_ordered;
