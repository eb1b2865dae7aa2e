//! Checks that a concurrent history has a sequential explanation.
//!
//! This is Wing and Gong's search, which tries each operation that could have come first, with
//! Lowe's memory of the configurations already refuted.

use std::collections::HashSet;
use std::hash::Hash;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

/// An operation, with its result, and the interval in which it took effect.
#[derive(Clone, Debug)]
pub struct Timed<E> {
    /// A time before the call.
    pub called: u64,
    /// A time after the return.
    pub returned: u64,
    /// What was asked and answered.
    pub event: E,
}

/// A logical clock that the threads of one history share.
#[derive(Debug, Default)]
pub struct Clock(AtomicU64);

impl Clock {
    /// Runs `operation` between two ticks.
    pub fn record<E>(&self, operation: impl FnOnce() -> E) -> Timed<E> {
        let called = self.0.fetch_add(1, SeqCst);
        let event = operation();
        Timed {
            called,
            returned: self.0.fetch_add(1, SeqCst),
            event,
        }
    }
}

/// Whether some order of the events respects both their intervals and the model.
///
/// `threads` holds each thread's events in the order of their calls. `step` returns the model's
/// next state, or `None` if the event cannot happen in this one.
pub fn is_linearizable<S: Clone + Eq + Hash, E>(
    threads: &[Vec<Timed<E>>],
    initial: S,
    step: impl Fn(&S, &E) -> Option<S>,
) -> bool {
    // A configuration is how many events of each thread are explained, and the state after them.
    let mut untried = vec![(vec![0; threads.len()], initial)];
    let mut seen = HashSet::new();
    while let Some((explained, state)) = untried.pop() {
        let next = || (0..threads.len()).filter_map(|t| Some((t, threads[t].get(explained[t])?)));
        let Some(first_return) = next().map(|(_, timed)| timed.returned).min() else {
            return true;
        };
        for (thread, timed) in next().filter(|(_, timed)| timed.called <= first_return) {
            if let Some(state) = step(&state, &timed.event) {
                let mut explained = explained.clone();
                explained[thread] += 1;
                if seen.insert((explained.clone(), state.clone())) {
                    untried.push((explained, state));
                }
            }
        }
    }
    false
}

#[cfg(test)]
mod tests {
    use super::*;
    use Register::{Read, Write};

    #[derive(Clone, Copy)]
    enum Register {
        Write(u8),
        Read(u8),
    }

    fn check(threads: &[&[(u64, u64, Register)]]) -> bool {
        let timed = |&(called, returned, event): &_| Timed {
            called,
            returned,
            event,
        };
        let threads: Vec<_> = threads
            .iter()
            .map(|t| t.iter().map(timed).collect())
            .collect();
        is_linearizable(&threads, 0, |&state, event| match *event {
            Write(value) => Some(value),
            Read(value) => (value == state).then_some(state),
        })
    }

    #[test]
    fn a_read_during_a_write_may_see_either_value() {
        assert!(check(&[
            &[(0, 9, Write(1))],
            &[(1, 2, Read(0)), (3, 4, Read(1))]
        ]));
    }

    #[test]
    fn overlapping_writes_may_take_effect_in_either_order() {
        for last in [1, 2] {
            assert!(check(&[
                &[(0, 3, Write(1))],
                &[(1, 2, Write(2)), (4, 5, Read(last))]
            ]));
        }
    }

    #[test]
    fn a_stale_read_is_rejected() {
        assert!(!check(&[&[(0, 1, Write(1))], &[(2, 3, Read(0))]]));
    }

    #[test]
    fn a_read_from_the_future_is_rejected() {
        assert!(!check(&[&[(2, 3, Write(1))], &[(0, 1, Read(1))]]));
    }

    #[test]
    fn readers_that_go_back_in_time_are_rejected() {
        assert!(!check(&[
            &[(0, 9, Write(1))],
            &[(1, 2, Read(1))],
            &[(3, 4, Read(0))]
        ]));
    }
}
