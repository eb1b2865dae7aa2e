//! Running callbacks on a target that has no threads, such as WebAssembly. The work of the watcher and
//! the runner is then done by each reader as its section ends.
//!
//! A host may still run the module on threads of its own, so this code stays sound on any number of
//! threads. It reads no clock, which the target may lack too.

use std::collections::VecDeque;
use std::mem::{self, ManuallyDrop};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::{LazyLock, Mutex};
use std::thread;

use super::batch::{Batch, served_domain, set_served_domain};
use crate::engine::Engine;

const MAY_LACK_THREADS: bool = cfg!(any(target_family = "wasm", urcu_threadless));
/// How many generations of callbacks one section's end runs. A callback that queues itself again, to wait
/// for something that the caller has yet to do, must not keep the caller for ever.
const ROUNDS: usize = 16;

/// Whether threads cannot be started. It has to try to start one, because no stable `cfg` tells a
/// WebAssembly target from its threaded twin.
#[inline(always)]
pub(crate) fn is_threadless() -> bool {
    static CANNOT_SPAWN: LazyLock<bool> =
        LazyLock::new(|| cfg!(urcu_threadless) || thread::Builder::new().spawn(|| ()).is_err());
    MAY_LACK_THREADS && *CANNOT_SPAWN
}

/// What the watcher would keep, for a domain that has no watcher.
pub(super) struct ThreadlessWork {
    /// Whether there may be callbacks or wakers. Release pairs with the swap in `run_threadless_work`.
    is_due: AtomicBool,
    /// Oldest first. Whoever holds the lock is every queue's only consumer.
    batches: Mutex<VecDeque<Batch>>,
}

impl ThreadlessWork {
    pub(super) const fn new() -> Self {
        Self {
            is_due: AtomicBool::new(false),
            batches: Mutex::new(VecDeque::new()),
        }
    }

    pub(super) fn mark_due(&self) {
        self.is_due.store(true, Release);
    }

    /// For a watcher that has just begun: disables [`run_threadless_work`] for good, by leaking its lock,
    /// and takes the batches that it has gathered.
    pub(super) fn take_over(&self) -> VecDeque<Batch> {
        // Only on Windows does `barrier` stand in for threads that exist. Elsewhere a forked child's
        // watcher would find the lock taken.
        if !cfg!(windows) {
            return VecDeque::new();
        }
        let batches = self.batches.lock().expect("callbacks' panics are caught");
        mem::take(&mut **ManuallyDrop::new(batches))
    }
}

/// Whether a reader that leaves its section should call [`run_threadless_work`].
#[inline(always)]
pub(crate) fn has_threadless_work(engine: impl FnOnce() -> &'static Engine) -> bool {
    MAY_LACK_THREADS && engine().callbacks.threadless_work.is_due.load(Relaxed)
}

/// Runs the callbacks and wakes the tasks that no reader holds up, and then up to [`ROUNDS`] generations
/// of the callbacks that those add.
pub(crate) fn run_threadless_work(engine: &'static Engine) {
    let (threadless_work, wakers) = (&engine.callbacks.threadless_work, &engine.callbacks.wakers);
    // A callback's own sections end here, and leave what they retire to the loop below.
    let Ok(mut batches) = threadless_work.batches.try_lock() else {
        return;
    };
    let outer = served_domain();
    set_served_domain(Some(engine));
    for _ in (0..ROUNDS).take_while(|_| threadless_work.is_due.swap(false, Acquire)) {
        batches.extend(Batch::gather(engine));
        let newest = batches.back().map(|batch| batch.ticket);
        if let Some(ticket) = newest.max(wakers.newest()) {
            // After a fault no ticket has passed, and there is nobody to tell.
            let _ = engine.advance(ticket);
        }
        while let Some(batch) = Batch::pop_ready(&mut batches, engine) {
            for ready in batch {
                // SAFETY: by the invariant on `batches`.
                unsafe { ready.run(engine, u64::MAX) };
            }
        }
        wakers.wake(|ticket| engine.periods.has_passed(ticket));
    }
    set_served_domain(outer);
    if !batches.is_empty() || wakers.newest().is_some() {
        threadless_work.mark_due();
    }
}
