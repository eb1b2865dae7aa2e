//! Producers that outrun the destructors.

use std::hint::black_box;
use std::sync::{Arc, Mutex, mpsc};
use std::thread;
use std::time::Instant;

use rp_testkit::{PATIENCE, eventually, with_watchdog};
use urcu_core::prelude::*;
use urcu_core::{Mb, Memb, Qsbr, RcuCell, domain};

use crate::support::{Drag, Reader};

in_private_domains! {
    pending_callbacks_level_off,
    producers_never_wait_for_a_reader,
    a_producer_may_hold_a_lock_that_the_callbacks_need,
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

/// Asks that fewer than `bound` are ever pending while each of `threads` runs `step` for `steps` times.
///
/// A callback thread that loses its core for long counts as stalled, which lifts the bound. Without
/// the brake no attempt keeps it.
fn assert_stays_below<D: Domain>(
    bound: u64,
    threads: usize,
    steps: usize,
    step: &(dyn Fn(&Drag) + Sync),
) {
    // Outlives the attempts: a record remembers what its last callbacks cost.
    let drag = Drag::default();
    let produce = || {
        (0..steps).all(|_| {
            step(&drag);
            D::stats().pending_callbacks < bound
        })
    };
    eventually("an attempt keeps the bound", || {
        let has_kept_it = thread::scope(|scope| {
            let threads = Vec::from_iter((0..threads).map(|_| scope.spawn(produce)));
            threads.into_iter().all(|thread| thread.join().unwrap())
        });
        D::barrier();
        has_kept_it
    });
}

#[test]
fn values_that_are_slow_to_drop_stay_few() {
    domain!(D: Memb);
    for threads in [1, 4] {
        assert_stays_below::<D>(600, threads, 1200 / threads, &|drag| {
            D::call_rcu(drag.callback())
        });
    }
}

#[test]
fn sections_that_each_retire_many_slow_values_level_off() {
    domain!(D: Mb);
    assert_stays_below::<D>(1000, 1, 60, &|drag| {
        let _section = D::start_read();
        (0..40).for_each(|_| D::call_rcu(drag.callback()));
    });
}

#[test]
fn a_chosen_limit_holds_for_values_that_are_quick_to_drop() {
    domain!(D: Memb);
    D::set_max_pending(32);
    for threads in [1, 4] {
        assert_stays_below::<D>(128, threads, 2000 / threads, &|_| D::call_rcu(|| ()));
    }
}

#[test]
fn a_limit_of_zero_still_lets_writers_on() {
    domain!(D: Mb);
    D::set_max_pending(0);
    assert_stays_below::<D>(50, 1, 100, &|_| D::call_rcu(|| ()));
}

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
