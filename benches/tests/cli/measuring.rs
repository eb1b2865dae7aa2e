//! Quick runs of the real experiments.

use std::collections::HashSet;
use std::fs;
use std::path::Path;

use serde_json::Value;
use tempfile::tempdir;

use crate::{items, printed, rp_bench};

#[test]
fn a_quick_run_of_everything_passes_its_checks_and_can_be_reported_again() {
    let dir = tempdir().unwrap();
    fs::write(dir.path().join("a-name"), "").unwrap();
    let arguments = "all --quick --threads 2 --dir . --json run.json --html live.html";
    let live = printed(dir.path(), arguments);
    let read = |name| fs::read_to_string(dir.path().join(name)).unwrap();

    let run: Value = serde_json::from_str(&read("run.json")).unwrap();
    assert_eq!(items(&run, "experiments").len(), 12);
    let mut ids = HashSet::new();
    for row in items(&run, "experiments")
        .iter()
        .flat_map(|found| items(found, "rows"))
    {
        assert!(
            ids.insert(row["id"].as_str().unwrap()),
            "{} is used twice",
            row["id"]
        );
        let ours = items(row, "entries")
            .iter()
            .any(|entry| entry["role"] == "ours");
        assert!(
            ours || !cfg!(target_os = "linux"),
            "none of ours ran in {}",
            row["id"]
        );
        let all_ran = items(row, "skipped").is_empty();
        for ratio in items(row, "ratios")
            .iter()
            .filter(|ratio| !ratio["target"].is_null())
        {
            // Tiny maps may add no page to the resident size, which leaves that ratio undefined.
            let measurable = all_ran && ratio["metric"] != "memory an entry";
            assert!(
                ratio["measured"].is_f64() || !measurable,
                "{}: {ratio}",
                row["id"]
            );
        }
    }

    assert_eq!(printed(dir.path(), "report run.json"), live);
    printed(dir.path(), "report run.json --html again.html");
    assert_eq!(read("again.html"), read("live.html"));
}

#[test]
fn filters_leave_one_row_and_bare_json_is_all_that_is_printed() {
    let arguments = "peers --quick --dir src --only hash/4k/lookups --contender papaya --json";
    let text = printed(Path::new(env!("CARGO_MANIFEST_DIR")), arguments);
    let run: Value = serde_json::from_str(&text).unwrap();
    let [row] = items(&run["experiments"][0], "rows") else {
        panic!("{text}")
    };
    let [entry] = items(row, "entries") else {
        panic!("{text}")
    };
    assert_eq!(entry["contender"], "papaya");
    assert_eq!(row["ratios"][0]["verdict"], "skipped");
}

#[test]
fn the_main_job_leads_with_name_map_draws_no_bar_and_ends_with_who_won() {
    let output = rp_bench(Path::new(env!("CARGO_MANIFEST_DIR")), "--quick --dir src");
    assert!(
        output.status.success() && output.stderr.is_empty(),
        "{output:?}"
    );
    let text = String::from_utf8(output.stdout).unwrap();
    let mut table = text
        .lines()
        .skip_while(|line| !line.contains("  contender"));
    assert!(table.next().unwrap().ends_with("target missing"), "{text}");
    for contender in [
        "> rp_hash::NameMap  ",
        "> rp_hash::HashMap",
        "> rp_hash::NameMap, get_many",
        "  papaya  ",
        "  papaya, insert first",
    ] {
        assert!(table.next().unwrap().starts_with(contender), "{text}");
    }
    let last = text.lines().last().unwrap();
    assert!(
        last.contains(" won lookups ") && last.contains(" won renames "),
        "{text}"
    );
}
