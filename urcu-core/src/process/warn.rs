//! Messages for whoever runs the process.

use std::fmt::Display;

/// Writes a line to standard error without std's lock, whose holder may be waiting for us or may
/// have vanished in a fork.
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
