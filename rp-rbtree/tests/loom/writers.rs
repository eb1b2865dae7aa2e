//! Two writers, each of whom searches before it has the lock.

use std::sync::Arc;

use loom::thread;
use rp_rbtree::{Guard, TreeMap, start_read};

use crate::model;

type Map = TreeMap<i32, i32>;
type Write = fn(&Map, &Guard) -> Option<i32>;
type Check = fn([Option<i32>; 2], &[(i32, i32)]);

/// Races two writes on a map of `keys`, each its own value, and hands `check` their results and
/// the entries that are left.
fn race(keys: &'static [i32], writes: [Write; 2], check: Check) {
    model(2, move || {
        let map = Arc::new(Map::from_iter(keys.iter().map(|&key| (key, key))));
        let other = thread::spawn({
            let map = Arc::clone(&map);
            move || writes[1](&map, &start_read())
        });
        let first = writes[0](&map, &start_read());
        let results = [first, other.join().unwrap()];
        map.validate();
        check(results, &Vec::from_iter(Arc::into_inner(map).unwrap()));
    });
}

#[test]
fn inserts_at_one_link_both_land() {
    let writes: [Write; 2] = [
        |map, guard| map.insert(2, 2, guard).copied(),
        |map, guard| map.insert(3, 3, guard).copied(),
    ];
    race(&[1], writes, |results, left| {
        assert_eq!(results, [None, None]);
        assert_eq!(left, [(1, 1), (2, 2), (3, 3)]);
    });
}

#[test]
fn an_insert_under_a_node_that_is_being_copied_lands() {
    let writes: [Write; 2] = [
        |map, guard| map.remove(&2, guard).copied(),
        |map, guard| map.insert(4, 4, guard).copied(),
    ];
    race(&[1, 2, 3], writes, |results, left| {
        assert_eq!(results, [Some(2), None]);
        assert_eq!(left, [(1, 1), (3, 3), (4, 4)]);
    });
}

#[test]
fn a_replace_and_a_remove_hand_back_each_value_once() {
    let writes: [Write; 2] = [
        |map, guard| map.insert(1, 5, guard).copied(),
        |map, guard| map.remove(&1, guard).copied(),
    ];
    race(&[1], writes, |results, left| {
        assert!(matches!(
            (results, left),
            ([Some(1), Some(5)], []) | ([None, Some(1)], [(1, 5)])
        ));
    });
}

#[test]
fn no_update_is_lost() {
    let increment: Write = |map, guard| map.update(1, |n| n + 1, guard).copied();
    race(&[1], [increment; 2], |_, left| assert_eq!(left, [(1, 3)]));
}

#[test]
fn pops_take_different_entries() {
    let pop: Write = |map, guard| map.pop_first(guard).map(|(&key, _)| key);
    race(&[1, 2, 3], [pop; 2], |mut results, left| {
        results.sort();
        assert_eq!((results, left), ([Some(1), Some(2)], &[(3, 3)][..]));
    });
}

#[test]
fn an_insert_is_wholly_before_or_after_a_clear() {
    let writes: [Write; 2] = [
        |map, guard| map.insert(2, 2, guard).copied(),
        |map, guard| {
            map.clear(guard);
            None
        },
    ];
    race(&[1], writes, |_, left| {
        assert!(matches!(left, [] | [(2, 2)]))
    });
}

#[test]
fn a_value_is_taken_back_only_after_its_reader() {
    model(2, || {
        let map = Arc::new(Map::from([(1, 1), (2, 2), (3, 3)]));
        let reader = thread::spawn({
            let map = Arc::clone(&map);
            move || map.read(&2).map(|value| *value)
        });
        assert_eq!(map.remove_and_wait(&2), Some(2));
        assert!(matches!(reader.join().unwrap(), None | Some(2)));
    });
}
