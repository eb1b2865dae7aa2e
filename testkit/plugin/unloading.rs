//! A host that unloads a plugin while the plugin's runtime still has code to run.

#![cfg(any(target_os = "linux", windows))]

use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
use std::path::PathBuf;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use libloading::Library;
use rp_testkit::{eventually, in_child_process, spawn};

fn plugin() -> PathBuf {
    let name = format!("{DLL_PREFIX}rp_plugin{DLL_SUFFIX}");
    std::env::current_exe().unwrap().with_file_name(name)
}

fn is_loaded() -> bool {
    // SAFETY: with this flag nothing is loaded, so no code runs.
    #[cfg(unix)]
    let found = unsafe {
        libloading::os::unix::Library::open(Some(plugin()), libc::RTLD_LAZY | libc::RTLD_NOLOAD)
    };
    #[cfg(windows)]
    let found = libloading::os::windows::Library::open_already_loaded(plugin());
    found.is_ok()
}

/// Loads the plugin, calls one of its functions, and unloads it.
fn use_and_unload_here(function: &str) {
    extern "C" fn tick() {
        TICKS.fetch_add(1, Relaxed);
    }
    // SAFETY: the library is the one beside this file, and each of its functions has this type.
    unsafe {
        let plugin = Library::new(plugin()).unwrap();
        let function = plugin.get::<extern "C" fn(extern "C" fn())>(function.as_bytes());
        function.unwrap()(tick);
        plugin.close().unwrap();
    }
    assert!(TICKS.load(Relaxed) > 0);
}

/// The same, on a thread that then exits.
fn use_and_unload(function: &'static str) {
    spawn(|| use_and_unload_here(function)).join().unwrap();
}

static TICKS: AtomicUsize = AtomicUsize::new(0);

/// The control: it shows that the system does unload libraries.
#[test]
fn a_plugin_that_has_not_used_the_runtime_is_unloaded() {
    in_child_process(|| {
        use_and_unload("plugin_idles");
        assert!(!is_loaded());
    });
}

#[test]
fn a_plugin_that_has_only_read_stays_loaded() {
    in_child_process(|| {
        use_and_unload("plugin_reads");
        assert!(is_loaded());
    });
}

#[test]
fn a_plugin_that_has_only_registered_stays_loaded() {
    in_child_process(|| {
        // As on a C program's thread. On one of std's, the hook for its exit would pin the plugin too.
        #[cfg(unix)]
        // SAFETY: the description is plain data, and no signal handler is running on the stack.
        unsafe {
            let mut none: libc::stack_t = std::mem::zeroed();
            none.ss_flags = libc::SS_DISABLE;
            assert_eq!(libc::sigaltstack(&none, std::ptr::null_mut()), 0);
        }
        use_and_unload_here("plugin_registers");
        assert!(is_loaded());
    });
}

#[test]
fn the_plugins_callbacks_go_on_afterwards() {
    in_child_process(|| {
        use_and_unload("plugin_keeps_busy");
        let at_unload = TICKS.load(Relaxed);
        eventually("more have run", || TICKS.load(Relaxed) > at_unload + 10);
    });
}

/// Windows does the same to a program's own thread-locals, but Wine only to a library's.
#[test]
#[cfg(windows)]
fn a_barrier_at_the_end_of_the_process_panics_with_the_remedy() {
    let outcome = rp_testkit::Child::new().run(|| {
        use_and_unload_here("plugin_waits_at_exit");
        std::process::exit(0);
    });
    let outcome = outcome.expect("the child exits by itself");
    outcome.assert_success();
    assert!(outcome.output.contains("call it before main returns"));
}
