//! The advice to use huge pages, which must not stay on the program's heap.

use std::fs;
use std::path::Path;

use rp_hash::{FlatMap, HashMap, NameMap, NonBlockingMap, ObjectTable, SplitOrderedMap};
use rp_testkit::{Hashing, in_child_process, is_emulated};

fn advised_mappings() -> usize {
    let mappings = fs::read_to_string("/proc/self/smaps").unwrap();
    let is_advised = |line: &&str| line.starts_with("VmFlags:") && line.contains(" hg");
    mappings.lines().filter(is_advised).count()
}

fn assert_advice_ends_with<T>(make: fn(usize) -> T) {
    // glibc serves a large block from its heap once it has seen one of that size freed.
    for _ in 0..3 {
        let table = make(1 << 19);
        assert!(advised_mappings() > 0);
        drop(table);
        assert_eq!(advised_mappings(), 0);
    }
}

#[test]
fn it_ends_with_the_table() {
    // QEMU does not pass the advice on.
    if is_emulated() || !Path::new("/sys/kernel/mm/transparent_hugepage").exists() {
        return;
    }
    in_child_process(|| {
        assert_advice_ends_with(HashMap::<u64, u64>::with_capacity);
        assert_advice_ends_with(FlatMap::<u64, u64>::with_capacity);
        assert_advice_ends_with(NameMap::<str, u64>::with_capacity);
        assert_advice_ends_with(NonBlockingMap::<u64, u64>::with_capacity);
        assert_advice_ends_with(ObjectTable::<u64, u64>::with_capacity);
        assert_advice_ends_with(SplitOrderedMap::<u64, u64>::with_capacity);
    });
}

/// Some insert would pay for clearing each one.
#[test]
fn a_table_that_grows_by_itself_asks_for_none() {
    // QEMU shows the advice on its own memory instead.
    if is_emulated() {
        return;
    }
    in_child_process(|| {
        let entries = || (0..1 << 18).map(|key: u32| (key, ()));
        let _tables = (
            HashMap::<_, _, Hashing>::from_iter(entries()),
            FlatMap::<_, _, Hashing>::from_iter(entries()),
            NonBlockingMap::<_, _, Hashing>::from_iter(entries()),
            SplitOrderedMap::<_, _, Hashing>::from_iter(entries()),
        );
        assert_eq!(advised_mappings(), 0);
    });
}
