//! What the domain's threads take from the thread that starts them, which should be nothing.

use std::collections::BTreeSet;
use std::hint::black_box;
use std::{fs, mem, ptr};

use libc::pid_t;
use rp_testkit::{Child, eventually, in_child_process, is_emulated, on_another_thread};
use urcu_core::prelude::*;
use urcu_core::{Mb, Memb};

use crate::support::start_threads;

fn status_of(thread: pid_t, field: &str) -> Option<String> {
    let status = fs::read_to_string(format!("/proc/self/task/{thread}/status")).ok()?;
    let value = status.lines().find_map(|line| line.strip_prefix(field))?;
    Some(value.trim().to_owned())
}

/// Starts the threads of a process's first domain, and returns their numbers.
fn started_threads<D: Domain>() -> Vec<pid_t> {
    start_threads::<D>();
    let threads = fs::read_dir("/proc/self/task").unwrap();
    let numbers = threads.filter_map(|entry| entry.ok()?.file_name().to_str()?.parse().ok());
    let is_ours =
        |&thread: &pid_t| status_of(thread, "Name:").is_some_and(|name| name.starts_with("rcu-"));
    let ours = Vec::from_iter(numbers.filter(is_ours));
    assert_eq!(ours.len(), 2);
    ours
}

fn blocked_signals() -> BTreeSet<i32> {
    // SAFETY: a set is plain integers, and without a new mask the call only fills it in.
    unsafe {
        let mut mask = mem::zeroed();
        libc::pthread_sigmask(libc::SIG_SETMASK, ptr::null(), &mut mask);
        (1..32)
            .filter(|&signal| libc::sigismember(&mask, signal) == 1)
            .collect()
    }
}

#[test]
fn they_take_no_signal_but_their_own_faults() {
    // QEMU keeps its own masks.
    if is_emulated() {
        return;
    }
    in_child_process(|| {
        let before = blocked_signals();
        for thread in started_threads::<Memb>() {
            let is_blocked = |signal: i32| {
                let mask = u64::from_str_radix(&status_of(thread, "SigBlk:").unwrap(), 16);
                mask.unwrap() >> (signal - 1) & 1 == 1
            };
            let programs = [libc::SIGTERM, libc::SIGINT, libc::SIGCHLD, libc::SIGRTMAX()];
            assert!(programs.into_iter().all(is_blocked));
            assert!(
                ![libc::SIGSEGV, libc::SIGBUS, libc::SIGSYS]
                    .into_iter()
                    .any(is_blocked)
            );
        }
        assert_eq!(blocked_signals(), before);
    });
}

#[derive(Debug, PartialEq)]
struct Placement {
    cpus: String,
    policy: libc::c_long,
    nice: i32,
}

impl Placement {
    fn of(thread: pid_t) -> Self {
        let cpus = status_of(thread, "Cpus_allowed_list:").unwrap();
        // SAFETY: both calls take and return integers. musl's `sched_getscheduler` always fails.
        let (policy, nice) = unsafe {
            let nice = libc::getpriority(libc::PRIO_PROCESS, thread.cast_unsigned());
            (libc::syscall(libc::SYS_sched_getscheduler, thread), nice)
        };
        Self { cpus, policy, nice }
    }
}

/// Pins the caller to its core as a batch job, makes it nicer by `niceness`, and says where it is.
fn settle(niceness: i32) -> Placement {
    // SAFETY: the set and the parameters are plain integers, with the sizes that the calls expect.
    unsafe {
        let mut cpus: libc::cpu_set_t = mem::zeroed();
        libc::CPU_SET(libc::sched_getcpu() as usize, &mut cpus);
        assert_eq!(libc::sched_setaffinity(0, size_of_val(&cpus), &cpus), 0);
        let (caller, priority) = (libc::pthread_self(), mem::zeroed());
        assert_eq!(
            libc::pthread_setschedparam(caller, libc::SCHED_BATCH, &priority),
            0
        );
        libc::nice(niceness);
        Placement::of(libc::gettid())
    }
}

fn assert_placed(threads: &[pid_t], placement: &Placement) {
    for &thread in threads {
        assert_eq!(Placement::of(thread), *placement);
    }
}

#[test]
fn they_run_like_the_main_thread_whoever_writes_first() {
    in_child_process(|| {
        let main = Placement::of(std::process::id().cast_signed());
        on_another_thread(|| {
            // Only a privileged thread could become less nice again.
            assert_ne!(settle(0), main);
            assert_placed(&started_threads::<Memb>(), &main);
        });
    });
}

fn assert_follows<D: Domain>(init: fn()) {
    in_child_process(|| {
        let chosen = rp_testkit::spawn(move || (settle(1), init()).0)
            .join()
            .unwrap();
        init();
        assert_placed(&started_threads::<D>(), &chosen);
    });
}

#[test]
fn they_run_like_the_first_caller_of_their_domains_init() {
    assert_follows::<Mb>(Mb::init);
}

#[test]
fn they_run_like_the_first_caller_of_the_default_init() {
    assert_follows::<Mb>(urcu_core::init);
}

/// Uses about `bytes` of stack, as the destructor of a long linked list does.
fn descend(bytes: usize) {
    fn below(floor: usize) {
        let frame = [0_u8; 1024];
        if black_box(&frame).as_ptr().addr() > floor {
            below(floor);
        }
        black_box(&frame);
    }
    below(black_box(&raw const bytes).addr() - bytes);
}

fn assert_callbacks_may_use(bytes: usize) {
    Mb::call_rcu(move || descend(bytes));
    eventually("it has run", || Mb::stats().pending_callbacks == 0);
}

#[test]
fn a_callback_has_as_much_stack_as_the_main_thread() {
    // Neither passes a changed limit on, nor leaves frames on the thread's own stack.
    if is_emulated() || rp_testkit::is_sanitized() {
        return;
    }
    in_child_process(|| {
        // SAFETY: a limit is plain integers, which the first call fills in and the second reads.
        let limit = unsafe {
            let mut limit: libc::rlimit = mem::zeroed();
            assert_eq!(libc::getrlimit(libc::RLIMIT_STACK, &mut limit), 0);
            limit.rlim_cur = limit.rlim_max.min(20 << 20);
            assert_eq!(libc::setrlimit(libc::RLIMIT_STACK, &limit), 0);
            limit.rlim_cur
        };
        assert_callbacks_may_use(limit as usize);
    });
}

#[test]
fn a_larger_stack_for_stds_threads_goes_for_ours_too() {
    if rp_testkit::is_sanitized() {
        return;
    }
    let child = Child::new().env("RUST_MIN_STACK", &(40 << 20).to_string());
    if let Some(outcome) = child.run(|| assert_callbacks_may_use(32 << 20)) {
        outcome.assert_success();
    }
}
