//! Back-pressure: slowing a thread down to the pace at which its own garbage is dropped.
//!
//! A thread is *behind* when what it retired earlier is too many, too slow to drop or too old. It
//! may then retire one value for every two of its own that are dropped, so its backlog shrinks.
//!
//! Each delay is bounded, because the thread may hold a lock that a destructor needs. What a reader
//! holds up does not count, because a writer must not wait for one.

mod limits;
mod pace;

pub(crate) use limits::Limits;
pub(crate) use pace::Pace;

use std::ptr;
use std::time::{Duration, Instant};

use super::batch::served;
use super::watcher;
use crate::engine::{Engine, Record};

/// Garbage that has been pending for this long is overdue.
const MAX_AGE: Duration = Duration::from_millis(10);
/// The longest delay for a thread whose garbage is quick to drop.
const SHORT_DELAY: Duration = Duration::from_micros(500);
const NAP: Duration = Duration::from_micros(50);
/// If no callback returns for this long, a reader or a destructor has stalled, and waiting will not
/// help.
const PATIENCE: Duration = Duration::from_millis(100);
/// A thread checks about this often, or at each retirement if those are further apart. So only
/// values that are quick to make, and therefore light, go unchecked.
const CHECK_INTERVAL: Duration = Duration::from_micros(50);
/// Checks in the time that it takes to fill a window, which bounds the overshoot.
const CHECKS_A_WINDOW: u64 = 16;

/// What a thread's last check saw.
#[derive(Clone, Copy)]
struct History {
    checked: Instant,
    pushed: u64,
    stride: u64,
    /// The thread has kept its pace if [`lead`] is at most this.
    allowance: u64,
    /// Doubles each time that it proves too short, so that slow destructors can catch up.
    longest_delay: Duration,
    /// A queue position, and when it had been reached.
    pushed_by: (u64, Instant),
    /// The domain's count of callbacks, and when the thread, being behind, first saw that.
    progress: Option<(u64, Instant)>,
}

/// Rises by two for each callback that is queued, and falls by one for each that is run.
fn lead(pushed: u64, done: u64) -> u64 {
    2 * pushed - done
}

#[derive(Clone, Copy, PartialEq)]
enum Standing {
    Level,
    Behind,
    /// Over its limit only because of a stall or a reader.
    Excused,
    /// Over the count while nothing moves. It is still slowed a little, since a runner that has
    /// merely lost its core looks the same, and a free thread adds millions of callbacks a second.
    Stuck,
}

/// The owner of `record`, outside its section.
struct Producer<'e> {
    engine: &'e Engine,
    record: &'e Record,
    last: History,
}

/// Whether whoever takes `record` over would start out behind.
pub(crate) fn has_backlog(engine: &Engine, record: &Record) -> bool {
    record.queue.pending() > engine.callbacks.limits.window(record, false)
}

/// Delays the owner of `record`, which is outside its section, if it is behind.
#[cold]
pub(crate) fn throttle(engine: &Engine, record: &Record) {
    let (pushed, now) = (record.queue.pushed(), Instant::now());
    if served().is_some_and(|served| ptr::eq(served, engine)) {
        return record.pace.check_at.set(pushed + limits::LONGEST_STRIDE);
    }
    engine.callbacks.limits.count_in(record);
    let last = record.pace.history.get().unwrap_or(History {
        checked: now,
        pushed: 0,
        stride: 0,
        allowance: 0,
        longest_delay: SHORT_DELAY,
        pushed_by: (0, now),
        progress: None,
    });
    let producer = Producer {
        engine,
        record,
        last,
    };
    let next = producer.check(pushed, now);
    record.pace.check_at.set(pushed + next.stride);
    record.pace.history.set(Some(next));
}

