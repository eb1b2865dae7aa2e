//! Every structure, in every flavour, beside threads that come and go.
//!
//! A structure's code is the same in each flavour and on each system, so its own suite runs in the
//! default flavour on Linux. This test is what runs elsewhere.

#![cfg(not(loom))]

mod subjects;

use std::any::Any;
use std::cell::RefCell;
use std::sync::{LazyLock, mpsc};
use std::thread::{self, LocalKey};

use rp_hash::ObjectTable;
use rp_testkit::{DropCounter, OnDrop, on_another_thread, panic_message, spawn, with_watchdog};
use urcu_core::ArcCellOption;

use crate::subjects::{Item, Listed, Subject};

/// Enough that each table grows and each tree has several levels.
const KEYS: u32 = 600;

/// A reader looks for the even keys, which stay, while a series of threads add and remove the odd ones.
fn exercise(subject: Box<dyn Subject>, barrier: fn()) {
    let drops = DropCounter::new();
    let (even, odd) = (|| (0..KEYS).step_by(2), || (1..KEYS).step_by(2));
    even().for_each(|key| subject.add(drops.track(key)));
    thread::scope(|scope| {
        let writers = scope.spawn(|| {
            for _ in 0..3 {
                on_another_thread(|| odd().for_each(|key| subject.add(drops.track(key))));
                assert_eq!(subject.scan(), KEYS as usize);
                on_another_thread(|| odd().for_each(|key| subject.take_out(key)));
            }
        });
        while !writers.is_finished() {
            assert!(even().all(|key| subject.has(key)));
        }
    });
    assert!((0..KEYS).filter(|&key| subject.has(key)).eq(even()));
    assert_eq!(subject.scan(), even().len());
    drop(subject);
    barrier();
    drops.assert_all_dropped();
}

macro_rules! in_flavour {
    ($module:ident, $Flavour:ident) => {
        mod $module {
            use std::hash::RandomState;
            use std::sync::Arc;

            use urcu_core::{Domain, $Flavour as D};

            use super::*;

            tests! {
                cell: urcu_core::RcuCell<Vec<Arc<Item>>, D>,
                hash_map: rp_hash::HashMap<u32, Item, RandomState, D>,
                name_map: rp_hash::NameMap<str, Item, RandomState, D>,
                flat_map: rp_hash::FlatMap<u32, u32, RandomState, D>,
                cloning_flat_map: rp_hash::FlatMap<u32, Item, RandomState, D>,
                non_blocking_map: rp_hash::NonBlockingMap<u32, Item, RandomState, D>,
                split_ordered_map: rp_hash::SplitOrderedMap<u32, Item, RandomState, D>,
                object_table: ObjectTable<u32, Item, RandomState, D>,
                tree_map: rp_rbtree::TreeMap<u32, Item, D>,
                btree_map: rp_btree::BTreeMap<u32, Item, D>,
                sorted_list: rp_list::SortedList<Item, D>,
                list: rp_list::List<Listed, D>,
                hlist: rp_list::HList<Listed, D>,
            }
        }
    };
}

macro_rules! tests {
    ($($test:ident: $Structure:ty,)*) => {$(
        #[test]
        fn $test() {
            with_watchdog(|| exercise(Box::<$Structure>::default(), D::barrier));
        }
    )*};
}

in_flavour!(memb, Memb);
in_flavour!(mb, Mb);
in_flavour!(qsbr, Qsbr);

/// The table knows its holders by thread-locals, which some systems free at any point in an exit.
#[test]
fn an_exiting_thread_is_told_that_it_holds_an_entry() {
    type Kept = RefCell<Option<Box<dyn Any>>>;
    thread_local! {
        // One of these is destroyed before the library's thread-locals, and one after.
        static USED_BEFORE: Kept = const { RefCell::new(None) };
        static USED_AFTER: Kept = const { RefCell::new(None) };
    }
    static TABLE: LazyLock<ObjectTable<u8, ()>> =
        LazyLock::new(|| ObjectTable::from_iter([(0, ()), (1, ())]));
    fn exit_with_guards_in(local: &'static LocalKey<Kept>) {
        let (sender, messages) = mpsc::channel();
        let exiting = spawn(move || {
            USED_BEFORE.with(|_| ());
            let guards = (TABLE.lock(&0), TABLE.read(&1));
            let relock = |key| panic_message(|| drop(TABLE.lock(&key)));
            let last_act = OnDrop::new(move || sender.send([0, 1].map(relock)).unwrap());
            local.set(Some(Box::new((last_act, guards))));
        });
        exiting.join().unwrap();
        let messages = messages.recv().unwrap();
        assert!(messages.iter().all(|text| text.contains("would deadlock")));
    }
    with_watchdog(|| {
        exit_with_guards_in(&USED_BEFORE);
        exit_with_guards_in(&USED_AFTER);
    });
}

/// Each guard is loaded by a thread that then exits, and leaves its slots to the next.
#[test]
fn an_arc_cell_keeps_what_exited_threads_have_loaded() {
    static CELL: ArcCellOption<Item> = ArcCellOption::empty();
    let drops = DropCounter::new();
    let store_and_load = |key: u32| {
        CELL.store(Some(drops.track(key).into()));
        spawn(|| CELL.load()).join().unwrap()
    };
    let held = Vec::from_iter((0..20).map(store_and_load));
    CELL.store(None);
    assert!(
        held.iter()
            .flat_map(|guard| guard.as_deref())
            .map(|key| **key)
            .eq(0..20)
    );
    drop(held);
    drops.assert_all_dropped();
}
