//! Starting a callback thread.

use std::io;

use crate::engine::Engine;

/// Starts a detached thread that is named after the domain. `work` must not unwind.
pub(super) fn spawn(engine: &Engine, work: impl FnOnce() + Send + 'static) -> io::Result<()> {
    let name = format!("rcu-{}", engine.name);
    #[cfg(unix)]
    if crate::engine::fork_generation() != 0 {
        return forked::spawn(name, work);
    }
    std::thread::Builder::new().name(name).spawn(work).map(drop)
}

/// Each of std's threads takes one process-wide lock as it starts and as it exits. If the fork
/// caught a thread holding it, no `std::thread` can ever start in the child, so these bypass std.
#[cfg(unix)]
mod forked {
    use std::ffi::c_void;
    use std::mem::MaybeUninit;
    use std::{io, ptr};

    /// As for std's threads. Some C libraries give far less.
    const STACK_SIZE: usize = 2 << 20;

    type Work = Box<dyn FnOnce() + Send>;

    pub(super) fn spawn(name: String, work: impl FnOnce() + Send + 'static) -> io::Result<()> {
        let work: *mut Work = Box::into_raw(Box::new(Box::new(move || {
            set_name(name);
            work();
        })));
        let (mut thread, mut attributes) = (MaybeUninit::uninit(), MaybeUninit::uninit());
        let attributes = attributes.as_mut_ptr();
        // SAFETY: the attributes are used only between their `init` and their `destroy`, and
        // `start` is given the box that it expects.
        let error = unsafe {
            let mut error = libc::pthread_attr_init(attributes);
            if error == 0 {
                libc::pthread_attr_setstacksize(attributes, STACK_SIZE);
                libc::pthread_attr_setdetachstate(attributes, libc::PTHREAD_CREATE_DETACHED);
                error = libc::pthread_create(thread.as_mut_ptr(), attributes, start, work.cast());
                libc::pthread_attr_destroy(attributes);
            }
            error
        };
        if error == 0 {
            return Ok(());
        }
        // SAFETY: no thread has started, so the box is still ours.
        drop(unsafe { Box::from_raw(work) });
        Err(io::Error::from_raw_os_error(error))
    }

    extern "C" fn start(work: *mut c_void) -> *mut c_void {
        // SAFETY: only `spawn` names this function, and it gives the box up to this thread.
        (unsafe { Box::from_raw(work.cast::<Work>()) })();
        ptr::null_mut()
    }

    #[cfg(target_os = "linux")]
    fn set_name(name: String) {
        let name = name + "\0";
        // SAFETY: the kernel reads no further than the terminator.
        unsafe { libc::prctl(libc::PR_SET_NAME, name.as_ptr()) };
    }

    #[cfg(not(target_os = "linux"))]
    fn set_name(_name: String) {}
}
