//! Loom models of the shipped code: a reader beside each kind of change, and writers beside writers.

#![cfg(loom)]

#[path = "../common/cases.rs"]
mod cases;
mod readers;
mod writers;

use urcu_core::{Domain, Memb};

/// Explores `body` with at most `preemptions`, and lets it end with nothing left to reclaim.
fn model(preemptions: usize, body: impl Fn() + Send + Sync + 'static) {
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound.get_or_insert(preemptions);
    builder.max_branches = 10_000;
    builder.check(move || {
        body();
        Memb::barrier();
    });
}
