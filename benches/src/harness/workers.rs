//! One round's threads: a common start, a common deadline, and the time that they are charged.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, OnceLock};
use std::thread;
use std::time::{Duration, Instant};

use super::os;
use crate::Result;

/// What the workers returned, in no order, and the seconds to divide their work by.
pub(crate) struct Timed<T> {
    pub(crate) outputs: Vec<T>,
    seconds: f64,
}

impl<T> Timed<T> {
    pub(crate) fn total(&self, count: impl Fn(&T) -> u64) -> u64 {
        self.outputs.iter().map(count).sum()
    }

    pub(crate) fn per_second(&self, count: impl Fn(&T) -> u64) -> f64 {
        self.total(count) as f64 / self.seconds
    }
}

/// Runs `work` on `threads` new threads, then `settle`, which finishes what they put off.
///
/// Background work is charged to the contender that caused it, even if a spare core did it: the
/// round counts as no shorter than the process's CPU time over the threads, and the CPU time of
/// settling is added. So nothing is gained by deferring work, and none spills into the next round.
pub(crate) fn run_workers<T: Send>(
    threads: usize,
    length: Duration,
    settle: impl Fn(),
    work: impl Fn(&mut Worker<'_>) -> T + Sync,
) -> Result<Timed<T>> {
    let outputs = Mutex::new(Vec::new());
    let seconds = charged_seconds(threads, length, &settle, &|worker| {
        let output = work(worker);
        outputs.lock().expect("no worker panics here").push(output);
    })?;
    let outputs = outputs.into_inner().expect("no worker panics here");
    Ok(Timed { outputs, seconds })
}

/// Settles a round of ours: runs the pending callbacks, and waits out the few milliseconds for
/// which the callback thread lingers before it returns recycled nodes to the allocator and sleeps.
pub(crate) fn settle_rcu() {
    urcu_core::barrier();
    thread::sleep(Duration::from_millis(12));
}

/// Not generic, so that the thread machinery is compiled once.
fn charged_seconds(
    threads: usize,
    length: Duration,
    settle: &dyn Fn(),
    work: &(dyn Fn(&mut Worker<'_>) + Sync),
) -> Result<f64> {
    let gate = Gate {
        awaited: AtomicUsize::new(threads),
        opened: OnceLock::new(),
    };
    let end = thread::scope(|scope| -> Result<Instant> {
        let workers: Vec<_> = (0..threads)
            .map(|index| Worker::new(index, length, &gate))
            .collect();
        let mut handles = Vec::new();
        for mut worker in workers {
            let spawned = thread::Builder::new().spawn_scoped(scope, move || {
                os::start_on_core(worker.index);
                work(&mut worker);
                Instant::now()
            });
            handles.push(spawned.map_err(|error| format!("cannot start a thread: {error}"))?);
        }
        let ends: Vec<_> = handles
            .into_iter()
            .map(|handle| handle.join().ok())
            .collect();
        let ends: Option<Vec<_>> = ends.into_iter().collect();
        Ok(ends
            .and_then(|ends| ends.into_iter().max())
            .ok_or("a worker panicked")?)
    })?;
    let worked = os::cpu_time();
    settle();
    let settled = os::cpu_time();

    let (start, cpu_at_start) = *gate.opened.wait();
    let width = threads.min(os::cores()) as u32;
    let round = (end - start).max((worked - cpu_at_start) / width);
    let charged = round + (settled - worked) / width;
    Ok(charged.max(Duration::from_nanos(1)).as_secs_f64())
}

struct Gate {
    awaited: AtomicUsize,
    /// The clock and the process's CPU time when the last worker arrived.
    opened: OnceLock<(Instant, Duration)>,
}

impl Gate {
    fn arrive(&self) {
        if self.awaited.fetch_sub(1, Ordering::Relaxed) == 1 {
            self.opened.get_or_init(|| (Instant::now(), os::cpu_time()));
        }
    }
}

pub(crate) struct Worker<'a> {
    pub(crate) index: usize,
    pub(crate) rng: fastrand::Rng,
    length: Duration,
    gate: &'a Gate,
    deadline: Option<Instant>,
}

impl<'a> Worker<'a> {
    fn new(index: usize, length: Duration, gate: &'a Gate) -> Self {
        Self {
            index,
            rng: fastrand::Rng::new(),
            length,
            gate,
            deadline: None,
        }
    }

    /// Waits for the other workers. What a worker does before this is not timed.
    pub(crate) fn start(&mut self) {
        self.gate.arrive();
        loop {
            if let Some((start, _)) = self.gate.opened.get() {
                self.deadline = Some(*start + self.length);
                return;
            }
            // A sleeper would wake late, and perhaps on another worker's core.
            thread::yield_now();
        }
    }

    /// Whether to do another batch. The first call [starts](Self::start), and always says yes.
    pub(crate) fn running(&mut self) -> bool {
        let Some(deadline) = self.deadline else {
            self.start();
            return true;
        };
        Instant::now() < deadline
    }
}

impl Drop for Worker<'_> {
    /// A worker that panicked early, or whose thread never began, must not hold up the others.
    fn drop(&mut self) {
        if self.deadline.is_none() {
            self.gate.arrive();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_worker_does_a_batch_however_short_the_round() {
        let batches = |worker: &mut Worker<'_>| {
            std::iter::from_fn(|| worker.running().then_some(())).count() as u64
        };
        let timed = run_workers(3, Duration::ZERO, || (), batches).unwrap();
        assert_eq!(timed.outputs, [1, 1, 1]);
    }

    #[test]
    fn a_panic_before_the_start_is_an_error_and_no_hang() {
        let work = |worker: &mut Worker<'_>| {
            assert_ne!(worker.index, 0);
            worker.start();
        };
        assert!(run_workers(2, Duration::ZERO, || (), work).is_err());
    }
}
