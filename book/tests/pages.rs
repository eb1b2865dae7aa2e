//! No page of the guide, and no code on one, escapes the doctests, and no figure is kept that
//! no page shows.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

fn sources() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("src")
}

fn pages() -> BTreeSet<String> {
    fs::read_dir(sources())
        .unwrap()
        .map(|entry| entry.unwrap().file_name().into_string().unwrap())
        .filter(|name| name.ends_with(".md") && name != "SUMMARY.md")
        .collect()
}

/// What stands between `open` and `close` on each line that has both.
fn named_in(text: &str, open: &str, close: char) -> BTreeSet<String> {
    text.lines()
        .filter_map(|line| Some(line.split_once(open)?.1.split_once(close)?.0.to_owned()))
        .collect()
}

#[test]
fn every_page_is_in_the_summary() {
    let listed = named_in(include_str!("../src/SUMMARY.md"), "](", ')');
    assert_eq!(listed, pages());
}

#[test]
fn every_page_is_a_doctest() {
    let tested = named_in(include_str!("../doctests.rs"), "\"src/", '"');
    assert_eq!(tested, pages());
}

#[test]
fn no_block_is_skipped() {
    for page in pages() {
        let text = fs::read_to_string(sources().join(&page)).unwrap();
        for fence in text.lines().filter(|line| line.trim().starts_with("```")) {
            let is_skipped = fence.contains("ignore") || fence.contains("no_run");
            assert!(!is_skipped, "{page} has a block that does not run: {fence}");
        }
    }
}

#[test]
fn every_figure_is_on_a_page() {
    let read = |page| fs::read_to_string(sources().join(page)).unwrap();
    let text: String = pages().into_iter().map(read).collect();
    for folder in ["figures", "results"] {
        for entry in fs::read_dir(sources().join(folder)).unwrap() {
            let link = format!("{folder}/{}", entry.unwrap().file_name().display());
            assert!(text.contains(&link), "no page shows {link}: delete it");
        }
    }
}
