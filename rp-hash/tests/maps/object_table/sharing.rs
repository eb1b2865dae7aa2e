//! Readers beside each other, and beside writers.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Barrier, LazyLock};
use std::thread;
use std::time::Duration;

use rp_hash::{ObjectTable, TryLockError};
use rp_testkit::{eventually, on_another_thread, panic_message, with_watchdog};

#[test]
fn a_waiting_writer_keeps_out_new_readers_but_not_those_inside() {
    let table = ObjectTable::from([(1, 0), (2, 0)]);
    let first = table.read(&1).unwrap();
    let is_admitted =
        |key| thread::scope(|scope| scope.spawn(|| table.try_read(&key).is_ok()).join().unwrap());
    assert!(is_admitted(1));
    with_watchdog(|| {
        thread::scope(|scope| {
            scope.spawn(|| *table.lock(&1).unwrap() += 1);
            eventually("the writer waits", || !is_admitted(1));
            let late = scope.spawn(|| *table.read(&1).unwrap());
            assert!(is_admitted(2));
            let second = table.read(&1).unwrap();
            assert!(table.try_read(&1).is_ok());
            drop(first);
            assert_eq!(*second, 0);
            drop(second);
            assert_eq!(late.join().unwrap(), 1);
        });
    });
}

#[test]
fn a_reader_that_would_wait_for_itself_panics_with_the_remedy() {
    let table: ObjectTable<u8, u8> = (0..10).map(|key| (key, key)).collect();
    // More locks than a thread can record without allocating, and each is read twice.
    let mut held = Vec::from_iter((0..20).map(|key| table.read(&(key % 10))));
    for _ in 0..2 {
        for key in 0..10 {
            let message = with_watchdog(|| panic_message(|| table.remove(&key)));
            assert!(
                message.contains("drop its ObjectReadGuard first"),
                "{message}"
            );
            assert_eq!(table.try_lock(&key).unwrap_err(), TryLockError::WouldBlock);
        }
        held.drain(..10);
    }
    // Now it waits for another thread's read, as it must.
    thread::scope(|scope| {
        let (report, is_reading) = std::sync::mpsc::channel();
        let table = &table;
        scope.spawn(move || {
            let _held = table.read(&9);
            report.send(()).unwrap();
            let mut is_waiting = false;
            while !is_waiting {
                on_another_thread(|| is_waiting = table.try_read(&9).is_err());
            }
        });
        is_reading.recv().unwrap();
        assert_eq!(table.remove(&9), Some(9));
    });
}

#[test]
fn readers_see_no_half_made_change_and_no_gap() {
    let (table, is_over) = (ObjectTable::from([(0, [0_u32; 2])]), AtomicBool::new(false));
    let read = || {
        while !is_over.load(Relaxed) {
            let pair = table.read(&0).unwrap();
            thread::yield_now();
            assert_eq!(pair[0], pair[1]);
        }
    };
    let write = || {
        for turn in 0..200 {
            table.replace(0, [turn; 2]).unwrap();
            let mut pair = table.lock(&0).unwrap();
            pair[0] += 1;
            thread::yield_now();
            pair[1] += 1;
        }
    };
    with_watchdog(|| {
        thread::scope(|scope| {
            (0..3).for_each(|_| _ = scope.spawn(read));
            let outcomes = [(); 3]
                .map(|()| scope.spawn(write))
                .map(|writer| writer.join());
            is_over.store(true, Relaxed);
            assert!(outcomes.iter().all(Result::is_ok));
        });
    });
}

fn await_a_waiting_writer(table: &ObjectTable<u8, u8>, key: u8) {
    let is_refused = || thread::scope(|scope| scope.spawn(|| table.try_read(&key).is_err()).join());
    eventually("the writer waits", || is_refused().unwrap());
}

