//! Awkward directories and bad options.

use std::fs;

use tempfile::tempdir;

use crate::{printed, refusal};

#[test]
fn a_missing_or_empty_directory_gets_one_line_that_names_it() {
    let dir = tempdir().unwrap();
    fs::create_dir(dir.path().join("hollow")).unwrap();
    fs::write(dir.path().join("plain-file"), "").unwrap();
    for name in ["absent", "hollow", "plain-file"] {
        let message = refusal(dir.path(), &format!("--dir {name}"));
        assert!(
            message.contains(name) && message.lines().count() == 1,
            "{message}"
        );
    }
}

#[test]
fn one_name_is_enough_for_many_threads() {
    let dir = tempdir().unwrap();
    fs::write(dir.path().join("only"), "").unwrap();
    let text = printed(dir.path(), "--quick --dir . --threads 8");
    assert!(text.contains("7 looking up, 1 renaming"), "{text}");
}

#[cfg(target_os = "linux")]
#[test]
fn loops_unreadable_folders_and_names_that_are_not_utf8_are_no_obstacle() {
    use std::ffi::OsStr;
    use std::os::unix::ffi::OsStrExt;
    use std::os::unix::fs::{PermissionsExt, symlink};

    let dir = tempdir().unwrap();
    let at = |name: &[u8]| dir.path().join(OsStr::from_bytes(name));
    symlink(".", at(b"loop")).unwrap();
    symlink("itself", at(b"itself")).unwrap();
    fs::write(at(b"\xfe"), "").unwrap();
    fs::write(at(b"\xff"), "").unwrap();
    fs::create_dir(at(b"shut")).unwrap();
    fs::set_permissions(at(b"shut"), fs::Permissions::from_mode(0o000)).unwrap();
    let text = printed(dir.path(), "--quick --dir .");
    fs::remove_dir(at(b"shut")).unwrap();
    assert!(text.contains("The keys are 5 paths"));
}

#[test]
fn bad_options_are_refused_before_any_work() {
    let dir = tempdir().unwrap();
    for (arguments, expected) in [
        ("click --sped", "--sped"),
        ("click --quick --full", "--full"),
        ("click --threads 2,0", "from 1 to 4096"),
        ("click --rounds 0", "from 1 to 1000"),
        ("scaling --max-entries 0", "from 1 to"),
        ("scaling --max-entries 99999999999999999999", "from 1 to"),
        ("click --only 1k --only nonsense", "'nonsense'; --list"),
        ("click --contender nobody", "'nobody'"),
        (
            "click --json absent/run.json",
            "cannot write absent/run.json",
        ),
        ("click --json same --html same", "the same file"),
        ("report absent.json", "cannot read absent.json"),
    ] {
        let message = refusal(dir.path(), arguments);
        assert!(message.contains(expected), "{arguments}: {message}");
    }
    assert_eq!(
        fs::read_dir(dir.path()).unwrap().count(),
        0,
        "a refused run left a file"
    );
}
