//! The callback thread: it gathers batches, waits out their grace periods and runs them.

use std::collections::VecDeque;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use super::batch::{self, Batch};
use super::doorbell::Answer;
use super::spawn::spawn;
use crate::engine::{Engine, Progress, Ticket, warn};
use crate::{Fault, pool, sync};

/// The pause between starting a grace period and looking at it. Readers leave meanwhile, even one
/// that this thread displaced from its core, and the next batch grows.
const NAP: Duration = Duration::from_millis(1);
/// How long naps grow while a reader is in the way.
const LONGEST_NAP: Duration = Duration::from_millis(8);
/// How long naps grow while the heavy barrier fails.
const FAULT_NAP: Duration = Duration::from_millis(50);
/// Naps without work before sleeping, which spare a steady producer the cost of waking us.
const LINGER: u32 = 8;
/// A batch that takes this long to run earns the next one another thread.
const SLOW_BATCH: Duration = Duration::from_millis(10);
/// By default, the share of the machine that callbacks may take.
const CORES_PER_THREAD: usize = 4;

/// Wakes or starts the thread. Returns false if another caller is still trying to start it.
#[cold]
pub(super) fn rouse(engine: &'static Engine) -> Result<bool, Fault> {
    let callbacks = &engine.callbacks;
    match callbacks.doorbell.ring() {
        Answer::Coming => Ok(true),
        Answer::Starting => Ok(false),
        Answer::YouStartIt => {
            *callbacks.fault.lock() = None;
            let started = spawn(engine, move || Worker::new(engine).serve());
            started.map(|()| true).map_err(|error| {
                let fault = Fault::callback_thread(&error);
                *callbacks.fault.lock() = Some(fault);
                callbacks.doorbell.give_up_starting();
                fault
            })
        }
    }
}

/// Asks the thread to skip its naps, because the caller is waiting for it.
pub(super) fn hurry(engine: &Engine) {
    if !engine.callbacks.hurry.swap(true, Relaxed) {
        engine.callbacks.doorbell.cut_nap_short();
    }
}

/// Invariant: a domain has one at a time, which makes it every queue's only consumer.
struct Worker {
    engine: &'static Engine,
    /// Oldest first.
    batches: VecDeque<Batch>,
    threads: usize,
}

impl Worker {
    fn new(engine: &'static Engine) -> Self {
        Self {
            engine,
            batches: VecDeque::new(),
            threads: 1,
        }
    }

    fn serve(mut self) {
        batch::serve(Some(self.engine));
        pool::free_in_bulk();
        self.engine.callbacks.doorbell.move_in();
        let mut nap = NAP;
        loop {
            self.batches.extend(Batch::gather(self.engine));
            if !self.has_work() {
                self.idle();
                continue;
            }
            if !self.engine.callbacks.hurry.swap(false, Relaxed) {
                std::thread::park_timeout(nap);
            }
            nap = match self.step() {
                Ok(true) => NAP,
                Ok(false) => (nap * 2).min(LONGEST_NAP),
                Err(_) => (nap * 2).min(FAULT_NAP),
            };
        }
    }

    fn has_work(&self) -> bool {
        !self.batches.is_empty() || has_new_work(self.engine)
    }

    fn idle(&mut self) {
        for _ in 0..LINGER {
            std::thread::park_timeout(NAP);
            if self.has_work() {
                return;
            }
        }
        self.threads = 1;
        self.batches.shrink_to_fit();
        pool::trim();
        if sleep(self.engine).is_err() {
            // Without the barrier a wake-up could be lost, so all that is left is to poll.
            std::thread::park_timeout(FAULT_NAP);
        }
    }

    /// Serves whatever has passed its grace period. Returns whether there was any such thing.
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

        // After a fault each task is woken to try the barrier on its own thread, and panic there.
        let mut served = callbacks
            .wakers
            .wake(|t| progress.is_err() || periods.has_passed(t));
        while let Some(batch) = self.batches.pop_front_if(|b| periods.has_passed(b.ticket)) {
            callbacks.held_up_at.store(0, Relaxed);
            self.run(batch);
            served = true;
        }
        let awaited = self.batches.front().map(|batch| batch.ticket);
        callbacks
            .held_up_at
            .store(awaited.map_or(0, Ticket::get), Relaxed);
        if let Progress::HeldBy(..) = progress? {
            batch::contain(|| engine.report_stalls());
        }
        Ok(served)
    }

    fn run(&mut self, batch: Batch) {
        let started = Instant::now();
        // SAFETY: `step` saw the ticket pass, and by the type's invariant nobody else runs batches.
        unsafe { batch.run(self.engine, self.threads) };
        pool::flush();
        let took = started.elapsed();
        if took >= SLOW_BATCH {
            self.threads = (self.threads * 2).min(self.max_threads());
        } else if took < SLOW_BATCH / 4 {
            self.threads = self.threads.div_ceil(2);
        }
    }

    fn max_threads(&self) -> usize {
        match self.engine.callbacks.max_threads.load(Relaxed) {
            0 => sync::cores().div_ceil(CORES_PER_THREAD),
            chosen => chosen,
        }
    }

    fn note_fault(&self, fault: Option<Fault>) {
        let previous = std::mem::replace(&mut *self.engine.callbacks.fault.lock(), fault);
        if let (None, Some(fault)) = (previous, fault) {
            let name = self.engine.name;
            warn(format_args!("{name} has stopped reclaiming: {fault}"));
        }
    }
}

fn has_new_work(engine: &Engine) -> bool {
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
        .sleep_unless(engine.fences, || has_new_work(engine))
}
