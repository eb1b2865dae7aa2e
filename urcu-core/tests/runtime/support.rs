//! Running a test in each flavour, and readers that stay put.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::mpsc::{self, Sender};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use urcu_core::Domain;

/// Runs each generic function in a private domain of each flavour, which no other test disturbs.
macro_rules! in_private_domains {
    ($($test:ident),* $(,)?) => {$(
        mod $test {
            in_private_domains!(@one $test memb Memb);
            in_private_domains!(@one $test mb Mb);
            in_private_domains!(@one $test qsbr Qsbr);
        }
    )*};
    (@one $test:ident $name:ident $flavour:ident) => {
        #[test]
        fn $name() {
            urcu_core::domain!(Private: urcu_core::$flavour);
            rp_testkit::with_watchdog(super::$test::<Private>);
        }
    };
}

/// Runs each generic function in each process-wide domain, alone in a child process.
macro_rules! in_child_processes {
    ($($test:ident),* $(,)?) => {$(
        mod $test {
            in_child_processes!(@one $test memb Memb);
            in_child_processes!(@one $test mb Mb);
            in_child_processes!(@one $test qsbr Qsbr);
        }
    )*};
    (@one $test:ident $name:ident $flavour:ident) => {
        #[test]
        fn $name() {
            rp_testkit::in_child_process(super::$test::<urcu_core::$flavour>);
        }
    };
}

/// Another thread that stays in a section until this is dropped.
pub(crate) struct Reader {
    stay: Option<Sender<()>>,
    thread: Option<JoinHandle<()>>,
}

impl Reader {
    pub(crate) fn enter<D: Domain>() -> Self {
        Self::named("reader", D::start_read)
    }

    /// Returns once the thread holds what `enter` makes.
    pub(crate) fn named<G: 'static>(name: &str, enter: fn() -> G) -> Self {
        let (entered, has_entered) = mpsc::channel();
        let (stay, may_leave) = mpsc::channel();
        // Erased, as in `rp_testkit::spawn`.
        let read: Box<dyn FnOnce() + Send> = Box::new(move || {
            let _section = enter();
            entered.send(()).unwrap();
            let _ = may_leave.recv();
        });
        let thread = thread::Builder::new().name(name.to_owned()).spawn(read);
        has_entered.recv().unwrap();
        Self {
            stay: Some(stay),
            thread: thread.ok(),
        }
    }
}

impl Drop for Reader {
    fn drop(&mut self) {
        self.stay = None;
        self.thread.take().unwrap().join().unwrap();
    }
}

/// Returns once both of the domain's threads run. Until then a future wakes its own task, and the next
/// writer would pass its seccomp filter on to them.
pub(crate) fn start_threads<D: Domain>() {
    D::call_rcu(|| ());
    D::barrier();
}

/// Keeps a domain's other callbacks from running until it is dropped.
pub(crate) struct BlockedCallback(
    #[expect(dead_code, reason = "dropping it is the signal")] Sender<()>,
);

impl BlockedCallback {
    /// Returns once the callback has started.
    pub(crate) fn start<D: Domain>() -> Self {
        let (started, has_started) = mpsc::channel();
        let (stay, may_return) = mpsc::channel();
        D::call_rcu(move || {
            started.send(()).unwrap();
            let _ = may_return.recv();
        });
        has_started.recv().unwrap();
        Self(stay)
    }
}

/// Counts events on any thread.
#[derive(Clone, Default)]
pub(crate) struct Tally(Arc<AtomicUsize>);

impl Tally {
    pub(crate) fn add(&self) {
        self.0.fetch_add(1, SeqCst);
    }

    /// A callback, one word in size, that adds one.
    pub(crate) fn adder(&self) -> impl FnOnce() + Send + Sync + use<> {
        let tally = self.clone();
        move || tally.add()
    }

    pub(crate) fn get(&self) -> usize {
        self.0.load(SeqCst)
    }
}

/// Leaves time for something that must not happen. A slow machine can only make the test miss it.
pub(crate) fn give_it_a_chance() {
    thread::sleep(Duration::from_millis(20));
}

/// Whether a grace period that starts now would have to wait.
pub(crate) fn is_held_up<D: Domain>() -> bool {
    let _period = D::grace_period();
    D::stats().oldest_reader.is_some()
}
