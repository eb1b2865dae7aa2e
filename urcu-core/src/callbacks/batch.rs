//! The callbacks that one grace period serves, and running them.

use std::cell::Cell;
use std::iter;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, mpsc};

use super::spawn::spawn;
use crate::engine::{Engine, Record, Ticket, fork_generation, warn};
use crate::pool;

crate::__thread_local! { static SERVED: Cell<Option<&'static Engine>> = Cell::new(None); }

/// The domain whose callbacks the calling thread runs, if any.
pub(super) fn served() -> Option<&'static Engine> {
    SERVED.with(Cell::get)
}

pub(super) fn serve(engine: Option<&'static Engine>) {
    SERVED.with(|served| served.set(engine));
}

/// Invariant: `ticket` was taken after each share's position was gathered from its queue.
pub(super) struct Batch {
    pub(super) ticket: Ticket,
    shares: Vec<(&'static Record, u64)>,
}

impl Batch {
    /// Starts a grace period for all that was queued since the last batch, if anything was.
    pub(super) fn gather(engine: &Engine) -> Option<Self> {
        let records = engine.records.iter();
        let shares: Vec<_> = records
            .filter_map(|r| Some((r, r.queue.gather()?)))
            .collect();
        (!shares.is_empty()).then(|| Self {
            ticket: engine.periods.start(),
            shares,
        })
    }

    /// Runs the callbacks on up to `threads` threads, the caller included. One thread runs all of a
    /// queue's share, so that its callbacks keep their order.
    ///
    /// # Safety
    ///
    /// The ticket has passed, and no other batch of `engine` is running.
    pub(super) unsafe fn run(self, engine: &'static Engine, threads: usize) {
        let extra_threads = threads.min(self.shares.len()) - 1;
        let next = AtomicUsize::new(0);
        let run_shares = move || {
            while let Some(&(record, end)) = self.shares.get(next.fetch_add(1, Relaxed)) {
                // SAFETY: by our contract and the type's invariant; `next` gives each queue to one thread.
                unsafe { run_share(engine, record, end) };
            }
        };
        if extra_threads == 0 {
            return run_shares();
        }
        let run_shares = Arc::new(run_shares);
        let (report, reports) = mpsc::channel();
        for report in iter::repeat_n(report, extra_threads) {
            let run_shares = Arc::clone(&run_shares);
            // If one cannot start, the others do its part.
            let _ = spawn(engine, move || {
                serve(Some(engine));
                pool::free_in_bulk();
                run_shares();
                let _ = report.send(());
            });
        }
        run_shares();
        // This puts each thread's work on the queues before the next batch's.
        for () in reports {}
    }
}

/// # Safety
///
/// The caller is the queue's only consumer, and a grace period has passed since `end` was gathered.
unsafe fn run_share(engine: &Engine, record: &Record, end: u64) {
    let run = |callback: super::Callback| {
        // SAFETY: by our contract its grace period has passed.
        if !contain(|| unsafe { callback.run() }) {
            engine.callbacks.panics.fetch_add(1, Relaxed);
        }
    };
    // SAFETY: passed on from the caller.
    unsafe {
        record
            .queue
            .run_until(end, run, || engine.callbacks.backlog.remove_chunk())
    };
}

/// Runs user code on a callback thread, and returns false if it panicked.
#[inline]
pub(super) fn contain(user_code: impl FnOnce()) -> bool {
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

/// The child has written this thread's batch off, and may have started another consumer.
#[cold]
fn returned_in_forked_child() -> ! {
    warn("a callback forked and returned in the child; it must exec or exit there");
    std::process::abort()
}
