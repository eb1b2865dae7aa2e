//! `ObjectTable` through its public API.

mod entry;
mod mapped;
mod rejected;
mod sharing;

use std::collections::BTreeMap;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Barrier, mpsc};
use std::{mem, thread};

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rp_hash::{ObjectGuard, ObjectTable, TryLockError};
use rp_testkit::{
    Answer, DropCounter, Hashing, Key, Value, at_nth_call, catch_panic, drops_on_this_thread,
    eventually, panic_at_nth_call, panic_message, with_script, with_watchdog,
};
use urcu_core::prelude::*;
use urcu_core::{Mb, Memb, Qsbr};

fn contents<D: Domain>(table: &ObjectTable<u64, u64, Hashing, D>) -> Vec<(u64, u64)> {
    let mut entries = Vec::from_iter(table.iter().map(|e| (*ObjectGuard::key(&e), *e)));
    entries.sort_unstable();
    entries
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 48,
        rng_seed: RngSeed::Fixed(2021),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn behaves_like_a_std_map(
        steps in prop::collection::vec((0..20_u8, 0..80_u64), 0..300),
        hashing in prop::sample::select(&[Hashing::Mixed, Hashing::Constant(0)][..]),
    ) {
        let table = ObjectTable::with_hasher(hashing);
        let mut model = BTreeMap::new();
        for (value, (step, key)) in (0..).zip(steps) {
            match step {
                0 => prop_assert_eq!(table.replace(key, value), model.insert(key, value)),
                1 => prop_assert_eq!(*table.entry(key).or_insert(value), *model.entry(key).or_insert(value)),
                2 => drop(table.entry(key)),
                3..6 => {
                    let refused = table.insert(key, value).err().map(|e| (e.key, e.value));
                    prop_assert_eq!(refused, model.contains_key(&key).then_some((key, value)));
                    model.entry(key).or_insert(value);
                }
                6..10 => {
                    *table.lock_or_insert_with(key, || value) += 1;
                    *model.entry(key).or_insert(value) += 1;
                }
                10..13 => prop_assert_eq!(
                    table.lock(&key).map(|mut held| mem::replace(&mut *held, value)),
                    model.get_mut(&key).map(|held| mem::replace(held, value))
                ),
                13..17 => prop_assert_eq!(table.remove(&key), model.remove(&key)),
                17 => {
                    table.retain(|&k, _| k % 16 != key % 16);
                    model.retain(|&k, _| k % 16 != key % 16);
                }
                18 => table.reserve(key as usize * 4),
                _ => table.shrink_to_fit(),
            }
            prop_assert_eq!(table.try_lock(&key).ok().map(|held| *held), model.get(&key).copied());
            prop_assert_eq!(table.read(&key).map(|held| *held), model.get(&key).copied());
            prop_assert_eq!(table.contains_key(&key), model.contains_key(&key));
            prop_assert_eq!(table.len(), model.len());
            prop_assert_eq!(contents(&table), Vec::from_iter(model.clone()));
        }
        prop_assert_eq!(BTreeMap::from_iter(table), model);
    }
}

/// Threads add to a few keys while another removes them, and resizes go on.
fn no_write_is_lost<D: Domain>() {
    const ADDITIONS: u64 = 10_000;
    let table = ObjectTable::with_hasher_in(Hashing::Mixed, D::default());
    let inside: [AtomicBool; 4] = Default::default();
    let collected = thread::scope(|scope| {
        let add = || {
            for key in (0..ADDITIONS).map(|turn| turn % 4) {
                let mut value = match fastrand::bool() {
                    true => table.lock_or_insert_with(key, || 0),
                    false => table.entry(key).or_default(),
                };
                assert!(!inside[key as usize].swap(true, SeqCst), "two holders");
                *value += 1;
                inside[key as usize].store(false, SeqCst);
            }
        };
        let adders = [scope.spawn(add), scope.spawn(add), scope.spawn(add)];
        let mut collected = 0;
        while !adders.iter().all(|adder| adder.is_finished()) {
            collected += (0..4).filter_map(|key| table.remove(&key)).sum::<u64>();
            table.reserve(64);
            table.shrink_to_fit();
        }
        collected
    });
    let left: u64 = table.into_iter().map(|(_, value)| value).sum();
    assert_eq!(collected + left, 3 * ADDITIONS);
}

