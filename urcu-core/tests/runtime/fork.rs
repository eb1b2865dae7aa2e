//! `fork` without `exec`.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicI32};
use std::sync::{Arc, mpsc};
use std::time::Duration;
use std::{io, thread};

use rp_testkit::{PATIENCE, catch_panic, eventually, in_child_process, is_emulated, is_sanitized};
use urcu_core::prelude::*;
use urcu_core::{ArcCell, Memb, Qsbr, RcuCell};

use crate::support::{Reader, Tally, give_it_a_chance, is_held_up};

in_child_processes! {
    the_child_forgets_vanished_readers_and_runs_inherited_callbacks,
    the_forking_threads_section_lasts_in_the_child,
    a_callback_that_was_running_is_not_run_again,
    forks_may_land_anywhere_among_readers_writers_and_new_threads,
    a_callback_that_forks_must_not_return_in_the_child,
}

/// Sanitizers and QEMU have locks of their own that do not survive a fork among threads.
fn can_fork() -> bool {
    !is_sanitized() && !is_emulated()
}

/// Returns the child's id in the parent, and zero in the child, which a hang will kill.
fn fork() -> libc::pid_t {
    // SAFETY: glibc and musl keep the allocator usable in the child; the rest is what is tested.
    let child = unsafe { libc::fork() };
    assert!(child >= 0, "{}", io::Error::last_os_error());
    if child == 0 {
        // SAFETY: it only sets a timer.
        unsafe { libc::alarm(PATIENCE.as_secs() as u32) };
    }
    child
}

fn wait_status(child: libc::pid_t) -> i32 {
    let mut status = 0;
    // SAFETY: `status` is valid to write.
    assert_eq!(unsafe { libc::waitpid(child, &mut status, 0) }, child);
    status
}

#[track_caller]
fn in_fork(body: impl FnOnce()) {
    let child = fork();
    if child == 0 {
        let failed = catch_panic(body).is_err();
        // SAFETY: it ends the process without returning into the test harness.
        unsafe { libc::_exit(failed.into()) };
    }
    let status = wait_status(child);
    assert!(status != libc::SIGALRM, "the forked child hung");
    assert!(
        status == 0,
        "the forked child ended with status {status:#x}"
    );
}

fn assert_works<D: Domain>() {
    let ran = Tally::default();
    D::wait_for_readers();
    (0..300).for_each(|_| D::call_rcu(ran.adder()));
    D::barrier();
    assert_eq!((ran.get(), D::stats().fault), (300, None));
}

fn the_child_forgets_vanished_readers_and_runs_inherited_callbacks<D: Domain>() {
    if !can_fork() {
        return;
    }
    let (reader, ran) = (Reader::enter::<D>(), Tally::default());
    let used_membarrier = D::stats().uses_membarrier;
    D::call_rcu(ran.adder());
    eventually("the callback thread waits", || {
        D::stats().oldest_reader.is_some()
    });
    in_fork(|| {
        assert!(!is_held_up::<D>());
        D::barrier();
        assert_eq!(
            (ran.get(), D::stats().uses_membarrier),
            (1, used_membarrier)
        );
        assert_works::<D>();
        in_fork(assert_works::<D>);
    });
    assert_eq!(ran.get(), 0);
    drop(reader);
    assert_works::<D>();
    assert_eq!(ran.get(), 1);
}

fn the_forking_threads_section_lasts_in_the_child<D: Domain>() {
    if can_fork() {
        assert_section_lasts::<D, _>(D::start_read());
    }
}

#[test]
fn the_forking_thread_stays_online_in_the_child() {
    if can_fork() {
        in_child_process(|| {
            let _vanishing = Reader::named("online", Qsbr::register);
            assert_section_lasts::<Qsbr, _>(Qsbr::register());
        });
    }
}

fn assert_section_lasts<D: Domain, S>(section: S) {
    in_fork(|| {
        let ran = Tally::default();
        D::call_rcu(ran.adder());
        give_it_a_chance();
        assert!(ran.get() == 0 && !D::grace_period().has_passed());
        drop(section);
        eventually("the callback runs unprompted", || ran.get() == 1);
    });
}

fn a_callback_that_was_running_is_not_run_again<D: Domain>() {
    if !can_fork() {
        return;
    }
    let (started, later) = (Tally::default(), Tally::default());
    let (release, released) = mpsc::channel::<()>();
    let (guard, start) = (D::start_read(), started.adder());
    D::call_rcu(move || {
        start();
        _ = released.recv();
    });
    D::call_rcu(later.adder());
    drop(guard);
    eventually("the callback has started", || started.get() == 1);
    let finish = || {
        D::barrier();
        assert_eq!(
            (started.get(), later.get(), D::stats().pending_callbacks),
            (1, 1, 0)
        );
    };
    in_fork(finish);
    drop(release);
    finish();
}

