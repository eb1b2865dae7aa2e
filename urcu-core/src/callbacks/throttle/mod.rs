//! Back-pressure: slowing a thread down to the pace at which its own garbage is dropped.
//!
//! Every so many retirements, a writer *checks* its backlog as it leaves its section. [`rule`] decides
//! whether the writer must sleep, and defines the terms. This module gives the rule a snapshot of the
//! domain, and sleeps when the rule says so.

mod gauges;
mod rule;
#[cfg(all(test, not(loom)))]
mod simulation;

pub(crate) use gauges::{Clock, Gauges, recount};

use std::cell::Cell;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::time::Duration;
use std::{ptr, thread};

use self::rule::{Decision, LONGEST_STRIDE, MAX_STANDSTILL, Snapshot, WriterHistory};
use super::batch::served_domain;
use super::watcher;
use crate::engine::{Engine, Record};
use crate::process::{cores, thread_cpu_time};

/// Whether a thread that took `record` over would start out with more than its share pending.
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

/// What back-pressure remembers about one record. Everything here is a hint, and orders nothing.
///
/// This state stays with the queue when the record changes owner, so that threads which each write once
/// and exit are slowed as if they were one thread. Only the record's owner uses the `Cell`s.
#[repr(C)]
pub(crate) struct ThrottleState {
    /// The queue position at which the owner next checks its backlog.
    check_at: Cell<u64>,
    history: Cell<Option<(Clock, WriterHistory)>>,
    /// The position up to which callbacks have had their grace period.
    ready: AtomicU64,
    /// Nanoseconds for each callback in the queue's last two turns, or zero before the first turn.
    costs: [AtomicU64; 2],
    /// Whether the record is included in the domain's count of writers.
    is_counted: AtomicBool,
}

impl ThrottleState {
    /// A loom model has no clock, so it never checks.
    const FIRST_CHECK: u64 = if cfg!(loom) { u64::MAX } else { 0 };

    pub(crate) const fn new() -> Self {
        Self {
            check_at: Cell::new(Self::FIRST_CHECK),
            history: Cell::new(None),
            ready: AtomicU64::new(0),
            costs: [const { AtomicU64::new(0) }; 2],
            is_counted: AtomicBool::new(false),
        }
    }

    /// For a forked child, in which a vanished owner may have left the history half written.
    pub(crate) fn reset(&self) {
        self.check_at.set(Self::FIRST_CHECK);
        self.history.set(None);
        self.set_counted(false);
    }

    #[inline]
    pub(crate) fn is_check_due(&self, pushed: u64) -> bool {
        pushed >= self.check_at.get()
    }

    pub(crate) fn note_ready(&self, end: u64) {
        self.ready.store(end, Relaxed);
    }

    fn ready(&self) -> u64 {
        self.ready.load(Relaxed)
    }

    /// Records that the runner took `took` for this many of the queue's callbacks.
    ///
    /// The cost is capped at [`MAX_STANDSTILL`]: a slower callback has stalled, which says nothing about
    /// the next callback. Delays grow with the cost, so the cap also bounds them.
    pub(crate) fn note_cost(&self, took: Duration, callbacks: u64) {
        let each = took.as_nanos() / u128::from(callbacks.max(1));
        let believed = each.clamp(1, MAX_STANDSTILL.as_nanos());
        let [last, before] = &self.costs;
        before.store(last.load(Relaxed), Relaxed);
        last.store(believed as u64, Relaxed);
    }

    /// The time that each callback takes: the lower figure of the last two turns, since the runner may
    /// have been preempted in either. Never zero.
    fn cost(&self) -> Option<Duration> {
        let costs = self.costs.iter().map(|cost| cost.load(Relaxed));
        costs
            .filter(|&cost| cost > 0)
            .min()
            .map(Duration::from_nanos)
    }

    /// Returns the old value, and spares the cache line a write if the value is unchanged.
    fn set_counted(&self, is_counted: bool) -> bool {
        let was_counted = self.is_counted.load(Relaxed);
        if was_counted != is_counted {
            self.is_counted.store(is_counted, Relaxed);
        }
        was_counted
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::*;

    #[test]
    fn a_stalled_callback_does_not_lengthen_later_delays_by_its_stall() {
        let state = ThrottleState::new();
        state.note_cost(Duration::from_secs(3600), 1);
        assert_eq!(state.cost(), Some(MAX_STANDSTILL));
    }

    #[test]
    fn it_takes_two_slow_turns_to_raise_the_cost() {
        let (state, turn) = (ThrottleState::new(), Duration::from_micros(200));
        let costs = [1000, 1, 1000, 1, 1].map(|callbacks| {
            state.note_cost(turn, callbacks);
            state.cost().unwrap().as_nanos()
        });
        assert_eq!(costs, [200, 200, 200, 200, 200_000]);
    }
}
