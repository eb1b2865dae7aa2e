//! Two writers, each of whom searches before it has any lock.

use std::sync::Arc;

use loom::thread;
use rp_btree::start_read;

use crate::{Boxed, Map, apply, keys_of, model, prepared};

/// Races two writes on a [`prepared`] map, and hands `check` their results and the map.
fn race<R: Send + 'static>(
    (len, steps): (i32, &'static [i32]),
    write: impl Fn(&Map, usize) -> R + Copy + Send + Sync + 'static,
    check: impl Fn([R; 2], &Map) + Send + Sync + 'static,
) {
    model(2, move || {
        let map = Arc::new(prepared(len, steps));
        let other = thread::spawn({
            let map = Arc::clone(&map);
            move || write(&map, 1)
        });
        let results = [write(&map, 0), other.join().unwrap()];
        map.validate();
        check(results, &map);
    });
}

/// Both `writes` take effect, and nothing else changes.
fn both_land(len: i32, steps: &'static [i32], writes: [i32; 2]) {
    let all = || steps.iter().copied().chain(writes);
    let mut expected = Vec::from_iter((1..=len).map(|number| 10 * number).chain(all()));
    expected.retain(|&key| key > 0 && all().all(|step| step != -key));
    expected.sort_unstable();
    race(
        (len, steps),
        move |map, thread| apply(map, writes[thread]),
        move |_, map| assert_eq!(keys_of(map), expected),
    );
}

#[test]
fn inserts_into_one_gap_both_land() {
    both_land(1, &[], [25, 15]);
}

#[test]
fn the_first_two_inserts_both_land() {
    both_land(0, &[], [5, 15]);
}

#[test]
fn an_insert_follows_its_gap_through_a_split() {
    both_land(3, &[], [15, 35]);
}

#[test]
fn a_removal_follows_its_entry_through_a_split() {
    both_land(3, &[], [15, -30]);
}

#[test]
fn siblings_split_at_once() {
    both_land(6, &[], [15, 55]);
}

#[test]
fn a_leaf_is_rebuilt_while_its_parent_is_copied() {
    both_land(6, &[-20], [25, 55]);
}

#[test]
fn an_insert_follows_its_gap_through_a_merge() {
    both_land(4, &[-10], [-20, 45]);
}

#[test]
fn a_removal_follows_its_entry_through_a_merge() {
    both_land(4, &[-10], [-20, -40]);
}

#[test]
fn siblings_are_emptied_at_once() {
    both_land(9, &[-10, -20, -50, -60], [-30, -40]);
}

#[test]
fn no_update_is_lost_when_a_full_leaf_is_overwritten() {
    let increment = |map: &Map, _| _ = map.update(Boxed(10), |old| Boxed(old.0 + 1), &start_read());
    race((3, &[]), increment, |_, map| {
        assert_eq!(map.get(&Boxed(10), &start_read()), Some(&Boxed(12)))
    });
}

#[test]
fn no_update_is_lost_in_a_split() {
    let write = |map: &Map, thread| match thread {
        0 => apply(map, 25),
        _ => _ = map.update(Boxed(10), |old| Boxed(old.0 + 1), &start_read()),
    };
    race((3, &[]), write, |_, map| {
        assert!(
            map.values(&start_read())
                .map(|value| value.0)
                .eq([11, 20, 25, 30])
        )
    });
}

#[test]
fn pops_take_the_two_least_entries_across_a_merge() {
    let pop = |map: &Map, _| map.pop_first(&start_read()).map(|(key, _)| key.0);
    race((4, &[-10]), pop, |mut results, map| {
        results.sort();
        assert_eq!((results, keys_of(map)), ([Some(20), Some(30)], vec![40]));
    });
}

#[test]
fn an_insert_that_splits_is_wholly_before_or_after_a_clear() {
    let write = |map: &Map, thread| match thread {
        0 => apply(map, 15),
        _ => map.clear(&start_read()),
    };
    race((6, &[]), write, |_, map| {
        assert!(matches!(keys_of(map)[..], [] | [15]))
    });
}
