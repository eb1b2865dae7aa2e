//! Keeping this code mapped when it is part of a shared library.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Release};

/// Makes unloading the library do nothing. Call this before the system is given one of our functions to
/// run later: a thread's body, or a hook for a fork or a thread's exit.
pub(crate) fn stay_loaded() {
    static IS_PINNED: AtomicBool = AtomicBool::new(false);

    // Racing callers all pin the library, since a `Once` could hang in a forked child. Acquire pairs with
    // the store below.
    if !IS_PINNED.load(Acquire) {
        pin((&raw const IS_PINNED).cast());
        IS_PINNED.store(true, Release);
    }
}

#[cfg(all(
    unix,
    not(any(miri, target_family = "wasm", target_feature = "crt-static"))
))]
fn pin(address: *const libc::c_void) {
    let object_at = |address| {
        let mut object = std::mem::MaybeUninit::uninit();
        // SAFETY: it only looks the address up, and fills `object` in unless it returns zero.
        unsafe { (libc::dladdr(address, object.as_mut_ptr()) != 0).then(|| object.assume_init()) }
    };
    let Some(ours) = object_at(address) else {
        return;
    };
    // If this code is in the program itself, there is nothing to pin. The loader knows a library by
    // `dli_fname`, but would search the disk for the program's name.
    #[cfg(target_os = "linux")]
    {
        // SAFETY: it only reads what the kernel passed to the process.
        let headers = unsafe { libc::getauxval(libc::AT_PHDR) };
        let program = object_at(std::ptr::without_provenance(headers as usize));
        if program.is_some_and(|program| program.dli_fbase == ours.dli_fbase) {
            return;
        }
    }
    // SAFETY: the name is the loader's own, and no code runs since nothing new is loaded. The handle
    // is never closed, so the library's count of users stays above zero.
    unsafe { libc::dlopen(ours.dli_fname, libc::RTLD_LAZY | libc::RTLD_NOLOAD) };
}

#[cfg(all(windows, not(miri)))]
fn pin(address: *const std::ffi::c_void) {
    use std::ffi::c_void;

    const PIN: u32 = 1;
    const FROM_ADDRESS: u32 = 4;

    #[link(name = "kernel32")]
    unsafe extern "system" {
        fn GetModuleHandleExW(flags: u32, name: *const c_void, module: *mut *mut c_void) -> i32;
    }
    let mut module = std::ptr::null_mut();
    // SAFETY: with these flags the name is only an address to look up, and `module` is writable.
    unsafe { GetModuleHandleExW(PIN | FROM_ADDRESS, address, &mut module) };
}

#[cfg(any(
    miri,
    target_family = "wasm",
    not(any(windows, all(unix, not(target_feature = "crt-static"))))
))]
fn pin(_address: *const ()) {}
