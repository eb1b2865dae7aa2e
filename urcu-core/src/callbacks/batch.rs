//! A *batch* is the callbacks that one grace period serves. They are *ready* once that period has passed.
//! This module gathers batches, and runs ready callbacks.

use std::cell::Cell;
use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::ptr;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use super::Callback;
use crate::engine::{Engine, Record, Ticket, fork_generation};
use crate::process::warn;

crate::__thread_local! { static SERVED_DOMAIN: Cell<Option<&'static Engine>> = Cell::new(None); }

/// The domain whose watcher or runner the calling thread is, or is standing in for, if any.
pub(super) fn served_domain() -> Option<&'static Engine> {
    SERVED_DOMAIN.with(Cell::get)
}

pub(super) fn set_served_domain(engine: Option<&'static Engine>) {
    SERVED_DOMAIN.with(|served| served.set(engine));
}

/// The callbacks that wait for one grace period.
///
/// Invariant: `ticket` was taken after each position in `ends` was gathered from its record's queue.
pub(super) struct Batch {
    pub(super) ticket: Ticket,
    /// When the ticket was taken, by the domain's clock. Zero if the watcher did not take it.
    pub(super) began: Duration,
    /// Each record with callbacks in this batch, and the queue position at which they end.
    ends: Vec<(&'static Record, u64)>,
}

impl Batch {
    /// Starts a grace period for all that was queued since the last batch, if anything was.
    pub(super) fn gather(engine: &Engine) -> Option<Self> {
        let records = engine.records.iter();
        let ends: Vec<_> = records
            .filter_map(|r| Some((r, r.queue.gather()?)))
            .collect();
        (!ends.is_empty()).then(|| Self {
            ticket: engine.periods.start(),
            began: Duration::ZERO,
            ends,
        })
    }

    /// Takes the first of `batches`, which belong to `engine`, if its grace period has passed.
    pub(super) fn pop_ready(
        batches: &mut VecDeque<Self>,
        engine: &Engine,
    ) -> Option<Vec<ReadyCallbacks>> {
        let has_passed = engine.periods.has_passed(batches.front()?.ticket);
        let batch = has_passed.then(|| batches.pop_front())??;
        // SAFETY: its ticket has just been seen to have passed.
        Some(unsafe { batch.into_ready() })
    }

    /// # Safety
    ///
    /// The ticket has passed.
    pub(super) unsafe fn into_ready(self) -> Vec<ReadyCallbacks> {
        let make_ready = |(record, end): (&'static Record, u64)| {
            record.throttle.note_ready(end);
            ReadyCallbacks { record, end }
        };
        self.ends.into_iter().map(make_ready).collect()
    }
}

/// One record's callbacks that may run: those before the queue position `end`.
///
/// Invariant: a grace period has passed since `end` was gathered.
pub(super) struct ReadyCallbacks {
    record: &'static Record,
    end: u64,
}

impl ReadyCallbacks {
    pub(super) fn record(&self) -> &'static Record {
        self.record
    }

    /// Tells queues apart.
    pub(super) fn key(&self) -> usize {
        ptr::from_ref(self.record).addr()
    }

    pub(super) fn is_finished(&self) -> bool {
        self.record.queue.taken() >= self.end
    }

    /// Runs up to `most` callbacks, oldest first, and returns how many it ran.
    ///
    /// # Safety
    ///
    /// No other thread is running callbacks of `engine`, which the record belongs to.
    pub(super) unsafe fn run(&self, engine: &Engine, most: u64) -> u64 {
        let (queue, callbacks) = (&self.record.queue, &engine.callbacks);
        let run = |callback: Callback| {
            // SAFETY: by the type's invariant the callback's grace period has passed.
            if !run_user_code(|| unsafe { callback.run() }) {
                callbacks.panics.fetch_add(1, Relaxed);
            }
            callbacks.activity.count_one();
        };
        let count = most.min(self.end.saturating_sub(queue.taken()));
        // SAFETY: the caller is the only consumer, and this stops at or before a gathered position.
        unsafe { queue.run_next(count, run) };
        count
    }
}

/// Runs user code on one of our threads, and returns false if it panicked.
#[inline]
pub(super) fn run_user_code(user_code: impl FnOnce()) -> bool {
    if cfg!(loom) {
        // A panic is how a model fails.
        user_code();
        return true;
    }
    let generation = fork_generation();
    let mut outcome = catch_unwind(AssertUnwindSafe(user_code));
    let returned = outcome.is_ok();
    // The payload's destructor is user code too.
    while let Err(payload) = outcome {
        outcome = catch_unwind(AssertUnwindSafe(|| drop(payload)));
    }
    if fork_generation() != generation {
        returned_in_forked_child();
    }
    returned
}

/// Aborts. The child's fork handler has marked this thread's callback as done, and the child may have
/// started another consumer of the queues.
#[cold]
fn returned_in_forked_child() -> ! {
    warn("a callback forked and returned in the child; it must exec or exit there");
    std::process::abort()
}
