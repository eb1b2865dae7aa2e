//! Threads that start and exit, and the process's own exit.

use std::any::Any;
use std::cell::RefCell;
use std::sync::mpsc;
use std::thread;

use rp_testkit::{DropCounter, OnDrop, eventually, spawn};
use urcu_core::prelude::*;
use urcu_core::{Qsbr, RcuCell, domain};

use crate::support::{Reader, Tally, is_held_up};

in_private_domains! {
    thread_local_destructors_may_use_the_domain,
    a_first_use_may_come_from_a_thread_local_destructor,
    a_guard_in_a_thread_local_holds_until_it_is_dropped,
    a_thousand_threads_come_and_go_during_one_grace_period,
    a_reader_may_start_and_join_a_thread_that_reads,
}

in_child_processes! {
    main_may_return_while_readers_and_callbacks_run,
}

/// Its contents are dropped when the thread exits.
type Keepsakes = RefCell<Vec<Box<dyn Any>>>;

thread_local! {
    // Destructors run in the order of first use, or in its reverse. With one of these on each side
    // of the library's first use, one runs before the library's own and one after.
    static USED_BEFORE: Keepsakes = const { RefCell::new(Vec::new()) };
    static USED_AFTER: Keepsakes = const { RefCell::new(Vec::new()) };
}

fn keep(local: &'static thread::LocalKey<Keepsakes>, keepsake: impl Any) {
    local.with_borrow_mut(|all| all.push(Box::new(keepsake)));
}

fn use_everything<D: Domain>(drops: DropCounter) {
    let cell = RcuCell::new_in(drops.track(1), D::default());
    let mut guard = D::start_read();
    guard.refresh();
    let period = D::grace_period();
    assert_eq!(**cell.swap(drops.track(2), &guard), 1);
    drop(D::start_read());
    assert!(!period.has_passed());
    drop(guard);
    D::wait_for_readers();
    D::barrier();
}

fn thread_local_destructors_may_use_the_domain<D: Domain>() {
    let drops = DropCounter::new();
    for _ in 0..5 {
        let exiting = spawn(move || {
            keep(
                &USED_BEFORE,
                OnDrop::new(move || use_everything::<D>(drops)),
            );
            use_everything::<D>(drops);
            keep(&USED_AFTER, OnDrop::new(move || use_everything::<D>(drops)));
        });
        exiting.join().unwrap();
    }
    assert_eq!((drops.dropped(), drops.live()), (5 * 3 * 2, 0));
    assert_eq!((D::stats().reader_records, is_held_up::<D>()), (1, false));
}

fn a_first_use_may_come_from_a_thread_local_destructor<D: Domain>() {
    let drops = DropCounter::new();
    for _ in 0..5 {
        let last_words = OnDrop::new(move || use_everything::<D>(drops));
        spawn(|| keep(&USED_BEFORE, last_words)).join().unwrap();
    }
    assert_eq!((drops.dropped(), D::stats().reader_records), (5 * 2, 1));
}

#[test]
#[cfg(target_os = "linux")]
fn a_thread_that_writes_from_a_c_destructor_leaves_nothing_behind() {
    fn write() {
        let cell = RcuCell::new(0_u64);
        (0..300).for_each(|number| cell.rp_publish(number));
        urcu_core::barrier();
        // This takes recycled nodes into the thread's cache.
        cell.rp_publish(0);
    }
    extern "C" fn destructor(_: *mut libc::c_void) {
        write();
    }
    let threads_leave_nothing = || {
        write();
        let before = rp_testkit::live_bytes();
        // The key is made after std's and ours, so its destructor runs after theirs.
        let mut key = 0;
        // SAFETY: the call only fills `key` in.
        let status = unsafe { libc::pthread_key_create(&mut key, Some(destructor)) };
        assert_eq!(status, 0);
        for is_first_use in [true, false].repeat(20) {
            let exiting = spawn(move || {
                if !is_first_use {
                    write();
                }
                // SAFETY: the key has been made, and nobody follows its value.
                unsafe { libc::pthread_setspecific(key, std::ptr::dangling()) };
            });
            exiting.join().unwrap();
        }
        // This thread's, the exiting one's, and one that may be passed over for its backlog.
        assert!(urcu_core::stats().reader_records <= 3);
        eventually("their nodes are freed", || {
            rp_testkit::live_bytes() < before + 40_000
        });
    };
    if let Some(outcome) = rp_testkit::Child::new().run(threads_leave_nothing) {
        outcome.assert_success();
        // A sanitizer keeps the signal stack by which a live thread is known.
        let is_quiet = !outcome.output.contains("panicked") || rp_testkit::is_sanitized();
        assert!(is_quiet, "{}", outcome.output);
    }
}

fn a_guard_in_a_thread_local_holds_until_it_is_dropped<D: Domain>() {
    for local in [&USED_BEFORE, &USED_AFTER] {
        let (sender, was_held) = mpsc::channel();
        let exiting = spawn(move || {
            keep(&USED_BEFORE, ());
            let guard = D::start_read();
            let period = D::grace_period();
            keep(
                local,
                OnDrop::new(move || sender.send(!period.has_passed()).unwrap()),
            );
            keep(local, guard);
        });
        exiting.join().unwrap();
        assert_eq!(was_held.try_recv(), Ok(true));
    }
    assert_eq!((D::stats().reader_records, is_held_up::<D>()), (1, false));
}

#[test]
fn a_qsbr_reader_may_live_and_register_in_a_thread_local() {
    domain!(D: Qsbr);
    let exiting = spawn(|| {
        keep(
            &USED_BEFORE,
            OnDrop::new(|| D::register().quiescent_state()),
        );
        keep(&USED_BEFORE, D::register());
        keep(&USED_AFTER, D::register());
    });
    exiting.join().unwrap();
    assert_eq!((D::stats().reader_records, is_held_up::<D>()), (2, false));
}

fn a_thousand_threads_come_and_go_during_one_grace_period<D: Domain>() {
    const AT_ONCE: usize = 50;
    let (reader, ran) = (Reader::enter::<D>(), Tally::default());
    let waiter = spawn(D::wait_for_readers);
    for _ in 0..1000 / AT_ONCE {
        let threads = [(); AT_ONCE].map(|()| {
            let callback = ran.adder();
            spawn(|| D::call_rcu(callback))
        });
        threads
            .into_iter()
            .for_each(|thread| thread.join().unwrap());
    }
    // A thread can miss a record that is given up behind it as it searches.
    assert!(D::stats().reader_records <= 2 * AT_ONCE);
    assert!(!waiter.is_finished() && ran.get() == 0);
    drop(reader);
    waiter.join().unwrap();
    eventually("every callback runs", || ran.get() == 1000);
}

fn a_reader_may_start_and_join_a_thread_that_reads<D: Domain>() {
    let guard = D::start_read();
    let waiter = spawn(D::wait_for_readers);
    eventually("it waits", || D::stats().oldest_reader.is_some());
    drop(Reader::enter::<D>());
    drop(guard);
    waiter.join().unwrap();
}

fn main_may_return_while_readers_and_callbacks_run<D: Domain>() {
    fn again<D: Domain>(ran: Tally) {
        ran.add();
        D::call_rcu(|| again::<D>(ran));
    }
    let ran = Tally::default();
    again::<D>(ran.clone());
    spawn(|| {
        let cell = RcuCell::new_in(String::new(), D::default());
        loop {
            cell.update(|old| old.len().to_string(), &D::start_read());
            D::wait_for_readers();
        }
    });
    eventually("callbacks are running", || ran.get() > 3);
}
