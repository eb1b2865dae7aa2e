//! Reports of readers and callbacks that hold a domain up.

use std::sync::mpsc::{self, Receiver};
use std::thread;
use std::time::Duration;

use rp_testkit::{Child, DropCounter, PATIENCE, eventually, quiet_panic, spawn};
use urcu_core::{Domain, Fault, Memb, RcuCell, Stall, StallCause};

use crate::support::{BlockedCallback, Reader, Tally, give_it_a_chance};

in_private_domains! {
    a_stalled_reader_is_named_while_writes_go_on_and_memory_returns_afterwards,
    a_blocked_waiter_reports_at_doubling_intervals,
    a_reader_within_the_threshold_is_not_reported,
    stats_name_the_oldest_reader,
    a_stall_has_the_threads_full_name_and_id,
    a_blocked_callback_is_reported_until_it_returns,
    the_handler_may_panic_and_use_the_domain,
}

const THRESHOLD: Duration = Duration::from_millis(5);

fn reports<D: Domain>(threshold: Duration) -> Receiver<Stall> {
    let (sender, receiver) = mpsc::channel();
    D::set_stall_threshold(threshold);
    D::set_stall_handler(move |stall| _ = sender.send(stall.clone()));
    receiver
}

/// Skips the test's own thread, whose short sections can look long on a busy machine.
fn next_report_of(name: &str, reports: &Receiver<Stall>) -> Stall {
    loop {
        let stall = reports.recv_timeout(PATIENCE).unwrap();
        if stall.thread_name.as_deref() == Some(name) {
            return stall;
        }
    }
}

fn a_stalled_reader_is_named_while_writes_go_on_and_memory_returns_afterwards<D: Domain>() {
    let (reports, drops) = (reports::<D>(THRESHOLD), DropCounter::new());
    let cell = RcuCell::new_in(drops.track(0), D::default());
    let reader = Reader::named("dawdler", D::start_read);
    cell.rp_publish(drops.track(1));

    let stall = next_report_of("dawdler", &reports);
    assert!(
        stall.domain == "Private" && stall.held_for >= THRESHOLD,
        "{stall:?}"
    );
    assert_eq!(stall.cause, StallCause::Reader);
    cell.rp_publish(drops.track(2));
    assert_eq!((**cell.rp_read(&D::start_read()), drops.live()), (2, 3));

    drop(reader);
    eventually("the memory returns", || drops.live() == 1);
    assert_eq!(D::stats().oldest_reader, None);
}

fn a_blocked_waiter_reports_at_doubling_intervals<D: Domain>() {
    let reports = reports::<D>(THRESHOLD);
    let reader = Reader::named("dawdler", D::start_read);
    let waiter = spawn(D::wait_for_readers);
    for factor in [1, 2, 4, 8] {
        assert!(next_report_of("dawdler", &reports).held_for >= factor * THRESHOLD);
    }
    drop(reader);
    waiter.join().unwrap();
}

fn a_reader_within_the_threshold_is_not_reported<D: Domain>() {
    let reports = reports::<D>(Duration::MAX);
    let reader = Reader::enter::<D>();
    D::call_rcu(|| ());
    give_it_a_chance();
    drop(reader);
    D::barrier();
    assert_eq!(reports.try_recv().ok(), None);
}

fn stats_name_the_oldest_reader<D: Domain>() {
    let oldest = || D::stats().oldest_reader.and_then(|stall| stall.thread_name);
    let first = Reader::named("first", D::start_read);
    assert_eq!(oldest(), None, "no grace period is waiting yet");
    let _period = D::grace_period();
    let _second = Reader::named("second", D::start_read);
    let _period = D::grace_period();
    assert_eq!(oldest().as_deref(), Some("first"));
    drop(first);
    assert_eq!(oldest().as_deref(), Some("second"));
}

fn a_stall_has_the_threads_full_name_and_id<D: Domain>() {
    // A sanitizer takes the place of std's signal stack, by which a thread is known to be std's.
    if rp_testkit::is_sanitized() {
        return;
    }
    for name in [Some("a name that is longer than the system keeps"), None] {
        let builder = match name {
            Some(name) => thread::Builder::new().name(name.to_owned()),
            None => thread::Builder::new(),
        };
        let own_stall: fn() -> Option<Stall> = || {
            let (_guard, _period) = (D::start_read(), D::grace_period());
            D::stats().oldest_reader
        };
        let reader = builder.spawn(own_stall).unwrap();
        let id = reader.thread().id();
        let stall = reader.join().unwrap().unwrap();
        assert_eq!(
            (stall.thread_name.as_deref(), stall.thread_id),
            (name, Some(id))
        );
    }
}

fn a_blocked_callback_is_reported_until_it_returns<D: Domain>() {
    let reports = reports::<D>(THRESHOLD);
    let blocked = BlockedCallback::start::<D>();
    for factor in [1, 2, 4] {
        let stall = next_report_of("rcu-Private", &reports);
        assert!(stall.cause == StallCause::Callback && stall.held_for >= factor * THRESHOLD);
        assert!(stall.to_string().contains("destructor has not returned"));
    }
    let stats = D::stats();
    assert!(matches!(stats.fault, Some(Fault::BlockedCallback { .. })));
    assert_eq!(stats.oldest_reader, None);
    drop(blocked);
    D::barrier();
    assert_eq!(D::stats().fault, None);
}

fn the_handler_may_panic_and_use_the_domain<D: Domain>() {
    let handled = Tally::default();
    let tally = handled.clone();
    D::set_stall_threshold(THRESHOLD);
    D::set_stall_handler(move |_| {
        D::set_stall_threshold(THRESHOLD);
        D::call_rcu(|| _ = D::stats());
        _ = (D::stats(), D::grace_period().has_passed());
        tally.add();
        quiet_panic();
    });
    let reader = Reader::enter::<D>();
    let waiter = spawn(D::wait_for_readers);
    eventually("it is called again", || handled.get() >= 2);
    drop(reader);
    waiter.join().unwrap();
    D::barrier();
}

#[test]
fn the_default_report_goes_to_standard_error_with_the_name_escaped() {
    let stall = || {
        urcu_core::set_stall_threshold(Duration::ZERO);
        let _reader = Reader::named("red\u{1b}[31m", Memb::start_read);
        assert!(!urcu_core::grace_period().has_passed());
    };
    if let Some(outcome) = Child::new().run(stall) {
        outcome.assert_success();
        let expected = r#"thread "red\u{1b}[31m" has held up a grace period of Memb"#;
        assert!(outcome.output.contains(expected), "{}", outcome.output);
    }
}

#[test]
#[cfg(unix)]
fn the_default_report_needs_no_lock_on_standard_error() {
    let stall = || {
        urcu_core::set_stall_threshold(Duration::ZERO);
        let _locked = std::io::stderr().lock();
        let _reader = Reader::enter::<Memb>();
        let reporter = spawn(|| urcu_core::grace_period().has_passed());
        assert!(!reporter.join().unwrap());
    };
    if let Some(outcome) = Child::new().run(stall) {
        outcome.assert_success();
        assert!(outcome.output.contains("has held up"), "{}", outcome.output);
    }
}
