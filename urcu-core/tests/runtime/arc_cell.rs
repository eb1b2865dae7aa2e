//! `ArcCell` and `ArcCellOption`.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, mpsc};
use std::{ptr, thread};

use rp_testkit::{
    CompileFail, DropCounter, OnDrop, allocations_in, catch_panic, on_another_thread,
    panic_message, quiet_panic, spawn, with_watchdog,
};
use urcu_core::{ArcCell, ArcCellOption, ArcGuard};

#[test]
fn a_value_is_dropped_by_the_store_or_else_by_its_last_holder() {
    let drops = DropCounter::new();
    let cell = ArcCell::from_pointee(drops.track(0));
    cell.store(Arc::new(drops.track(1)));
    assert_eq!(drops.live(), 1);

    // More than a thread has slots for.
    let mut held = Vec::from_iter((0..20).map(|_| cell.load()));
    for number in 2..5 {
        cell.store(Arc::new(drops.track(number)));
        assert_eq!(drops.live(), 2);
    }
    while let Some(guard) = held.pop() {
        assert_eq!((***guard, Arc::strong_count(&guard)), (1, held.len() + 1));
    }
    assert_eq!(drops.live(), 1);
    drop(cell);
    drops.assert_all_dropped();
}

#[test]
fn a_guard_outlives_its_thread_and_its_cell() {
    let drops = DropCounter::new();
    let cell = Arc::new(ArcCell::from_pointee(drops.track(7)));
    // Each thread takes over the slots of the one before, with more of them held.
    let load = |cell: Arc<ArcCell<_>>| spawn(move || cell.load()).join().unwrap();
    let held = Vec::from_iter((0..12).map(|_| load(Arc::clone(&cell))));
    let moved = Box::new(Arc::into_inner(cell).unwrap());
    assert_eq!(Arc::strong_count(&moved.into_inner()), 13);
    assert!(held.iter().all(|guard| ****guard == 7) && drops.live() == 1);
    on_another_thread(|| drop(held));
    drops.assert_all_dropped();
}

#[test]
fn a_new_thread_does_not_take_over_slots_that_are_all_held() {
    rp_testkit::in_child_process(|| {
        static CELL: ArcCellOption<u8> = ArcCellOption::empty();
        let value = Arc::new(0);
        CELL.store(Some(Arc::clone(&value)));
        let _held = spawn(|| [(); 7].map(|()| CELL.load())).join();
        let _next = spawn(|| CELL.load()).join();
        assert_eq!(Arc::strong_count(&value), 2);
    });
}

#[test]
fn one_arc_can_be_in_two_cells_and_come_back_to_one() {
    let value = Arc::new(1);
    let [one, other] = [(); 2].map(|()| ArcCell::new(Arc::clone(&value)));
    let held = (one.load(), other.load());
    for _ in 0..3 {
        let old = one.swap(Arc::new(2));
        one.store(old);
        // Ours, the two cells', and one for the first guard.
        assert_eq!(Arc::strong_count(&value), 4);
    }
    drop((one, other));
    assert_eq!(Arc::strong_count(&value), 3);
    drop(held);
    assert_eq!(Arc::strong_count(&value), 1);
}

#[test]
fn a_load_allocates_nothing_and_a_value_needs_no_bound() {
    let local = Cell::new(1);
    let cell = ArcCell::from_pointee((&local, Rc::new(())));
    let load_many = || drop([(); 20].map(|()| cell.load()));
    assert_eq!(allocations_in(load_many), 0);
    cell.load().0.set(2);
    assert_eq!(cell.into_inner().0.get(), 2);
}

#[test]
fn an_empty_cell_and_compare_and_swap() {
    static CELL: ArcCellOption<u8> = ArcCellOption::const_empty();
    let some = |number| Some(Arc::new(number));
    assert_eq!(*CELL.compare_and_swap(ptr::null(), some(1)), None);
    let one = CELL.load();
    assert_eq!(*CELL.compare_and_swap(&None, some(2)), some(1));
    assert_eq!(*CELL.compare_and_swap(&some(1), some(2)), some(1));
    assert_eq!(*CELL.compare_and_swap(&one, some(3)), some(1));
    assert_eq!(CELL.rcu(|_| None), some(3));
    assert_eq!(format!("{CELL:?} {one:?}"), "ArcCellOption(None) Some(1)");
    assert!(Arc::try_unwrap(ArcGuard::into_inner(one).unwrap()).is_ok());
}

#[cfg(target_os = "linux")]
#[test]
fn no_thread_is_started() {
    rp_testkit::in_child_process(|| {
        let threads = || std::fs::read_dir("/proc/self/task").unwrap().count();
        let (before, cell) = (threads(), ArcCell::from_pointee(0));
        let held = cell.load();
        cell.store(Arc::new(1));
        drop((held, cell));
        assert_eq!(threads(), before);
    });
}

