//! Asking std which thread this is, without making it panic.

use std::panic::catch_unwind;
use std::thread::{self, Thread};

use super::thread_exit::hooks_have_run;

/// The calling thread, unless it is so far into its exit that std has let it go.
pub(crate) fn current_thread() -> Option<Thread> {
    let ask = || (!hooks_have_run() && !seems_to_have_been_let_go()).then(thread::current);
    // The guess can miss, which prints a panic but does no other harm.
    catch_unwind(ask).ok()?
}

/// Covers a first use from the destructor of a C key, which our own hooks come too late to note.
///
/// std offers no way to ask, so this looks for two things that it keeps up for a live thread: a
/// key with the value one, whose destructor drops the handle, and an alternate signal stack. Both
/// must be missing, so that a change to either in std does not cost live threads their names.
#[cfg(all(
    target_os = "linux",
    any(target_env = "gnu", target_env = "musl"),
    not(miri)
))]
fn seems_to_have_been_let_go() -> bool {
    const KEYS: libc::pthread_key_t = if cfg!(target_env = "gnu") { 1024 } else { 128 };

    // SAFETY: both C libraries answer null for any key in this range that was never made.
    let has_key = || (0..KEYS).any(|key| unsafe { libc::pthread_getspecific(key) }.addr() == 1);
    if has_key() {
        return false;
    }
    // This makes a handle for a thread that never had one, and does not panic for one that lost it.
    thread::scope(|_| ());
    // SAFETY: the description is plain data, and without a new one the call only fills it in.
    let has_signal_stack = || unsafe {
        let mut stack: libc::stack_t = std::mem::zeroed();
        libc::sigaltstack(std::ptr::null(), &mut stack);
        stack.ss_flags & libc::SS_DISABLE == 0
    };
    !has_key() && !has_signal_stack()
}

#[cfg(not(all(
    target_os = "linux",
    any(target_env = "gnu", target_env = "musl"),
    not(miri)
)))]
fn seems_to_have_been_let_go() -> bool {
    false
}
