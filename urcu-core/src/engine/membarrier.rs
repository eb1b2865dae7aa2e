//! The `membarrier(2)` system call, and its absence elsewhere.

use std::io;
use std::io::ErrorKind::{InvalidInput, PermissionDenied};

pub(super) use os::EXISTS;

// From `linux/membarrier.h`.
const QUERY: i32 = 0;
const PRIVATE_EXPEDITED: i32 = 1 << 3;
const REGISTER_PRIVATE_EXPEDITED: i32 = 1 << 4;

/// Whether [`interrupt_all_threads`] will work. This takes microseconds.
pub(super) fn is_available() -> bool {
    // Registering takes milliseconds once there is a second thread. Only a grace period needs the
    // registration, so with several threads try to answer without it.
    !os::is_forbidden()
        && ((!os::is_single_threaded() && commands_reach_the_kernel())
            || interrupt_all_threads().is_ok())
}

/// A sandbox may allow the query and deny the rest. So this calls each command in a way that the kernel
/// rejects at once, and checks that the errors are the kernel's own and not a seccomp filter's.
fn commands_reach_the_kernel() -> bool {
    let wanted = PRIVATE_EXPEDITED | REGISTER_PRIVATE_EXPEDITED;
    let error = |command, flags| os::call(command, flags).err().map(|error| error.kind());
    os::call(QUERY, 0).is_ok_and(|commands| commands & wanted == wanted)
        && error(PRIVATE_EXPEDITED, 0) == Some(PermissionDenied)
        && error(PRIVATE_EXPEDITED, -1) == Some(InvalidInput)
        && error(REGISTER_PRIVATE_EXPEDITED, -1) == Some(InvalidInput)
}

/// Makes every running thread of this process, the caller included, pass a full fence.
pub(super) fn interrupt_all_threads() -> io::Result<()> {
    // A failure means that the process has yet to register, or was restored from a checkpoint and has
    // lost its registration.
    let outcome = os::call(PRIVATE_EXPEDITED, 0).or_else(|_| {
        os::call(REGISTER_PRIVATE_EXPEDITED, 0)?;
        os::call(PRIVATE_EXPEDITED, 0)
    });
    outcome.map(drop)
}

#[cfg(all(target_os = "linux", not(any(miri, loom))))]
mod os {
    use std::ffi::CStr;
    use std::io;
    use std::sync::atomic::AtomicU8;
    use std::sync::atomic::Ordering::Relaxed;

    pub(crate) const EXISTS: bool = true;

    pub(super) fn call(command: i32, flags: i32) -> io::Result<i32> {
        // SAFETY: the call takes three integers and touches none of our memory.
        match unsafe { libc::syscall(libc::SYS_membarrier, command, flags, 0) } {
            ..0 => Err(io::Error::last_os_error()),
            answer => Ok(answer as i32),
        }
    }

    /// Whether `URCU_NO_MEMBARRIER` is set. It does not ask std, which would call the global allocator.
    pub(super) fn is_forbidden() -> bool {
        // SAFETY: whoever changes the environment must see to it that no other thread reads it, and
        // the result is null or a C string.
        unsafe {
            let value = libc::getenv(c"URCU_NO_MEMBARRIER".as_ptr());
            !value.is_null() && !matches!(CStr::from_ptr(value).to_bytes(), b"" | b"0")
        }
    }

    /// False where the C library does not say.
    pub(super) fn is_single_threaded() -> bool {
        // SAFETY: glibc defines the symbol as a byte that any thread may read.
        unsafe {
            let flag = libc::dlsym(libc::RTLD_DEFAULT, c"__libc_single_threaded".as_ptr());
            !flag.is_null() && AtomicU8::from_ptr(flag.cast()).load(Relaxed) != 0
        }
    }
}

#[cfg(not(all(target_os = "linux", not(any(miri, loom)))))]
mod os {
    use std::io;

    pub(crate) const EXISTS: bool = false;

    pub(super) fn call(_command: i32, _flags: i32) -> io::Result<i32> {
        Err(io::ErrorKind::Unsupported.into())
    }

    pub(super) fn is_forbidden() -> bool {
        true
    }

    pub(super) fn is_single_threaded() -> bool {
        false
    }
}
