//! Synchronisation for structures built on this crate.
//!
//! The atomics and locks here are std's, or loom's when the build has `--cfg loom`. A structure
//! that takes them from here is model-checked as it ships, together with the runtime.

mod backoff;
mod counter;
#[cfg(urcu_stepped)]
#[allow(clippy::incompatible_msrv, reason = "only our own tests build it")]
pub mod stepped;

pub use backoff::Backoff;
pub use counter::StripedCounter;

#[cfg(not(loom))]
use std as imp;

#[cfg(loom)]
use loom as imp;

#[doc(no_inline)]
pub use imp::sync::{Condvar, Mutex, MutexGuard};
pub(crate) use imp::thread;

/// Atomic types.
pub mod atomic {
    #[cfg(not(urcu_stepped))]
    use super::imp::sync::atomic as types;
    #[cfg(urcu_stepped)]
    use super::stepped as types;

    #[doc(no_inline)]
    pub use self::types::{
        AtomicBool, AtomicIsize, AtomicPtr, AtomicU8, AtomicU32, AtomicU64, AtomicUsize,
    };
    #[doc(no_inline)]
    pub use super::imp::sync::atomic::{Ordering, fence};
}

use std::cell::Cell;
use std::sync::atomic::Ordering::Relaxed;

/// Declares a `const fn` that loses its `const` under loom, whose atomics are made at run time.
///
/// ```
/// use urcu_core::RpPtr;
///
/// struct Stack(RpPtr<u64>);
/// impl Stack {
///     urcu_core::const_unless_loom! {
///         const fn new() -> Self { Self(RpPtr::null()) }
///     }
/// }
/// static STACK: Stack = Stack::new();
/// ```
#[cfg(not(loom))]
#[macro_export]
macro_rules! const_unless_loom {
    ($(#[$attr:meta])* $vis:vis const fn $($rest:tt)*) => { $(#[$attr])* $vis const fn $($rest)* };
}

/// Declares a `const fn` that loses its `const` under loom.
#[cfg(loom)]
#[macro_export]
macro_rules! const_unless_loom {
    ($(#[$attr:meta])* $vis:vis const fn $($rest:tt)*) => { $(#[$attr])* $vis fn $($rest)* };
}

/// Declares a thread-local as `__lasting_local!` does, or under loom one for each thread of a model.
#[cfg(not(loom))]
#[doc(hidden)]
#[macro_export]
macro_rules! __thread_local {
    ($(#[$attr:meta])* static $name:ident: $type:ty = $init:expr;) => {
        $crate::__lasting_local!($(#[$attr])* static $name: $type = $init;);
    };
}

#[cfg(loom)]
#[doc(hidden)]
#[macro_export]
macro_rules! __thread_local {
    ($(#[$attr:meta])* static $name:ident: $type:ty = $init:expr;) => {
        $crate::__private::loom::thread_local!(static $name: $type = $init);
    };
}

/// A number for the calling thread: never zero, never reused, and still available in the
/// destructors of thread-locals.
///
/// ```
/// use urcu_core::sync::thread_id;
///
/// assert_ne!(thread_id(), std::thread::spawn(thread_id).join().unwrap());
/// ```
#[inline]
pub fn thread_id() -> u64 {
    static NEXT: std::sync::atomic::AtomicU64 = std::sync::atomic::AtomicU64::new(1);
    crate::__thread_local! { static ID: Cell<u64> = Cell::new(0); }

    ID.with(|id| {
        if id.get() == 0 {
            id.set(NEXT.fetch_add(1, Relaxed));
        }
        id.get()
    })
}
