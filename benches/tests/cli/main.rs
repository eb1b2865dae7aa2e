//! `rp-bench` as a user meets it. Nothing here asserts on speed.
#![cfg(not(loom))]

mod input;
mod measuring;
mod reports;
mod torture;

use std::path::Path;
use std::process::{Command, Output};

use serde_json::Value;

fn items<'a>(value: &'a Value, field: &str) -> &'a [Value] {
    value[field].as_array().expect("an array")
}

/// Runs the binary in `dir`.
fn rp_bench(dir: &Path, arguments: &str) -> Output {
    let mut command = Command::new(env!("CARGO_BIN_EXE_rp-bench"));
    command.current_dir(dir).args(arguments.split_whitespace());
    command.output().expect("the binary starts")
}

/// What a run that must succeed printed.
#[track_caller]
fn printed(dir: &Path, arguments: &str) -> String {
    let output = rp_bench(dir, arguments);
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    String::from_utf8(output.stdout).expect("the output is UTF-8")
}

/// The message of a run that must fail before it has printed anything else.
#[track_caller]
fn refusal(dir: &Path, arguments: &str) -> String {
    let output = rp_bench(dir, arguments);
    assert!(
        matches!(output.status.code(), Some(1 | 2)),
        "{arguments}: {output:?}"
    );
    assert!(output.stdout.is_empty(), "{arguments}: work had started");
    String::from_utf8(output.stderr).expect("the message is UTF-8")
}
