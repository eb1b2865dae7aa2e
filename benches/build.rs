//! Builds the liburcu shim where it can be compiled and linked, and goes without it elsewhere.

use std::env;
use std::path::Path;
use std::process::Command;

const SHIM: &str = "src/liburcu/shim.c";
const LIBRARIES: [&str; 3] = ["urcu-cds", "urcu-memb", "urcu-common"];
/// Set to 0 to leave liburcu out. Any change of it also makes cargo look for liburcu again.
const SWITCH: &str = "RP_BENCH_LIBURCU";

fn main() {
    println!("cargo::rerun-if-changed={SHIM}");
    println!("cargo::rerun-if-env-changed={SWITCH}");
    println!("cargo::rustc-check-cfg=cfg(liburcu)");
    println!(
        "cargo::rustc-env=RP_BENCH_COMPILER={}",
        compiler().unwrap_or_default()
    );

    // A sanitizer cannot see the synchronisation inside an uninstrumented library.
    let sanitized = env::var("CARGO_ENCODED_RUSTFLAGS").is_ok_and(|f| f.contains("sanitizer"));
    if sanitized || env::var(SWITCH).is_ok_and(|value| value == "0") {
        return;
    }
    let mut build = cc::Build::new();
    // The default model for a library would cost liburcu a call in each read section.
    build
        .opt_level(3)
        .flag("-ftls-model=initial-exec")
        .cargo_warnings(false);
    if links(&build).unwrap_or(false) {
        build.file(SHIM).compile("liburcu_shim");
        for library in LIBRARIES {
            println!("cargo::rustc-link-lib={library}");
        }
        println!("cargo::rustc-cfg=liburcu");
    }
}

fn compiler() -> Option<String> {
    let output = Command::new(env::var_os("RUSTC")?)
        .arg("--version")
        .output()
        .ok()?;
    Some(String::from_utf8(output.stdout).ok()?.trim().into())
}

/// Whether the target has the headers and libraries, tried by linking the shim with every symbol.
fn links(build: &cc::Build) -> Option<bool> {
    let probe = Path::new(&env::var_os("OUT_DIR")?).join("probe.so");
    let mut command = build.try_get_compiler().ok()?.to_command();
    command
        .args([SHIM, "-shared", "-Wl,--no-undefined", "-o"])
        .arg(probe);
    command.args(LIBRARIES.map(|library| format!("-l{library}")));
    Some(command.output().ok()?.status.success())
}
