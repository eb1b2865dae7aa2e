//! Thread-locals that keep their values for as long as a thread's destructors run.
//!
//! A guard may itself live in a thread-local, so what we know about a thread must outlast all of its
//! other thread-locals.

// Where std has no native thread-locals, `keyed.rs` stands in for them.
#[cfg_attr(
    any(
        all(windows, target_env = "gnu"),
        target_os = "android",
        target_os = "openbsd",
        target_os = "illumos",
        target_os = "solaris",
        target_os = "haiku",
        target_os = "nto",
        target_env = "ohos",
        target_abi = "x32",
        // Our tests use this to run the same code on Linux.
        urcu_keyed_locals
    ),
    path = "keyed.rs"
)]
mod native;

pub use native::*;