#[test]
fn no_write_is_lost_in_any_flavour() {
    with_watchdog(no_write_is_lost::<Memb>);
    with_watchdog(no_write_is_lost::<Mb>);
    with_watchdog(no_write_is_lost::<Qsbr>);
}

#[test]
fn a_holder_and_its_waiter_delay_no_other_key_resize_or_grace_period() {
    urcu_core::domain!(Held: Memb);
    let table = &ObjectTable::with_hasher_in(Hashing::Constant(0), Held);
    with_watchdog(|| {
        let mut held = table.lock_or_insert_with(Key::new(0), || 1);
        thread::scope(|scope| {
            let (report, looking) = mpsc::channel();
            let remover = scope.spawn(move || {
                let announce = |_| {
                    let _ = report.send(());
                    Answer::Truth
                };
                with_script(announce, || table.remove(&Key::new(0)))
            });
            // It hashes, and then compares keys inside its read section.
            assert_eq!(looking.iter().take(2).count(), 2);
            Held::wait_for_readers();
            for id in 1..200 {
                *table.lock_or_insert_with(Key::new(id), || 0) += 1;
            }
            Held::barrier();
            assert!(table.capacity() >= 200 && !remover.is_finished());
            *held = 2;
            drop(held);
            assert_eq!(remover.join().unwrap(), Some(2));
        });
    });
}

#[test]
fn a_lookup_that_finds_a_removed_object_looks_again() {
    for lock_without_waiting in [false, true] {
        let table = ObjectTable::from([(Key::new(1), "old")]);
        let swap_the_object = || {
            assert_eq!(table.remove(&1), Some("old"));
            table.insert(Key::new(1), "new").unwrap();
        };
        // Call 0 is the hash, and call 1 the comparison with the old object.
        assert!(at_nth_call(1, swap_the_object, || {
            let held = match lock_without_waiting {
                false => table.lock(&Key::new(1)),
                true => table.try_lock(&Key::new(1)).ok(),
            };
            assert_eq!(held.as_deref(), Some(&"new"));
        }));
    }
}

#[test]
fn waiting_for_ones_own_lock_panics_with_the_remedy() {
    let table = ObjectTable::from([(1, 10)]);
    let mut held = table.lock(&1).unwrap();
    let attempts: [&dyn Fn(); 11] = [
        &|| drop(table.read(&1)),
        &|| drop(table.entry(1)),
        &|| _ = table.replace(1, 0),
        &|| table.iter_cloned().for_each(drop),
        &|| drop(table.lock(&1)),
        &|| drop(table.lock_or_insert_with(1, || 0)),
        &|| _ = table.remove(&1),
        &|| table.iter().for_each(drop),
        &|| table.retain(|_, _| true),
        &|| table.clear(),
        &|| drop(table.clone()),
    ];
    for attempt in attempts {
        let message = with_watchdog(|| panic_message(attempt));
        assert!(message.contains("drop its ObjectGuard first"), "{message}");
    }
    assert_eq!(table.try_lock(&1).unwrap_err(), TryLockError::WouldBlock);
    assert_eq!(table.insert(1, 0).unwrap_err().value, 0);
    assert_eq!(format!("{table:?}"), "{1: <locked>}");
    *held += 1;
    drop(held);
    assert_eq!(format!("{table:?}"), "{1: 11}");
}

type Scripted = ObjectTable<Key, Value, Hashing>;

fn exercise(table: &Scripted, drops: DropCounter) {
    let key = |id| Key::tracked(id, drops);
    for id in 0..4 {
        let _ = table.insert(key(id % 3), Value::tracked(id, drops));
        drop(table.lock_or_insert_with(key(id + 1), || Value::tracked(id, drops)));
    }
    drop(table.try_lock(&key(1)));
    drop(table.read(&key(1)));
    drop(table.entry(key(7)));
    drop(table.entry(key(5)).or_insert(Value::tracked(5, drops)));
    table.replace(key(5), Value::tracked(6, drops));
    table.remove(&key(2));
    drop(table.clone());
}

