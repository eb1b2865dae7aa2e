//! Che's table: an object's lock against its other users, its removal and its return.

use std::sync::Arc;

use rp_hash::{ObjectGuard, ObjectTable};
use rp_testkit::Hashing;

use crate::race::race;

type Table = ObjectTable<u64, u64, Hashing>;

fn ten_at_key_one() -> Table {
    Table::from_iter([(1, 10)])
}

#[test]
fn lock_against_remove_loses_no_write() {
    race(
        2,
        ten_at_key_one,
        |table| table.lock(&1).map(|mut value| *value += 1).is_some(),
        |table| {
            let removed = table.remove(&1);
            urcu_core::barrier();
            removed
        },
        |table, wrote, removed| {
            assert_eq!(removed, Some(10 + u64::from(wrote)));
            assert!(table.is_empty());
        },
    );
}

#[test]
fn a_held_key_stays_in_the_table() {
    race(
        2,
        ten_at_key_one,
        |table| {
            if let Some(_held) = table.lock(&1) {
                assert!(table.insert(1, 5).is_err(), "a held key was inserted anew");
            }
        },
        |table| table.remove(&1),
        |_, (), removed| assert_eq!(removed, Some(10)),
    );
}

#[test]
fn lock_or_insert_against_remove_counts_every_write() {
    let add_one = |table: &Table| *table.lock_or_insert_with(1, || 0) += 1;
    race(
        2,
        ten_at_key_one,
        add_one,
        move |table| {
            let removed = table.remove(&1).unwrap();
            add_one(table);
            removed
        },
        |table, (), removed| {
            assert_eq!(removed + table.remove(&1).unwrap(), 12);
            assert!(table.is_empty());
        },
    );
}

/// Loom reports any two uses of the cell that the lock does not order.
struct Watched(loom::cell::Cell<u64>);

// SAFETY: the models set it only under an exclusive lock.
unsafe impl Sync for Watched {}

impl Clone for Watched {
    fn clone(&self) -> Self {
        Self(loom::cell::Cell::new(self.0.get()))
    }
}

type Cells = ObjectTable<u64, Watched, Hashing>;

fn one_cell() -> Cells {
    Cells::from_iter([(1, Watched(loom::cell::Cell::new(0)))])
}

fn add_one(table: &Cells) {
    let value = table.lock(&1).unwrap();
    value.0.set(value.0.get() + 1);
}

#[test]
fn a_reader_and_a_writer_take_turns() {
    let read_twice = |table: &Cells| {
        let [first, second] = [(); 2].map(|()| table.read(&1).unwrap());
        assert_eq!(first.0.get(), second.0.get());
    };
    race(3, one_cell, read_twice, add_one, |table, (), ()| {
        assert_eq!(table.remove(&1).unwrap().0.get(), 1);
    });
}

/// Two threads do `wait` while this one holds the lock, which it then gives to `end`.
fn two_wait(wait: [fn(&Cells); 2], end: fn(ObjectGuard<'_, u64, Watched>)) {
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound.get_or_insert(2);
    builder.check(move || {
        let table = Arc::new(one_cell());
        let held = table.lock(&1).unwrap();
        let waiters = wait.map(|wait| {
            let table = Arc::clone(&table);
            loom::thread::spawn(move || wait(&table))
        });
        end(held);
        waiters
            .into_iter()
            .for_each(|waiter| waiter.join().unwrap());
        urcu_core::barrier();
    });
}

#[test]
fn every_sleeper_is_woken_by_an_unlock() {
    two_wait([add_one, add_one], |held| drop(held));
    two_wait(
        [add_one, |table| _ = table.read(&1).unwrap().0.get()],
        |held| drop(held),
    );
}

#[test]
fn every_sleeper_is_woken_by_a_removal() {
    two_wait([|table| assert!(table.lock(&1).is_none()); 2], |held| {
        _ = ObjectGuard::remove(held)
    });
}

#[test]
fn a_scan_keeps_a_removed_object_until_it_has_looked() {
    let remove = |table: &Table| {
        table.remove(&1);
        urcu_core::barrier();
    };
    let scan = |table: &Table| table.iter_cloned().next();
    race(2, ten_at_key_one, scan, remove, |_, seen, ()| {
        assert!(matches!(seen, None | Some((1, 10))));
    });
}

#[test]
fn of_two_entries_one_builds() {
    let enter = |table: &Table| {
        let mut built = false;
        *table.entry(2).or_insert_with_key(|_| {
            built = true;
            0
        }) += 1;
        built
    };
    race(2, ten_at_key_one, enter, enter, |table, one, other| {
        assert_eq!(
            (one != other, table.len(), table.remove(&2)),
            (true, 2, Some(2))
        );
    });
}

#[test]
fn an_abandoned_entry_lets_an_insert_through() {
    let abandon = |table: &Table| drop(table.entry(2));
    let insert = |table: &Table| table.insert(2, 5).is_ok();
    race(2, ten_at_key_one, abandon, insert, |table, (), inserted| {
        assert_eq!(
            (inserted, table.len(), table.remove(&2)),
            (true, 2, Some(5))
        );
    });
}

/// Each of two readers holds one entry and reads the other, and a writer waits for each entry. With
/// four threads it allows no preemption, and explores only the order in which sleepers run.
#[test]
fn nested_readers_pass_the_writers() {
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound.get_or_insert(0);
    builder.check(|| {
        let table = Arc::new(Table::from_iter([(1, 10), (2, 20)]));
        let spawn = |work: fn(&Table)| {
            let table = Arc::clone(&table);
            loom::thread::spawn(move || work(&table))
        };
        let held = table.read(&1);
        let mut others = vec![spawn(|table| drop(table.lock(&1)))];
        others.push(spawn(|table| {
            let _held = table.read(&2);
            drop(table.read(&1));
        }));
        // Each yield lets the others run until they sleep.
        loom::thread::yield_now();
        others.push(spawn(|table| drop(table.lock(&2))));
        loom::thread::yield_now();
        drop((table.read(&2), held));
        others.into_iter().for_each(|other| other.join().unwrap());
        urcu_core::barrier();
    });
}

/// It is not `Sync`, and cloning it writes to it.
struct CountsClones(loom::cell::Cell<u64>);

impl Clone for CountsClones {
    fn clone(&self) -> Self {
        self.0.set(self.0.get() + 1);
        Self(loom::cell::Cell::new(0))
    }
}

#[test]
fn two_clones_do_not_share_a_value_that_is_not_sync() {
    type Counting = ObjectTable<u64, CountsClones, Hashing>;
    let one = || Counting::from_iter([(1, CountsClones(loom::cell::Cell::new(0)))]);
    let clone = |table: &Counting| table.clone().len();
    race(2, one, clone, clone, |table, _, _| {
        assert_eq!(table.remove(&1).unwrap().0.get(), 2);
    });
}

/// The reader may join the cloner, and the writer must then wait for both.
#[test]
fn a_reader_joins_a_clone_and_keeps_the_writer_out() {
    let clone_and_write = |table: &Cells| {
        drop(table.clone());
        add_one(table);
    };
    let read = |table: &Cells| table.read(&1).unwrap().0.get();
    race(2, one_cell, clone_and_write, read, |table, (), _| {
        assert_eq!(table.try_lock(&1).unwrap().0.get(), 1);
    });
}

#[test]
fn a_scan_that_trades_its_pin_for_the_lock_sees_the_last_write() {
    let scan = |table: &Cells| table.read_iter().map(|value| value.0.get()).sum::<u64>();
    race(2, one_cell, scan, add_one, |_, seen, ()| assert!(seen <= 1));
}
