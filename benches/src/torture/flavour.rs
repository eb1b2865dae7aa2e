//! The flavour as a run-time value, so that the torture's logic is compiled once for all three.

use std::any::Any;
use std::pin::pin;
use std::sync::{Arc, mpsc};
use std::task::{Context, Wake, Waker};
use std::thread::{self, Thread};

use clap::ValueEnum;
use urcu_core::prelude::*;
use urcu_core::{Guard, Mb, Memb, Qsbr, QsbrReader};

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub(super) enum Flavour {
    Memb,
    Mb,
    Qsbr,
}

/// Evaluates `$body` with `$D` naming the flavour's domain.
macro_rules! in_domain {
    ($flavour:expr, $D:ident => $body:expr) => {
        match $flavour {
            Flavour::Memb => {
                type $D = urcu_core::Memb;
                $body
            }
            Flavour::Mb => {
                type $D = urcu_core::Mb;
                $body
            }
            Flavour::Qsbr => {
                type $D = urcu_core::Qsbr;
                $body
            }
        }
    };
}
pub(super) use in_domain;

/// The ways of learning that a grace period has passed.
#[derive(Clone, Copy)]
pub(super) enum Wait {
    Block,
    Poll,
    Await,
    Callback,
    Barrier,
}

impl Wait {
    pub(super) const ALL: [Self; 5] = [
        Self::Block,
        Self::Poll,
        Self::Await,
        Self::Callback,
        Self::Barrier,
    ];

    fn in_domain<D: Domain>(self) {
        match self {
            Self::Block => D::wait_for_readers(),
            Self::Poll => {
                let period = D::grace_period();
                while !period.has_passed() {
                    thread::yield_now();
                }
            }
            Self::Await => {
                let waker = Waker::from(Arc::new(Unpark(thread::current())));
                let mut context = Context::from_waker(&waker);
                let mut period = pin!(D::grace_period());
                // No timeout, so that a lost wake-up shows as a hang.
                while period.as_mut().poll(&mut context).is_pending() {
                    thread::park();
                }
            }
            Self::Callback | Self::Barrier => {
                let (sender, ran) = mpsc::channel();
                D::call_rcu(move || _ = sender.send(()));
                if matches!(self, Self::Barrier) {
                    D::barrier();
                    ran.try_recv().expect("barrier() waits for callbacks");
                } else {
                    ran.recv().expect("a callback is run, not dropped");
                }
            }
        }
    }
}

struct Unpark(Thread);

impl Wake for Unpark {
    fn wake(self: Arc<Self>) {
        self.0.unpark();
    }
}

impl Flavour {
    pub(super) fn start_read(self) -> Section<'static> {
        match self {
            Self::Memb => Section::Memb(Memb::start_read()),
            Self::Mb => Section::Mb(Mb::start_read()),
            Self::Qsbr => Section::Qsbr(Qsbr::start_read()),
        }
    }

    pub(super) fn wait(self, how: Wait) {
        in_domain!(self, D => how.in_domain::<D>());
    }
}

/// A guard of any flavour.
pub(super) enum Section<'r> {
    Memb(Guard<Memb>),
    Mb(Guard<Mb>),
    Qsbr(Guard<Qsbr>),
    Online(&'r Guard<Qsbr>),
}

impl Section<'_> {
    pub(super) fn guard<D: Domain>(&self) -> &Guard<D> {
        let guard: &dyn Any = match self {
            Self::Memb(guard) => guard,
            Self::Mb(guard) => guard,
            Self::Qsbr(guard) => guard,
            Self::Online(guard) => *guard,
        };
        guard.downcast_ref().expect("a round has one flavour")
    }
}

/// How one thread takes part in a domain.
pub(super) enum Participant {
    Guarded(Flavour),
    Registered(QsbrReader),
}

impl Participant {
    /// Most `Qsbr` threads register. The others use that flavour's fenced sections.
    pub(super) fn new(flavour: Flavour, rng: &mut fastrand::Rng) -> Self {
        if flavour == Flavour::Qsbr && rng.u8(..4) > 0 {
            Self::Registered(Qsbr::register())
        } else {
            Self::Guarded(flavour)
        }
    }

    pub(super) fn enter(&mut self) -> Section<'_> {
        match self {
            Self::Guarded(flavour) => flavour.start_read(),
            Self::Registered(reader) => {
                reader.quiescent_state();
                Section::Online(reader.guard())
            }
        }
    }

    /// Runs `action` where it may wait for readers.
    pub(super) fn outside<R>(&mut self, action: impl FnOnce() -> R) -> R {
        match self {
            Self::Guarded(_) => action(),
            Self::Registered(reader) => reader.offline(action),
        }
    }
}
