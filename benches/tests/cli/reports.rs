//! Reports made from a stored run.

use std::fs;

use tempfile::{TempDir, tempdir};

use crate::{items, printed, refusal};

const SAMPLE: &str = include_str!("run-v1.json");

fn with_run(json: &str) -> TempDir {
    let dir = tempdir().unwrap();
    fs::write(dir.path().join("run.json"), json).unwrap();
    dir
}

#[test]
fn markdown_links_every_plot_that_it_saves() {
    let dir = with_run(SAMPLE);
    printed(dir.path(), "report run.json --markdown results");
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

    let terminal = printed(dir.path(), "report run.json");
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
        let message = refusal(with_run(json).path(), "report run.json");
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
fn a_run_saved_by_the_first_release_opens_whole() {
    let saved = include_str!("../../../testkit/release/1a53c9a/run.json");
    let dir = with_run(saved);
    let text = printed(dir.path(), "report run.json");
    let run: serde_json::Value = serde_json::from_str(saved).unwrap();
    let rows = items(&run, "experiments").iter();
    let rows = Vec::from_iter(rows.flat_map(|found| items(found, "rows")));
    assert!(rows.len() > 50);
    for row in rows {
        let heading = format!("\n{}: ", row["id"].as_str().unwrap());
        let (_, rest) = text.split_once(&heading).expect("each row is shown");
        let table = rest.split("\n\n").next().unwrap();
        for entry in items(row, "entries") {
            assert!(
                table.contains(entry["contender"].as_str().unwrap()),
                "{table}"
            );
        }
    }
    printed(
        dir.path(),
        "report run.json --html page.html --markdown out",
    );
}

#[test]
fn a_run_that_windows_saved_again_reads_the_same() {
    let dir = with_run(SAMPLE);
    let expected = printed(dir.path(), "report run.json");
    assert!(expected.contains('µ'));
    let lines = SAMPLE.replace('\n', "\r\n");
    for text in [format!("\u{feff}{lines}"), lines] {
        let utf16 = |unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect();
        for bytes in [
            utf16(u16::to_le_bytes),
            utf16(u16::to_be_bytes),
            Vec::from(&*text),
        ] {
            fs::write(dir.path().join("run.json"), bytes).unwrap();
            assert_eq!(printed(dir.path(), "report run.json"), expected);
        }
    }
}

#[test]
fn another_encoding_is_refused_with_the_remedy() {
    let latin1 = Vec::from_iter(SAMPLE.chars().map(|c| c as u8));
    let utf32 = Vec::from_iter(SAMPLE.chars().flat_map(|c| u32::from(c).to_le_bytes()));
    let half_a_unit = vec![0xff, 0xfe, b'{', 0, b'}'];
    let dir = tempdir().unwrap();
    for bytes in [latin1, utf32, half_a_unit] {
        fs::write(dir.path().join("run.json"), bytes).unwrap();
        let message = refusal(dir.path(), "report run.json");
        assert!(message.contains("save it again as UTF-8"), "{message}");
    }
}

#[test]
fn several_runs_give_each_ratio_its_median_and_spread_and_no_target() {
    let dir = with_run(SAMPLE);
    for (file, ratio) in [("high.json", "3.0"), ("middle.json", "1.25")] {
        let run = SAMPLE.replace("0.6878364793351982", ratio);
        fs::write(dir.path().join(file), run).unwrap();
    }
    let text = printed(dir.path(), "report high.json run.json middle.json");
    let line = |work| text.lines().find(|line| line.contains(work)).unwrap();
    let lookups = line("directory-cache: lookups");
    assert!(lookups.ends_with("1.25×  0.68–3.00×"), "{lookups}");
    assert!(lookups.starts_with(' ') && line("directory-cache: renames").starts_with('!'));
    assert!(text.contains("median of 3 runs") && !text.to_lowercase().contains("target"));

    let other = SAMPLE.replace("\"hash/4m/grow\"", "\"hash/1m/grow\"");
    fs::write(dir.path().join("other.json"), other).unwrap();
    let message = refusal(dir.path(), "report run.json high.json other.json");
    assert!(message.contains("runs 1 and 3 differ"), "{message}");
}
