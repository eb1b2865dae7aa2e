//! Hooks that clean up as a thread exits. Nothing here uses the global allocator, which may be the
//! caller.
//!
//! A thread's hooks form a chain, newest first. To need no allocation, the owner of each hook keeps the
//! link to the earlier hook in a thread-local of its own.

use std::cell::Cell;

/// Cleans up, and returns the hook that was registered before it.
#[derive(Clone, Copy)]
pub(crate) struct ExitHook(pub(crate) fn() -> Option<ExitHook>);

crate::__lasting_local! { static NEWEST: Cell<Option<ExitHook>> = Cell::new(None); }
crate::__lasting_local! { static HOOKS_HAVE_RUN: Cell<bool> = Cell::new(false); }

/// Has `hook` run as the thread exits, and stores the previous hook in the thread-local `earlier`, for
/// `hook` to return. Returns false if that cannot be done, as when the thread's hooks have run.
pub(crate) fn at_thread_exit(hook: ExitHook, earlier: &Cell<Option<ExitHook>>) -> bool {
    // Loom takes all of a thread's locals away before it drops any, so a hook could do nothing.
    if cfg!(loom) {
        return true;
    }
    let is_in_time = !hooks_have_run() && arm();
    if is_in_time {
        earlier.set(NEWEST.with(|newest| newest.replace(Some(hook))));
    }
    is_in_time
}

fn run_hooks() {
    HOOKS_HAVE_RUN.with(|have_run| have_run.set(true));
    let mut next = NEWEST.with(Cell::take);
    while let Some(ExitHook(hook)) = next {
        next = hook();
    }
}

/// Whether it is too late for a hook. On Windows that is known even of a thread that never had a hook.
pub(super) fn hooks_have_run() -> bool {
    #[cfg(windows)]
    if super::locals::has_thread_ended() {
        return true;
    }
    HOOKS_HAVE_RUN.with(Cell::get)
}

/// Has [`run_hooks`] called as the thread exits, and returns whether that worked. It uses a key, because
/// a key's destructor runs even if another key's destructor is what sets the key. By then it is too late
/// for a `thread_local!`.
#[cfg(target_os = "linux")]
fn arm() -> bool {
    use super::key::Key;

    extern "C" fn destructor(_: *mut libc::c_void) {
        run_hooks();
    }
    static TRIGGER: Key = Key::new(Some(destructor));
    // SAFETY: the destructor ignores the value.
    unsafe { TRIGGER.set(std::ptr::dangling_mut()) }
}

/// The same through a `thread_local!`, because other systems may free a thread's locals before they run a
/// key's destructor.
#[cfg(not(target_os = "linux"))]
fn arm() -> bool {
    struct Trigger;

    impl Drop for Trigger {
        fn drop(&mut self) {
            run_hooks();
        }
    }
    thread_local!(static TRIGGER: Trigger = const { Trigger });
    super::stay_loaded();
    TRIGGER.try_with(|_| ()).is_ok()
}
