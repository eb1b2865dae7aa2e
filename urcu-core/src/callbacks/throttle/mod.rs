//! Back-pressure: slowing a thread down to the pace at which its own garbage is dropped.
//!
//! [`rule`] decides. This module shows it the domain, and sleeps when it says so.

mod gauges;
mod meter;
mod pace;
mod rule;
#[cfg(all(test, not(loom)))]
mod simulation;

pub(crate) use gauges::{Clock, Gauges, recount};
pub(crate) use pace::ThrottleState;

use std::{ptr, thread};

use self::rule::{Decision, LONGEST_STRIDE, Snapshot, WriterHistory};
use super::batch::served_domain;
use super::watcher;
use crate::engine::{Engine, Record};
use crate::process::{cores, thread_cpu_time};

/// Whether whoever takes `record` over would start out over its share.
pub(crate) fn has_backlog(engine: &Engine, record: &Record) -> bool {
    // The caller may be the global allocator, so this asks the system nothing.
    let snapshot = gauges::snapshot(engine, record, false);
    snapshot.pending() > snapshot.share(snapshot.cost)
}

/// Delays the owner of `record`, which is outside its section, if the rule says so.
#[cold]
pub(crate) fn throttle(engine: &Engine, record: &Record) {
    let (gauges, state) = (&engine.callbacks.gauges, &record.throttle);
    let pushed = record.queue.pushed();
    if served_domain().is_some_and(|served| ptr::eq(served, engine)) {
        return state.check_at.set(pushed + LONGEST_STRIDE);
    }
    let remembered = state.history.get();
    let (clock, mut history) =
        remembered.unwrap_or_else(|| (gauges.clock(), WriterHistory::default()));
    let (mut now, mut sleeper) = (clock.now(), None);
    gauges.note_retired(record, pushed - history.retired(), now);
    let stride = loop {
        let snapshot = Snapshot {
            now,
            cores: cores() as u64,
            ..gauges::snapshot(engine, record, sleeper.is_some())
        };
        match history.check(&snapshot, thread_cpu_time) {
            Decision::Go(stride) => break stride,
            Decision::Nap(nap) => {
                sleeper.get_or_insert_with(|| gauges.join_sleepers());
                if snapshot.waits_for_the_watcher(state.ready()) {
                    watcher::hurry(engine);
                }
                thread::sleep(nap);
                now = clock.now();
            }
        }
    };
    state.check_at.set(pushed + stride);
    state.history.set(Some((clock, history)));
}
