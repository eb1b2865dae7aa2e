//! One reader beside one write, for each case and each kind of read.

use std::collections::BTreeSet;
use std::sync::Arc;

use loom::thread;
use rp_rbtree::{Guard, TreeMap, start_read};
use urcu_core::{Domain, Memb};

use crate::cases::{Case, apply, for_each_case};
use crate::model;

#[derive(Clone, Copy, Debug)]
enum Read {
    Get(i32),
    Floor(i32),
    Ceiling(i32),
    Ascend,
    Descend,
}

/// The keys that are in the tree both before and after the write.
fn stable_keys(case: &Case) -> Vec<i32> {
    let stays = |key: &i32| case.setup.contains(key) && !case.setup.contains(&-key);
    (1..10)
        .filter(stays)
        .filter(|&key| key != -case.write)
        .collect()
}

fn reads(case: &Case) -> Vec<Read> {
    let written = case.write.abs();
    let mut reads = Vec::from_iter(stable_keys(case).into_iter().map(Read::Get));
    reads.extend([
        Read::Floor(written),
        Read::Ceiling(written),
        Read::Ascend,
        Read::Descend,
    ]);
    reads
}

/// What `read` must return from a map of `keys`.
fn expected(read: Read, keys: &[i32]) -> Vec<i32> {
    let keys = keys.iter().copied();
    match read {
        Read::Get(key) => keys.filter(|&k| k == key).collect(),
        Read::Floor(key) => Vec::from_iter(keys.filter(|&k| k <= key).max()),
        Read::Ceiling(key) => Vec::from_iter(keys.filter(|&k| k >= key).min()),
        Read::Ascend => keys.collect(),
        Read::Descend => keys.rev().collect(),
    }
}

/// Makes a read on a map or a reader handle. It may miss the written key only if a lookup misses it
/// too: one made just before the read if the key is being inserted, or just after if it is being removed.
macro_rules! check {
    ($map:expr, $read:expr, $case:expr) => {{
        let (map, guard): (_, &Guard) = (&$map, &start_read());
        let written = $case.write.abs();
        let keys_now = |look: bool| {
            let mut keys = BTreeSet::from_iter(stable_keys($case));
            if !look || matches!($read, Read::Get(_)) || map.contains_key(&written, guard) {
                keys.insert(written);
            }
            Vec::from_iter(keys)
        };
        let before = expected($read, &keys_now($case.write > 0));
        let entries = match $read {
            Read::Get(key) => Vec::from_iter(map.get_key_value(&key, guard)),
            Read::Floor(key) => Vec::from_iter(map.floor(&key, guard)),
            Read::Ceiling(key) => Vec::from_iter(map.ceiling(&key, guard)),
            Read::Ascend => map.iter(guard).collect(),
            Read::Descend => map.iter(guard).rev().collect(),
        };
        let after = expected($read, &keys_now($case.write < 0));
        let (keys, values): (Vec<i32>, Vec<i32>) =
            entries.into_iter().map(|(k, v)| (*k, *v)).unzip();
        assert_eq!(keys, values);
        assert!(keys == before || keys == after, "{:?} gave {keys:?}", $read);
    }};
}

fn beside_shared_write(case: &'static Case) {
    for read in reads(case) {
        model(2, move || {
            let map = Arc::new(case.tree());
            let reader = thread::spawn({
                let map = Arc::clone(&map);
                move || check!(map, read, case)
            });
            apply(&map, case.write);
            Memb::barrier();
            reader.join().unwrap();
            assert_eq!(map.shape(), case.shapes[1]);
        });
    }
}

fn beside_swap(case: &'static Case) {
    for read in reads(case) {
        model(2, move || {
            let mut writer = case.tree().into_single_writer();
            let reader = thread::spawn({
                let map = writer.reader();
                move || check!(map, read, case)
            });
            assert_eq!(writer.remove_and_wait(&-case.write), Some(-case.write));
            reader.join().unwrap();
            let map: TreeMap<_, _> = writer.try_into_map().unwrap();
            assert_eq!(map.shape(), case.shapes[1]);
        });
    }
}

macro_rules! models {
    ($name:ident, $case:expr) => {
        #[test]
        fn $name() {
            const CASE: &Case = &$case;
            beside_shared_write(CASE);
            if stringify!($name).starts_with("successor") {
                beside_swap(CASE);
            }
        }
    };
}

for_each_case!(models);

/// The key 1 stays. A newer key is added before 4 goes, so 1 is never the last below 8.
#[test]
fn a_true_answer_when_a_newer_key_takes_over() {
    type Search = fn(&TreeMap<i32, i32>, &Guard) -> Option<i32>;
    const SEARCHES: [Search; 2] = [
        |map, guard| map.floor(&8, guard).map(|(&key, _)| key),
        |map, guard| map.range(2..8, guard).next_back().map(|(&key, _)| key),
    ];
    for search in SEARCHES {
        model(2, move || {
            let map = Arc::new(TreeMap::from([(1, 1), (4, 4), (9, 9)]));
            let reader = thread::spawn({
                let map = Arc::clone(&map);
                move || search(&map, &start_read())
            });
            [5, -4].into_iter().for_each(|step| apply(&map, step));
            assert!(matches!(reader.join().unwrap(), Some(4 | 5)));
        });
    }
}

/// The search passes 4, which is then replaced while 5 is still present. So the old entry for 4 is never the
/// floor of 6.
#[test]
fn a_true_answer_when_the_candidate_goes_first() {
    model(2, || {
        let map = Arc::new(TreeMap::new());
        [4, 1, 7, 5].into_iter().for_each(|step| apply(&map, step));
        let reader = thread::spawn({
            let map = Arc::clone(&map);
            move || map.floor(&6, &start_read()).map(|(_, &value)| value)
        });
        map.insert(4, 40, &start_read());
        apply(&map, -5);
        assert!(matches!(reader.join().unwrap(), Some(5 | 40)));
    });
}

#[test]
fn clear_frees_nothing_under_a_reader() {
    model(2, || {
        let map = Arc::new(TreeMap::from([(1, 1), (2, 2), (3, 3)]));
        let reader = thread::spawn({
            let map = Arc::clone(&map);
            move || {
                let seen = Vec::from_iter(map.values(&start_read()).copied());
                assert!(seen.is_empty() || seen == [1, 2, 3], "{seen:?}");
            }
        });
        map.clear(&start_read());
        Memb::barrier();
        reader.join().unwrap();
    });
}
