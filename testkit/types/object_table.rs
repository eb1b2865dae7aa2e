//! `ObjectTable`'s bounds, traits and features.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::thread;

use rp_hash::ObjectTable;
use rp_testkit::{Hashing, allocations_in, catch_panic, panic_message, quiet_panic};

#[test]
fn a_panic_under_the_lock_unlocks_and_keeps_the_changes() {
    let table = ObjectTable::from([(1, vec![1])]);
    let push_and_panic = || {
        let mut held = table.lock(&1).unwrap();
        held.push(2);
        quiet_panic()
    };
    assert!(catch_panic(push_and_panic).is_err());
    assert_eq!(*table.try_lock(&1).unwrap(), [1, 2]);
    assert!(catch_panic(push_and_panic).is_err());
    assert_eq!(Vec::from_iter(table), [(1, vec![1, 2, 2])]);
}

#[test]
fn the_closure_may_insert_the_same_key() {
    let table = ObjectTable::new();
    let held = table.lock_or_insert_with(1, || {
        table.insert(1, "inner").unwrap();
        "outer"
    });
    assert_eq!((*held, table.len()), ("inner", 1));
}

#[test]
fn locking_allocates_nothing() {
    let table = ObjectTable::from([(1, 0)]);
    let work = || {
        *table.lock(&1).unwrap() += 1;
        *table.try_lock(&1).unwrap() += 1;
        *table.lock_or_insert_with(1, || 0) += 1;
        *table.entry(1).or_default() += 1;
        assert_eq!(
            table.read(&1).as_deref(),
            table.try_read(&1).as_deref().ok()
        );
        assert!(table.lock(&2).is_none() && table.contains_key(&1));
    };
    work();
    assert_eq!(allocations_in(work), 0);
    assert_eq!(allocations_in(|| drop(ObjectTable::<u8, u8>::new())), 0);
}

#[test]
fn values_need_not_be_sync_and_later_ones_win_a_collect() {
    let table = ObjectTable::from([(1, Cell::new(1)), (1, Cell::new(2))]);
    thread::scope(|scope| {
        scope.spawn(|| table.lock(&1).unwrap().update(|value| value * 10));
    });
    assert_eq!(table.clone().remove(&1), Some(Cell::new(20)));
    assert_eq!(table.len(), 1);
}

#[test]
fn serialises_as_a_map() {
    let table: ObjectTable<String, u8> = serde_json::from_str(r#"{"a": 1, "a": 2}"#).unwrap();
    assert_eq!(serde_json::to_string(&table).unwrap(), r#"{"a":2}"#);
}

#[test]
fn collects_in_parallel() {
    use rayon::prelude::*;

    let pairs = (0..1000_u64).into_par_iter().map(|n| (n % 100, n % 100));
    let table: ObjectTable<_, _, Hashing> = pairs.collect();
    assert!(
        BTreeMap::from_iter(table.iter_cloned())
            .into_iter()
            .eq((0..100).map(|n| (n, n)))
    );
    (&table).par_extend((0..200_u64).into_par_iter().map(|n| (n, 1)));
    let doubled = table.par_map(|_, value| *value *= 2);
    assert_eq!(doubled.count(), 200);
    assert_eq!(
        table.into_par_iter().map(|(_, value)| value).sum::<u64>(),
        400
    );
}

#[test]
fn tables_are_equal_if_their_entries_are() {
    let (one, other) = (ObjectTable::from([(1, 1.0), (2, 2.0)]), ObjectTable::new());
    (&other).extend(&BTreeMap::from([(2, 2.0), (1, 1.0)]));
    let (_held, same) = (one.read(&1), &one);
    assert!(one == other && one == *same);
    other.replace(2, 3.0);
    assert!(one != other);
    other.remove(&2);
    assert!(other != one);
}

#[test]
fn its_types_have_the_auto_traits_of_a_mutex() {
    fn travels<T: Send + Sync + Unpin>() {}
    fn unwinds<T: std::panic::UnwindSafe + std::panic::RefUnwindSafe>() {}
    travels::<ObjectTable<u8, Cell<u8>>>();
    travels::<rp_hash::object_table::Iter<'_, u8, Cell<u8>>>();
    unwinds::<ObjectTable<u8, Cell<u8>>>();
    let table = ObjectTable::from([(1, 1)]);
    let _: &dyn Sync = &table.lock(&1);
}

#[test]
fn an_absurd_capacity_panics() {
    let message = panic_message(|| ObjectTable::<u8, u8>::with_capacity(usize::MAX));
    assert!(message.contains("capacity overflow"), "{message}");
}

#[test]
fn clone_debug_and_serde_work_beside_the_callers_reader() {
    let table = ObjectTable::from([(1, 10)]);
    let _held = table.read(&1);
    assert_eq!(table.clone().remove(&1), Some(10));
    assert_eq!(format!("{table:?}"), "{1: 10}");
    assert_eq!(serde_json::to_string(&table).unwrap(), r#"{"1":10}"#);
}
