//! Tells the kit how the tests are being built, which a test binary cannot find out by itself.

use std::env::var;

fn main() {
    let target = var("TARGET").expect("cargo sets TARGET");
    let cross = target != var("HOST").expect("cargo sets HOST");
    let sanitized = var("CARGO_ENCODED_RUSTFLAGS").is_ok_and(|flags| flags.contains("sanitizer="));
    println!("cargo::rustc-env=TESTKIT_TARGET={target}");
    println!("cargo::rustc-env=TESTKIT_CROSS={cross}");
    println!("cargo::rustc-env=TESTKIT_SANITIZED={sanitized}");
    println!("cargo::rerun-if-changed=build.rs");
}
