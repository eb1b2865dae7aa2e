//! Reports made from a stored run.

use std::fs;

use tempfile::{TempDir, tempdir};

use crate::{printed, refusal};

const SAMPLE: &str = include_str!("run-v1.json");

fn with_run(json: &str) -> TempDir {
    let dir = tempdir().unwrap();
    fs::write(dir.path().join("run.json"), json).unwrap();
    dir
}

#[test]
fn markdown_links_every_plot_that_it_saves() {
    let dir = with_run(SAMPLE);
    let Some(_) = printed(dir.path(), "report run.json --markdown results") else {
        return;
    };
    let files = fs::read_dir(dir.path().join("results"))
        .unwrap()
        .map(|file| file.unwrap());
    let (plots, pages): (Vec<_>, Vec<_>) =
        files.partition(|f| f.path().extension().unwrap() == "svg");
    let text: String = pages
        .iter()
        .map(|page| fs::read_to_string(page.path()).unwrap())
        .collect();
    assert!(!plots.is_empty());
    assert_eq!(text.matches("![").count(), plots.len());
    for plot in plots {
        assert!(text.contains(&format!("](results/{})", plot.file_name().display())));
    }
}

#[test]
fn text_in_a_saved_run_stays_text() {
    fn spoil(value: &mut serde_json::Value, field: &str) {
        use serde_json::Value::{Array, Object, String};
        match value {
            String(text) if !["mode", "role", "unit", "verdict"].contains(&field) => {
                *text = format!("../<script>\"\x1b[2J{text}");
            }
            Array(items) => items.iter_mut().for_each(|item| spoil(item, field)),
            Object(fields) => fields
                .iter_mut()
                .for_each(|(name, value)| spoil(value, name)),
            _ => (),
        }
    }
    let mut run = serde_json::from_str(SAMPLE).unwrap();
    spoil(&mut run, "");
    let dir = with_run(&run.to_string());

    let Some(terminal) = printed(dir.path(), "report run.json") else {
        return;
    };
    assert!(!terminal.contains('\x1b'));
    printed(dir.path(), "report run.json --markdown out");
    printed(dir.path(), "report run.json --html out/page.html");
    assert_eq!(
        fs::read_dir(dir.path()).unwrap().count(),
        2,
        "a file escaped its folder"
    );
    for file in fs::read_dir(dir.path().join("out")).unwrap() {
        let path = file.unwrap().path();
        let text = fs::read_to_string(&path).unwrap();
        assert!(text.contains("script"), "{path:?} shows none of the text");
        assert!(
            !text.contains("<script>") && !text.contains('\x1b'),
            "{path:?}"
        );
    }
}

#[test]
fn another_format_or_a_damaged_file_is_refused() {
    let future = SAMPLE.replace("\"format_version\": 1", "\"format_version\": 2");
    let negative = SAMPLE.replace("\"min\": ", "\"min\": -");
    for (json, expected) in [
        (&*future, "its format is 2"),
        (&negative, "impossible"),
        (&SAMPLE[..50], "EOF"),
    ] {
        let Some(message) = refusal(with_run(json).path(), "report run.json") else {
            return;
        };
        assert!(message.contains(expected), "{message}");
    }
}
