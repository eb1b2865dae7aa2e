//! What the runner is doing, and noticing when one callback keeps it from running the other callbacks.

use std::ptr;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU64, AtomicUsize};
use std::thread;
use std::time::Duration;

use crossbeam_utils::CachePadded;

use crate::engine::{Engine, ForkMutex, Record, StallTimer};
use crate::process::Identity;
use crate::{Fault, Stall, StallCause};

/// What the runner is doing. The atomics are hints, which only the runner writes. They order nothing.
pub(crate) struct Activity {
    /// How many callbacks have returned.
    count: CachePadded<AtomicU64>,
    /// The address of the record whose callbacks are running, or zero.
    turn: AtomicUsize,
    thread: ForkMutex<Identity>,
    /// The timer of a callback that was seen running. The callback is identified by the value of `count`
    /// at that time.
    running: ForkMutex<Option<(u64, StallTimer)>>,
}

impl Activity {
    pub(super) const fn new() -> Self {
        Self {
            count: CachePadded::new(AtomicU64::new(0)),
            turn: AtomicUsize::new(0),
            thread: ForkMutex::new(Identity::Unknown),
            running: ForkMutex::new(None),
        }
    }

    /// Lets stall reports name the caller, which is one of our threads and has just started.
    pub(super) fn set_thread_identity(&self) {
        let thread = Identity::Std(thread::current());
        *self.thread.lock() = thread;
    }

    #[inline]
    pub(super) fn count_one(&self) {
        self.count.store(self.count() + 1, Relaxed);
    }

    #[inline]
    pub(super) fn count(&self) -> u64 {
        self.count.load(Relaxed)
    }

    pub(super) fn set_turn(&self, record: Option<&Record>) {
        let address = record.map_or(0, |record| ptr::from_ref(record).addr());
        self.turn.store(address, Relaxed);
    }

    pub(super) fn is_busy_with_another(&self, record: &Record) -> bool {
        ![0, ptr::from_ref(record).addr()].contains(&self.turn.load(Relaxed))
    }

    /// Lends the timer of the running callback, if a callback is running.
    fn with_callback_timer<R>(
        &self,
        inspect: impl FnOnce(&mut StallTimer) -> Option<R>,
    ) -> Option<R> {
        let mut running = self.running.lock();
        let (count, is_running) = (self.count(), self.turn.load(Relaxed) != 0);
        running.take_if(|(seen_at, _)| *seen_at != count || !is_running);
        is_running.then_some(())?;
        inspect(&mut running.get_or_insert_with(|| (count, StallTimer::new())).1)
    }

    /// # Safety
    ///
    /// The caller is the only thread of a newly forked child.
    pub(super) unsafe fn recover_from_fork(&self) {
        self.set_turn(None);
        self.count_one();
        // SAFETY: passed on from the caller.
        unsafe {
            self.thread.recover_from_fork();
            self.running.recover_from_fork();
        }
    }
}

impl Engine {
    /// The fault, if the running callback has reached the stall threshold.
    pub(crate) fn blocked_callback(&self) -> Option<Fault> {
        let age = |timer: &mut StallTimer| Some(timer.age());
        let blocked_for: Duration = self.callbacks.activity.with_callback_timer(age)?;
        (blocked_for >= self.stalls.threshold()).then_some(Fault::BlockedCallback { blocked_for })
    }

    /// Calls the stall handler if a report of the running callback is due.
    pub(super) fn report_blocked_callback(&self) {
        let (activity, threshold) = (&self.callbacks.activity, self.stalls.threshold());
        if let Some(age) = activity.with_callback_timer(|timer| timer.report_due(threshold)) {
            let thread = activity.thread.lock().clone();
            let stall = Stall::new(self.name, StallCause::Callback, &thread, age);
            self.stalls.report(&stall);
        }
    }
}
