//! Waking a domain's two threads, and starting them if need be.

use std::convert::Infallible;
use std::io;
use std::sync::mpsc;

use super::doorbell::RingOutcome;
use super::{runner, watcher};
use crate::engine::Engine;
use crate::process::{Placement, ThreadOptions, stack_sizes, system_alloc, warn};
use crate::{Fault, Memb, domain::Storage};

/// Has the domain's threads, once they start, run where the caller does. Only the first call has an
/// effect.
pub(crate) fn place_threads_like_caller(engine: &Engine) {
    let mut placement = engine.callbacks.placement.lock();
    placement.get_or_insert_with(|| system_alloc::leak(Placement::of_caller()));
}

/// Wakes the watcher, or starts both threads if there is none. Returns false if another caller is still
/// trying to start the threads.
#[cold]
pub(super) fn wake_or_start(engine: &'static Engine) -> Result<bool, Fault> {
    let callbacks = &engine.callbacks;
    match callbacks.doorbell.ring() {
        RingOutcome::Awake => Ok(true),
        RingOutcome::Starting => Ok(false),
        RingOutcome::CallerMustStart => {
            let earlier = callbacks.fault.lock().take();
            start(engine).map(|()| true).map_err(|error| {
                let fault = Fault::callback_thread(&error);
                *callbacks.fault.lock() = Some(fault);
                callbacks.doorbell.give_up_starting();
                if earlier.is_none() {
                    warn(format_args!("{} is not reclaiming: {fault}", engine.name));
                }
                fault
            })
        }
    }
}

fn start(engine: &'static Engine) -> io::Result<()> {
    let chosen = |engine: &Engine| engine.callbacks.placement.lock().copied();
    let placement = chosen(engine)
        .or_else(|| chosen(Memb::__engine()))
        .unwrap_or_else(Placement::of_main_thread);
    let start_with = |stack_size| {
        let options = ThreadOptions {
            stack_size,
            placement,
        };
        // If the watcher cannot start, the runner finds no sender and ends without having had work.
        let (outbox, inbox) = mpsc::channel();
        let (runner_is_pending, runner_has_begun) = mpsc::channel::<Infallible>();
        let name = engine.name;
        options.spawn(format!("rcu-{name}"), move || {
            drop(runner_is_pending);
            runner::run(engine, &inbox)
        })?;
        options.spawn(format!("rcu-watch-{name}"), move || {
            // On Windows `barrier` can do the threads' work only until the watcher takes over from it. So
            // the watcher does not take over until the runner has begun.
            let _ = runner_has_begun.recv();
            watcher::run(engine, outbox)
        })
    };
    let [preferred, smaller] = stack_sizes();
    start_with(preferred).or_else(|_| start_with(smaller))
}
