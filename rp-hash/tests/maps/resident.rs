//! The memory of large arrays, which are mappings that the allocator does not count.

use std::fs;

use rp_hash::{
    FlatMap, HashMap, NameMap, NonBlockingMap, ObjectTable, SplitOrderedMap, start_read,
};
use rp_testkit::{Hashing, in_child_process, is_emulated};

/// One of the sizes in `/proc/self/status`.
pub(crate) fn kibibytes(field: &str) -> usize {
    let status = fs::read_to_string("/proc/self/status").unwrap();
    let line = status.lines().find(|line| line.starts_with(field)).unwrap();
    line.split_whitespace().nth(1).unwrap().parse().unwrap()
}

fn mebibytes(field: &str) -> usize {
    kibibytes(field) >> 10
}

/// QEMU shows its own memory instead of the program's.
fn in_native_child(test: fn()) {
    if !is_emulated() {
        in_child_process(test);
    }
}

fn assert_room_is_free<M>(make: fn(usize) -> M, insert: fn(&M, u64)) {
    let (resident, mapped) = (mebibytes("VmRSS"), mebibytes("VmSize"));
    let map = make(4_000_000);
    (0..100).for_each(|key| insert(&map, key));
    let used = mebibytes("VmRSS").saturating_sub(resident);
    assert!(used < 8, "{used} MiB are resident");
    assert!(mebibytes("VmSize") > mapped + 16);
    drop(map);
    assert!(
        mebibytes("VmSize") < mapped + 16,
        "the array is still mapped"
    );
}

#[test]
fn unused_room_is_not_resident_and_goes_with_the_table() {
    // Such a kernel gives huge pages to every program's large arrays.
    let policy = fs::read_to_string("/sys/kernel/mm/transparent_hugepage/enabled");
    if policy.is_ok_and(|policy| policy.contains("[always]")) {
        return;
    }
    in_native_child(|| {
        // The domain's threads have stacks and heaps, which must not be taken for an array's.
        urcu_core::call_rcu(|| ());
        urcu_core::barrier();
        macro_rules! maps {
            ($($Map:ident)*) => {$(
                assert_room_is_free($Map::with_capacity, |map, key| {
                    map.insert(key, key, &start_read());
                });
            )*};
        }
        maps!(HashMap FlatMap NonBlockingMap SplitOrderedMap);
        assert_room_is_free(NameMap::<str, u64>::with_capacity, |map, key| {
            map.insert(&key.to_string(), key, &start_read());
        });
        assert_room_is_free(ObjectTable::with_capacity, |table, key| {
            table.replace(key, key);
        });
    });
}

/// A clone that grew step by step would keep each array, since its source is read under one guard.
#[test]
fn a_clone_peaks_at_its_own_size() {
    in_native_child(|| {
        let map = FlatMap::with_capacity_and_hasher(300_000, Hashing::Mixed);
        let before = mebibytes("VmRSS");
        (&map).extend((0..300_000_u64).map(|key| (key, key)));
        let size = mebibytes("VmRSS") - before;
        assert_eq!(map.clone().len(), 300_000);
        let peak = mebibytes("VmHWM") - before;
        assert!(peak < 3 * size, "{peak} MiB for two maps of {size}");
    });
}
