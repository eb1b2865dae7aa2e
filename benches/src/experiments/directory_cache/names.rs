//! The names under a real directory. No file is opened.

use std::ffi::OsStr;
use std::path::Path;
use std::time::{Duration, Instant};
use std::{env, fs};

use walkdir::WalkDir;

use crate::Result;
use crate::harness::check;
use crate::maps::Names;
use crate::output::numbers::count;

/// On a cold or remote disk, the walk makes do with what it has found by then.
const TIME_LIMIT: Duration = Duration::from_secs(6);

pub(crate) struct Found {
    /// Distinct, at least one, and none ends in a NUL.
    pub(crate) names: Names,
    pub(crate) description: String,
}

/// Up to `limit` paths under `dir`. Links are not followed; unreadable folders are passed over.
pub(crate) fn read(dir: Option<&Path>, limit: usize) -> Result<Found> {
    let root = match dir {
        Some(dir) => dir.into(),
        None if Path::new("/usr").is_dir() => "/usr".into(),
        None => env::current_dir()?,
    };
    let shown = root.display();
    fs::read_dir(&root).map_err(|error| format!("cannot read the directory {shown}: {error}"))?;

    let deadline = Instant::now() + TIME_LIMIT;
    let mut names = Vec::new();
    for entry in WalkDir::new(&root)
        .min_depth(1)
        .into_iter()
        .flatten()
        .take(limit)
    {
        names.push(as_key(entry.path().as_os_str()));
        if Instant::now() > deadline {
            break;
        }
    }
    // A directory that changes during the walk can show a name twice.
    names.sort_unstable();
    names.dedup();
    check!(!names.is_empty(), "the directory {shown} is empty");
    let description = format!("The keys are {} paths under {shown}.", count(names.len()));
    Ok(Found {
        names: names.into(),
        description,
    })
}

/// Spells each byte that is not UTF-8 as a NUL, which no path holds, and its number. A lossy
/// conversion would give two such names one key.
fn as_key(path: &OsStr) -> String {
    let mut key = String::new();
    for chunk in path.as_encoded_bytes().utf8_chunks() {
        key += chunk.valid();
        key.extend(chunk.invalid().iter().map(|byte| format!("\0{byte:02x}")));
    }
    key
}
