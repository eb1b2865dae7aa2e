//! The grace-period engine that all flavours share.
//!
//! Time is divided into numbered *periods*. Each reader owns a [`Record`] that holds the period in which
//! its section began, or zero. A writer starts a grace period by raising the period, and the new number
//! is its *ticket*. It then runs the heavy barrier (see [`fences`]) and *scans* the records. The ticket
//! has *passed* once no record holds an earlier period.
//!
//! The flavours differ only in the [`Fences`] that they use and in when a reader updates its record.

mod fences;
mod fork;
mod fork_mutex;
mod grace;
mod local;
mod membarrier;
mod record;
mod registry;
mod stall;

pub(crate) use fences::Fences;
pub(crate) use fork::generation as fork_generation;
pub(crate) use fork_mutex::ForkMutex;
pub(crate) use grace::{Progress, Ticket};
pub use local::Local;
pub(crate) use local::{enter, leave};
pub(crate) use record::{LeaveWork, Record};
pub(crate) use stall::StallTimer;

use std::fmt;

use crate::callbacks::{self, Callbacks};

/// Everything that one domain shares between threads.
pub struct Engine {
    pub(crate) name: &'static str,
    pub(crate) fences: Fences,
    pub(crate) periods: grace::Periods,
    pub(crate) records: registry::Registry,
    pub(crate) stalls: stall::StallWatch,
    pub(crate) callbacks: Callbacks,
    fork_registration: fork::Registration,
}

impl Engine {
    crate::const_unless_loom! {
        /// An idle domain. `asymmetric` asks for `membarrier` where the system has it.
        pub const fn new(name: &'static str, asymmetric: bool) -> Self {
            Self {
                name,
                fences: Fences::new(asymmetric),
                periods: grace::Periods::new(),
                records: registry::Registry::new(),
                stalls: stall::StallWatch::new(),
                callbacks: Callbacks::new(),
                fork_registration: fork::Registration::new(),
            }
        }
    }

    /// Does the one-off work that must come before any record, lock or thread of this domain. It
    /// does not call the global allocator, which may be the domain's first reader.
    pub(crate) fn init(&'static self) -> &'static Self {
        fork::register(self);
        self.fences.init();
        self
    }

    /// Makes the calling thread the owner of a record.
    pub(crate) fn claim_record(&'static self) -> &'static Record {
        // A new thread should not be slowed for the backlog of a thread that has exited.
        let has_backlog = |record: &Record| callbacks::has_backlog(self, record);
        self.init().records.claim(has_backlog)
    }
}

impl fmt::Debug for Engine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Engine").field(&self.name).finish()
    }
}
