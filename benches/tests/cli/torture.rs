//! The torture's options and what it prints.

use std::path::Path;

use crate::{printed, refusal};

#[test]
fn it_prints_the_seed_and_a_histogram_for_each_choice() {
    let arguments = "torture --seconds 0.1 --seed 42 --flavour qsbr,mb --structure rcu-cell";
    let text = printed(Path::new("."), arguments);
    assert!(text.starts_with("Seed 42."), "{text}");
    let lines = text.lines().filter(|line| line.starts_with("rcu-cell"));
    let rows: Vec<Vec<_>> = lines.map(|l| l.split_whitespace().collect()).collect();
    assert!(rows.iter().map(|row| row[1]).eq(["mb", "qsbr"]), "{text}");
    for row in rows {
        assert!(
            matches!(row[..], [.., linked, replaced, "0", "0"] if linked != "0" && replaced != "0"),
            "{text}"
        );
    }
}

#[test]
fn bad_options_are_refused_before_any_work() {
    for (arguments, expected) in [
        ("--seconds 0", "above 0"),
        ("--seconds -1", "above 0"),
        ("--seconds NaN", "above 0"),
        ("--seconds 1e30", "at most"),
        ("--seed x", "--seed"),
        ("--flavour signal", "qsbr"),
        ("--structure heap", "tree-map"),
    ] {
        let message = refusal(Path::new("."), &format!("torture {arguments}"));
        assert!(message.contains(expected), "{arguments}: {message}");
    }
}
