//! One reader beside one write, for each case and each kind of read.

use std::sync::Arc;

use loom::thread;
use rp_rbtree::{Guard, TreeMap, start_read};
use urcu_core::{Domain, Memb};

use crate::cases::{Case, apply, for_each_case};
use crate::model;

#[derive(Clone, Copy)]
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

/// Makes a read on a map or a reader handle, and checks it. The written key may or may not be seen.
macro_rules! check {
    ($map:expr, $read:expr, $case:expr) => {{
        let (map, guard): (_, &Guard) = (&$map, &start_read());
        let (stable, written) = (stable_keys($case), $case.write.abs());
        let key_of = |(&key, &value): (&i32, &i32)| {
            assert_eq!(key, value);
            key
        };
        let check_scan = |mut seen: Vec<i32>| {
            assert!(seen.is_sorted_by(|a, b| a < b), "{seen:?}");
            seen.retain(|key| *key != written || stable.contains(key));
            assert_eq!(seen, stable);
        };
        match $read {
            Read::Get(key) => assert_eq!(map.get(&key, guard), Some(&key)),
            Read::Floor(key) => {
                let found = map.floor(&key, guard).map(key_of);
                assert!(found == Some(key) || found == stable.into_iter().rfind(|&k| k <= key));
            }
            Read::Ceiling(key) => {
                let found = map.ceiling(&key, guard).map(key_of);
                assert!(found == Some(key) || found == stable.into_iter().find(|&k| k >= key));
            }
            Read::Ascend => check_scan(map.iter(guard).map(key_of).collect()),
            Read::Descend => {
                let mut seen = Vec::from_iter(map.iter(guard).rev().map(key_of));
                seen.reverse();
                check_scan(seen);
            }
        }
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
