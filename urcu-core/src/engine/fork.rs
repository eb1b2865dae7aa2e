//! Repairing each domain in the child of a `fork`, where only the forking thread exists.
//!
//! Nothing is done before the fork: a handler that waited for our threads could hang in the allocator.
//! Instead all shared state is valid after any prefix of any thread's stores, and the child forgets the
//! parent's other threads, which have *vanished* from it.

use std::ptr;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicU32};

use super::Engine;
use crate::process::{stay_loaded, system_alloc};

/// The list of engines that a child must repair.
///
/// Invariant: null or a leaked entry. The list only grows.
static ENGINES: AtomicPtr<Entry> = AtomicPtr::new(ptr::null_mut());
static GENERATION: AtomicU32 = AtomicU32::new(0);

struct Entry {
    engine: &'static Engine,
    next: *const Entry,
}

/// Whether an engine is on the list in [`ENGINES`].
pub(super) struct Registration(AtomicBool);

impl Registration {
    pub(super) const fn new() -> Self {
        Self(AtomicBool::new(false))
    }
}

/// A number that changes in the child of each fork.
#[inline]
pub(crate) fn generation() -> u32 {
    GENERATION.load(Relaxed)
}

/// Puts `engine` on the list. Racing callers all add an entry, and none waits for another: recovering an
/// engine twice does no harm.
pub(super) fn register(engine: &'static Engine) {
    // Acquire pairs with the store below.
    if cfg!(loom) || engine.fork_registration.0.load(Acquire) {
        return;
    }
    ensure_handler();
    let mut next = ENGINES.load(Acquire);
    let entry = ptr::from_mut(system_alloc::leak(Entry { engine, next }));
    // Release pairs with the load in `recover_in_child`.
    while let Err(newer) = ENGINES.compare_exchange(next, entry, AcqRel, Acquire) {
        next = newer;
        // SAFETY: the entry is not shared until the exchange succeeds.
        unsafe { (*entry).next = next };
    }
    engine.fork_registration.0.store(true, Release);
}

fn ensure_handler() {
    static IS_INSTALLED: AtomicBool = AtomicBool::new(false);

    // Acquire pairs with the store below.
    if !IS_INSTALLED.load(Acquire) {
        stay_loaded();
        install_handler();
        IS_INSTALLED.store(true, Release);
    }
}

fn install_handler() {
    #[cfg(all(unix, not(any(miri, target_family = "wasm"))))]
    {
        // SAFETY: the C library calls the handler only as its contract asks.
        let error = unsafe { libc::pthread_atfork(None, None, Some(recover_in_child)) };
        assert!(
            error == 0,
            "urcu-core: no memory to register a fork handler"
        );
    }
}

/// The handler that runs in the child. It neither allocates nor frees, since the allocator's own handler
/// may not have run yet.
///
/// # Safety
///
/// The caller is the only thread of a newly forked child.
#[cfg_attr(
    any(not(unix), miri, target_family = "wasm"),
    expect(dead_code, reason = "no fork on this target")
)]
unsafe extern "C" fn recover_in_child() {
    GENERATION.fetch_add(1, Relaxed);
    let mut next = ENGINES.load(Acquire).cast_const();
    // SAFETY: by the invariant on `ENGINES`.
    while let Some(entry) = unsafe { next.as_ref() } {
        let engine = entry.engine;
        engine.periods.recover_from_fork();
        // SAFETY: passed on from the caller.
        unsafe {
            engine.stalls.recover_from_fork();
            engine.callbacks.recover_from_fork();
            engine.records.recover_from_fork();
        }
        next = entry.next;
    }
}
