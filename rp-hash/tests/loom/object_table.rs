//! Che's table: an object's lock against its removal and its return.

use rp_hash::ObjectTable;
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
