//! Waiting on conditions, with deadlines that only a hang can miss.

use std::io::{self, Write};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};
use std::{process, thread};

/// How long a test waits for something that should take milliseconds.
pub const PATIENCE: Duration = Duration::from_secs(60);

/// Polls until `condition` holds. Panics, naming `what`, after [`PATIENCE`].
#[track_caller]
pub fn eventually(what: &str, mut condition: impl FnMut() -> bool) {
    let start = Instant::now();
    let mut nap = Duration::from_micros(20);
    while !condition() {
        assert!(start.elapsed() < PATIENCE, "gave up waiting until {what}");
        thread::sleep(nap);
        nap = Duration::from_millis(5).min(nap * 2);
    }
}

/// Runs `test`, and ends the process with the test's name if it seems to hang.
pub fn with_watchdog<R>(test: impl FnOnce() -> R) -> R {
    let _running = start_watchdog();
    test()
}

/// Not generic, or each test would compile a `spawn` of its own. It watches until the result is dropped.
fn start_watchdog() -> mpsc::Sender<()> {
    let name = thread::current().name().unwrap_or("a test").to_owned();
    let (running, finished) = mpsc::channel::<()>();
    thread::spawn(move || {
        if finished.recv_timeout(3 * PATIENCE) == Err(RecvTimeoutError::Timeout) {
            // Not `eprintln!`, whose output the test harness holds back.
            let _ = writeln!(io::stderr(), "{name} hangs");
            process::exit(101);
        }
    });
    running
}
