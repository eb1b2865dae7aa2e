//! The watcher: the thread that waits out grace periods, wakes tasks and reports stalls. It runs no
//! callback, so a blocked callback cannot hold up that work.
//!
//! While there is work it polls, with a short timed sleep, a *nap*, in between. Without work it sleeps on
//! the doorbell, with no timer.

use std::collections::VecDeque;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::Sender;
use std::time::Duration;

use super::batch::{self, Batch, ReadyCallbacks};
use super::throttle::{Clock, recount};
use crate::Fault;
use crate::engine::{Engine, Progress};
use crate::process::warn;

/// The pause between starting a grace period and looking at it. Readers leave meanwhile, even a reader
/// that this thread displaced from its core, and the next batch grows.
const NAP: Duration = Duration::from_millis(1);
/// How long naps grow while a reader is in the way, or only the runner has work. Two such naps do not
/// make reclamation late, as back-pressure counts it.
const LONGEST_NAP: Duration = Duration::from_millis(4);
/// How long naps grow while the heavy barrier fails.
const FAULT_NAP: Duration = Duration::from_millis(50);
/// How many naps without work come before the watcher sleeps. They spare a steady producer the cost of
/// waking us.
const IDLE_NAPS: u32 = 8;

/// Asks the watcher to skip its naps, because the caller is waiting for it.
pub(super) fn hurry(engine: &Engine) {
    if !engine.callbacks.hurry.swap(true, Relaxed) {
        engine.callbacks.doorbell.unpark_watcher();
    }
}

/// The watcher's own state. A domain has one watcher at a time.
struct Watcher {
    engine: &'static Engine,
    clock: Clock,
    /// Oldest first.
    batches: VecDeque<Batch>,
    runner: Sender<Vec<ReadyCallbacks>>,
}

pub(super) fn run(engine: &'static Engine, runner: Sender<Vec<ReadyCallbacks>>) {
    batch::set_served_domain(Some(engine));
    engine.callbacks.doorbell.register_watcher();
    let mut watcher = Watcher {
        engine,
        clock: engine.callbacks.gauges.clock(),
        batches: engine.callbacks.threadless_work.take_over(),
        runner,
    };
    let mut nap = NAP;
    loop {
        let now = watcher.clock.now();
        let busy_queues = recount(engine, now);
        // After the count, so that the watcher does not go to sleep with a record still listed whose
        // queue has just emptied.
        engine.records.unlist_drained();
        if busy_queues == 0 && engine.callbacks.wakers.newest().is_none() {
            watcher.idle();
            nap = NAP;
            continue;
        }
        if let Some(mut batch) = Batch::gather(engine) {
            batch.began = now;
            watcher.batches.push_back(batch);
        }
        if !engine.callbacks.hurry.swap(false, Relaxed) {
            std::thread::park_timeout(nap);
        }
        nap = match watcher.step() {
            Ok(true) => NAP,
            Ok(false) => (nap * 2).min(LONGEST_NAP),
            Err(_) => (nap * 2).min(FAULT_NAP),
        };
        batch::run_user_code(|| engine.report_blocked_callback());
    }
}

impl Watcher {
    fn idle(&mut self) {
        for _ in 0..IDLE_NAPS {
            std::thread::park_timeout(NAP);
            if has_work(self.engine) {
                return;
            }
        }
        self.batches.shrink_to_fit();
        if sleep(self.engine).is_err() {
            // Without the barrier a wake-up could be lost, so all that is left is to poll.
            std::thread::park_timeout(FAULT_NAP);
        }
    }

    /// Sends the runner the batches whose grace periods have passed, and wakes the tasks whose grace
    /// periods have. Returns whether there was any such batch or task.
    fn step(&mut self) -> Result<bool, Fault> {
        let engine = self.engine;
        let (periods, callbacks) = (&engine.periods, &engine.callbacks);
        let newest = self
            .batches
            .back()
            .map(|batch| batch.ticket)
            .max(callbacks.wakers.newest());
        let progress = newest.map_or(Ok(Progress::Passed), |ticket| engine.advance(ticket));
        self.note_fault(progress.as_ref().err().copied());

        let mut made_progress = false;
        while let Some(ready) = Batch::pop_ready(&mut self.batches, engine) {
            self.runner.send(ready).expect("the runner never ends");
            made_progress = true;
        }
        let awaited = self.batches.front().map(|batch| batch.began);
        let is_held = awaited.is_some() && matches!(progress, Ok(Progress::HeldBy(..)));
        let began = awaited.unwrap_or_else(|| self.clock.now());
        callbacks.gauges.note_grace_period(began, is_held);
        // After a fault each task is woken to try the barrier on its own thread, and panic there.
        made_progress |= callbacks
            .wakers
            .wake(|t| progress.is_err() || periods.has_passed(t));
        if let Progress::HeldBy(..) = progress? {
            batch::run_user_code(|| engine.report_stalls());
        }
        Ok(made_progress)
    }

    fn note_fault(&self, fault: Option<Fault>) {
        let previous = std::mem::replace(&mut *self.engine.callbacks.fault.lock(), fault);
        if let (None, Some(fault)) = (previous, fault) {
            let name = self.engine.name;
            warn(format_args!("{name} has stopped reclaiming: {fault}"));
        }
    }
}

fn has_work(engine: &Engine) -> bool {
    engine
        .records
        .iter()
        .any(|record| record.queue.pending() > 0)
        || engine.callbacks.wakers.newest().is_some()
}

pub(super) fn sleep(engine: &Engine) -> Result<(), Fault> {
    engine
        .callbacks
        .doorbell
        .sleep_unless(engine.fences, || has_work(engine))
}
