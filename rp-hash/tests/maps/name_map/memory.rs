//! What names cost, in allocations and bytes.

use rp_hash::{NameMap, start_read};
use rp_testkit::{allocations_in, eventually, in_child_process, is_sanitized, live_bytes};

fn name(id: usize, len: usize) -> String {
    format!("{id:0len$}")
}

#[test]
fn an_entry_is_one_allocation_and_dropping_it_copies_nothing() {
    let names = Vec::from_iter((0..100).map(|id| name(id, 1000)));
    let guard = start_read();
    assert_eq!(allocations_in(|| drop(NameMap::<str, u8>::new())), 0);
    let map = NameMap::<str, u8>::with_capacity(100);
    let fill = || {
        names
            .iter()
            .for_each(|name| _ = map.insert(name, 0, &guard))
    };
    assert_eq!(allocations_in(fill), 100);
    // Freeing the array may set up this thread's cache of nodes.
    assert!(allocations_in(|| drop(map)) < 5);
}

/// Each length in turn fills the map and then leaves it, but for a scattered few.
#[test]
fn memory_follows_the_live_entries_as_lengths_drift() {
    in_child_process(|| {
        let each = if is_sanitized() { 1_000 } else { 10_000 };
        let map = NameMap::<str, u64>::new();
        let before = live_bytes();
        let mut live_text = 0;
        for len in (16..400).step_by(16) {
            (&map).extend((0..each).map(|id| (name(id, len), 0)));
            for id in (0..each).filter(|id| id % 100 != 0) {
                map.remove(&name(id, len), &start_read()).unwrap();
            }
            live_text += each / 100 * len;
        }
        urcu_core::barrier();
        // Each entry has a header and its share of the buckets, and this thread has its caches.
        let allowed = live_text + 128 * map.len() + (512 << 10);
        eventually("the memory of the lengths that left is returned", || {
            live_bytes().saturating_sub(before) < allowed
        });
    });
}
