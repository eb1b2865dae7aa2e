//! A host that unloads a plugin while the plugin's runtime still has code to run.

#![cfg(target_os = "linux")]

use std::ffi::{CStr, CString, c_void};
use std::os::unix::ffi::OsStringExt;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::{env, mem};

use rp_testkit::{eventually, in_child_process, spawn};

/// Loads the plugin, hands `call` one of its functions, and unloads it, on a thread that then exits.
fn use_and_unload(function: &'static CStr, call: fn(*mut c_void)) {
    let path = env::current_exe()
        .unwrap()
        .with_file_name("librp_plugin.so");
    let path = CString::new(path.into_os_string().into_vec()).unwrap();
    // SAFETY: the library is the one beside this file, and the handle is closed once, after its use.
    let host = move || unsafe {
        let plugin = libc::dlopen(path.as_ptr(), libc::RTLD_NOW);
        assert!(!plugin.is_null(), "{path:?} cannot be loaded");
        call(libc::dlsym(plugin, function.as_ptr()));
        assert_eq!(libc::dlclose(plugin), 0);
    };
    spawn(host).join().unwrap();
}

#[test]
fn a_thread_that_has_read_may_exit_afterwards() {
    in_child_process(|| {
        use_and_unload(c"plugin_reads", |function| {
            // SAFETY: this is the function's type.
            let read = unsafe { mem::transmute::<*mut c_void, extern "C" fn()>(function) };
            read();
        });
    });
}

#[test]
fn the_plugins_callbacks_go_on_afterwards() {
    static TICKS: AtomicUsize = AtomicUsize::new(0);

    extern "C" fn tick() {
        TICKS.fetch_add(1, Relaxed);
    }
    in_child_process(|| {
        use_and_unload(c"plugin_keeps_busy", |function| {
            type KeepBusy = extern "C" fn(extern "C" fn());
            // SAFETY: this is the function's type.
            let keep_busy = unsafe { mem::transmute::<*mut c_void, KeepBusy>(function) };
            keep_busy(tick);
        });
        let at_unload = TICKS.load(Relaxed);
        eventually("more have run", || TICKS.load(Relaxed) > at_unload + 10);
    });
}
