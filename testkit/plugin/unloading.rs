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

/// Loads the plugin, calls one of its functions, and unloads it, on a thread that then exits.
fn use_and_unload(function: &'static str) {
    extern "C" fn tick() {
        TICKS.fetch_add(1, Relaxed);
    }
    // SAFETY: the library is the one beside this file, and each of its functions has this type.
    let host = move || unsafe {
        let plugin = Library::new(plugin()).unwrap();
        let function = plugin.get::<extern "C" fn(extern "C" fn())>(function.as_bytes());
        function.unwrap()(tick);
        plugin.close().unwrap();
    };
    spawn(host).join().unwrap();
    assert!(TICKS.load(Relaxed) > 0);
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
        use_and_unload("plugin_registers");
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
