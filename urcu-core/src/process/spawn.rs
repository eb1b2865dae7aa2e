//! Starting one of our threads, so that it does not inherit its placement or signal mask from whichever
//! thread happens to start it.

use std::{env, io, thread};

use super::Placement;

/// The stack size that std gives a thread.
const USUAL_STACK: usize = 2 << 20;
/// Extra room for thread-locals and our own frames, which the main thread's stack does not hold.
const STACK_MARGIN: usize = 256 << 10;
/// Stands in for a stack without a limit.
const LARGEST_STACK: usize = if usize::BITS > 32 { 1 << 30 } else { 64 << 20 };

/// The stack sizes to try, in order. The first lets a thread drop whatever the main thread can; the
/// second is for a process that is short of address space.
pub(crate) fn stack_sizes() -> [usize; 2] {
    let asked_for = env::var("RUST_MIN_STACK").ok().and_then(|n| n.parse().ok());
    let usual = asked_for.unwrap_or(USUAL_STACK);
    let like_main = os::main_stack_size().min(LARGEST_STACK) + STACK_MARGIN;
    [like_main.max(usual), usual]
}

/// How a thread is to start.
#[derive(Clone, Copy)]
pub(crate) struct ThreadOptions {
    pub(crate) stack_size: usize,
    pub(crate) placement: Placement,
}

impl ThreadOptions {
    /// Starts a detached thread that takes none of the program's signals. `work` must not unwind.
    pub(crate) fn spawn(
        &self,
        name: String,
        work: impl FnOnce() + Send + 'static,
    ) -> io::Result<()> {
        let placement = self.placement;
        let work = Box::new(move || {
            placement.adopt();
            work();
        });
        os::spawn(self, name, work)
    }

    fn spawn_through_std(&self, name: String, work: Work) -> io::Result<thread::JoinHandle<()>> {
        let builder = thread::Builder::new().stack_size(self.stack_size);
        builder.name(name).spawn(work)
    }
}

type Work = Box<dyn FnOnce() + Send>;

#[cfg(any(not(unix), miri, target_family = "wasm"))]
mod os {
    use super::{ThreadOptions, Work};

    /// More than Windows gives the main thread.
    pub(super) fn main_stack_size() -> usize {
        8 << 20
    }

    pub(super) fn spawn(options: &ThreadOptions, name: String, work: Work) -> std::io::Result<()> {
        options.spawn_through_std(name, work).map(drop)
    }
}

#[cfg(all(unix, not(any(miri, target_family = "wasm"))))]
mod os {
    use std::ffi::c_void;
    use std::mem::{self, MaybeUninit};
    use std::os::unix::thread::JoinHandleExt;
    use std::{io, ptr};

    use libc::{SIGBUS, SIGFPE, SIGILL, SIGSEGV, SIGSYS, SIGTRAP};

    use super::{ThreadOptions, USUAL_STACK, Work};
    use crate::engine::fork_generation;

    pub(super) fn main_stack_size() -> usize {
        let mut limit = MaybeUninit::uninit();
        // SAFETY: the call fills the limit in if it returns zero.
        unsafe {
            match libc::getrlimit(libc::RLIMIT_STACK, limit.as_mut_ptr()) {
                0 => usize::try_from(limit.assume_init().rlim_cur).unwrap_or(usize::MAX),
                _ => USUAL_STACK,
            }
        }
    }

    pub(super) fn spawn(options: &ThreadOptions, name: String, work: Work) -> io::Result<()> {
        // The new thread starts with this mask, which leaves no moment for a signal to reach it.
        let _blocked = BlockedSignals::new();
        let child = match fork_generation() {
            0 => options.spawn_through_std(name, work)?.into_pthread_t() as libc::pthread_t,
            _ => spawn_without_std(options.stack_size, name, work)?,
        };
        // SAFETY: the thread is joinable, and only we have its handle.
        unsafe {
            options.placement.move_child(child);
            libc::pthread_detach(child);
        }
        Ok(())
    }

    /// Holds the mask to put back.
    struct BlockedSignals(libc::sigset_t);

    impl BlockedSignals {
        /// Leaves out the signals that a thread's own faults raise, which must reach their handlers.
        fn new() -> Self {
            // SAFETY: a signal set is plain integers, and each call is given valid sets.
            unsafe {
                let (mut blocked, mut before) = (mem::zeroed(), mem::zeroed());
                libc::sigfillset(&mut blocked);
                for fault in [SIGBUS, SIGFPE, SIGILL, SIGSEGV, SIGSYS, SIGTRAP] {
                    libc::sigdelset(&mut blocked, fault);
                }
                libc::pthread_sigmask(libc::SIG_SETMASK, &blocked, &mut before);
                Self(before)
            }
        }
    }

    impl Drop for BlockedSignals {
        fn drop(&mut self) {
            // SAFETY: the set is valid.
            unsafe { libc::pthread_sigmask(libc::SIG_SETMASK, &self.0, ptr::null_mut()) };
        }
    }

    /// Each of std's threads takes one process-wide lock as it starts and as it exits. If a fork
    /// caught a thread holding it, no `std::thread` can ever start in the child.
    fn spawn_without_std(stack: usize, name: String, work: Work) -> io::Result<libc::pthread_t> {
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
                libc::pthread_attr_setstacksize(attributes, stack);
                error = libc::pthread_create(thread.as_mut_ptr(), attributes, start, work.cast());
                libc::pthread_attr_destroy(attributes);
            }
            error
        };
        if error == 0 {
            // SAFETY: `pthread_create` has filled `thread` in.
            return Ok(unsafe { thread.assume_init() });
        }
        // SAFETY: no thread has started, so the box is still ours.
        drop(unsafe { Box::from_raw(work) });
        Err(io::Error::from_raw_os_error(error))
    }

    extern "C" fn start(work: *mut c_void) -> *mut c_void {
        // SAFETY: only `spawn_without_std` names this function, and it gives the box up to us.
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
