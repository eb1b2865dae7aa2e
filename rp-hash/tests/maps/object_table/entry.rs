//! Holding a key that has no value yet.

use std::sync::Barrier;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;

use rp_hash::{ObjectTable, TryLockError, start_read};
use rp_testkit::{
    DropCounter, Hashing, Key, catch_panic, panic_message, quiet_panic, with_watchdog,
};

#[test]
fn a_value_is_built_once_and_a_failed_builder_frees_the_key() {
    const KEYS: usize = 200;
    let (table, start) = (ObjectTable::new(), Barrier::new(6));
    let builds: [AtomicUsize; KEYS] = std::array::from_fn(|_| AtomicUsize::new(0));
    let build = |&key: &usize| {
        thread::yield_now();
        if builds[key].fetch_add(1, Relaxed) < key % 3 {
            quiet_panic();
        }
        0
    };
    let race = || {
        start.wait();
        (0..KEYS)
            .for_each(|key| _ = catch_panic(|| *table.entry(key).or_insert_with_key(build) += 1));
    };
    with_watchdog(|| thread::scope(|scope| (0..6).for_each(|_| _ = scope.spawn(race))));
    for (key, builds) in builds.iter().enumerate() {
        assert_eq!(
            (builds.load(Relaxed), table.remove(&key)),
            (key % 3 + 1, Some(6 - key % 3))
        );
    }
}

#[test]
fn a_vacant_key_is_absent_and_holds_up_no_other() {
    urcu_core::domain!(Private: urcu_core::Memb);
    use urcu_core::Domain;

    let table = ObjectTable::with_hasher_in(Hashing::Constant(0), Private);
    let earlier = table.iter();
    let entry = table.entry(0_u8);
    assert!(table.is_empty() && !table.contains_key(&0));
    assert!(table.lock(&0).is_none() && table.read(&0).is_none() && table.remove(&0).is_none());
    assert_eq!(table.try_read(&0).unwrap_err(), TryLockError::NotFound);
    assert_eq!(
        table.keys(&Private::start_read()).count() + table.iter().count(),
        0
    );
    assert_eq!(format!("{table:?}"), "{}");

    (1..100).for_each(|key| drop(table.entry(key).or_insert(key)));
    Private::wait_for_readers();
    let before_the_value = table.iter();
    drop(entry.or_insert(0));
    assert_eq!((earlier.count(), before_the_value.count()), (0, 99));
    assert_eq!((table.len(), table.iter().count()), (100, 100));
}

#[test]
fn inserting_a_key_that_ones_own_entry_holds_panics_with_the_remedy() {
    let table = ObjectTable::new();
    let attempts: [&dyn Fn(); 4] = [
        &|| drop(table.entry(1)),
        &|| _ = table.insert(1, 0),
        &|| _ = table.replace(1, 0),
        &|| drop(table.lock_or_insert_with(1, || 0)),
    ];
    for attempt in attempts {
        let build = || {
            attempt();
            0
        };
        let message = with_watchdog(|| panic_message(|| table.entry(1).or_insert_with(build)));
        assert!(
            message.contains("deadlock") && message.contains("Entry"),
            "{message}"
        );
        assert!(table.is_empty());
    }
}

#[test]
fn an_insert_waits_to_see_how_a_vacancy_ends() {
    for is_filled in [false, true] {
        let table = ObjectTable::new();
        let entry = table.entry(1);
        let inserted = thread::scope(|scope| {
            let inserter = scope.spawn(|| table.insert(1, "second").is_ok());
            thread::sleep(std::time::Duration::from_millis(5));
            assert!(!inserter.is_finished());
            drop(is_filled.then(|| entry.or_insert("first")));
            inserter.join().unwrap()
        });
        assert_eq!((inserted, table.len()), (!is_filled, 1));
    }
}

#[test]
fn abandoned_and_leaked_entries_drop_their_keys_once() {
    let (drops, table) = (DropCounter::new(), ObjectTable::new());
    drop(table.entry(Key::tracked(1, drops)));
    std::mem::forget(table.entry(Key::tracked(2, drops)));
    std::mem::forget(
        table
            .entry(Key::tracked(3, drops))
            .or_insert(drops.track(3)),
    );
    assert_eq!(table.keys(&start_read()).count(), 1);
    assert_eq!(table.into_iter().count(), 1);
    urcu_core::barrier();
    drops.assert_all_dropped();
}

#[test]
fn entry_ref_makes_a_key_only_when_it_is_absent() {
    let table = ObjectTable::<std::sync::Arc<str>, u8>::new();
    *table.entry_ref("a").or_default() += 1;
    let again = || *table.entry_ref("a").or_insert_with(|| unreachable!()) += 1;
    assert_eq!(rp_testkit::allocations_in(again), 0);
    let vacant = table.entry_ref("b");
    assert_eq!(&**vacant.key(), "b");
    assert!(panic_message(|| table.entry_ref("b")).contains("already holds"));
    drop(vacant);
    assert_eq!((table.len(), table.remove("a")), (1, Some(2)));
}
