//! An idle domain has no thread before its first use, and no wake-ups after.

use std::fs;
use std::path::{Path, PathBuf};

use rp_testkit::eventually;
use urcu_core::{Domain, RcuCell};

use crate::support::Tally;

in_child_processes! {
    there_is_no_thread_until_something_is_retired_and_then_it_sleeps,
}

/// The folder in `/proc` of each thread of this process.
fn threads() -> Vec<PathBuf> {
    let threads = fs::read_dir("/proc/self/task").unwrap();
    threads.map(|thread| thread.unwrap().path()).collect()
}

fn read(thread: &Path, file: &str) -> String {
    fs::read_to_string(thread.join(file)).unwrap_or_default()
}

fn context_switches(thread: &Path) -> String {
    let status = read(thread, "status");
    let counts = status.lines().filter(|line| line.contains("ctxt_switches"));
    counts.collect()
}

/// Whether the thread is blocked in a wait on a futex that has no timeout. The call is known by its
/// operation, since under an emulator its number is the host's.
fn waits_without_a_timer(thread: &Path) -> bool {
    let waits = [libc::FUTEX_WAIT, libc::FUTEX_WAIT_BITSET];
    let waits = waits.map(|wait| format!("{:#x}", wait | libc::FUTEX_PRIVATE_FLAG));
    match Vec::from_iter(read(thread, "syscall").split(' '))[..] {
        [_number, _address, operation, _value, timeout, ..] => {
            waits.iter().any(|wait| wait == operation) && timeout == "0x0"
        }
        _ => false,
    }
}

/// Whether there was a moment at which both of the domain's threads waited without a timer. After it,
/// only another thread can wake either.
fn are_both_asleep() -> bool {
    let mut ours = threads();
    ours.retain(|thread| read(thread, "comm").starts_with("rcu-"));
    let look = || {
        let asleep = ours.iter().filter(|thread| waits_without_a_timer(thread));
        Vec::from_iter(asleep.map(|thread| context_switches(thread)))
    };
    // A thread that was woken between the looks is running or has switched again.
    let first = look();
    first.len() == 2 && first == look()
}

fn there_is_no_thread_until_something_is_retired_and_then_it_sleeps<D: Domain>() {
    let threads_before = threads().len();
    D::init();
    RcuCell::new_in(1, D::default()).rp_read(&D::start_read());
    D::wait_for_readers();
    D::barrier();
    assert!(D::grace_period().has_passed() && D::stats().fault.is_none());
    assert_eq!(threads().len(), threads_before);

    let ran = Tally::default();
    D::call_rcu(ran.adder());
    D::barrier();
    eventually("both threads sleep without a timer", are_both_asleep);
    D::call_rcu(ran.adder());
    eventually("it wakes for new work", || ran.get() == 2);
}
