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
pub(crate) use pace::Pace;

use std::{ptr, thread};

use self::rule::{Account, LONGEST_STRIDE, Reading, Verdict};
use super::batch::served;
use super::watcher;
use crate::engine::{Engine, Record};
use crate::process::{cores, thread_cpu_time};

/// Whether whoever takes `record` over would start out over its share.
pub(crate) fn has_backlog(engine: &Engine, record: &Record) -> bool {
    // The caller may be the global allocator, so this asks the system nothing.
    let reading = gauges::read(engine, record, false);
    reading.pending() > reading.share(reading.cost)
}

/// Delays the owner of `record`, which is outside its section, if the rule says so.
#[cold]
pub(crate) fn throttle(engine: &Engine, record: &Record) {
    let (gauges, pace) = (&engine.callbacks.gauges, &record.pace);
    let pushed = record.queue.pushed();
    if served().is_some_and(|served| ptr::eq(served, engine)) {
        return pace.check_at.set(pushed + LONGEST_STRIDE);
    }
    let remembered = pace.history.get();
    let (clock, mut account) = remembered.unwrap_or_else(|| (gauges.clock(), Account::default()));
    let (mut now, mut sleeper) = (clock.now(), None);
    gauges.count_in(record, pushed - account.retired(), now);
    let stride = loop {
        let reading = Reading {
            now,
            cores: cores() as u64,
            ..gauges::read(engine, record, sleeper.is_some())
        };
        match account.judge(&reading, thread_cpu_time) {
            Verdict::Go(stride) => break stride,
            Verdict::Nap(nap) => {
                sleeper.get_or_insert_with(|| gauges.join_sleepers());
                if reading.waits_for_the_watcher(pace.ripe()) {
                    watcher::hurry(engine);
                }
                thread::sleep(nap);
                now = clock.now();
            }
        }
    };
    pace.check_at.set(pushed + stride);
    pace.history.set(Some((clock, account)));
}
