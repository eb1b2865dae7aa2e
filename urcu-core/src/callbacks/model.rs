//! Stand-ins for the domain's two threads in a loom model, where no thread may outlive the model.

use super::batch::{Batch, set_served_domain};
use super::watcher;
use crate::Domain;
use crate::engine::Engine;

/// Does the work of both threads of `D` for one round: sleeps until there is work, then runs it. A lost
/// wake-up shows as a deadlock.
pub fn serve_one_batch<D: Domain>() {
    let engine = D::__engine();
    engine.callbacks.doorbell.register_watcher();
    loop {
        watcher::sleep(engine).expect("a fence cannot fail");
        if drain(engine) {
            return;
        }
    }
}

/// Runs every queued callback on the calling thread, and returns whether there was any.
pub(super) fn drain(engine: &'static Engine) -> bool {
    let _only_consumer = engine
        .callbacks
        .consumer
        .lock()
        .expect("no callback panicked");
    let Some(batch) = Batch::gather(engine) else {
        return false;
    };
    engine.wait_for(batch.ticket).expect("a fence cannot fail");
    set_served_domain(Some(engine));
    // SAFETY: the ticket has passed, and the lock keeps other consumers out.
    unsafe {
        for ready in batch.into_ready() {
            ready.run(engine, u64::MAX);
        }
    }
    set_served_domain(None);
    true
}
