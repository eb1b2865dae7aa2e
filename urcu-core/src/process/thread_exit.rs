//! Cleaning up after a thread. Nothing here uses the global allocator, which may be the caller.

use std::cell::Cell;

/// Cleans up, and returns the hook that was registered before it.
#[derive(Clone, Copy)]
pub(crate) struct ExitHook(pub(crate) fn() -> Option<ExitHook>);

thread_local! {
    static NEWEST: Cell<Option<ExitHook>> = const { Cell::new(None) };
    static HOOKS_HAVE_RUN: Cell<bool> = const { Cell::new(false) };
}

/// Has `hook` run as the thread exits, and fills in the thread-local `earlier` for it to return.
/// Returns false if that cannot be done, as when the thread's hooks have run.
pub(crate) fn at_thread_exit(hook: ExitHook, earlier: &Cell<Option<ExitHook>>) -> bool {
    // Loom takes all of a thread's locals away before it drops any, so a hook could do nothing.
    if cfg!(loom) {
        return true;
    }
    let is_in_time = !HOOKS_HAVE_RUN.get() && arm();
    if is_in_time {
        earlier.set(NEWEST.replace(Some(hook)));
    }
    is_in_time
}

fn run_hooks() {
    HOOKS_HAVE_RUN.set(true);
    let mut next = NEWEST.take();
    while let Some(ExitHook(hook)) = next {
        next = hook();
    }
}

pub(super) fn hooks_have_run() -> bool {
    HOOKS_HAVE_RUN.get()
}

/// A key's destructor runs even if another key's destructor is what sets it. By then it is too late
/// for a `thread_local!`.
#[cfg(target_os = "linux")]
fn arm() -> bool {
    use std::sync::atomic::AtomicU32;
    use std::sync::atomic::Ordering::{AcqRel, Acquire};

    const NO_KEY: libc::pthread_key_t = libc::pthread_key_t::MAX;
    /// Invariant: `NO_KEY`, or a key that is never deleted.
    static KEY: AtomicU32 = AtomicU32::new(NO_KEY);

    extern "C" fn destructor(_: *mut libc::c_void) {
        run_hooks();
    }

    // Acquire pairs with the exchange below.
    if KEY.load(Acquire) == NO_KEY {
        super::library::stay_loaded();
        let mut new = NO_KEY;
        // SAFETY: the destructor stays mapped, and a key is deleted only if nobody else has seen it.
        unsafe {
            if libc::pthread_key_create(&mut new, Some(destructor)) != 0 {
                return false;
            }
            if KEY.compare_exchange(NO_KEY, new, AcqRel, Acquire).is_err() {
                libc::pthread_key_delete(new);
            }
        }
    }
    // SAFETY: the key is valid by its invariant, and nobody follows its value.
    unsafe { libc::pthread_setspecific(KEY.load(Acquire), (&raw const KEY).cast()) == 0 }
}

/// Other systems may free a thread's locals before they run a key's destructor.
#[cfg(not(target_os = "linux"))]
fn arm() -> bool {
    struct Trigger;

    impl Drop for Trigger {
        fn drop(&mut self) {
            run_hooks();
        }
    }
    thread_local!(static TRIGGER: Trigger = const { Trigger });
    TRIGGER.try_with(|_| ()).is_ok()
}
