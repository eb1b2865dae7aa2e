//! Test support shared by the workspace's crates.
//!
//! | To test | Use |
//! |---|---|
//! | Leaks, double drops, use after drop | [`DropCounter`], [`drops_on_this_thread`], [`OnDrop`] |
//! | Allocation, memory use, tag bits | [`CountingAllocator`], [`allocations_in`], [`live_bytes`], [`before_each_allocation`], [`before_each_free`] |
//! | Bad hash functions | [`Hashing`] |
//! | User code that panics, lies or calls back | [`Key`], [`Value`], [`Plain`], [`with_script`], [`at_nth_call`], [`panic_at_nth_call`] |
//! | A panic's message | [`panic_message`], [`catch_panic`] |
//! | Anything process-wide | [`in_child_process`], [`Child`] |
//! | System calls that fail, on Linux | `Filter`, `sandboxed`, `without_files` |
//! | What happens on another thread | [`eventually`], [`with_watchdog`] |
//! | A map | [`map_conformance!`] |
//! | A concurrent history | [`Clock`], [`is_linearizable`] |
//! | Programs that must not compile | [`compile_fail!`], [`CompileFail`] |
//!
//! The kit does not depend on `urcu-core`, whose own tests use it. Its macros name `urcu_core::`
//! paths, which resolve where they are called.

mod allocator;
mod build_info;
mod child;
mod compile_fail;
mod drops;
mod entry;
mod hashers;
mod linearizability;
mod plain;
mod script;
#[cfg(target_os = "linux")]
mod seccomp;
mod threads;
mod waiting;

pub use allocator::{
    CountingAllocator, allocations_in, before_each_allocation, before_each_free, live_bytes,
};
pub use build_info::{is_cross_compiled, is_emulated, is_sanitized};
pub use child::{Child, Outcome, in_child_process};
pub use compile_fail::CompileFail;
pub use drops::{DropCounter, OnDrop, Tracked, drops_on_this_thread};
pub use entry::{Key, Value};
pub use hashers::{Hashing, TestHasher};
pub use linearizability::{Clock, Timed, is_linearizable};
pub use plain::Plain;
pub use script::{
    Answer, Call, at_nth_call, catch_panic, consult_script, panic_at_nth_call, panic_message,
    quiet_panic, with_script,
};
#[cfg(target_os = "linux")]
pub use seccomp::{Filter, sandboxed, without_files};
pub use threads::{on_a_stack_of, on_another_thread, spawn};
pub use waiting::{PATIENCE, eventually, with_watchdog};

#[doc(hidden)]
pub mod map;