/// Runs `disturb`, and checks that the table is whole and unlocked and that all is dropped once.
fn survives(disturb: impl FnOnce(&Scripted, DropCounter) -> bool) -> bool {
    let drops = DropCounter::new();
    let table = ObjectTable::with_hasher(Hashing::Constant(0));
    let disturbed = with_watchdog(|| disturb(&table, drops));
    assert_eq!(table.iter().count(), table.len());
    table.clear();
    assert!(table.is_empty());
    drop(table);
    urcu_core::barrier();
    drops.assert_all_dropped();
    disturbed
}

#[test]
fn any_call_of_the_users_code_may_panic() {
    let panics_at = |&n: &usize| survives(|t, drops| panic_at_nth_call(n, || exercise(t, drops)));
    assert!((0..).take_while(panics_at).count() > 20);
}

#[test]
fn any_call_of_the_users_code_may_use_the_table() {
    let calls_back_at = |&n: &usize| {
        survives(|table, drops| {
            let reenter = || {
                if let Err(message) = catch_panic(|| exercise(table, drops)) {
                    assert!(message.contains("deadlock"), "{message}");
                }
            };
            at_nth_call(n, reenter, || exercise(table, drops))
        })
    };
    assert!((0..).take_while(calls_back_at).count() > 20);
}

#[test]
fn hash_and_eq_may_lie() {
    for seed in 0..50 {
        let mut random = fastrand::Rng::with_seed(seed);
        let lie = move |_| match random.bool() {
            true => Answer::Lie(random.u64(..)),
            false => Answer::Truth,
        };
        // Lies can leave one key in the table twice, so its length and its iterator may disagree.
        let drops = DropCounter::new();
        let table = ObjectTable::with_hasher(Hashing::Constant(0));
        with_watchdog(|| with_script(lie, || exercise(&table, drops)));
        drop(table);
        eventually("all is dropped", || drops.live() == 0);
    }
}

#[test]
fn an_eq_that_keeps_replacing_the_object_panics_instead_of_looping() {
    let table = ObjectTable::from([(Key::new(1), 0)]);
    let replace_the_object = |_| {
        table
            .insert(Key::new(1), table.remove(&1).unwrap())
            .unwrap();
        Answer::Truth
    };
    let lock = || with_script(replace_the_object, || drop(table.lock(&Key::new(1))));
    let message = with_watchdog(|| panic_message(lock));
    assert!(message.contains("retry for ever"), "{message}");
}

#[test]
fn a_removed_key_is_dropped_on_the_domains_thread() {
    let drops = DropCounter::new();
    let table = ObjectTable::with_hasher(Hashing::Constant(0));
    (&table).extend([(Key::tracked(1, drops), 10), (Key::tracked(2, drops), 20)]);
    let before = drops_on_this_thread();
    assert_eq!(table.remove(&1), Some(10));
    eventually("the key is dropped", || drops.live() == 1);

    // An iterator's reference outlives the table's own.
    (&table).extend((3..5).map(|id| (Key::tracked(id, drops), 0)));
    let mut iterator = table.iter();
    // Keys with one hash come in one batch, so this leaves the third pinned.
    assert_eq!(iterator.by_ref().take(2).count(), 2);
    table.clear();
    urcu_core::barrier();
    assert_eq!((drops.live(), iterator.count()), (1, 0));
    eventually("the key is dropped", || drops.live() == 0);
    assert_eq!(drops_on_this_thread(), before);
}

#[test]
fn dropping_the_table_drops_its_entries_even_in_a_read_section() {
    let drops = DropCounter::new();
    let entries = (0..100).map(|id| (Key::tracked(id, drops), drops.track(id)));
    let table: ObjectTable<_, _> = entries.collect();
    let _guard = rp_hash::start_read();
    drop(table);
    drops.assert_all_dropped();
}

#[test]
fn iteration_meets_each_stable_entry_once_beside_resizes() {
    let table: ObjectTable<u64, u64, Hashing> = (0..100).map(|key| (key, key)).collect();
    let stable = contents(&table);
    let start = Barrier::new(2);
    thread::scope(|scope| {
        let churner = scope.spawn(|| {
            start.wait();
            for _ in 0..20 {
                (100..1000).for_each(|key| table.insert(key, 0).unwrap());
                (100..1000).for_each(|key| assert_eq!(table.remove(&key), Some(0)));
            }
        });
        start.wait();
        while {
            assert_eq!(contents(&table)[..100], stable);
            !churner.is_finished()
        } {}
    });
}
