//! What the runtime needs from the system, and what it must not disturb there.

mod cpu_time;
mod huge_pages;
mod identity;
#[cfg(any(all(unix, not(target_family = "wasm")), windows))]
#[allow(dead_code, reason = "with native thread-locals, only Linux sets a key")]
mod key;
mod library;
#[cfg(windows)]
pub(crate) mod loader_lock;
pub mod locals;
mod placement;
mod spawn;
pub(crate) mod system_alloc;
mod thread_exit;

pub(crate) use cpu_time::thread_cpu_time;
pub use huge_pages::prefer_huge_pages;
pub(crate) use identity::Identity;
pub(crate) use library::stay_loaded;
pub(crate) use placement::{Placement, cores};
pub(crate) use spawn::{ThreadOptions, stack_sizes};
pub(crate) use thread_exit::{ExitHook, at_thread_exit};

use std::fmt::Display;

/// Writes a line to standard error, for whoever runs the process. It does not take std's lock, whose
/// holder may be waiting for us or may have vanished in a fork.
pub(crate) fn warn(message: impl Display) {
    let line = format!("urcu-core: {message}\n");
    #[cfg(unix)]
    // SAFETY: it only reads the line. A failure cannot be reported anywhere.
    unsafe {
        libc::write(libc::STDERR_FILENO, line.as_ptr().cast(), line.len());
    }
    #[cfg(not(unix))]
    let _ = std::io::Write::write_all(&mut std::io::stderr(), line.as_bytes());
}
