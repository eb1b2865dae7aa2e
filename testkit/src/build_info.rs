//! What `build.rs` found out about this build.

use std::env;

/// Whether the tests were built for another target than the compiler's own.
pub fn is_cross_compiled() -> bool {
    env!("TESTKIT_CROSS") == "true"
}

/// Whether the tests were built with a sanitizer.
pub fn is_sanitized() -> bool {
    env!("TESTKIT_SANITIZED") == "true"
}

/// Whether cargo starts the tests through a runner such as `qemu-aarch64`.
pub fn is_emulated() -> bool {
    !runner().is_empty()
}

/// The words of the runner's command line, if the environment names one.
pub(crate) fn runner() -> Vec<String> {
    let target = env!("TESTKIT_TARGET")
        .to_uppercase()
        .replace(['-', '.'], "_");
    let command = env::var(format!("CARGO_TARGET_{target}_RUNNER")).unwrap_or_default();
    command.split_whitespace().map(str::to_owned).collect()
}
