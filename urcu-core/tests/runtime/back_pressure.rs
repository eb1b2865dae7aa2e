//! Producers that outrun the callbacks, on real threads. The rule's own tests are a simulation.
//!
//! Each bound here grows with the time that the test has taken, so it holds however late any thread
//! gets a core.

use std::sync::{Arc, Mutex, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use rp_testkit::with_watchdog;
use urcu_core::prelude::*;
use urcu_core::{Mb, Qsbr, RcuCell, domain};

use crate::support::{BlockedCallback, Reader, start_threads};

in_private_domains! {
    one_producer_is_held_to_a_chosen_limit,
    a_crowd_of_producers_is_held_to_a_chosen_limit,
    producers_never_wait_for_a_reader,
    a_producer_may_hold_a_lock_that_the_callbacks_need,
}

const LIMIT: u64 = 32;
/// Less than the tenth of a second for which a chosen limit holds whatever is in the way.
const FLOOD_TIME: Duration = Duration::from_millis(60);

/// Has `flood` retire values from `threads` threads until the time that it is given, while no callback
/// can run.
fn assert_is_held<D: Domain>(threads: u64, flood: impl FnOnce(Instant)) {
    D::set_max_pending(LIMIT as usize);
    start_threads::<D>();
    let start = Instant::now();
    let blocked = BlockedCallback::start::<D>();
    flood(start + FLOOD_TIME);
    let (pending, taken) = (D::stats().pending_callbacks, start.elapsed());
    // Delays that end let two values through in a millisecond, and a few times that while the number of
    // sleepers is still growing.
    let each_millisecond = 1 + 2 * (1 + u64::from(threads.ilog2()));
    let bound = 2 * LIMIT + 3 * threads + each_millisecond * taken.as_millis() as u64;
    assert!(pending <= bound, "{pending} are pending after {taken:?}");
    drop(blocked);
    D::barrier();
}

fn repeat_until(end: Instant, mut step: impl FnMut()) {
    while Instant::now() < end {
        step();
    }
}

fn one_producer_is_held_to_a_chosen_limit<D: Domain>() {
    let cell = RcuCell::new_in(0, D::default());
    assert_is_held::<D>(1, |end| repeat_until(end, || cell.rp_publish(0)));
}

fn a_crowd_of_producers_is_held_to_a_chosen_limit<D: Domain>() {
    const THREADS: u64 = 48;
    assert_is_held::<D>(THREADS, |end| {
        let produce = move || repeat_until(end, || D::call_rcu(|| ()));
        thread::scope(|scope| (0..THREADS).for_each(|_| _ = scope.spawn(produce)));
    });
}

#[test]
fn an_online_thread_is_held_at_its_quiescent_states() {
    domain!(D: Qsbr);
    with_watchdog(|| {
        let cell = RcuCell::new_in(0, D);
        assert_is_held::<D>(1, |end| {
            let mut reader = D::register();
            repeat_until(end, || {
                cell.swap(0, reader.guard());
                reader.quiescent_state();
            });
        });
    });
}

#[test]
fn a_producer_is_held_when_another_domain_runs_it() {
    domain!(Outer: Mb);
    domain!(Inner: Mb);
    assert_is_held::<Inner>(1, |end| {
        let (report, finished) = mpsc::channel();
        Outer::call_rcu(move || {
            repeat_until(end, || Inner::call_rcu(|| ()));
            report.send(()).unwrap();
        });
        finished.recv().expect("the callback has not panicked");
    });
}

#[test]
fn a_limit_of_zero_still_lets_writers_on() {
    domain!(D: Mb);
    D::set_max_pending(0);
    with_watchdog(|| (0..100).for_each(|_| D::call_rcu(|| ())));
    D::barrier();
    assert_eq!(D::stats().pending_callbacks, 0);
}

/// Twice the default limit.
const FLOOD: u64 = 2 * 65_536;

fn flood<D: Domain>() {
    (0..FLOOD).for_each(|_| D::call_rcu(|| ()));
}

fn producers_never_wait_for_a_reader<D: Domain>() {
    let reader = Reader::enter::<D>();
    flood::<D>();
    assert_eq!(D::stats().pending_callbacks, FLOOD);
    drop(reader);
    D::barrier();
    assert_eq!(D::stats().pending_callbacks, 0);
}

fn a_producer_may_hold_a_lock_that_the_callbacks_need<D: Domain>() {
    let lock = Arc::new(Mutex::new(()));
    let held = lock.lock().unwrap();
    let needed = Arc::clone(&lock);
    D::call_rcu(move || drop(needed.lock()));
    flood::<D>();
    drop(held);
    D::barrier();
}
