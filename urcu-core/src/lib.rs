//! Read-copy-update (RCU) for userspace: share data that is read far more often than it changes.
//!
//! A reader opens a *read section* and follows pointers with no lock and no atomic
//! read-modify-write. A writer publishes a new version and *retires* the old one, which is dropped
//! after a *grace period*: once every section that could have seen it has ended.
//!
//! ```
//! use urcu_core::RcuCell;
//!
//! let greeting = RcuCell::new(String::from("hello"));
//!
//! let guard = urcu_core::start_read();
//! let seen = greeting.rp_read(&guard);
//! greeting.rp_publish(String::from("goodbye")); // never waits, even under a guard
//! assert_eq!(seen, "hello"); // valid for as long as the guard lives
//! assert_eq!(greeting.rp_read(&guard), "goodbye");
//! ```
//!
//! Keep sections short: nothing retired in a domain is dropped while an older section is open.
//!
//! # Domains and flavours
//!
//! A [`Domain`] is a type that names one set of readers and their grace periods. Its *flavour* decides
//! how the cost is split between readers and grace periods. There is a process-wide domain for each
//! flavour, and [`domain!`] declares private domains.
//!
//! | Flavour | A reader pays | A grace period costs |
//! |---|---|---|
//! | [`Memb`], the default | plain loads and stores | one `membarrier(2)` |
//! | [`Mb`] | one fence on entry | no system call, unless it must sleep |
//! | [`Qsbr`] | nothing, but must report quiescent states | a wait for each online thread's report |
//!
//! # Where to go next
//!
//! - [`RcuCell`] holds one value. `rp-hash`, `rp-rbtree`, `rp-btree` and `rp-list` hold many.
//! - [`ArcCell`] holds one value that can be kept across an `.await`. It stands in for arc-swap.
//! - [`Ref`] is a reference with a section of its own, which a function can return.
//! - [`Domain`] has the calls that wait for readers, defer work and report on a domain.
//! - [`TotallyOrdered`] makes all readers agree on the order of a structure's writes.
//! - [`RpPtr`], [`Block`], [`Unlinked`] and [`sync`] are for writing a structure of your own.
//!
//! The `serde` feature serialises each kind of cell as the value inside it.

mod arc_cell;
mod block;
mod callbacks;
mod cell;
mod declare;
mod domain;
mod drop_all;
mod engine;
mod flavours;
mod grace_period;
mod guard;
pub mod map;
mod ordered;
mod pool;
mod prefetch;
mod probe;
mod process;
mod ptr;
mod qsbr;
mod reference;
mod retry;
mod shared;
mod stats;
pub mod sync;
mod unlinked;

pub use arc_cell::{ArcCell, ArcCellOption, ArcGuard, AsRaw};
pub use block::Block;
pub use cell::RcuCell;
pub use domain::Domain;
pub use drop_all::drop_all;
pub use flavours::{
    Mb, Memb, Qsbr, barrier, call_rcu, grace_period, init, set_max_callback_threads,
    set_max_pending, set_stall_handler, set_stall_threshold, start_read, stats, wait_for_readers,
};
pub use grace_period::GracePeriod;
pub use guard::Guard;
pub use ordered::TotallyOrdered;
pub use prefetch::prefetch;
pub use process::prefer_huge_pages;
pub use ptr::RpPtr;
pub use qsbr::{QsbrDomain, QsbrReader};
pub use reference::Ref;
pub use retry::RetryWatch;
pub use shared::Shared;
pub use stats::{Fault, Stall, StallCause, Stats};
pub use unlinked::Unlinked;

#[cfg(loom)]
pub use callbacks::model::serve_one_batch;

/// The traits that calls on a domain need, such as `Mb::start_read()`.
pub mod prelude {
    pub use crate::{Domain, QsbrDomain};
}

/// What our macros expand to, and what our other crates share. Not part of the API.
#[doc(hidden)]
pub mod __private {
    pub use crate::domain::Storage;
    pub use crate::engine::{Engine, Local};
    pub use crate::probe::{is_copy, is_same};
    pub use crate::process::locals;
    pub use crate::reference::Address;
    #[cfg(loom)]
    pub use loom;
}
