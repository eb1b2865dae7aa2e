//! Producers that outrun the destructors.

use std::collections::HashSet;
use std::hint::black_box;
use std::num::NonZero;
use std::sync::{Arc, Barrier, Mutex, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use rp_testkit::{PATIENCE, with_watchdog};
use urcu_core::prelude::*;
use urcu_core::{Mb, Qsbr, RcuCell, domain};

use crate::support::{Reader, Tally};

in_private_domains! {
    pending_callbacks_level_off,
    producers_never_wait_for_a_reader,
    a_producer_may_hold_a_lock_that_the_callbacks_need,
    slow_callbacks_get_more_threads_up_to_the_limit,
}

/// Twice the documented limit, for what is still in its grace period.
const LEVEL: u64 = 2 * 65_536;

/// Takes about ten times as long to drop as to retire.
struct Slow;

impl Drop for Slow {
    fn drop(&mut self) {
        (0..1000).for_each(|step| _ = black_box(step));
    }
}

/// Produces several times the level, and looks at the backlog as it goes.
///
/// A callback thread that loses its core for long counts as stalled, and then the backlog creeps
/// up. So this asks that it come back to the level, which it never would without the brake.
fn assert_levels_off<D: Domain>(mut retire: impl FnMut()) {
    let start = Instant::now();
    let mut produced_while_level = 0;
    while produced_while_level < 2 * LEVEL {
        (0..1024).for_each(|_| retire());
        let pending = D::stats().pending_callbacks;
        produced_while_level = if pending < LEVEL {
            produced_while_level + 1024
        } else {
            0
        };
        assert!(
            pending < 8 * LEVEL && start.elapsed() < PATIENCE,
            "{pending} are pending"
        );
    }
}

fn pending_callbacks_level_off<D: Domain>() {
    let cell = RcuCell::new_in(Slow, D::default());
    assert_levels_off::<D>(|| cell.rp_publish(Slow));
    D::barrier();
}

#[test]
fn pending_callbacks_level_off_for_an_online_thread() {
    domain!(D: Qsbr);
    with_watchdog(|| {
        let cell = RcuCell::new_in(Slow, D);
        let mut reader = D::register();
        assert_levels_off::<D>(|| {
            cell.swap(Slow, reader.guard());
            reader.quiescent_state();
        });
        assert_levels_off::<D>(|| {
            cell.rp_publish(Slow);
            reader.quiescent_state();
        });
        reader.offline(D::barrier);
    });
}

#[test]
fn pending_callbacks_level_off_when_another_domain_queues_them() {
    domain!(Outer: Mb);
    domain!(Inner: Mb);
    let (report, outcome) = mpsc::channel();
    Outer::call_rcu(move || {
        assert_levels_off::<Inner>(|| Inner::call_rcu(|| drop(Slow)));
        report.send(()).unwrap();
    });
    outcome.recv().expect("the callback has not panicked");
    Inner::barrier();
}

#[test]
fn one_long_section_is_delayed_for_all_that_it_retired() {
    domain!(D: Mb);
    // A callback thread that loses its core counts as stalled, and then one attempt proves nothing.
    rp_testkit::eventually("the section ends with the backlog level", || {
        D::barrier();
        let guard = D::start_read();
        // Over a second's work, which is the longest delay for a single chunk.
        (0..256).for_each(|_| D::call_rcu(|| thread::sleep(Duration::from_millis(5))));
        flood::<D>();
        drop(guard);
        D::stats().pending_callbacks < LEVEL
    });
    D::barrier();
}

/// A delay of a second for each chunk, the longest there is, would outlast the watchdog.
fn flood<D: Domain>() {
    (0..LEVEL).for_each(|_| D::call_rcu(|| ()));
}

fn producers_never_wait_for_a_reader<D: Domain>() {
    let reader = Reader::enter::<D>();
    flood::<D>();
    assert_eq!(D::stats().pending_callbacks, LEVEL);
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

fn slow_callbacks_get_more_threads_up_to_the_limit<D: Domain>() {
    const PRODUCERS: usize = 4;
    /// How many threads ran one batch of a slow callback from each producer.
    fn threads_in_a_batch<D: Domain>() -> usize {
        let (threads, ran) = (Arc::new(Mutex::new(HashSet::new())), Tally::default());
        // While a callback keeps the thread busy, all that is queued goes into the next batch.
        let (busy, queued) = (Arc::new(Barrier::new(2)), Barrier::new(PRODUCERS));
        let blocker = Arc::clone(&busy);
        D::call_rcu(move || {
            blocker.wait();
            thread::sleep(Duration::from_millis(12));
            blocker.wait();
        });
        busy.wait();
        let produce = || {
            let (threads, count) = (Arc::clone(&threads), ran.adder());
            D::call_rcu(move || {
                threads.lock().unwrap().insert(thread::current().id());
                thread::sleep(Duration::from_millis(10));
                count();
            });
            queued.wait();
        };
        thread::scope(|scope| (0..PRODUCERS).for_each(|_| _ = scope.spawn(produce)));
        busy.wait();
        D::barrier();
        assert_eq!(ran.get(), PRODUCERS);
        threads.lock().unwrap().len()
    }

    D::set_max_callback_threads(NonZero::new(1).unwrap());
    assert_eq!(threads_in_a_batch::<D>(), 1);
    D::set_max_callback_threads(NonZero::new(2).unwrap());
    rp_testkit::eventually("a second thread helps", || threads_in_a_batch::<D>() > 1);
    assert!(threads_in_a_batch::<D>() <= 2);
}