/// Each thread reads its own table, and then does `next` to the following one, where a writer waits.
fn go_round_behind_writers(next: &[fn(&ObjectTable<u8, u8>)]) {
    let tables = Vec::from_iter(next.iter().map(|_| ObjectTable::from([(0, 0)])));
    let (tables, all_wait) = (&tables, &Barrier::new(next.len()));
    with_watchdog(|| {
        thread::scope(|scope| {
            for (index, table) in tables.iter().enumerate() {
                scope.spawn(move || {
                    let _own = table.read(&0);
                    scope.spawn(|| *table.lock(&0).unwrap() += 1);
                    await_a_waiting_writer(table, 0);
                    all_wait.wait();
                    next[index](&tables[(index + 1) % tables.len()]);
                });
            }
        });
    });
    assert!(tables.iter().all(|table| table.remove(&0) == Some(1)));
}

#[test]
fn readers_of_each_others_entries_pass_the_writers() {
    let read = |table: &ObjectTable<u8, u8>| (0..100).for_each(|_| drop(table.read(&0)));
    let scan = |table: &ObjectTable<u8, u8>| assert_eq!(table.read_iter().count(), 1);
    let clone = |table: &ObjectTable<u8, u8>| assert_eq!(table.clone().len(), 1);
    go_round_behind_writers(&[read, read]);
    go_round_behind_writers(&[scan, read, clone]);
    // The reader is already asleep when the cycle closes.
    go_round_behind_writers(&[read, |table| {
        thread::sleep(Duration::from_millis(20));
        drop(table.lock(&0));
    }]);
}

/// If a reader passed for holding an entry, or because another was blocked, a stream of such readers would
/// starve the writer.
#[test]
fn a_reader_of_another_entry_waits_behind_a_writer() {
    let table = ObjectTable::from([(1, 0), (2, 0), (3, 0)]);
    let (busy, is_reading) = (table.lock(&3), Barrier::new(2));
    with_watchdog(|| {
        thread::scope(|scope| {
            scope.spawn(|| {
                let _first = table.read(&1);
                is_reading.wait();
                drop(table.read(&3));
            });
            is_reading.wait();
            scope.spawn(|| *table.lock(&1).unwrap() += 1);
            await_a_waiting_writer(&table, 1);
            let late = scope.spawn(|| {
                let _other = table.read(&2);
                *table.read(&1).unwrap()
            });
            thread::sleep(Duration::from_millis(30));
            drop(busy);
            assert_eq!(late.join().unwrap(), 1);
        });
    });
}

#[test]
fn an_entry_that_is_being_cloned_can_be_read() {
    static TABLE: LazyLock<ObjectTable<u8, ReadsItself>> =
        LazyLock::new(|| ObjectTable::from([(0, ReadsItself)]));

    struct ReadsItself;

    impl Clone for ReadsItself {
        fn clone(&self) -> Self {
            on_another_thread(|| assert!(TABLE.try_read(&0).is_ok()));
            assert!(TABLE.read(&0).is_some() && TABLE.try_lock(&0).is_err());
            Self
        }
    }
    assert_eq!(TABLE.clone().len(), 1);
    assert!(TABLE.try_lock(&0).is_ok());
}

#[test]
fn scans_that_look_up_other_entries_end_beside_writers() {
    let table: ObjectTable<u8, u8> = (0..4).map(|key| (key, 3 - key)).collect();
    let is_over = AtomicBool::new(false);
    let scan = || {
        for other in (0..300).flat_map(|_| table.read_iter()) {
            thread::yield_now();
            assert_eq!(*table.read(&*other).unwrap(), 3 - *other);
        }
    };
    let write = || {
        let keys = (0..4).cycle().take_while(|_| !is_over.load(Relaxed));
        keys.for_each(|key| drop(table.lock(&key)));
    };
    with_watchdog(|| {
        thread::scope(|scope| {
            (0..2).for_each(|_| _ = scope.spawn(write));
            let outcomes = [(); 3].map(|()| scope.spawn(scan)).map(|scan| scan.join());
            is_over.store(true, Relaxed);
            assert!(outcomes.iter().all(Result::is_ok));
        });
    });
}
