//! What back-pressure remembers about one record. Everything here is a hint, and orders nothing.

use std::cell::Cell;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::time::Duration;

use super::Clock;
use super::rule::{MAX_STANDSTILL, WriterHistory};

/// It stays with the queue when the record changes hands, so that threads which each write once and
/// exit are slowed as one. The `Cell`s are the owner's.
#[repr(C)]
pub(crate) struct ThrottleState {
    /// The queue position at which the owner next looks at its backlog.
    pub(super) check_at: Cell<u64>,
    pub(super) history: Cell<Option<(Clock, WriterHistory)>>,
    /// The position up to which callbacks have had their grace period.
    ready: AtomicU64,
    /// Nanoseconds for each callback in the queue's last two turns, or zero before the first.
    costs: [AtomicU64; 2],
    is_counted: AtomicBool,
}

impl ThrottleState {
    /// A model has no clock.
    const FIRST_CHECK: u64 = if cfg!(loom) { u64::MAX } else { 0 };

    pub(crate) const fn new() -> Self {
        Self {
            check_at: Cell::new(Self::FIRST_CHECK),
            history: Cell::new(None),
            ready: AtomicU64::new(0),
            costs: [const { AtomicU64::new(0) }; 2],
            is_counted: AtomicBool::new(false),
        }
    }

    /// For a forked child, in which a vanished owner may have left the history half written.
    pub(crate) fn reset(&self) {
        self.check_at.set(Self::FIRST_CHECK);
        self.history.set(None);
        self.set_counted(false);
    }

    #[inline]
    pub(crate) fn is_check_due(&self, pushed: u64) -> bool {
        pushed >= self.check_at.get()
    }

    pub(crate) fn note_ready(&self, end: u64) {
        self.ready.store(end, Relaxed);
    }

    pub(super) fn ready(&self) -> u64 {
        self.ready.load(Relaxed)
    }

    /// A callback that outlasts our patience has stalled, which says nothing about the next. Delays
    /// grow with the cost, so this also bounds them.
    pub(crate) fn note_cost(&self, took: Duration, callbacks: u64) {
        let each = took.as_nanos() / u128::from(callbacks.max(1));
        let believed = each.clamp(1, MAX_STANDSTILL.as_nanos());
        let [last, before] = &self.costs;
        before.store(last.load(Relaxed), Relaxed);
        last.store(believed as u64, Relaxed);
    }

    /// The lower of the last two, since the runner may have been preempted in either. Never zero.
    pub(super) fn cost(&self) -> Option<Duration> {
        let costs = self.costs.iter().map(|cost| cost.load(Relaxed));
        costs
            .filter(|&cost| cost > 0)
            .min()
            .map(Duration::from_nanos)
    }

    /// Returns the old value, and spares the cache line a write if that is the same.
    pub(super) fn set_counted(&self, is_counted: bool) -> bool {
        let was_counted = self.is_counted.load(Relaxed);
        if was_counted != is_counted {
            self.is_counted.store(is_counted, Relaxed);
        }
        was_counted
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::*;

    #[test]
    fn a_stalled_callback_does_not_lengthen_later_delays_by_its_stall() {
        let state = ThrottleState::new();
        state.note_cost(Duration::from_secs(3600), 1);
        assert_eq!(state.cost(), Some(MAX_STANDSTILL));
    }

    #[test]
    fn it_takes_two_slow_turns_to_raise_the_cost() {
        let (state, turn) = (ThrottleState::new(), Duration::from_micros(200));
        let costs = [1000, 1, 1000, 1, 1].map(|callbacks| {
            state.note_cost(turn, callbacks);
            state.cost().unwrap().as_nanos()
        });
        assert_eq!(costs, [200, 200, 200, 200, 200_000]);
    }
}
