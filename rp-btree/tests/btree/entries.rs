//! Which keys and values are copied with their leaves, and what becomes of the others.

use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use rp_btree::{BTreeMap, BTreeSet, start_read};
use rp_testkit::{
    Answer, Call, DropCounter, Key, Value, allocations_in, panic_at_nth_call, with_script,
};

use crate::SLOTS;
use crate::ordered::scale::key_calls_in;
use crate::ordered::seeded;

/// Splits, rebuilds and merges every leaf of a map whose own keys are multiples of 100.
fn churn<V: Default + Send + Sync + 'static>(map: &BTreeMap<u64, V>) {
    let others = || (0..1000).filter(|key| key % 100 != 0);
    others().for_each(|key| _ = map.insert(key, V::default(), &start_read()));
    others().for_each(|key| _ = map.remove(&key, &start_read()));
}

#[test]
fn a_value_that_changes_in_place_never_moves() {
    /// This has no destructor and can be cloned, so only its lack of `Copy` tells it from plain data.
    #[derive(Default)]
    struct Counter(AtomicU64, Mutex<u8>);

    impl Clone for Counter {
        fn clone(&self) -> Self {
            unreachable!("a value is never cloned")
        }
    }

    let map = BTreeMap::from([(500, Counter::default())]);
    let guard = &start_read();
    let early = map.get(&500, guard).unwrap();
    let held = early.1.lock().unwrap();
    churn(&map);
    early.0.fetch_add(1, Relaxed);
    drop(held);
    let late = map.get(&500, guard).unwrap();
    assert_eq!(late.0.load(Relaxed), 1);
    assert!(late.1.try_lock().is_ok());
}

#[test]
fn copy_entries_need_no_allocation_of_their_own() {
    #[derive(Clone, Copy)]
    struct Route(#[allow(dead_code)] [u16; 7]);

    const LEN: usize = 3000;
    let entries = Vec::from_iter((0..LEN).map(|key| ((key, 'k'), Route([0; 7]))));
    let allocations = allocations_in(|| drop(BTreeMap::from_sorted(entries))) as usize;
    assert!(allocations < LEN * 3 / (2 * SLOTS) + 50, "{allocations}");
}

#[test]
fn no_write_clones_a_key_or_a_value() {
    let no_clones = |call| {
        assert_ne!(call, Call::Clone);
        Answer::Truth
    };
    with_script(no_clones, || {
        let mut map = BTreeMap::new();
        map.extend((0..1000).map(|id| (Key::new(id * 7 % 1000), Value::new(id))));
        map.retain(|_, _| false, &start_read());
    });
}

/// A tenth of the keys also separate nodes, at every level.
#[test]
fn a_key_that_is_removed_or_replaced_is_dropped_even_if_it_was_a_separator() {
    const LEN: u64 = 80 * (SLOTS * SLOTS) as u64;
    let drops = DropCounter::new();
    let map = BTreeMap::<_, _>::from_iter((0..LEN).map(|id| (Key::tracked(id, drops), ())));
    let mut ids = Vec::from_iter(0..LEN);
    seeded(0).shuffle(&mut ids);
    for batch in ids.chunks(LEN as usize / 10) {
        for &id in batch {
            match id % 3 {
                0 => _ = map.insert(Key::tracked(id, drops), (), &start_read()),
                1 => _ = map.remove(&id, &start_read()),
                _ => _ = map.pop_last(&start_read()),
            }
        }
        urcu_core::barrier();
        assert_eq!(drops.live(), map.len());
        map.validate();
    }
}

#[test]
fn a_removal_whose_comparison_panics_has_not_happened() {
    const LEN: u64 = 12 * SLOTS as u64;
    let drops = DropCounter::new();
    let map = BTreeMap::<_, _>::from_iter((0..LEN).map(|id| (Key::tracked(id, drops), ())));
    for id in (0..LEN).map(|step| step * 7 % LEN) {
        let remove = || assert!(map.remove(&Key::new(id), &start_read()).is_some());
        (0..)
            .take_while(|&call| panic_at_nth_call(call, remove))
            .for_each(|_| map.validate());
    }
    urcu_core::barrier();
    drops.assert_all_dropped();
}

#[test]
fn popping_compares_nothing() {
    const LEN: u64 = 80 * (SLOTS * SLOTS) as u64;
    let set = BTreeSet::<_>::from_iter((0..LEN).map(Key::new));
    let pop_both =
        || set.pop_first(&start_read()).is_some() && set.pop_last(&start_read()).is_some();
    assert_eq!(key_calls_in(|| while pop_both() {}), 0);
    assert!(set.is_empty());
}
