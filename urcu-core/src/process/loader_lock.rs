//! Knowing that this thread is exiting on Windows, where it then holds the loader's lock.
//!
//! Windows calls the TLS callbacks of an exiting thread in the order of their sections' names. std runs
//! its destructors from `.CRT$XLB`, so one of our callbacks comes before them and one after.

use std::cell::Cell;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use super::locals;

const DLL_PROCESS_DETACH: u32 = 0;
const DLL_THREAD_DETACH: u32 = 3;

/// Used only by the last thread of an exiting process, so it orders nothing.
static IS_PROCESS_EXITING: AtomicBool = AtomicBool::new(false);
crate::__lasting_local! { static IS_THREAD_EXITING: Cell<bool> = Cell::new(false); }

/// Whether a thread that has yet to begin cannot do so until the caller has exited.
pub(crate) fn blocks_new_threads() -> bool {
    locals::has_thread_ended() || IS_THREAD_EXITING.with(Cell::get)
}

/// Whether the process is exiting, and the system has ended all of its other threads.
pub(crate) fn is_last_thread() -> bool {
    IS_PROCESS_EXITING.load(Relaxed)
}

type TlsCallback = unsafe extern "system" fn(module: *mut (), reason: u32, reserved: *mut ());

#[used]
#[unsafe(link_section = ".CRT$XLAZ")]
static BEFORE_STD: TlsCallback = begin_exit;

#[used]
#[unsafe(link_section = ".CRT$XLBZ")]
static AFTER_STD: TlsCallback = end_exit;

extern "system" fn begin_exit(_module: *mut (), reason: u32, _reserved: *mut ()) {
    match reason {
        DLL_THREAD_DETACH => IS_THREAD_EXITING.with(|is_exiting| is_exiting.set(true)),
        // A library gets this when it is unloaded too, but a library that has used the runtime is never
        // unloaded.
        DLL_PROCESS_DETACH => IS_PROCESS_EXITING.store(true, Relaxed),
        _ => {}
    }
}

/// # Safety
///
/// Only the system calls it.
unsafe extern "system" fn end_exit(_module: *mut (), reason: u32, _reserved: *mut ()) {
    if matches!(reason, DLL_PROCESS_DETACH | DLL_THREAD_DETACH) {
        // SAFETY: the thread is exiting or this code is being unloaded, so none of our calls will
        // return on it.
        unsafe { locals::end_thread() };
    }
}
