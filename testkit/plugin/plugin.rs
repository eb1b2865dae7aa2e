//! A plugin, with its own copy of the runtime. Each function calls the host's `tick`.

use urcu_core::{Domain, Qsbr};

/// Leaves the runtime alone.
#[unsafe(no_mangle)]
pub extern "C" fn plugin_idles(tick: extern "C" fn()) {
    tick();
}

/// Leaves the calling thread with a hook for its exit.
#[unsafe(no_mangle)]
pub extern "C" fn plugin_reads(tick: extern "C" fn()) {
    let _guard = urcu_core::start_read();
    tick();
}

/// Leaves only the handler for `fork`.
#[unsafe(no_mangle)]
pub extern "C" fn plugin_registers(tick: extern "C" fn()) {
    let _reader = Qsbr::register();
    tick();
}

/// Leaves threads that run the plugin's code, and call `tick`, for ever.
#[unsafe(no_mangle)]
pub extern "C" fn plugin_keeps_busy(tick: extern "C" fn()) {
    tick();
    urcu_core::call_rcu(move || plugin_keeps_busy(tick));
}

/// Leaves the calling thread with a destructor that waits for a callback.
#[unsafe(no_mangle)]
pub extern "C" fn plugin_waits_at_exit(tick: extern "C" fn()) {
    struct Waiter;

    impl Drop for Waiter {
        fn drop(&mut self) {
            urcu_core::call_rcu(|| ());
            let _ = std::panic::catch_unwind(urcu_core::barrier);
        }
    }
    thread_local!(static WAITER: Waiter = const { Waiter });
    WAITER.with(|_| ());
    urcu_core::call_rcu(move || tick());
    urcu_core::barrier();
}
