//! Who is delayed by back-pressure, and for how much of the backlog.

use std::sync::{Arc, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use rp_testkit::{Child, Filter, PATIENCE, on_another_thread, sandboxed};
use urcu_core::prelude::*;
use urcu_core::{Mb, domain};

use crate::support::{BlockedCallback, Reader, start_threads};

/// Makes callbacks that are slow for as long as it lives, so that a test need not sit out its backlog.
#[derive(Default)]
struct Drag(Arc<()>);

impl Drag {
    fn callback(&self) -> impl FnOnce() + Send + use<> {
        let drag = Arc::downgrade(&self.0);
        move || {
            if drag.strong_count() > 0 {
                thread::sleep(Duration::from_micros(200));
            }
        }
    }
}

/// Over the limit by count, and a quarter of a minute's work.
const BACKLOG: u64 = 70_000;

fn leave_a_backlog<D: Domain>(drag: &Drag) {
    let _section = D::start_read();
    (0..BACKLOG).for_each(|_| D::call_rcu(drag.callback()));
}

/// Ends the process if the calling thread is ever delayed.
fn forbid_sleep() {
    Filter::kill(libc::SYS_nanosleep).on_this_thread();
    Filter::kill(libc::SYS_clock_nanosleep).on_this_thread();
}

fn without_sleeping(work: impl FnOnce() + Send) {
    on_another_thread(|| {
        forbid_sleep();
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

/// Lets the domain learn what the caller's callbacks cost, which takes two turns.
fn teach<D: Domain, F: FnOnce() + Send + 'static>(count: u32, callback: impl Fn() -> F) {
    for _ in 0..2 {
        (0..count).for_each(|_| D::call_rcu(callback()));
        D::barrier();
    }
}

/// Retires `count` values, once the caller's own callback has blocked for `wait`.
fn assert_naps_behind_its_own_callback<D: Domain>(wait: Duration, count: u32) {
    let start = Instant::now();
    let blocked = BlockedCallback::start::<D>();
    thread::sleep(wait);
    let before = naps();
    (0..count).for_each(|_| D::call_rcu(|| ()));
    // After a standstill of a tenth of a second the rule lets the writer go.
    assert!(naps() > before || start.elapsed() > Duration::from_millis(100));
    drop(blocked);
    D::barrier();
}

#[test]
fn late_reclamation_slows_a_writer_however_quick_its_values_were_to_drop() {
    domain!(D: Mb);
    teach::<D, _>(1000, || || ());
    assert_naps_behind_its_own_callback::<D>(Duration::from_millis(15), 1200);
}

#[test]
fn a_writer_of_slow_values_is_slowed_sooner() {
    domain!(D: Mb);
    let drag = Drag::default();
    teach::<D, _>(2, || drag.callback());
    // Fewer than the lowest limit by count.
    assert_naps_behind_its_own_callback::<D>(Duration::ZERO, 200);
}

#[test]
fn a_bystander_is_not_delayed_while_anothers_destructor_blocks() {
    sandboxed(Child::new(), || {
        on_another_thread(|| {
            teach::<Mb, _>(1000, || || ());
            let blocked = thread::spawn(BlockedCallback::start::<Mb>).join().unwrap();
            // Leaves only the allowance for the stall.
            Mb::set_max_pending(1);
            thread::sleep(Duration::from_millis(200));
            forbid_sleep();
            (0..200).for_each(|_| Mb::call_rcu(|| ()));
            assert!(Mb::stats().pending_callbacks > 200);
            drop(blocked);
        });
    });
}
