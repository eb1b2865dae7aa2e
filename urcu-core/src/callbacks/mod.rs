//! Deferred work: each record's queue of callbacks, the two threads that serve the queues, and
//! back-pressure. Retiring a value queues a callback that drops it.
//!
//! The *watcher* thread gathers the queues into batches and waits out their grace periods. The *runner*
//! thread runs their callbacks; the public documentation calls it the callback thread. This file has what
//! the rest of the crate calls: [`defer`], [`watch_wakers`] and [`barrier`].

mod activity;
mod batch;
mod callback;
mod doorbell;
#[cfg(all(test, loom))]
mod handover_models;
#[cfg(loom)]
pub(crate) mod model;
mod queue;
mod runner;
mod start;
mod threadless;
mod throttle;
mod wakers;
mod watcher;

pub(crate) use callback::Callback;
pub(crate) use queue::Queue;
pub(crate) use start::place_threads_like_caller;
pub(crate) use threadless::{has_threadless_work, is_threadless, run_threadless_work};
pub(crate) use throttle::{ThrottleState, has_backlog, throttle};

use std::sync::atomic::{AtomicBool, AtomicU64};

use crate::Fault;
use crate::engine::{Engine, Fences, ForkMutex, LeaveWork, Record};
use crate::process::Placement;
use crate::sync::Backoff;

/// One domain's state for running callbacks.
///
/// The plain atomics here are hints and statistics. Nothing is ordered by them.
pub(crate) struct Callbacks {
    doorbell: doorbell::Doorbell,
    activity: activity::Activity,
    threadless_work: threadless::ThreadlessWork,
    pub(crate) gauges: throttle::Gauges,
    pub(crate) wakers: wakers::Wakers,
    /// Someone is waiting for callbacks to run, so the watcher should not nap to fill a batch.
    hurry: AtomicBool,
    /// The placement of the first caller of `init`, which the domain's threads will take.
    placement: ForkMutex<Option<&'static Placement>>,
    pub(crate) panics: AtomicU64,
    /// The failure of the system that keeps callbacks from running, if any does.
    pub(crate) fault: ForkMutex<Option<Fault>>,
    #[cfg(loom)]
    consumer: crate::sync::Mutex<()>,
}

impl Callbacks {
    crate::const_unless_loom! {
        pub(crate) const fn new() -> Self {
            Self {
                doorbell: doorbell::Doorbell::new(),
                activity: activity::Activity::new(),
                threadless_work: threadless::ThreadlessWork::new(),
                gauges: throttle::Gauges::new(),
                wakers: wakers::Wakers::new(),
                hurry: AtomicBool::new(false),
                placement: ForkMutex::new(None),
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
        // SAFETY: passed on from the caller.
        unsafe {
            self.activity.recover_from_fork();
            self.gauges.recover_from_fork();
            self.placement.recover_from_fork();
            self.wakers.recover_from_fork();
            self.fault.recover_from_fork();
        }
    }
}

/// Queues `callback` to run after a grace period. `fences` equals `engine.fences`, and is passed so that
/// it is a constant where this is inlined.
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
    // SAFETY: the record's owner is its queue's only producer.
    let pushed = unsafe { record.queue.push(callback) };
    if is_threadless() {
        return engine.callbacks.threadless_work.mark_due();
    }
    if record.throttle.is_check_due(pushed) {
        record.add_leave_work(LeaveWork::THROTTLE);
    }
    if !engine.callbacks.doorbell.is_watcher_awake(fences) {
        // A failure is kept for `barrier` and `stats`, and the next call tries again.
        let _ = start::wake_or_start(engine);
    }
}

/// Has the watcher look at the wakers. Returns false if the caller cannot rely on its waker being woken.
pub(crate) fn watch_wakers(engine: &'static Engine) -> bool {
    if is_threadless() {
        engine.callbacks.threadless_work.mark_due();
        // A reader on another of the host's threads may have left just too early to see that work is due.
        return engine.records.peak() <= 1;
    }
    // If one of our threads blocks on the future, the watcher may be that thread.
    batch::served_domain().is_none()
        && (engine.callbacks.doorbell.is_watcher_awake(engine.fences)
            || start::wake_or_start(engine) == Ok(true))
}

/// Waits until every callback that was queued before the call has run. The caller must be outside the
/// domain's sections.
#[track_caller]
pub(crate) fn barrier(engine: &'static Engine) -> Result<(), Fault> {
    assert!(
        batch::served_domain().is_none(),
        "barrier() was called from a callback or a retired value's destructor, where it could wait \
         for itself; queue the work that should follow with call_rcu instead"
    );
    let goals: Vec<_> = engine
        .records
        .iter()
        .map(|r| (&r.queue, r.queue.pushed()))
        .collect();
    #[cfg(loom)]
    model::drain(engine);

    let mut backoff = Backoff::new();
    for (queue, goal) in goals {
        while queue.done() < goal {
            if is_threadless() {
                run_threadless_work(engine);
                if queue.done() >= goal {
                    break;
                }
            } else if start::wake_or_start(engine)?
                && let Some(fault) = *engine.callbacks.fault.lock()
            {
                return Err(fault);
            }
            #[cfg(windows)]
            stand_in_while_exiting(engine);
            watcher::hurry(engine);
            backoff.wait();
        }
    }
    Ok(())
}

/// No thread begins while a thread-local's destructor runs on Windows. If the domain's threads have yet
/// to begin, the caller does their work.
#[cfg(windows)]
#[track_caller]
fn stand_in_while_exiting(engine: &'static Engine) {
    use crate::process::loader_lock;

    assert!(
        !loader_lock::is_last_thread(),
        "barrier() was called while the process exits, when Windows has ended the threads that run \
         callbacks; call it before main returns instead"
    );
    if loader_lock::blocks_new_threads() {
        engine.callbacks.threadless_work.mark_due();
        run_threadless_work(engine);
    }
}