/// An exiting thread frees a copy of its name under a lock that each new `std::thread` needs.
#[test]
fn the_child_starts_its_thread_although_the_fork_caught_another_exiting() {
    const NAME_LENGTH: usize = 777;
    static IS_PAUSED: AtomicBool = AtomicBool::new(false);
    fn pause(size: usize) {
        if size == NAME_LENGTH {
            IS_PAUSED.store(true, Relaxed);
            while IS_PAUSED.load(Relaxed) {
                thread::sleep(Duration::from_millis(1));
            }
        }
    }
    if !can_fork() {
        return;
    }
    in_child_process(|| {
        Memb::init();
        let named = thread::Builder::new().name("x".repeat(NAME_LENGTH));
        let exiting = named.spawn(|| rp_testkit::before_each_free(pause)).unwrap();
        eventually("the thread is paused in its exit", || {
            IS_PAUSED.load(Relaxed)
        });
        let forked = catch_panic(|| in_fork(assert_works::<Memb>));
        IS_PAUSED.store(false, Relaxed);
        exiting.join().unwrap();
        forked.unwrap();
    });
}

fn forks_may_land_anywhere_among_readers_writers_and_new_threads<D: Domain>() {
    if !can_fork() {
        return;
    }
    let cell = RcuCell::new_in(vec![1_u8], D::default());
    let write = || _ = cell.update(Vec::clone, &D::start_read());
    let chores: [&(dyn Fn() + Sync); 3] = [
        &|| {
            (0..100).for_each(|_| write());
            D::wait_for_readers();
            thread::sleep(Duration::from_micros(1));
        },
        &|| {
            _ = (
                D::barrier(),
                D::stats(),
                thread::sleep(Duration::from_micros(1)),
            )
        },
        &|| thread::scope(|scope| (0..8).for_each(|_| _ = scope.spawn(write))),
    ];
    let done = &AtomicBool::new(false);
    thread::scope(|scope| {
        for chore in chores {
            scope.spawn(move || {
                while !done.load(Relaxed) {
                    chore();
                }
            });
        }
        let forks = catch_panic(|| {
            for _ in 0..60 {
                in_fork(|| {
                    write();
                    assert_works::<D>();
                    assert_eq!(*cell.rp_read(&D::start_read()), [1]);
                });
            }
        });
        done.store(true, Relaxed);
        forks.unwrap();
    });
    assert_works::<D>();
}

fn a_callback_that_forks_must_not_return_in_the_child<D: Domain>() {
    if !can_fork() {
        return;
    }
    static CHILD: AtomicI32 = AtomicI32::new(0);
    D::call_rcu(|| {
        let no_core_file = libc::rlimit {
            rlim_cur: 0,
            rlim_max: 0,
        };
        // SAFETY: the limit is valid to read.
        unsafe { libc::setrlimit(libc::RLIMIT_CORE, &no_core_file) };
        CHILD.store(fork(), Relaxed);
    });
    D::barrier();
    let status = wait_status(CHILD.load(Relaxed));
    assert_eq!(libc::WTERMSIG(status), libc::SIGABRT);
    assert_works::<D>();
}

#[test]
fn an_arc_cell_works_in_a_child_that_was_forked_among_loads_and_stores() {
    if !can_fork() {
        return;
    }
    in_child_process(|| {
        let (cell, is_over) = (ArcCell::from_pointee(0), AtomicBool::new(false));
        let use_in_child = || {
            let (before, ours) = (cell.load(), Arc::new(1));
            cell.store(Arc::clone(&ours));
            let held = thread::scope(|scope| scope.spawn(|| cell.load()).join().unwrap());
            cell.store(Arc::new(2));
            assert_eq!((**before, **held), (0, 1));
            drop(held);
            assert_eq!(Arc::strong_count(&ours), 1);
        };
        thread::scope(|scope| {
            scope.spawn(|| {
                while !is_over.load(Relaxed) {
                    let _held = cell.load();
                    cell.store(Arc::new(0));
                }
            });
            let outcome = catch_panic(|| (0..20).for_each(|_| in_fork(use_in_child)));
            is_over.store(true, Relaxed);
            outcome.unwrap();
        });
    });
}
