//! The runner: the thread that runs callbacks. In each *round* it gives each queue one short *turn*, so
//! that one queue's backlog does not hold up the other queues.

use std::collections::BTreeMap;
use std::sync::mpsc::Receiver;
use std::time::{Duration, Instant};

use super::batch::{self, ReadyCallbacks};
use super::throttle::Clock;
use crate::engine::Engine;
use crate::pool::Supplier;

const TURN: Duration = Duration::from_micros(200);
/// The most overrun that a queue is charged. A queue whose callback was blocked for an hour need not sit
/// out an hour.
const LONGEST_OVERRUN: Duration = Duration::from_millis(100);
/// The most callbacks between two readings of the clock.
const LONGEST_RUN: u64 = 64;
/// How long without work counts as idle.
const IDLE_AFTER: Duration = Duration::from_millis(10);
/// How often writers must ask for the cached blocks of a size, for those blocks to be kept.
const REVIEW_INTERVAL: Duration = Duration::from_millis(100);

/// Invariant: only one runner of a domain at a time is sent work, which makes that runner every queue's
/// only consumer.
struct Runner {
    engine: &'static Engine,
    clock: Clock,
    waiting: BTreeMap<usize, Waiting>,
}

/// A queue that has callbacks ready, or has an overrun to sit out.
struct Waiting {
    ready: ReadyCallbacks,
    /// By how much the queue's slow callbacks have overrun their turns. The queue sits out that much time
    /// in later turns.
    overrun: Duration,
}

/// The runner's main loop: runs the batches that `inbox` receives, until there is no sender.
pub(super) fn run(engine: &'static Engine, inbox: &Receiver<Vec<ReadyCallbacks>>) {
    batch::set_served_domain(Some(engine));
    engine.callbacks.activity.set_thread_identity();
    let mut runner = Runner {
        engine,
        clock: engine.callbacks.gauges.clock(),
        waiting: BTreeMap::new(),
    };
    let (supplier, mut reviewed) = (Supplier::new(), Instant::now());
    let wait_for_work = || {
        inbox.recv_timeout(IDLE_AFTER).or_else(|_| {
            supplier.trim();
            inbox.recv()
        })
    };
    while let Ok(first) = wait_for_work() {
        runner.add_batch(first);
        while !runner.waiting.is_empty() {
            runner.run_round();
            supplier.flush();
            if reviewed.elapsed() >= REVIEW_INTERVAL {
                supplier.review();
                reviewed = Instant::now();
            }
            inbox.try_iter().for_each(|batch| runner.add_batch(batch));
        }
    }
}

impl Runner {
    /// Batches come in order, so each reaches further into a queue than the last.
    fn add_batch(&mut self, batch: Vec<ReadyCallbacks>) {
        for ready in batch {
            let earlier = self.waiting.get(&ready.key());
            let overrun = earlier.map_or(Duration::ZERO, |earlier| earlier.overrun);
            self.waiting.insert(ready.key(), Waiting { ready, overrun });
        }
    }

    fn run_round(&mut self) {
        let (engine, clock) = (self.engine, self.clock);
        let least = self.waiting.values().map(|queue| queue.overrun).min();
        self.waiting.retain(|_, queue| {
            // Rounds in which all queues would sit out are skipped.
            queue.overrun -= least.unwrap_or_default();
            if queue.overrun < TURN && !queue.ready.is_finished() {
                // SAFETY: by the type's invariant.
                queue.overrun += unsafe { take_turn(engine, clock, &queue.ready) };
            }
            queue.overrun = queue.overrun.saturating_sub(TURN).min(LONGEST_OVERRUN);
            // A queue that is slow with one callback at a time must sit out too.
            !queue.ready.is_finished() || !queue.overrun.is_zero()
        });
    }
}

/// Runs one queue's ready callbacks for about a [`TURN`], and returns how long that took.
///
/// # Safety
///
/// As for [`ReadyCallbacks::run`].
unsafe fn take_turn(engine: &Engine, clock: Clock, ready: &ReadyCallbacks) -> Duration {
    let (activity, gauges) = (&engine.callbacks.activity, &engine.callbacks.gauges);
    let started = clock.now();
    gauges.note_runner_moved(started);
    activity.set_turn(Some(ready.record()));
    let (mut count, mut took) = (0, Duration::ZERO);
    while took < TURN && !ready.is_finished() {
        // SAFETY: passed on from the caller.
        count += unsafe { ready.run(engine, count.clamp(1, LONGEST_RUN)) };
        took = clock.now().saturating_sub(started);
    }
    gauges.note_runner_moved(started + took);
    activity.set_turn(None);
    ready.record().throttle.note_cost(took, count);
    took
}