#[test]
fn a_store_works_in_a_section_and_in_a_destructor() {
    static CELL: ArcCellOption<OnDrop> = ArcCellOption::empty();
    let _section = urcu_core::start_read();
    let store_again = || CELL.store(Some(Arc::new(OnDrop::new(|| quiet_panic()))));
    CELL.store(Some(Arc::new(OnDrop::new(store_again))));
    let held = CELL.load();
    CELL.store(None);
    drop(held);
    assert!(catch_panic(|| CELL.store(None)).is_err());
    assert!(CELL.load().is_none());
}

#[test]
fn an_update_that_defeats_itself_panics() {
    let cell = ArcCell::from_pointee(0);
    let defeat = || cell.rcu(|_| cell.swap(Arc::new(1)));
    assert!(with_watchdog(|| panic_message(defeat)).contains("for ever"));
}

#[test]
fn a_thread_local_destructor_may_load_and_store() {
    type Last = RefCell<Option<(OnDrop, ArcGuard<Arc<u8>>)>>;
    thread_local! {
        // One of these is destroyed before the library's thread-locals, and one after.
        static USED_BEFORE: Last = const { RefCell::new(None) };
        static USED_AFTER: Last = const { RefCell::new(None) };
    }
    for local in [&USED_BEFORE, &USED_AFTER] {
        let (first, (sender, seen)) = (Arc::new(1), mpsc::channel());
        let cell = ArcCell::new(Arc::clone(&first));
        let exit = move || {
            USED_BEFORE.with(|_| ());
            let held = cell.load();
            let last_act = OnDrop::new(move || {
                let before = cell.load();
                cell.store(Arc::new(2));
                sender.send((**before, cell.load())).unwrap();
            });
            local.set(Some((last_act, held)));
        };
        spawn(exit).join().unwrap();
        let (before, after) = seen.recv().unwrap();
        assert_eq!((before, **after, Arc::strong_count(&first)), (1, 2, 1));
    }
}

/// Two cells of different types free and reuse the same addresses, beside readers that pass guards on.
#[test]
pub(crate) fn loads_beside_stores_see_live_values_in_order() {
    const STORES: u64 = 2000;
    let drops = DropCounter::new();
    let numbers = ArcCell::from_pointee(drops.track(0_u64));
    let texts = ArcCell::from_pointee(drops.track(Box::new('a')));
    let (mailbox, is_over) = (std::sync::Mutex::new(None), AtomicBool::new(false));
    let read = || {
        let mut last = 0;
        while !is_over.load(Relaxed) {
            let (number, text) = (numbers.load(), texts.load());
            assert!(***number >= last && ****text == 'a');
            last = ***number;
            let _passed_on = mailbox.try_lock().map(|mut other| other.replace(number));
        }
    };
    let write = || {
        for _ in 0..STORES {
            numbers.rcu(|old| drops.track(***old + 1));
            texts.store(Arc::new(drops.track(Box::new('a'))));
        }
    };
    thread::scope(|scope| {
        (0..2).for_each(|_| _ = scope.spawn(read));
        let outcomes = [scope.spawn(write), scope.spawn(write)].map(|writer| writer.join());
        is_over.store(true, Relaxed);
        assert!(outcomes.iter().all(Result::is_ok));
    });
    assert_eq!(***numbers.load(), 2 * STORES);
    drop((numbers, texts, mailbox));
    drops.assert_all_dropped();
}

pub(crate) fn rejected(suite: CompileFail) -> CompileFail {
    let not_shared = ["OnlySend", "OnlySync"].into_iter().flat_map(|bad| {
        [
            "send(any::<ArcCell<HOLE>>());",
            "sync(&any::<ArcCellOption<HOLE>>());",
            "send(any::<&ArcCell<HOLE>>().load());",
        ]
        .map(|program| (program, bad))
    });
    not_shared
        .fold(suite, |suite, (program, bad)| {
            suite.case(
                &format!("{program} with {bad}"),
                "E0277",
                program,
                bad,
                "u8",
            )
        })
        .case(
            "a cell of Arcs is invariant",
            "lifetime may not live long enough",
            "fn cast<'a>(cell: &'a ArcCell<&'static u8>) -> &'a ArcCell<&HOLE u8> { cell }",
            "'a",
            "'static",
        )
        .case(
            "a guard does not outlive what its value borrows",
            "E0597",
            "let _held; { let local = 1; _held = ArcCell::from_pointee(HOLE).load(); }",
            "&local",
            "local",
        )
        .case(
            "the error for a section that must be Send names the remedy",
            "DropGuardBeforeAwaitOrUseArcCell",
            "send(HOLE);",
            "any::<&RcuCell<u8>>().read()",
            "any::<&ArcCell<u8>>().load()",
        )
}
