//! A plugin, with its own copy of the runtime.

/// Leaves the calling thread with a hook for its exit.
#[unsafe(no_mangle)]
pub extern "C" fn plugin_reads() {
    drop(urcu_core::start_read());
}

/// Leaves threads that run the plugin's code, and call `tick`, for ever.
#[unsafe(no_mangle)]
pub extern "C" fn plugin_keeps_busy(tick: extern "C" fn()) {
    tick();
    urcu_core::call_rcu(move || plugin_keeps_busy(tick));
}
