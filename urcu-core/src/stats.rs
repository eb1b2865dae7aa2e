//! What a domain reports about itself.

use std::sync::atomic::Ordering::Relaxed;
use std::thread::ThreadId;
use std::time::Duration;
use std::{fmt, io};

use crate::engine::Engine;
use crate::process::Identity;

/// A domain's counters and health, from [`Domain::stats`](crate::Domain::stats). The fields are
/// read one after another, not at one instant.
///
/// ```
/// let _guard = urcu_core::start_read();
/// urcu_core::call_rcu(|| ());
/// let _period = urcu_core::grace_period();
///
/// let stats = urcu_core::stats();
/// assert_eq!(stats.pending_callbacks, 1);
/// println!("{}", stats.oldest_reader.unwrap());
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Stats {
    /// Grace periods that have ended. A grace period that several callers shared counts once.
    pub grace_periods: u64,
    /// Callbacks and retired values that have not yet been run or dropped.
    pub pending_callbacks: u64,
    /// Callbacks and destructors that have panicked.
    pub panicked_callbacks: u64,
    /// The most readers that have been registered at once.
    pub reader_records: usize,
    /// The reader that has held up a grace period for longest, if any is doing so now.
    pub oldest_reader: Option<Stall>,
    /// Whether readers leave their fence to `membarrier(2)`.
    pub uses_membarrier: bool,
    /// What keeps callbacks from running, if the cause is something other than a reader.
    pub fault: Option<Fault>,
}

impl Stats {
    pub(crate) fn of(engine: &Engine) -> Self {
        let system_fault = *engine.callbacks.fault.lock();
        Self {
            grace_periods: engine.periods.count(),
            pending_callbacks: engine.records.iter().map(|r| r.queue.pending()).sum(),
            panicked_callbacks: engine.callbacks.panics.load(Relaxed),
            reader_records: engine.records.peak(),
            oldest_reader: engine.oldest_stall(),
            uses_membarrier: engine.fences.uses_membarrier(),
            fault: system_fault.or_else(|| engine.blocked_callback()),
        }
    }
}

/// A reader that is holding up a grace period, or a callback that is holding up the others. See
/// [`Stats`] for an example.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stall {
    /// The name of the domain's type.
    pub domain: &'static str,
    /// Whether a reader or a callback is in the way.
    pub cause: StallCause,
    /// The name of the thread that the reader or callback is on, if the thread has a name. When
    /// `thread_id` is `None`, this is the system's name for the thread, which Linux cuts to 15 bytes.
    pub thread_name: Option<String>,
    /// The id of that thread. It may be missing if the thread was exiting when it first read, if C
    /// started it, or if the program's `main` is not Rust's.
    pub thread_id: Option<ThreadId>,
    /// The time since the reader or callback was first seen in the way.
    pub held_for: Duration,
}

/// What a [`Stall`] is waiting for.
///
/// ```
/// use urcu_core::StallCause;
///
/// urcu_core::set_stall_handler(|stall| match stall.cause {
///     StallCause::Reader => eprintln!("{:?} is still reading", stall.thread_name),
///     _ => eprintln!("{stall}"),
/// });
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum StallCause {
    /// A read section has not ended.
    Reader,
    /// A callback or a retired value's destructor has not returned.
    Callback,
}

impl Stall {
    pub(crate) fn new(
        domain: &'static str,
        cause: StallCause,
        thread: &Identity,
        held_for: Duration,
    ) -> Self {
        Self {
            domain,
            cause,
            thread_name: thread.name(),
            thread_id: thread.id(),
            held_for,
        }
    }
}

impl fmt::Display for Stall {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.cause == StallCause::Callback {
            let blocked_for = self.held_for;
            let fault = Fault::BlockedCallback { blocked_for };
            return write!(f, "{} is not reclaiming: {fault}", self.domain);
        }
        match (&self.thread_name, self.thread_id) {
            // Quoted and escaped, so that a name cannot send a terminal commands.
            (Some(name), _) => write!(f, "thread {name:?}")?,
            (None, Some(id)) => write!(f, "the unnamed thread {id:?}")?,
            (None, None) => write!(f, "an unnamed thread")?,
        }
        write!(
            f,
            " has held up a grace period of {} for {:.1?}; retired memory stays until it drops or \
             refreshes its guard, or reports a quiescent state",
            self.domain, self.held_for
        )
    }
}

/// Something other than a reader that keeps a domain from reclaiming. Nothing is lost or freed
/// early, and the domain goes on trying.
///
/// ```
/// if let Some(fault) = urcu_core::stats().fault {
///     eprintln!("memory is not being reclaimed: {fault}");
/// }
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fault {
    /// `membarrier(2)` worked at first and now fails.
    #[non_exhaustive]
    Membarrier {
        /// The system's error number.
        os_error: Option<i32>,
    },
    /// The callback thread could not be started.
    #[non_exhaustive]
    CallbackThread {
        /// The system's error number.
        os_error: Option<i32>,
    },
    /// A callback or a retired value's destructor has run for longer than the [stall
    /// threshold](crate::Domain::set_stall_threshold), and the other callbacks wait for it.
    #[non_exhaustive]
    BlockedCallback {
        /// The time since the callback was first seen running.
        blocked_for: Duration,
    },
}

impl Fault {
    pub(crate) fn membarrier(error: &io::Error) -> Self {
        Self::Membarrier {
            os_error: error.raw_os_error(),
        }
    }

    pub(crate) fn callback_thread(error: &io::Error) -> Self {
        Self::CallbackThread {
            os_error: error.raw_os_error(),
        }
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (what, os_error, remedy) = match *self {
            Self::Membarrier { os_error } => (
                "membarrier(2) has stopped working",
                os_error,
                "allow it in the sandbox, or start the process with URCU_NO_MEMBARRIER=1",
            ),
            Self::CallbackThread { os_error } => (
                "the callback thread could not be started",
                os_error,
                "raise the limit on threads or memory, and call again",
            ),
            Self::BlockedCallback { blocked_for } => {
                return write!(
                    f,
                    "a callback or destructor has not returned for {blocked_for:.1?}, and the \
                     others wait for it; hand work that blocks to a thread of your own"
                );
            }
        };
        match os_error.map(io::Error::from_raw_os_error) {
            Some(error) => write!(f, "{what}: {error}; {remedy}"),
            None => write!(f, "{what}; {remedy}"),
        }
    }
}

impl std::error::Error for Fault {}
