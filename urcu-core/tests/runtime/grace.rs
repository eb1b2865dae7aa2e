//! What a grace period waits for, and what it does not.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU8};
use std::{mem, thread};

use rp_testkit::{allocations_in, eventually, spawn};
use urcu_core::{Domain, RpPtr, Shared};

use crate::support::{Reader, give_it_a_chance, is_held_up};

in_private_domains! {
    waiting_ends_only_when_an_earlier_reader_leaves,
    a_later_reader_is_not_waited_for,
    a_later_period_is_not_served_by_an_earlier_one,
    nested_guards_hold_the_section_in_any_drop_order,
    nesting_outlasts_a_narrow_counter,
    refresh_ends_the_section_unless_it_is_nested,
    a_leaked_guard_holds_its_domain_after_its_thread_has_gone,
    domains_do_not_wait_for_each_other,
    periods_that_start_together_are_shared,
    reading_allocates_nothing,
    no_reader_sees_a_node_after_its_grace_period,
}

fn waiting_ends_only_when_an_earlier_reader_leaves<D: Domain>() {
    let reader = Reader::enter::<D>();
    let waiters = [(); 3].map(|()| spawn(D::wait_for_readers));
    eventually("someone waits", || D::stats().oldest_reader.is_some());
    give_it_a_chance();
    assert!(!waiters.iter().any(|waiter| waiter.is_finished()));
    drop(reader);
    waiters
        .into_iter()
        .for_each(|waiter| waiter.join().unwrap());
}

fn a_later_reader_is_not_waited_for<D: Domain>() {
    let earlier = Reader::enter::<D>();
    let waiter = spawn(D::wait_for_readers);
    eventually("it waits", || D::stats().oldest_reader.is_some());
    let _later = Reader::enter::<D>();
    drop(earlier);
    waiter.join().unwrap();
}

fn a_later_period_is_not_served_by_an_earlier_one<D: Domain>() {
    let first = D::grace_period();
    let reader = Reader::enter::<D>();
    let second = D::grace_period();
    assert!(!second.has_passed());
    assert!(first.has_passed());
    assert!(!second.has_passed());
    drop(reader);
    assert!(second.has_passed());
}

fn nested_guards_hold_the_section_in_any_drop_order<D: Domain>() {
    for order in [
        [0, 1, 2],
        [0, 2, 1],
        [1, 0, 2],
        [1, 2, 0],
        [2, 0, 1],
        [2, 1, 0],
    ] {
        let outer = D::start_read();
        let period = D::grace_period();
        let mut guards = [outer, D::start_read(), D::start_read()].map(Some);
        for index in order {
            assert!(!period.has_passed(), "{order:?} before {index}");
            guards[index] = None;
        }
        assert!(period.has_passed());
    }
}

fn nesting_outlasts_a_narrow_counter<D: Domain>() {
    let mut guards = Vec::from_iter((0..70_000).map(|_| D::start_read()));
    let period = D::grace_period();
    guards.truncate(1);
    assert!(!period.has_passed());
    guards.clear();
    assert!(period.has_passed());
}

fn refresh_ends_the_section_unless_it_is_nested<D: Domain>() {
    let (mut guard, other) = (D::start_read(), D::start_read());
    let period = D::grace_period();
    guard.refresh();
    assert!(!period.has_passed());
    drop(other);
    guard.refresh();
    assert!(period.has_passed());
    assert!(
        !D::grace_period().has_passed(),
        "the guard is in no section"
    );
}

fn a_leaked_guard_holds_its_domain_after_its_thread_has_gone<D: Domain>() {
    let leaker = thread::Builder::new().name("leaker".into());
    let leak = || mem::forget(D::start_read());
    leaker.spawn(leak).unwrap().join().unwrap();
    let period = D::grace_period();
    // Its record must not go to the next thread, whose exit from a section would clear it.
    drop(Reader::enter::<D>());
    assert!(!period.has_passed());
    let stall = D::stats().oldest_reader.unwrap();
    assert_eq!(stall.thread_name.as_deref(), Some("leaker"));
}

fn domains_do_not_wait_for_each_other<D: Domain>() {
    urcu_core::domain!(Other: urcu_core::Memb);
    let _guards = (Other::start_read(), urcu_core::start_read());
    assert!(!is_held_up::<D>());
    D::call_rcu(|| ());
    D::wait_for_readers();
    D::barrier();
}

fn periods_that_start_together_are_shared<D: Domain>() {
    let periods = [(); 10].map(|()| D::grace_period());
    assert!(periods.iter().all(|period| period.has_passed()));
    assert_eq!(D::stats().grace_periods, 1);
}

fn reading_allocates_nothing<D: Domain>() {
    drop(D::start_read());
    let read = || {
        let (mut outer, _inner) = (D::start_read(), D::start_read());
        outer.refresh();
    };
    assert_eq!(allocations_in(read), 0);
}

pub(crate) fn no_reader_sees_a_node_after_its_grace_period<D: Domain>() {
    const NODES: usize = 300;
    // The nodes stay allocated, so that a failure is an assertion and not undefined behaviour.
    let expired: Vec<AtomicU8> = (0..NODES).map(|_| AtomicU8::new(0)).collect();
    // SAFETY: `expired` outlives every reader, and is only ever shared.
    let node = |index: usize| unsafe { Shared::from_raw((&raw const expired[index]).cast_mut()) };
    let link = RpPtr::<AtomicU8, D>::new(node(0));
    let done = AtomicBool::new(false);
    let read = || {
        while !done.load(Relaxed) {
            let guard = D::start_read();
            let seen = link.rp_read(&guard).get().unwrap();
            drop(D::start_read());
            thread::sleep(std::time::Duration::from_micros(1));
            assert_eq!(seen.load(Relaxed), 0, "a grace period ended early");
        }
    };
    thread::scope(|scope| {
        scope.spawn(read);
        scope.spawn(read);
        for index in 1..NODES {
            link.rp_publish(node(index));
            D::wait_for_readers();
            expired[index - 1].store(1, Relaxed);
        }
        done.store(true, Relaxed);
    });
}
