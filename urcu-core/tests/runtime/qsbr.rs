//! Registered readers.

use std::mem;

use rp_testkit::{
    DropCounter, allocations_in, catch_panic, eventually, panic_message, quiet_panic,
};
use urcu_core::prelude::*;
use urcu_core::{Qsbr, RcuCell, domain};

use crate::support::{Reader, give_it_a_chance, is_held_up};

#[test]
fn a_period_waits_for_each_online_reader_to_report() {
    domain!(D: Qsbr);
    let (mut first, mut second) = (D::register(), D::register());
    let period = D::grace_period();
    first.quiescent_state();
    assert!(!period.has_passed());
    second.quiescent_state();
    assert!(period.has_passed());
    assert!(is_held_up::<D>(), "a report took the readers offline");
    drop((first, second));
    assert!(!is_held_up::<D>());
}

#[test]
fn an_offline_reader_holds_nothing_up_and_comes_back_even_on_unwind() {
    domain!(D: Qsbr);
    let mut reader = D::register();
    assert!(!reader.offline(is_held_up::<D>));
    reader.offline(D::wait_for_readers);
    assert!(is_held_up::<D>());
    assert!(catch_panic(|| reader.offline(|| quiet_panic())).is_err());
    assert!(is_held_up::<D>());
    assert!(panic_message(D::wait_for_readers).contains("offline"));
}

#[test]
fn a_guard_from_start_read_outlasts_the_readers_reports() {
    domain!(D: Qsbr);
    let mut reader = D::register();
    let guard = D::start_read();
    let period = D::grace_period();
    reader.quiescent_state();
    assert!(!reader.offline(|| period.has_passed()));
    drop(reader);
    assert!(!period.has_passed());
    drop(guard);
    assert!(period.has_passed());
}

#[test]
fn a_guard_from_start_read_does_not_take_the_reader_offline() {
    domain!(D: Qsbr);
    let _reader = D::register();
    let period = D::grace_period();
    D::start_read().refresh();
    assert!(!period.has_passed());
}

#[test]
fn a_value_lives_until_the_next_quiescent_state() {
    domain!(D: Qsbr);
    let drops = DropCounter::new();
    let cell = RcuCell::new_in(drops.track(1), D);
    let mut reader = D::register();
    let old = cell.swap(drops.track(2), reader.guard());
    give_it_a_chance();
    assert_eq!((**old, drops.dropped()), (1, 0));
    eventually("it is dropped", || {
        reader.quiescent_state();
        drops.dropped() == 1
    });
    assert_eq!(allocations_in(|| reader.quiescent_state()), 0);
}

#[test]
fn waiting_while_online_panics_with_the_remedy() {
    domain!(D: Qsbr);
    let (mut reader, other) = (D::register(), D::register());
    assert!(panic_message(D::wait_for_readers).contains("reader.offline"));
    assert!(panic_message(D::barrier).contains("reader.offline"));
    assert!(
        reader
            .offline(|| panic_message(D::barrier))
            .contains("online")
    );
    drop((reader, other));
    D::barrier();
}

#[test]
fn a_silent_or_leaked_reader_is_named() {
    domain!(D: Qsbr);
    drop(Reader::named("silent", || mem::forget(D::register())));
    assert!(!D::grace_period().has_passed());
    let stall = D::stats().oldest_reader.unwrap();
    assert_eq!(stall.thread_name.as_deref(), Some("silent"));
}

#[test]
fn registering_again_reuses_the_record() {
    domain!(D: Qsbr);
    (0..100).for_each(|_| drop(D::register()));
    assert_eq!(D::stats().reader_records, 1);
}
