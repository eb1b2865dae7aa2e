//! An idle domain has no thread before its first use, and no wake-ups after.

use std::time::Duration;
use std::{fs, thread};

use rp_testkit::eventually;
use urcu_core::{Domain, RcuCell};

use crate::support::Tally;

in_child_processes! {
    there_is_no_thread_until_something_is_retired_and_then_it_sleeps,
}

/// What the kernel says about each thread of this process.
fn thread_statuses() -> Vec<String> {
    let threads = fs::read_dir("/proc/self/task").unwrap();
    let status = |thread: fs::DirEntry| fs::read_to_string(thread.path().join("status")).ok();
    threads.filter_map(|thread| status(thread.ok()?)).collect()
}

/// The state of the domain's threads, and their counts of context switches.
fn activity() -> Vec<String> {
    let statuses = thread_statuses();
    let ours = statuses
        .iter()
        .filter(|status| status.starts_with("Name:\trcu-"));
    let wanted = |line: &&str| line.starts_with("State:") || line.contains("ctxt_switches");
    let lines = ours.flat_map(|status| status.lines()).filter(wanted);
    lines.map(str::to_owned).collect()
}

fn there_is_no_thread_until_something_is_retired_and_then_it_sleeps<D: Domain>() {
    let threads_before = thread_statuses().len();
    D::init();
    RcuCell::new_in(1, D::default()).rp_read(&D::start_read());
    D::wait_for_readers();
    D::barrier();
    assert!(D::grace_period().has_passed() && D::stats().fault.is_none());
    assert_eq!(thread_statuses().len(), threads_before);

    let ran = Tally::default();
    D::call_rcu(ran.adder());
    D::barrier();
    eventually("both threads stop waking up", || {
        let before = activity();
        thread::sleep(Duration::from_millis(120));
        let asleep = before.iter().filter(|line| line.contains("sleeping"));
        asleep.count() == 2 && before == activity()
    });
    D::call_rcu(ran.adder());
    eventually("it wakes for new work", || ran.get() == 2);
}
