//! Back-pressure: slowing producers down to the pace of the destructors.
//!
//! It is a bounded delay, because the producer may hold a lock that a destructor needs. It counts
//! only callbacks whose grace period has passed, because a producer must never wait for a reader.

use std::ptr;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use crossbeam_utils::CachePadded;

use super::batch::served;
use super::queue::CHUNK;
use super::worker;
use crate::engine::{Engine, Progress, Record, Ticket};

/// How many chunks may be ready to run before producers are slowed.
const LIMIT: u64 = 65_536 / CHUNK;
const NAP: Duration = Duration::from_micros(100);
/// The most that a producer is delayed for each chunk that it fills.
const LONGEST_DELAY: Duration = Duration::from_secs(1);
/// If no callback returns for this long, one has stalled, and waiting will not help.
const PATIENCE: Duration = Duration::from_millis(50);
/// The delay for each chunk after that. It is not zero, because a callback thread that has merely
/// lost its core looks the same, and a free producer adds millions of callbacks a second.
const STALLED_DELAY: Duration = Duration::from_micros(500);

/// Counts of full chunks, which only rise. They are hints, and order nothing.
pub(super) struct Backlog {
    filled: CachePadded<AtomicU64>,
    freed: AtomicU64,
    /// A past value of `filled` since which a grace period has passed.
    ripe: AtomicU64,
    /// One more than the number of finished callbacks when a producer last ran out of patience.
    stalled_at: AtomicU64,
}

/// A grace period that a producer started to learn whether the first `filled` chunks are ripe. The
/// callback thread cannot tell it, being busy in a batch just when it matters.
#[derive(Clone, Copy)]
pub(crate) struct Probe {
    filled: u64,
    ticket: Ticket,
}

impl Backlog {
    pub(super) const fn new() -> Self {
        Self {
            filled: CachePadded::new(AtomicU64::new(0)),
            freed: AtomicU64::new(0),
            ripe: AtomicU64::new(0),
            stalled_at: AtomicU64::new(0),
        }
    }

    /// Returns whether the producer should call [`throttle`] once it has left its section.
    pub(super) fn add_chunk(&self) -> bool {
        self.is_over_limit(self.filled.fetch_add(1, Relaxed) + 1)
    }

    pub(super) fn remove_chunk(&self) {
        self.freed.fetch_add(1, Relaxed);
    }

    fn is_over_limit(&self, filled: u64) -> bool {
        filled.saturating_sub(self.freed.load(Relaxed)) > LIMIT
    }
}

/// Delays the owner of `record`, which is outside its section, while too much is ready to run.
#[cold]
pub(crate) fn throttle(engine: &Engine, record: &Record) {
    let chunks = record.excess_chunks.take().max(1);
    if served().is_some_and(|served| ptr::eq(served, engine)) {
        return;
    }
    probe(engine, record);
    let backlog = &engine.callbacks.backlog;
    let finished = || 1 + engine.records.iter().map(|r| r.queue.done()).sum::<u64>();
    let started = Instant::now();
    let (mut last_count, mut last_progress) = (finished(), started);
    while backlog.is_over_limit(backlog.ripe.load(Relaxed))
        && !is_held_up_by_a_reader(engine)
        && started.elapsed() < LONGEST_DELAY * chunks
    {
        worker::hurry(engine);
        if backlog.stalled_at.load(Relaxed) == last_count {
            return std::thread::sleep(STALLED_DELAY * chunks);
        }
        std::thread::sleep(NAP);
        let count = finished();
        if count != last_count {
            (last_count, last_progress) = (count, Instant::now());
        } else if last_progress.elapsed() >= PATIENCE {
            backlog.stalled_at.store(count, Relaxed);
        }
    }
}

/// Asks the readers themselves: the callback thread's last look at them can be a long nap old.
fn is_held_up_by_a_reader(engine: &Engine) -> bool {
    Ticket::new(engine.callbacks.held_up_at.load(Relaxed))
        .is_some_and(|ticket| !passes(engine, ticket))
}

fn passes(engine: &Engine, ticket: Ticket) -> bool {
    let progress = engine.advance(ticket);
    if let Ok(Progress::Covering) = progress {
        // That thread may have lost its core, and until it is back nothing counts as ripe.
        std::thread::sleep(NAP);
    }
    matches!(progress, Ok(Progress::Passed))
}

/// Settles the record's last probe if it can, and then starts and tries a new one.
fn probe(engine: &Engine, record: &Record) {
    let backlog = &engine.callbacks.backlog;
    let is_open = |probe: &Probe| {
        let passed = passes(engine, probe.ticket);
        if passed {
            backlog.ripe.fetch_max(probe.filled, Relaxed);
        }
        !passed
    };
    let open = record.probe.get().filter(is_open).or_else(|| {
        let filled = backlog.filled.load(Relaxed);
        let ticket = engine.periods.start();
        Some(Probe { filled, ticket }).filter(is_open)
    });
    record.probe.set(open);
}
