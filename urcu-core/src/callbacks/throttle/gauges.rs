//! The domain-wide counts and times that back-pressure goes by. Everything here is a hint, and orders
//! nothing.

use std::num::NonZero;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::time::{Duration, Instant};

use super::rule::Snapshot;
use crate::engine::{Engine, ForkMutex, Record};

/// Tells the time as a duration since the domain's first use of the clock. Unlike an `Instant`, that fits
/// in an atomic.
#[derive(Clone, Copy)]
pub(crate) struct Clock(Instant);

impl Clock {
    pub(crate) fn now(self) -> Duration {
        self.0.elapsed()
    }
}

/// A time by the domain's [`Clock`].
struct AtomicTime(AtomicU64);

impl AtomicTime {
    fn get(&self) -> Duration {
        Duration::from_nanos(self.0.load(Relaxed))
    }

    fn set(&self, time: Duration) {
        self.0.store(time.as_nanos() as u64, Relaxed);
    }
}

/// The domain's part of a [`Snapshot`], whose documentation describes the fields.
pub(crate) struct Gauges {
    clock: ForkMutex<Option<Clock>>,
    /// Zero until the user sets it.
    max_pending: AtomicU64,
    /// How many callbacks have been queued, as of the last recount and the writers' checks since then.
    retired: AtomicU64,
    /// How many records are marked as counted, as far as races allow.
    writers: AtomicU64,
    sleepers: AtomicU64,
    grace_began: AtomicTime,
    is_reader_in_the_way: AtomicBool,
    runner_moved: AtomicTime,
    /// Nothing was pending at the last count, so `grace_began` and `runner_moved` are out of date.
    is_idle: AtomicBool,
}

impl Gauges {
    pub(crate) const fn new() -> Self {
        Self {
            clock: ForkMutex::new(None),
            max_pending: AtomicU64::new(0),
            retired: AtomicU64::new(0),
            writers: AtomicU64::new(0),
            sleepers: AtomicU64::new(0),
            grace_began: AtomicTime(AtomicU64::new(0)),
            is_reader_in_the_way: AtomicBool::new(false),
            runner_moved: AtomicTime(AtomicU64::new(0)),
            is_idle: AtomicBool::new(true),
        }
    }

    pub(crate) fn clock(&self) -> Clock {
        let mut clock = self.clock.lock();
        *clock.get_or_insert_with(|| Clock(Instant::now()))
    }

    pub(crate) fn set_max_pending(&self, most: usize) {
        self.max_pending.store(most.max(1) as u64, Relaxed);
    }

    /// For a writer that has just retired `count` values, and must be counted before the next
    /// [`recount`].
    pub(super) fn note_retired(&self, record: &Record, count: u64, now: Duration) {
        if !record.throttle.set_counted(true) {
            self.writers.fetch_add(1, Relaxed);
        }
        self.retired.fetch_add(count, Relaxed);
        self.end_idleness(now);
    }

    fn end_idleness(&self, now: Duration) {
        if self.is_idle.load(Relaxed) {
            self.note_grace_period(now, false);
            self.note_runner_moved(now);
            self.is_idle.store(false, Relaxed);
        }
    }

    pub(crate) fn note_grace_period(&self, began: Duration, is_reader_in_the_way: bool) {
        self.grace_began.set(began);
        self.is_reader_in_the_way
            .store(is_reader_in_the_way, Relaxed);
    }

    pub(crate) fn note_runner_moved(&self, now: Duration) {
        self.runner_moved.set(now);
    }

    /// Counts the caller among the sleepers until the result is dropped.
    pub(super) fn join_sleepers(&self) -> Sleeper<'_> {
        self.sleepers.fetch_add(1, Relaxed);
        Sleeper(self)
    }

    /// # Safety
    ///
    /// The caller is the only thread of a newly forked child.
    pub(crate) unsafe fn recover_from_fork(&self) {
        // SAFETY: passed on from the caller.
        unsafe { self.clock.recover_from_fork() };
        self.writers.store(0, Relaxed);
        self.sleepers.store(0, Relaxed);
        self.is_idle.store(true, Relaxed);
    }
}

pub(super) struct Sleeper<'a>(&'a Gauges);

impl Drop for Sleeper<'_> {
    fn drop(&mut self) {
        let fewer = |sleepers: u64| sleepers.checked_sub(1);
        // It is zero already if a signal handler has forked during the sleep.
        let _ = self.0.sleepers.fetch_update(Relaxed, Relaxed, fewer);
    }
}

/// For the watcher: corrects the counts from the queues themselves, and returns how many queues have
/// callbacks pending.
pub(crate) fn recount(engine: &Engine, now: Duration) -> u64 {
    let gauges = &engine.callbacks.gauges;
    let (mut writers, mut retired) = (0, engine.callbacks.activity.count());
    for record in engine.records.iter() {
        let pending = record.queue.pending();
        record.throttle.set_counted(pending > 0);
        writers += u64::from(pending > 0);
        retired += pending;
    }
    gauges.writers.store(writers, Relaxed);
    gauges.retired.store(retired, Relaxed);
    match writers {
        0 => gauges.is_idle.store(true, Relaxed),
        _ => gauges.end_idleness(now),
    }
    writers
}

/// The snapshot for the owner of `record`. The caller fills in `now` and `cores`, which only the system
/// can tell. `is_sleeper` says whether that owner has joined the sleepers.
pub(super) fn snapshot(engine: &Engine, record: &Record, is_sleeper: bool) -> Snapshot {
    let (gauges, activity) = (&engine.callbacks.gauges, &engine.callbacks.activity);
    // In this order, so that no more can have been dropped than retired.
    let (dropped, retired) = (record.queue.done(), record.queue.pushed());
    Snapshot {
        now: Duration::ZERO,
        retired,
        dropped,
        cost: record.throttle.cost(),
        max_pending: NonZero::new(gauges.max_pending.load(Relaxed)),
        all_pending: (gauges.retired.load(Relaxed)).saturating_sub(activity.count()),
        writers: gauges.writers.load(Relaxed),
        sleepers: (gauges.sleepers.load(Relaxed)).saturating_sub(is_sleeper.into()),
        cores: 1,
        grace_began: gauges.grace_began.get(),
        is_reader_in_the_way: gauges.is_reader_in_the_way.load(Relaxed),
        runner_moved: gauges.runner_moved.get(),
        is_other_queue_running: activity.is_busy_with_another(record),
    }
}