impl Producer<'_> {
    fn check(mut self, pushed: u64, now: Instant) -> History {
        let standing = self.standing(now);
        if matches!(standing, Standing::Behind | Standing::Stuck) {
            self.wait(pushed, now);
        }
        let done = self.record.queue.done();
        let mut next = History {
            checked: now,
            pushed,
            stride: self.next_stride(standing, now),
            // Credit carries over while the thread is behind. Debt never does.
            allowance: lead(pushed, done),
            ..self.last
        };
        match standing {
            Standing::Behind => next.allowance = next.allowance.max(self.last.allowance),
            _ => next.longest_delay = SHORT_DELAY,
        }
        if done >= next.pushed_by.0 {
            next.pushed_by = (pushed, now);
        }
        next
    }

    /// Leaves out what was retired since the last check, which has had no chance to be dropped.
    fn standing(&mut self, now: Instant) -> Standing {
        let (record, callbacks) = (self.record, &self.engine.callbacks);
        let (limits, done) = (&callbacks.limits, record.queue.done());
        let (position, since) = self.last.pushed_by;
        // Another thread's slow destructor is no fault of this one's.
        let is_overdue = done < position
            && now.saturating_duration_since(since) > MAX_AGE
            && !callbacks.activity.is_busy_with_another(record);
        let window = limits.window(record, is_overdue);
        let backlog = self.last.pushed.saturating_sub(done);
        if backlog <= window {
            return Standing::Level;
        }
        let (is_over_count, is_stalled) = (backlog > limits.by_count(), self.is_stalled(now));
        if record.pace.ripe().saturating_sub(done) <= window && self.is_held_up_by_a_reader() {
            // Scarce values run out just as well while another writer is preempted in its section.
            let must_wait = is_over_count && limits.is_set_by_user() && !is_stalled;
            return if must_wait {
                Standing::Behind
            } else {
                Standing::Excused
            };
        }
        match (is_stalled, is_over_count) {
            (false, _) => Standing::Behind,
            (true, false) => Standing::Excused,
            (true, true) => Standing::Stuck,
        }
    }

    /// Asks the readers themselves: the watcher's last look at them can be a long nap old.
    fn is_held_up_by_a_reader(&self) -> bool {
        let awaited = self.engine.callbacks.limits.awaited();
        awaited.is_some_and(|ticket| self.engine.seems_held_up(ticket))
    }

    fn is_stalled(&mut self, now: Instant) -> bool {
        let count = self.engine.callbacks.activity.count();
        let unchanged = self.last.progress.filter(|&(seen, _)| seen == count);
        let (_, since) = *self.last.progress.insert(unchanged.unwrap_or((count, now)));
        let usual = self.record.pace.cost().unwrap_or_default();
        now.saturating_duration_since(since) > PATIENCE + 2 * usual
    }

    /// Naps until the thread has kept its pace or is no longer behind, or for the longest delay.
    fn wait(&mut self, pushed: u64, started: Instant) {
        let (engine, record) = (self.engine, self.record);
        // Twice the time that it should take to drop two for each that was just retired.
        let retired = pushed - self.last.pushed;
        let needed = engine.callbacks.limits.time_for(record, 4 * retired);
        let delay = self.last.longest_delay.min(needed).max(SHORT_DELAY);
        let mut now = started;
        loop {
            let done = record.queue.done();
            if lead(pushed, done) <= self.last.allowance {
                return;
            }
            let waited = now - started;
            match self.standing(now) {
                Standing::Behind if waited < delay => {}
                Standing::Behind if delay < needed => return self.last.longest_delay = 2 * delay,
                Standing::Stuck if waited < SHORT_DELAY => {}
                _ => return,
            }
            if record.pace.ripe() <= done {
                watcher::hurry(engine);
            }
            std::thread::sleep(NAP.max(waited / 4));
            now = Instant::now();
        }
    }

    fn next_stride(&self, standing: Standing, now: Instant) -> u64 {
        let limits = &self.engine.callbacks.limits;
        let is_quick = now - self.last.checked < CHECK_INTERVAL;
        let wanted = match standing {
            Standing::Stuck => u64::MAX,
            _ if !is_quick => 1,
            Standing::Excused => 2 * self.last.stride,
            Standing::Level | Standing::Behind => {
                (2 * self.last.stride).min(limits.window(self.record, false) / CHECKS_A_WINDOW)
            }
        };
        wanted.clamp(1, limits.longest_stride())
    }
}
