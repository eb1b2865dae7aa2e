//! The `membarrier(2)` system call, and its absence elsewhere.

use std::io;

pub(super) use os::EXISTS;

// From `linux/membarrier.h`.
const PRIVATE_EXPEDITED: i32 = 1 << 3;
const REGISTER_PRIVATE_EXPEDITED: i32 = 1 << 4;

/// Takes milliseconds once the process has a second thread.
pub(super) fn register() -> io::Result<()> {
    os::call(REGISTER_PRIVATE_EXPEDITED)
}

/// Makes every running thread of this process, the caller included, pass a full fence.
pub(super) fn interrupt_all_threads() -> io::Result<()> {
    // A process that was restored from a checkpoint can have lost its registration.
    os::call(PRIVATE_EXPEDITED).or_else(|_| {
        register()?;
        os::call(PRIVATE_EXPEDITED)
    })
}

#[cfg(all(target_os = "linux", not(any(miri, loom))))]
mod os {
    use std::io;

    pub(crate) const EXISTS: bool = true;

    pub(super) fn call(command: i32) -> io::Result<()> {
        // SAFETY: the call takes three integers and touches none of our memory.
        match unsafe { libc::syscall(libc::SYS_membarrier, command, 0, 0) } {
            0 => Ok(()),
            _ => Err(io::Error::last_os_error()),
        }
    }
}

#[cfg(not(all(target_os = "linux", not(any(miri, loom)))))]
mod os {
    use std::io;

    pub(crate) const EXISTS: bool = false;

    pub(super) fn call(_command: i32) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}
