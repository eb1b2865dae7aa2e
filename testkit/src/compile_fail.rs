//! Programs that must not compile, each beside a twin that must.
//!
//! All twins are checked in one compiler run and all bad programs in another. A bad program whose
//! error does not show there, because another's stopped the compiler early, is checked alone.

use std::fmt::Write as _;
use std::io::{self, Write as _};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use crate::{is_cross_compiled, is_sanitized};

/// Starts a [`CompileFail`] suite against the crate whose integration test calls it.
///
/// The name must be unique within that crate.
#[macro_export]
macro_rules! compile_fail {
    ($name:expr) => {
        $crate::CompileFail::new(
            $name,
            env!("CARGO_PKG_NAME"),
            env!("CARGO_MANIFEST_DIR"),
            env!("CARGO_TARGET_TMPDIR"),
        )
    };
}

/// A suite of programs that must not compile. They can name the crate under test and `urcu_core`.
///
/// ```ignore
/// rp_testkit::compile_fail!("guards")
///     .prelude("use urcu_core::*; fn send(_: impl Send) {}")
///     .case("a guard stays on its thread", "E0277", "send(HOLE);", "start_read()", "1")
///     .run();
/// ```
#[derive(Debug)]
#[must_use = "a suite checks nothing until it is run"]
pub struct CompileFail {
    package: String,
    package_dir: PathBuf,
    project_name: String,
    scratch_dir: PathBuf,
    prelude: String,
    cases: Vec<Case>,
}

#[derive(Debug)]
struct Case {
    name: String,
    expected: String,
    bad: String,
    good: String,
}

impl CompileFail {
    #[doc(hidden)]
    pub fn new(name: &str, package: &str, package_dir: &str, scratch_dir: &str) -> Self {
        Self {
            package: package.to_owned(),
            package_dir: package_dir.into(),
            project_name: format!("{package}-{name}").replace(|c: char| !c.is_alphanumeric(), "-"),
            scratch_dir: Path::new(scratch_dir).join("compile-fail"),
            prelude: String::new(),
            cases: Vec::new(),
        }
    }

    /// Adds items, such as imports, to every program.
    pub fn prelude(mut self, items: &str) -> Self {
        self.prelude = format!("{}{items}\n", self.prelude);
        self
    }

    /// Adds a case. `program` is a function's body; with `bad` in place of each `HOLE` it must be
    /// rejected, and with `good` accepted.
    ///
    /// `expected` is an error code or a part of the message. `|` separates alternatives.
    pub fn case(
        mut self,
        name: &str,
        expected: &str,
        program: &str,
        bad: &str,
        good: &str,
    ) -> Self {
        assert!(
            program.contains("HOLE"),
            "the program of {name:?} has no HOLE"
        );
        self.cases.push(Case {
            name: name.to_owned(),
            expected: expected.to_owned(),
            bad: program.replace("HOLE", bad),
            good: program.replace("HOLE", good),
        });
        self
    }

    /// Checks every case, and panics with the compiler's messages if one goes the wrong way.
    ///
    /// Skipped under cross-compilation and sanitizers, which change nothing about type checking.
    #[track_caller]
    pub fn run(self) {
        if is_cross_compiled() || is_sanitized() {
            let name = &self.project_name;
            let _ = writeln!(
                io::stderr(),
                "skipped {name}: compile-fail cases need a plain build"
            );
            return;
        }
        assert!(!self.cases.is_empty(), "the suite has no cases");
        self.write_manifest().expect("the project can be written");

        let twins = self.check(self.cases.iter().map(|case| (case, &*case.good)));
        if let Err(messages) = twins {
            panic!("a twin does not compile:\n{messages}");
        }

        let together = self.check(self.cases.iter().map(|case| (case, &*case.bad)));
        let together = together.err().unwrap_or_default();
        let mut failures = String::new();
        for (index, case) in self.cases.iter().enumerate() {
            let file = format!("{}.rs:", case.module(index));
            if together
                .lines()
                .any(|line| line.contains(&file) && case.is_expected(line))
            {
                continue;
            }
            let Case { name, expected, .. } = case;
            match self.check([(case, &*case.bad)]) {
                Ok(()) => writeln!(failures, "{name}: compiles").unwrap(),
                Err(messages) if messages.lines().any(|line| case.is_expected(line)) => {}
                Err(messages) => {
                    writeln!(failures, "{name}: no {expected} in\n{messages}").unwrap()
                }
            }
        }
        assert!(failures.is_empty(), "{failures}");
    }

    fn project_dir(&self) -> PathBuf {
        self.scratch_dir.join(&self.project_name)
    }

    fn write_manifest(&self) -> io::Result<()> {
        let workspace = self
            .package_dir
            .parent()
            .expect("the crate is in a workspace");
        let mut manifest = format!(
            "[workspace]\n[package]\nname = {:?}\nedition = \"2024\"\n\
             [dependencies]\nurcu-core.path = {:?}\n",
            self.project_name,
            workspace.join("urcu-core"),
        );
        if !["urcu-core", env!("CARGO_PKG_NAME")].contains(&&*self.package) {
            writeln!(manifest, "{}.path = {:?}", self.package, self.package_dir).unwrap();
        }
        let project = self.project_dir();
        fs::create_dir_all(project.join("src"))?;
        fs::write(project.join("Cargo.toml"), manifest)?;
        // The workspace's versions are the ones that are sure to be there offline.
        fs::copy(workspace.join("Cargo.lock"), project.join("Cargo.lock")).map(drop)
    }

    /// Type-checks the programs as modules of one library. An error holds the compiler's messages.
    fn check<'a>(
        &self,
        programs: impl IntoIterator<Item = (&'a Case, &'a str)>,
    ) -> Result<(), String> {
        let sources = self.project_dir().join("src");
        let mut root = String::from("#![allow(warnings)]\n");
        for (index, (case, body)) in programs.into_iter().enumerate() {
            let module = case.module(index);
            let source = format!("{}pub fn case() {{\n{body}\n}}\n", self.prelude);
            fs::write(sources.join(format!("{module}.rs")), source).expect("a case can be written");
            writeln!(root, "pub mod {module};").unwrap();
        }
        fs::write(sources.join("lib.rs"), root).expect("the crate root can be written");

        let output = Command::new(env::var_os("CARGO").unwrap_or_else(|| "cargo".into()))
            .args([
                "check",
                "--offline",
                "--quiet",
                "--color=never",
                "--message-format=short",
            ])
            .current_dir(self.project_dir())
            .env("CARGO_TARGET_DIR", self.scratch_dir.join("target"))
            .env("CARGO_INCREMENTAL", "0")
            .output()
            .expect("cargo can be run");
        if output.status.success() {
            return Ok(());
        }
        Err(String::from_utf8_lossy(&output.stderr).into_owned())
    }
}

impl Case {
    /// Carries the case's name, so that the compiler's messages do.
    fn module(&self, index: usize) -> String {
        let name = self.name.replace(|c: char| !c.is_ascii_alphanumeric(), "_");
        format!("case{index}_{name}")
    }

    fn is_expected(&self, line: &str) -> bool {
        line.split_once(": error")
            .is_some_and(|(_, error)| self.expected.split('|').any(|part| error.contains(part)))
    }
}
