//! Without threads, destructors run when the last guard goes.
//!
//! `scripts/oldest` runs this as WebAssembly. `--cfg urcu_threadless` makes any target behave so.

use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::task::{Context, Wake, Waker};

use rp_btree::BTreeMap;
use rp_hash::{FlatMap, HashMap, NonBlockingMap, ObjectTable, SplitOrderedMap};
use rp_list::SortedList;
use rp_rbtree::TreeMap;
use urcu_core::prelude::*;
use urcu_core::{ArcCell, Mb, Memb, Qsbr, RcuCell, start_read};

/// Counts the values that are alive, by its clones.
#[derive(Default)]
struct Census(Arc<()>);

impl Census {
    fn value(&self) -> Arc<()> {
        Arc::clone(&self.0)
    }

    fn alive(&self) -> usize {
        Arc::strong_count(&self.0) - 1
    }
}

fn a_value_goes_with_the_last_guard<D: Domain>() {
    let census = Census::default();
    let cell = RcuCell::new_in(census.value(), D::default());
    let (outer, inner) = (D::start_read(), cell.read());
    cell.rp_publish(census.value());
    drop(outer);
    assert_eq!((census.alive(), D::stats().pending_callbacks), (2, 1));
    drop(inner);
    assert_eq!(census.alive(), 1);

    for _ in 0..100_000 {
        cell.rp_publish(census.value());
        assert_eq!(census.alive(), 1);
    }
    drop(cell.replace_and_wait(census.value()));
    D::init();
    D::wait_for_readers();
    D::barrier();
    assert_eq!((census.alive(), D::stats().fault), (1, None));
}

fn an_arc_cells_value_goes_with_its_last_holder() {
    let census = Census::default();
    let cell = ArcCell::from_pointee(census.value());
    let held = [(); 10].map(|()| cell.load());
    cell.store(Arc::new(census.value()));
    cell.store(Arc::new(census.value()));
    assert_eq!(census.alive(), 2);
    drop((cell, held));
    assert_eq!(census.alive(), 0);
}

fn an_online_reader_holds_values_until_it_reports() {
    let census = Census::default();
    let cell = RcuCell::new_in(census.value(), Qsbr);
    let mut readers = [Qsbr::register(), Qsbr::register()];
    for _ in 0..3 {
        cell.rp_publish(census.value());
        for reader in &mut readers {
            assert_eq!(census.alive(), 2);
            reader.quiescent_state();
        }
        assert_eq!(census.alive(), 1);
    }
}

fn callbacks_may_queue_more_without_recursing() {
    fn count_down(left: u32, value: Arc<()>) {
        match left {
            0 => drop(value),
            _ => urcu_core::call_rcu(move || count_down(left - 1, value)),
        }
    }
    let census = Census::default();
    count_down(3, census.value());
    assert_eq!(census.alive(), 0);
    // A long chain does not keep its caller, but goes on as later sections end.
    count_down(100_000, census.value());
    assert_eq!(census.alive(), 1);
    (0..100_000).for_each(|_| drop(start_read()));
    assert_eq!(census.alive(), 0);
}

fn a_task_is_woken_when_its_grace_period_ends() {
    struct Flag(AtomicBool);
    impl Wake for Flag {
        fn wake(self: Arc<Self>) {
            self.0.store(true, Relaxed);
        }
    }
    let (flag, guard) = (Arc::new(Flag(AtomicBool::new(false))), start_read());
    let (mut period, waker) = (
        pin!(urcu_core::grace_period()),
        Waker::from(Arc::clone(&flag)),
    );
    let mut poll = || period.as_mut().poll(&mut Context::from_waker(&waker));
    assert!(poll().is_pending() && !flag.0.load(Relaxed));
    drop(guard);
    assert!(flag.0.load(Relaxed) && poll().is_ready());
}

fn every_structure_grows_and_drains() {
    const LEN: u32 = 20_000;
    let census = Census::default();
    macro_rules! exercise {
        ($($Map:ident),*) => {$(
            let map = $Map::new();
            (&map).extend((0..2 * LEN).map(|key| (key / 2, census.value())));
            assert_eq!((census.alive(), map.iter_cloned().count()), (LEN as usize, map.len()));
            assert!(map.remove_and_wait(&0).is_some());
            map.clear(&start_read());
            assert_eq!(census.alive(), 0);
        )*};
    }
    exercise!(HashMap, NonBlockingMap, SplitOrderedMap, TreeMap, BTreeMap);

    let flat = FlatMap::new();
    for round in 0..3 {
        (&flat).extend((0..LEN).map(|key| (key, round)));
    }
    assert!(flat.into_values().eq((0..LEN).map(|_| 2)));

    let table = ObjectTable::new();
    (0..LEN).for_each(|key| drop(table.entry((key, census.value())).or_insert(census.value())));
    table.clear();
    let list = SortedList::from_iter((0..100).map(|key| (key, census.value())));
    list.clear(&start_read());
    assert_eq!(census.alive(), 0);
}

#[cfg(target_family = "wasm")]
fn report(line: String) {
    #[link(wasm_import_module = "host")]
    unsafe extern "C" {
        fn print(start: *const u8, length: usize);
    }
    let line = line + "\n";
    // SAFETY: the host only reads these bytes.
    unsafe { print(line.as_ptr(), line.len()) }
}

#[cfg(not(target_family = "wasm"))]
fn report(line: String) {
    eprintln!("{line}");
}

/// One test, since the harness would run several on as many threads.
#[test]
fn destructors_run_when_the_last_guard_goes() {
    if !cfg!(any(target_family = "wasm", urcu_threadless)) {
        return report("skipped: this target has threads".into());
    }
    std::panic::set_hook(Box::new(|panic| report(panic.to_string())));
    a_value_goes_with_the_last_guard::<Memb>();
    a_value_goes_with_the_last_guard::<Mb>();
    a_value_goes_with_the_last_guard::<Qsbr>();
    an_arc_cells_value_goes_with_its_last_holder();
    an_online_reader_holds_values_until_it_reports();
    callbacks_may_queue_more_without_recursing();
    a_task_is_woken_when_its_grace_period_ends();
    every_structure_grows_and_drains();
    report("passed without threads".into());
}
