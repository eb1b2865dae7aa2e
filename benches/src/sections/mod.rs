//! The runtime's own costs: read sections, grace periods and callbacks, ours and the peers'.

pub(crate) mod kinds;

use std::sync::{RwLock, mpsc};
use std::thread;
use std::time::Duration;

use crate::Result;
use crate::harness::{BATCH, Contender, Label, Worker, check, run_workers};

/// What every cell points to.
pub(crate) static VALUE: u64 = 7;

/// A shared pointer, and one way of protecting its readers.
pub(crate) trait Sections: Send + Sync {
    /// Enters, reads through the pointer and leaves, until the round ends.
    fn read(&self, worker: &mut Worker<'_>) -> Reads;

    /// Runs `idle` on a thread that is known as a reader but is outside any section.
    fn while_registered(&self, idle: &dyn Fn());

    /// The call that waits for readers, if there is one.
    fn grace_period(&self) -> Option<fn()> {
        None
    }
}

#[derive(Default)]
pub(crate) struct Reads {
    pub(crate) count: u64,
    sum: u64,
}

impl Reads {
    /// Repeats `batch`, which returns the sum of [`BATCH`] reads, until the round ends.
    pub(crate) fn in_batches(worker: &mut Worker<'_>, mut batch: impl FnMut() -> u64) -> Self {
        let mut reads = Self::default();
        while worker.running() {
            reads.sum += batch();
            reads.count += BATCH as u64;
        }
        reads
    }

    pub(crate) fn are_right(&self) -> bool {
        self.sum == self.count * VALUE
    }
}

#[derive(Clone, Copy)]
pub(crate) struct SectionKind {
    pub(crate) label: Label,
    pub(crate) build: Option<fn() -> Box<dyn Sections>>,
}

impl SectionKind {
    /// Read sections a second on `threads` threads, while `idlers` more are registered.
    pub(crate) fn reading(self, threads: usize, idlers: usize) -> Contender {
        self.contender(idlers, move |cell, length| {
            let timed = run_workers(threads, length, || (), |worker| cell.read(worker))?;
            check!(
                timed.outputs.iter().all(Reads::are_right),
                "read a wrong value"
            );
            Ok(timed.per_second(|reads| reads.count))
        })
    }

    /// Grace periods a second for one thread beside a busy reader and `idlers` registered threads.
    pub(crate) fn waiting(self, idlers: usize) -> Contender {
        self.contender(idlers, |cell, length| {
            let wait = cell.grace_period().ok_or("it has no grace periods")?;
            let work = |worker: &mut Worker<'_>| {
                if worker.index > 0 {
                    return (0, cell.read(worker));
                }
                let waits = std::iter::from_fn(|| worker.running().then(wait)).count();
                (waits as u64, Reads::default())
            };
            let timed = run_workers(2, length, || (), work)?;
            check!(
                timed.outputs.iter().all(|(_, reads)| reads.are_right()),
                "read a wrong value"
            );
            Ok(timed.per_second(|(waits, _)| *waits))
        })
    }

    fn contender(
        self,
        idlers: usize,
        round: impl Fn(&dyn Sections, Duration) -> Result<f64> + 'static,
    ) -> Contender {
        let Some(build) = self.build else {
            return Contender::skipped(self.label, crate::liburcu::MISSING);
        };
        Contender::new(self.label, move || {
            let cell = build();
            Ok(Box::new(move |length| {
                // Made anew for each round, so that they are no burden on other contenders.
                let rate = beside_idlers(&*cell, idlers, || round(&*cell, length))??;
                Ok(vec![rate])
            }))
        })
    }
}

/// Runs `work` while `count` threads are registered with `cell` and asleep.
fn beside_idlers<T>(cell: &dyn Sections, count: usize, work: impl FnOnce() -> T) -> Result<T> {
    let gate = RwLock::new(());
    let (ready, arrivals) = mpsc::channel();
    thread::scope(|scope| {
        let closed = gate.write();
        let idle = || {
            cell.while_registered(&|| {
                ready.send(()).expect("the receiver outlives the scope");
                drop(gate.read());
            });
        };
        let idlers = (0..count)
            .map(|_| {
                thread::Builder::new()
                    .stack_size(256 << 10)
                    .spawn_scoped(scope, idle)
            })
            .collect::<std::io::Result<Vec<_>>>()
            .map_err(|error| format!("cannot start {count} threads: {error}"))?;
        arrivals.iter().take(count).for_each(drop);
        let output = work();
        drop(closed);
        // Unlike the end of the scope, a join also waits until the thread has unregistered.
        for idler in idlers {
            idler.join().map_err(|_| "an idle thread panicked")?;
        }
        Ok(output)
    })
}

/// One way of freeing an allocation after a grace period.
pub(crate) struct Callbacks {
    /// Allocates [`BATCH`] objects, and has each counted and freed later.
    pub(crate) defer_batch: fn(),
    pub(crate) barrier: fn(),
    pub(crate) reclaimed: fn() -> u64,
}

#[derive(Clone, Copy)]
pub(crate) struct CallbackKind {
    pub(crate) label: Label,
    pub(crate) build: Option<fn() -> Callbacks>,
}

impl CallbackKind {
    /// Callbacks a second, queued by `threads` threads and all run.
    pub(crate) fn deferring(self, threads: usize) -> Contender {
        let Some(build) = self.build else {
            return Contender::skipped(self.label, crate::liburcu::MISSING);
        };
        let Callbacks {
            defer_batch,
            barrier,
            reclaimed,
        } = build();
        let round = move |length| {
            let before = reclaimed();
            let timed = run_workers(threads, length, barrier, |worker| {
                (std::iter::from_fn(|| worker.running().then(defer_batch)).count() * BATCH) as u64
            })?;
            let (queued, ran) = (timed.total(|count| *count), reclaimed() - before);
            check!(
                queued == ran,
                "{ran} of {queued} callbacks had run after the barrier"
            );
            Ok(vec![timed.per_second(|count| *count)])
        };
        Contender::new(self.label, move || Ok(Box::new(round)))
    }
}
