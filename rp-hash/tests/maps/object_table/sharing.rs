//! Readers beside each other, and beside writers.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;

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
    // More than a thread notes without allocating, and each twice.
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
