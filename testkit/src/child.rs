//! Runs one test alone in a process of its own, by starting the test binary again.

use std::io::{self, Read};
use std::process::{self, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};
use std::{env, thread};

use crate::{PATIENCE, build_info};

const ROLE_VARIABLE: &str = "RP_TESTKIT_CHILD";
const STARTED: &str = "[the child has started]";

/// Runs `body` in a child process, and fails if that fails or hangs. See [`Child`].
#[track_caller]
pub fn in_child_process(body: impl FnOnce()) {
    if let Some(outcome) = Child::new().run(body) {
        outcome.assert_success();
    }
}

/// A child process for a test that changes or measures the whole process.
///
/// The child runs the calling test from its start, so call this first, once, on the test's thread.
#[derive(Debug)]
#[must_use]
pub struct Child {
    command: Command,
    timeout: Duration,
}

impl Child {
    /// A child with this process's environment and a timeout of twice [`PATIENCE`].
    pub fn new() -> Self {
        let binary = env::current_exe().expect("the test binary has a path");
        // Wine, unlike QEMU, also runs what a program under it starts.
        let runner = if cfg!(windows) {
            Vec::new()
        } else {
            build_info::runner()
        };
        let mut command = match runner.split_first() {
            None => Command::new(binary),
            Some((runner, arguments)) => {
                let mut command = Command::new(runner);
                command.args(arguments).arg(binary);
                command
            }
        };
        let thread = thread::current();
        let test = thread
            .name()
            .expect("the harness names a test's thread after the test");
        command.args([test, "--exact", "--nocapture", "--include-ignored"]);
        command.env(ROLE_VARIABLE, "1").stdin(Stdio::null());
        Self {
            command,
            timeout: 2 * PATIENCE,
        }
    }

    /// Sets an environment variable in the child.
    pub fn env(mut self, name: &str, value: &str) -> Self {
        self.command.env(name, value);
        self
    }

    /// Sets the time after which the child is killed.
    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.timeout = timeout;
        self
    }

    /// In the parent, returns how the child ended. In the child, runs `body` and returns `None`;
    /// the test should then return, so that the child ends by returning from `main`.
    #[must_use]
    pub fn run(self, body: impl FnOnce()) -> Option<Outcome> {
        if env::var_os(ROLE_VARIABLE).is_some() {
            println!("{STARTED}");
            body();
            return None;
        }
        let outcome = self.supervise().expect("the child process can be run");
        // A harness that finds no test of that name succeeds too.
        let ran_nothing = outcome.status.is_some() && !outcome.output.contains(STARTED);
        assert!(!ran_nothing, "the child ran no test:\n{}", outcome.output);
        Some(outcome)
    }

    fn supervise(mut self) -> io::Result<Outcome> {
        let (mut pipe, writer) = io::pipe()?;
        let mut child = self
            .command
            .stdout(writer.try_clone()?)
            .stderr(writer)
            .spawn()?;
        // The command holds the pipe's writing end, which would keep the reader waiting.
        drop(self.command);
        let reader = thread::spawn(move || {
            let mut bytes = Vec::new();
            pipe.read_to_end(&mut bytes).map(|_| bytes)
        });
        let status = wait_or_kill(&mut child, self.timeout)?;
        let bytes = reader.join().expect("reading a pipe does not panic")?;
        Ok(Outcome {
            status,
            output: String::from_utf8_lossy(&bytes).into_owned(),
        })
    }
}

impl Default for Child {
    fn default() -> Self {
        Self::new()
    }
}

fn wait_or_kill(child: &mut process::Child, timeout: Duration) -> io::Result<Option<ExitStatus>> {
    let start = Instant::now();
    while start.elapsed() < timeout {
        if let Some(status) = child.try_wait()? {
            return Ok(Some(status));
        }
        thread::sleep(Duration::from_millis(5));
    }
    child.kill()?;
    child.wait()?;
    Ok(None)
}

/// How a [`Child`] ended.
#[derive(Debug)]
pub struct Outcome {
    /// `None` if it was killed at the timeout.
    pub status: Option<ExitStatus>,
    /// Its standard output and standard error, interleaved.
    pub output: String,
}

impl Outcome {
    /// Panics with the child's output unless it exited with success.
    #[track_caller]
    pub fn assert_success(&self) {
        match self.status {
            Some(status) if status.success() => {}
            Some(status) => panic!("the child ended with {status}:\n{}", self.output),
            None => panic!("the child hung:\n{}", self.output),
        }
    }
}
