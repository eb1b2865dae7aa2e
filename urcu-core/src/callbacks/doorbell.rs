//! How the watcher goes to sleep without missing work, and how *producers*, the threads that queue
//! callbacks, wake it.

use std::ptr;

use crossbeam_utils::CachePadded;

use crate::Fault;
use crate::engine::Fences;
use crate::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::sync::atomic::{AtomicPtr, AtomicU8};
use crate::sync::thread::{self, Thread};

const ABSENT: u8 = 0;
const STARTING: u8 = 1;
const AWAKE: u8 = 2;
const ASLEEP: u8 = 3;

/// The watcher's status, and the handle by which to wake it.
pub(super) struct Doorbell {
    /// Every producer reads this, so it has a cache line that is rarely written.
    status: CachePadded<AtomicU8>,
    /// The watcher's handle. Invariant: null or a leaked box.
    thread: AtomicPtr<Thread>,
}

/// What ringing achieved.
pub(super) enum RingOutcome {
    /// The watcher exists and will look for work.
    Awake,
    /// Another caller is starting the watcher, and may fail.
    Starting,
    /// There is no watcher. The caller must start it or call [`Doorbell::give_up_starting`].
    CallerMustStart,
}

impl Doorbell {
    crate::const_unless_loom! {
        pub(super) const fn new() -> Self {
            Self {
                status: CachePadded::new(AtomicU8::new(ABSENT)),
                thread: AtomicPtr::new(ptr::null_mut()),
            }
        }
    }

    /// For a producer that has just added work: whether the watcher will see the work without a ring.
    #[inline]
    pub(super) fn is_watcher_awake(&self, fences: Fences) -> bool {
        // Pairs with the heavy barrier in `sleep_unless`: either we see the watcher's status, or the
        // watcher sees our work.
        fences.light();
        self.status.load(Relaxed) == AWAKE
    }

    pub(super) fn ring(&self) -> RingOutcome {
        // Acquire pairs with the watcher's stores of the status, which publish its handle. Release pairs
        // with the load in `sleep_unless`, so that the woken watcher finds our work.
        let rung = self
            .status
            .fetch_update(Release, Acquire, |status| match status {
                ABSENT if !cfg!(loom) => Some(STARTING),
                ASLEEP => Some(AWAKE),
                _ => None,
            });
        match rung {
            Ok(ABSENT) => RingOutcome::CallerMustStart,
            Ok(_) => {
                self.unpark_watcher();
                RingOutcome::Awake
            }
            Err(AWAKE) => RingOutcome::Awake,
            Err(_) => RingOutcome::Starting,
        }
    }

    pub(super) fn unpark_watcher(&self) {
        // Acquire pairs with `register_watcher`.
        // SAFETY: by the invariant on `thread`.
        if let Some(thread) = unsafe { self.thread.load(Acquire).as_ref() } {
            thread.unpark();
        }
    }

    pub(super) fn give_up_starting(&self) {
        self.status.store(ABSENT, Relaxed);
    }

    /// Makes the calling thread the watcher, which a ring wakes.
    pub(super) fn register_watcher(&self) {
        self.thread
            .store(Box::into_raw(Box::new(thread::current())), Release);
        self.status.store(AWAKE, Release);
    }

    /// Sleeps until the next ring, with no timer, unless `finds_work` returns true. That last check runs
    /// after the watcher has been marked as asleep.
    pub(super) fn sleep_unless(
        &self,
        fences: Fences,
        finds_work: impl FnOnce() -> bool,
    ) -> Result<(), Fault> {
        // Release pairs with `ring`.
        self.status.swap(ASLEEP, Release);
        // Pairs with the light barrier in `is_watcher_awake`.
        let fenced = fences.heavy();
        if fenced.is_err() || finds_work() {
            self.status.swap(AWAKE, Acquire);
        }
        // Acquire pairs with `ring`. The loop absorbs spurious and left-over wake-ups.
        while self.status.load(Acquire) == ASLEEP {
            thread::park();
        }
        fenced
    }

    pub(super) fn recover_from_fork(&self) {
        self.status.store(ABSENT, Relaxed);
        self.thread.store(ptr::null_mut(), Relaxed);
    }
}
