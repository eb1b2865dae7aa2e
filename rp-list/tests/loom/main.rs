//! Loom models of the shipped lists.

#![cfg(loom)]

mod intrusive;
mod sorted;

fn model(test: impl Fn() + Send + Sync + 'static) {
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound.get_or_insert(3);
    builder.check(test);
}
