//! Deferred work: each record's queue, the thread that drains them, and back-pressure.

mod barrier;
mod batch;
mod callback;
mod doorbell;
#[cfg(all(test, loom))]
mod handover_models;
#[cfg(loom)]
pub(crate) mod model;
mod queue;
mod spawn;
mod throttle;
mod wakers;
mod worker;

pub(crate) use barrier::barrier;
pub(crate) use callback::Callback;
pub(crate) use queue::Queue;
pub(crate) use throttle::{Probe, throttle};

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize};

use crate::Fault;
use crate::engine::{Duties, Engine, Fences, ForkMutex, Record};

/// A domain's share of the callback machinery.
///
/// The plain atomics here are hints and statistics. Nothing is ordered by them.
pub(crate) struct Callbacks {
    doorbell: doorbell::Doorbell,
    backlog: throttle::Backlog,
    pub(crate) wakers: wakers::Wakers,
    /// Someone is waiting for callbacks to run, so the thread should not nap to fill a batch.
    hurry: AtomicBool,
    /// The callback thread has nothing to run until this ticket passes. Zero if that is not so.
    held_up_at: AtomicU64,
    /// Zero stands for the default.
    pub(crate) max_threads: AtomicUsize,
    pub(crate) panics: AtomicU64,
    /// Why callbacks are not running, if they cannot.
    pub(crate) fault: ForkMutex<Option<Fault>>,
    #[cfg(loom)]
    consumer: crate::sync::Mutex<()>,
}

impl Callbacks {
    crate::const_unless_loom! {
        pub(crate) const fn new() -> Self {
            Self {
                doorbell: doorbell::Doorbell::new(),
                backlog: throttle::Backlog::new(),
                wakers: wakers::Wakers::new(),
                hurry: AtomicBool::new(false),
                held_up_at: AtomicU64::new(0),
                max_threads: AtomicUsize::new(0),
                panics: AtomicU64::new(0),
                fault: ForkMutex::new(None),
                #[cfg(loom)]
                consumer: crate::sync::Mutex::new(()),
            }
        }
    }

    /// # Safety
    ///
    /// The caller is the only thread of a newly forked child.
    pub(crate) unsafe fn recover_from_fork(&self) {
        self.doorbell.recover_from_fork();
        self.held_up_at.store(0, Relaxed);
        // SAFETY: passed on from the caller.
        unsafe {
            self.wakers.recover_from_fork();
            self.fault.recover_from_fork();
        }
    }
}

/// Queues `callback` to run after a grace period. `fences` is the engine's pair, as a constant.
///
/// # Safety
///
/// The calling thread owns `record`, which belongs to `engine`.
#[inline]
pub(crate) unsafe fn defer(
    engine: &'static Engine,
    fences: Fences,
    record: &Record,
    callback: Callback,
) {
    let filled_a_chunk = || {
        if engine.callbacks.backlog.add_chunk() {
            record.excess_chunks.update(|count| count.saturating_add(1));
            record.add_duty(Duties::THROTTLE);
        }
    };
    // SAFETY: the record's owner is its queue's only producer.
    unsafe { record.queue.push(callback, filled_a_chunk) };
    if !engine.callbacks.doorbell.is_watched(fences) {
        // A failure is kept for `barrier` and `stats`, and the next call tries again.
        let _ = worker::rouse(engine);
    }
}

/// Has the callback thread look at the wakers. Returns false if it cannot be relied on to.
pub(crate) fn watch_wakers(engine: &'static Engine) -> bool {
    // A callback that blocks on the future may be what keeps that thread from looking.
    batch::served().is_none()
        && (engine.callbacks.doorbell.is_watched(engine.fences)
            || worker::rouse(engine) == Ok(true))
}
