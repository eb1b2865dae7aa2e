//! The [`Domain`] trait.

use std::fmt::Debug;
use std::num::NonZero;
use std::sync::Arc;
use std::time::Duration;

use crate::callbacks::{self, Callback};
use crate::engine::{Engine, Local};
use crate::{GracePeriod, Guard, QsbrDomain, QsbrReader, Stall, Stats, process};

/// Where a domain keeps its state. This trait also seals [`Domain`].
///
/// # Safety
///
/// `__engine` always returns the same engine, made with `__ASYMMETRIC`, and `__with_local` always lends a
/// thread the same `Local`. No other type shares that engine or that `Local`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not an RCU domain",
    note = "declare one with `urcu_core::domain!(pub Name: Memb)`"
)]
pub unsafe trait Storage {
    /// The process-wide domain of the same flavour.
    type __Flavour;
    /// Whether readers leave the fence to `membarrier`.
    const __ASYMMETRIC: bool;
    /// The state that threads share.
    fn __engine() -> &'static Engine;
    /// Lends the calling thread's state.
    fn __with_local<R>(action: impl FnOnce(&Local) -> R) -> R;
}

/// A set of readers with grace periods of its own.
///
/// [`Memb`](crate::Memb), [`Mb`](crate::Mb) and [`Qsbr`](crate::Qsbr) are the process-wide domains,
/// and [`domain!`](crate::domain!) declares others. The trait cannot be implemented by hand.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not an RCU domain",
    note = "use `Memb`, `Mb` or `Qsbr`, or declare one with `urcu_core::domain!(pub Name: Memb)`"
)]
pub trait Domain: Storage + Copy + Default + Debug + Send + Sync + 'static {
    /// Opens a read section that lasts until the guard is dropped. Sections nest, and a thread
    /// registers itself on first use.
    ///
    /// ```
    /// use urcu_core::{Mb, RcuCell, prelude::*};
    ///
    /// let cell = RcuCell::new_in(7, Mb);
    /// assert_eq!(*cell.rp_read(&Mb::start_read()), 7);
    /// ```
    #[doc(alias("rcu_read_lock", "pin"))]
    #[inline]
    fn start_read() -> Guard<Self> {
        Guard::enter()
    }

    /// In the [`Qsbr`](crate::Qsbr) flavour, puts the calling thread online until the reader is
    /// dropped. See [`QsbrReader`] for an example.
    #[doc(alias = "rcu_register_thread")]
    fn register() -> QsbrReader<Self>
    where
        Self: QsbrDomain,
    {
        QsbrReader::register()
    }

    /// Blocks until every section that was open at the call has ended. Concurrent callers share
    /// one grace period.
    ///
    /// ```
    /// use urcu_core::{Memb, prelude::*};
    ///
    /// let before = Memb::stats().grace_periods;
    /// Memb::wait_for_readers();
    /// assert!(Memb::stats().grace_periods > before);
    /// ```
    ///
    /// # Panics
    ///
    /// If the calling thread is itself reading in this domain, or if `membarrier` has stopped working.
    #[doc(alias = "synchronize_rcu")]
    #[track_caller]
    fn wait_for_readers() {
        Self::assert_may_wait("wait_for_readers()");
        let engine = Self::__engine().init();
        if let Err(fault) = engine.wait_for(engine.periods.start()) {
            panic!("wait_for_readers() cannot finish: {fault}");
        }
    }

    /// Runs `callback` on the domain's callback thread after a grace period. Never waits for readers.
    ///
    /// Callbacks still queued when the process exits may or may not run: call [`barrier`](Self::barrier)
    /// first if they must run. A callback that panics is counted in [`Stats`], and does not stop the
    /// other callbacks.
    ///
    /// ```
    /// use urcu_core::{Memb, prelude::*};
    ///
    /// let (sender, receiver) = std::sync::mpsc::channel();
    /// Memb::call_rcu(move || sender.send("done").unwrap());
    /// Memb::barrier();
    /// assert_eq!(receiver.try_recv(), Ok("done"));
    /// ```
    #[doc(alias("defer", "defer_rcu"))]
    #[inline]
    fn call_rcu(callback: impl FnOnce() + Send + 'static) {
        Self::start_read().defer(Callback::from_closure(callback));
    }

    /// Blocks until every value that was retired before the call has been dropped, and every callback
    /// that was queued before the call has run. See [`call_rcu`](Self::call_rcu) for an example.
    ///
    /// # Panics
    ///
    /// If the calling thread is reading in this domain or running a callback, or if a
    /// [`Fault`](crate::Fault) of the system keeps callbacks from running.
    #[doc(alias = "rcu_barrier")]
    #[track_caller]
    fn barrier() {
        Self::assert_may_wait("barrier()");
        if let Err(fault) = callbacks::barrier(Self::__engine().init()) {
            panic!("barrier() cannot finish: {fault}");
        }
    }

    /// Registers the process for `membarrier` now, which the first grace period would otherwise do.
    /// Registering takes microseconds in a process with one thread, and milliseconds in a process with
    /// several.
    ///
    /// The domain's background threads will have the CPU affinity, scheduling policy and niceness that
    /// the first caller of this method has at the call. If it is never called, they take those of the
    /// first caller of [`init`](crate::init), or else those of the main thread.
    ///
    /// This method also installs the `fork` handler, so call it before starting threads in a program that
    /// forks.
    ///
    /// ```
    /// use urcu_core::{Memb, prelude::*};
    ///
    /// Memb::init(); // first thing in main
    /// ```
    #[doc(alias = "rcu_init")]
    fn init() {
        let engine = Self::__engine().init();
        engine.fences.warm_up();
        callbacks::place_threads_like_caller(engine);
        process::cores();
    }

    /// Starts a grace period to poll or await. See [`GracePeriod`] for an example.
    #[doc(alias = "start_poll_synchronize_rcu")]
    fn grace_period() -> GracePeriod<Self> {
        GracePeriod::start()
    }

    /// What the domain is doing now. See [`Stats`] for an example.
    fn stats() -> Stats {
        Stats::of(Self::__engine().init())
    }

    /// Sets the function that is called about a stalled reader or callback. By default a line is written
    /// to standard error.
    ///
    /// The handler is called when a section or a callback has held the domain up for the
    /// [threshold](Self::set_stall_threshold), and again each time that the stall has doubled in length.
    /// The handler runs on whichever thread is waiting, so it should return promptly.
    ///
    /// ```
    /// use std::time::Duration;
    /// use urcu_core::{Memb, prelude::*};
    ///
    /// Memb::set_stall_threshold(Duration::from_millis(250));
    /// Memb::set_stall_handler(|stall| eprintln!("warning: {stall}"));
    /// ```
    fn set_stall_handler(handler: impl Fn(&Stall) + Send + Sync + 'static) {
        Self::__engine()
            .init()
            .stalls
            .set_handler(Arc::new(handler));
    }

    /// Sets how long a section or a callback may hold the domain up before it is reported. The default is
    /// two seconds. See [`set_stall_handler`](Self::set_stall_handler) for an example.
    fn set_stall_threshold(threshold: Duration) {
        Self::__engine().init().stalls.set_threshold(threshold);
    }

    /// Sets how many retired values and callbacks may be pending before their writers are slowed. The
    /// default is 65,536. Lower it for values that are scarce, such as open files.
    ///
    /// The limit is divided equally among the threads that write, and each thread's share is at least one
    /// value. It is not a hard limit: a thread that is over its share is delayed as it leaves its
    /// section, but is never stopped. So allow for twice the limit, plus three values for each writer.
    ///
    /// The default limit can rise while readers hold up reclamation. A limit that has been set here does
    /// not rise until the readers have held everything up for a tenth of a second.
    ///
    /// ```
    /// use urcu_core::{Memb, prelude::*};
    ///
    /// urcu_core::domain!(Files: Memb);
    ///
    /// Files::set_max_pending(256);
    /// ```
    #[doc(alias = "qhimark")]
    fn set_max_pending(most: usize) {
        Self::__engine().callbacks.gauges.set_max_pending(most);
    }

    /// Has no effect: one thread runs all of a domain's callbacks. To drop slow values side by side,
    /// give each kind a [domain](crate::domain!) of its own.
    // Hidden since it does nothing, but it has been released and must keep working.
    #[doc(hidden)]
    fn set_max_callback_threads(_threads: NonZero<usize>) {}

    /// For authors of data structures: checks that the calling thread may wait for readers. Call it at
    /// the start of an operation that will wait, before anything has changed. `what` names that operation
    /// in the panic's message.
    ///
    /// ```should_panic
    /// use urcu_core::{Memb, prelude::*};
    ///
    /// let _guard = Memb::start_read();
    /// Memb::assert_may_wait("flush()");
    /// ```
    ///
    /// # Panics
    ///
    /// If the calling thread holds a guard of this domain or is online in it.
    #[track_caller]
    fn assert_may_wait(what: &str) {
        let (holds_guard, online) =
            Self::__with_local(|local| (local.holds_guard(), local.online_readers.get() > 0));
        let domain = Self::__engine().name;
        assert!(
            !holds_guard,
            "{what} was called inside a read section of {domain}, and would wait for its own \
             thread; drop the guard first, or defer the work with call_rcu"
        );
        assert!(
            !online,
            "{what} was called on a thread that is online in {domain}, and would wait for its own \
             thread; call it inside reader.offline(..), or defer the work with call_rcu"
        );
    }
}
