//! Which thread this is, for stall reports.

use std::cell::Cell;
use std::mem::ManuallyDrop;
use std::panic::catch_unwind;
use std::thread::{self, Thread, ThreadId};

use super::thread_exit::{ExitHook, at_thread_exit, hooks_have_run};

/// The most that any of the systems below keeps of a thread's name, with its terminator.
const NAME_BYTES: usize = 64;

/// What is known of a thread.
#[derive(Clone, Default)]
pub(crate) enum Identity {
    #[default]
    Unknown,
    Std(Thread),
    /// The system's name for the thread, followed by zeros.
    System([u8; NAME_BYTES]),
}

impl Identity {
    pub(crate) fn of_caller() -> Self {
        let from_std = kept_handle().or_else(|| ask_std().inspect(keep_handle));
        from_std.map_or_else(|| Self::System(system_name()), Self::Std)
    }

    pub(crate) fn name(&self) -> Option<String> {
        match self {
            Self::Unknown => None,
            Self::Std(thread) => thread.name().map(str::to_owned),
            Self::System(bytes) => {
                let name = bytes.split(|&byte| byte == 0).next()?;
                (!name.is_empty()).then(|| String::from_utf8_lossy(name).into_owned())
            }
        }
    }

    pub(crate) fn id(&self) -> Option<ThreadId> {
        match self {
            Self::Std(thread) => Some(thread.id()),
            _ => None,
        }
    }
}

crate::__lasting_local! {
    /// The thread's handle, cached because asking std takes a system call, and a runtime may register a
    /// QSBR reader each time it wakes.
    static HANDLE: ManuallyDrop<Cell<Option<Thread>>> = ManuallyDrop::new(Cell::new(None));
}
crate::__lasting_local! { static EARLIER_HOOK: Cell<Option<ExitHook>> = Cell::new(None); }

fn kept_handle() -> Option<Thread> {
    HANDLE.with(|handle| {
        let thread = handle.take()?;
        handle.set(Some(thread.clone()));
        Some(thread)
    })
}

fn keep_handle(thread: &Thread) {
    let hook = ExitHook(|| {
        drop(HANDLE.with(|handle| handle.take()));
        EARLIER_HOOK.with(Cell::get)
    });
    // Asking std may have called the global allocator, and a read section in the allocator may have
    // cached the handle already.
    let is_first = HANDLE.with(|handle| handle.replace(Some(thread.clone())).is_none());
    if is_first && !EARLIER_HOOK.with(|earlier| at_thread_exit(hook, earlier)) {
        HANDLE.with(|handle| handle.set(None));
    }
}

/// `thread::current` panics late in a thread's exit, as in the destructor of a C key, and std has no way
/// to ask whether it would. So it is called only where there is a sign that it will not panic.
fn ask_std() -> Option<Thread> {
    let seems_safe = !hooks_have_run() && std_is_running_this_thread();
    // If the sign misleads, the panic must not unwind into a C caller.
    seems_safe.then(|| catch_unwind(thread::current).ok())?
}

/// In a Rust program, std gives each of its threads a signal stack, to report overflows, and removes that
/// stack before any destructor runs. Sanitizers and C libraries install stacks that stay for longer, so
/// only a stack like std's counts: mapped by itself, and of the system's default size.
#[cfg(all(unix, not(any(miri, target_family = "wasm"))))]
fn std_is_running_this_thread() -> bool {
    const SMALLEST_PAGE: usize = 4096;

    #[cfg(target_os = "linux")]
    // SAFETY: it only reads what the kernel passed to the process.
    let size = libc::SIGSTKSZ.max(unsafe { libc::getauxval(libc::AT_MINSIGSTKSZ) } as usize);
    #[cfg(not(target_os = "linux"))]
    let size = libc::SIGSTKSZ;

    // SAFETY: a `stack_t` is plain data, and when given no new stack the call only fills it in.
    let stack = unsafe {
        let mut stack: libc::stack_t = std::mem::zeroed();
        libc::sigaltstack(std::ptr::null(), &mut stack);
        stack
    };
    stack.ss_flags & libc::SS_DISABLE == 0
        && stack.ss_size == size
        && stack.ss_sp.addr().is_multiple_of(SMALLEST_PAGE)
}

/// Here `hooks_have_run` says all that there is to know.
#[cfg(any(not(unix), miri, target_family = "wasm"))]
fn std_is_running_this_thread() -> bool {
    true
}

/// The system's name for the calling thread: all zeros if the thread has none, or the system will not
/// say. It opens no file.
fn system_name() -> [u8; NAME_BYTES] {
    let mut name = [0; NAME_BYTES];
    let _buffer = name.as_mut_ptr().cast::<std::ffi::c_char>();
    #[cfg(all(any(target_os = "linux", target_os = "android"), not(miri)))]
    // SAFETY: the kernel writes at most 16 bytes.
    unsafe {
        libc::prctl(libc::PR_GET_NAME, _buffer);
    }
    #[cfg(any(
        target_vendor = "apple",
        target_os = "freebsd",
        target_os = "netbsd",
        target_os = "illumos"
    ))]
    // SAFETY: the call is given the buffer's length.
    unsafe {
        libc::pthread_getname_np(libc::pthread_self(), _buffer, NAME_BYTES);
    }
    #[cfg(target_os = "openbsd")]
    // SAFETY: the call is given the buffer's length.
    unsafe {
        libc::pthread_get_name_np(libc::pthread_self(), _buffer, NAME_BYTES);
    }
    name
}
