//! Waiting until everything that was queued has run.

use super::batch::served_domain;
use super::{is_threadless, run_threadless_work, start, watcher};
use crate::Fault;
use crate::engine::Engine;
use crate::sync::Backoff;

/// The caller must be outside the domain's sections.
#[track_caller]
pub(crate) fn barrier(engine: &'static Engine) -> Result<(), Fault> {
    assert!(
        served_domain().is_none(),
        "barrier() was called from a callback or a retired value's destructor, where it could wait \
         for itself; queue the work that should follow with call_rcu instead"
    );
    let goals: Vec<_> = engine
        .records
        .iter()
        .map(|r| (&r.queue, r.queue.pushed()))
        .collect();
    #[cfg(loom)]
    super::model::drain(engine);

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

/// No thread begins while a thread-local's destructor runs on Windows. If the domain's have yet to,
/// the caller does their work.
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
