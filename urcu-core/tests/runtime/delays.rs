//! Who is delayed by back-pressure, and for how much of the backlog.

use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use rp_testkit::{Child, Filter, PATIENCE, on_another_thread, sandboxed};
use urcu_core::prelude::*;
use urcu_core::{Mb, domain};

use crate::support::{BlockedCallback, Drag, Reader, start_threads};

/// Over the limit by count, and a quarter of a minute's work.
const BACKLOG: u64 = 70_000;

fn leave_a_backlog<D: Domain>(drag: &Drag) {
    let _section = D::start_read();
    (0..BACKLOG).for_each(|_| D::call_rcu(drag.callback()));
}

/// Ends the process if `work` is ever delayed.
fn without_sleeping(work: impl FnOnce() + Send) {
    on_another_thread(|| {
        Filter::kill(libc::SYS_nanosleep).on_this_thread();
        Filter::kill(libc::SYS_clock_nanosleep).on_this_thread();
        work();
    });
}

#[test]
fn a_bystander_is_neither_delayed_nor_kept_behind_anothers_backlog() {
    sandboxed(Child::new(), || {
        let drag = Drag::default();
        leave_a_backlog::<Mb>(&drag);
        without_sleeping(|| {
            // In all, more than any share that a thread can be held to.
            for _ in 0..30 {
                let (ran, has_run) = mpsc::channel();
                (0..20).for_each(|_| Mb::call_rcu(|| ()));
                Mb::call_rcu(move || _ = ran.send(()));
                has_run.recv_timeout(PATIENCE).unwrap();
            }
        });
        assert!(Mb::stats().pending_callbacks > BACKLOG / 2);
    });
}

#[test]
fn a_new_thread_does_not_inherit_the_backlog_of_one_that_has_gone() {
    sandboxed(Child::new(), || {
        let drag = Drag::default();
        let leaver = || leave_a_backlog::<Mb>(&drag);
        // Unlike the end of a scope, `join` waits until the thread has given its record back.
        thread::scope(|scope| scope.spawn(leaver).join().unwrap());
        without_sleeping(|| (0..20).for_each(|_| Mb::call_rcu(|| ())));
    });
}

#[test]
fn a_section_is_not_delayed_for_its_own_garbage() {
    sandboxed(Child::new(), || {
        start_threads::<Mb>();
        let drag = Drag::default();
        without_sleeping(|| leave_a_backlog::<Mb>(&drag));
    });
}

#[test]
fn a_writer_pays_for_what_it_retires_and_not_for_what_a_reader_held_up() {
    const WRITES: u64 = 300;
    domain!(D: Mb);
    let (drag, reader) = (Drag::default(), Reader::enter::<D>());
    leave_a_backlog::<D>(&drag);
    drop(reader);
    (0..WRITES).for_each(|_| D::call_rcu(drag.callback()));
    // Two for each write are expected. The rest is for the time that this thread has no core.
    assert!(D::stats().pending_callbacks > BACKLOG - 30 * WRITES);
    drop(drag);
    D::barrier();
}

/// How many times the calling thread has blocked.
fn naps() -> i64 {
    // SAFETY: the description is plain data, which the call fills in.
    let usage = unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        libc::getrusage(libc::RUSAGE_THREAD, &mut usage);
        usage
    };
    usage.ru_nvcsw as _
}

#[test]
fn old_garbage_slows_its_writer_however_quick_it_was_to_drop_before() {
    domain!(D: Mb);
    start_threads::<D>();
    (0..1000).for_each(|_| D::call_rcu(|| ()));
    D::barrier();
    let blocked = BlockedCallback::start::<D>();
    (0..600).for_each(|_| D::call_rcu(|| ()));
    thread::sleep(Duration::from_millis(20));
    let before = naps();
    (0..600).for_each(|_| D::call_rcu(|| ()));
    assert!(naps() > before);
    drop(blocked);
    D::barrier();
}
