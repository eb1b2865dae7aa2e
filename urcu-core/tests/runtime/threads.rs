//! Threads that start and exit, and the process's own exit.

use std::any::Any;
use std::cell::RefCell;
use std::sync::mpsc;
use std::thread;

use rp_testkit::{DropCounter, OnDrop, eventually, panic_message, spawn};
use urcu_core::prelude::*;
use urcu_core::sync::thread_id;
use urcu_core::{Qsbr, RcuCell, domain};

use crate::support::{Reader, Tally, is_held_up};

in_private_domains! {
    thread_local_destructors_may_use_the_domain,
    a_first_use_may_come_from_a_thread_local_destructor,
    a_guard_in_a_thread_local_holds_until_it_is_dropped,
    an_exiting_thread_keeps_its_id_and_is_told_that_it_reads,
    threads_that_read_in_turn_share_one_record,
    a_thousand_threads_come_and_go_during_one_grace_period,
    a_reader_may_start_and_join_a_thread_that_reads,
}

in_child_processes! {
    main_may_return_while_readers_and_callbacks_run,
}

/// Its contents are dropped when the thread exits.
type Keepsakes = RefCell<Vec<Box<dyn Any>>>;

thread_local! {
    // Destructors run in the order of first use, or in its reverse. With one of these on each side
    // of the library's first use, one runs before the library's own and one after.
    static USED_BEFORE: Keepsakes = const { RefCell::new(Vec::new()) };
    static USED_AFTER: Keepsakes = const { RefCell::new(Vec::new()) };
}

fn keep(local: &'static thread::LocalKey<Keepsakes>, keepsake: impl Any) {
    local.with_borrow_mut(|all| all.push(Box::new(keepsake)));
}

fn use_everything<D: Domain>(drops: DropCounter) {
    let cell = RcuCell::new_in(drops.track(1), D::default());
    let mut guard = D::start_read();
    guard.refresh();
    let period = D::grace_period();
    assert_eq!(**cell.swap(drops.track(2), &guard), 1);
    drop(D::start_read());
    assert!(!period.has_passed());
    drop(guard);
    D::wait_for_readers();
    D::barrier();
}

fn thread_local_destructors_may_use_the_domain<D: Domain>() {
    let drops = DropCounter::new();
    for _ in 0..5 {
        let exiting = spawn(move || {
            keep(
                &USED_BEFORE,
                OnDrop::new(move || use_everything::<D>(drops)),
            );
            use_everything::<D>(drops);
            keep(&USED_AFTER, OnDrop::new(move || use_everything::<D>(drops)));
        });
        exiting.join().unwrap();
    }
    assert_eq!((drops.dropped(), drops.live()), (5 * 3 * 2, 0));
    assert_eq!((D::stats().reader_records, is_held_up::<D>()), (1, false));
}

fn a_first_use_may_come_from_a_thread_local_destructor<D: Domain>() {
    let drops = DropCounter::new();
    for _ in 0..5 {
        let last_words = OnDrop::new(move || use_everything::<D>(drops));
        spawn(|| keep(&USED_BEFORE, last_words)).join().unwrap();
    }
    assert_eq!((drops.dropped(), D::stats().reader_records), (5 * 2, 1));
}

fn an_exiting_thread_keeps_its_id_and_is_told_that_it_reads<D: Domain>() {
    for local in [&USED_BEFORE, &USED_AFTER] {
        let (sender, seen_at_exit) = mpsc::channel();
        let exiting = spawn(move || {
            keep(&USED_BEFORE, ());
            let guard = D::start_read();
            let look = move || {
                let refusal = panic_message(|| D::assert_may_wait("waiting"));
                sender.send((thread_id(), refusal)).unwrap();
            };
            keep(local, (OnDrop::new(look), guard));
            thread_id()
        });
        let id = exiting.join().unwrap();
        let (id_at_exit, refusal) = seen_at_exit.try_recv().unwrap();
        assert!(refusal.contains("inside a read section"), "{refusal}");
        assert_eq!(id_at_exit, id);
    }
}

fn threads_that_read_in_turn_share_one_record<D: Domain>() {
    for _ in 0..500 {
        spawn(|| drop(D::start_read())).join().unwrap();
    }
    assert_eq!(D::stats().reader_records, 1);
}

fn a_guard_in_a_thread_local_holds_until_it_is_dropped<D: Domain>() {
    for local in [&USED_BEFORE, &USED_AFTER] {
        let (sender, was_held) = mpsc::channel();
        let exiting = spawn(move || {
            keep(&USED_BEFORE, ());
            let guard = D::start_read();
            let period = D::grace_period();
            keep(
                local,
                OnDrop::new(move || sender.send(!period.has_passed()).unwrap()),
            );
            keep(local, guard);
        });
        exiting.join().unwrap();
        assert_eq!(was_held.try_recv(), Ok(true));
    }
    assert_eq!((D::stats().reader_records, is_held_up::<D>()), (1, false));
}

#[test]
fn a_qsbr_reader_may_live_and_register_in_a_thread_local() {
    domain!(D: Qsbr);
    let exiting = spawn(|| {
        keep(
            &USED_BEFORE,
            OnDrop::new(|| D::register().quiescent_state()),
        );
        keep(&USED_BEFORE, D::register());
        keep(&USED_AFTER, D::register());
    });
    exiting.join().unwrap();
    assert_eq!((D::stats().reader_records, is_held_up::<D>()), (2, false));
}

fn a_thousand_threads_come_and_go_during_one_grace_period<D: Domain>() {
    const AT_ONCE: usize = 50;
    let (reader, ran) = (Reader::enter::<D>(), Tally::default());
    let waiter = spawn(D::wait_for_readers);
    for _ in 0..1000 / AT_ONCE {
        let threads = [(); AT_ONCE].map(|()| {
            let callback = ran.adder();
            spawn(|| D::call_rcu(callback))
        });
        threads
            .into_iter()
            .for_each(|thread| thread.join().unwrap());
    }
    // A thread can miss a record that is given up behind it as it searches.
    assert!(D::stats().reader_records <= 2 * AT_ONCE);
    assert!(!waiter.is_finished() && ran.get() == 0);
    drop(reader);
    waiter.join().unwrap();
    eventually("every callback runs", || ran.get() == 1000);
}

fn a_reader_may_start_and_join_a_thread_that_reads<D: Domain>() {
    let guard = D::start_read();
    let waiter = spawn(D::wait_for_readers);
    eventually("it waits", || D::stats().oldest_reader.is_some());
    drop(Reader::enter::<D>());
    drop(guard);
    waiter.join().unwrap();
}

fn main_may_return_while_readers_and_callbacks_run<D: Domain>() {
    fn again<D: Domain>(ran: Tally) {
        ran.add();
        D::call_rcu(|| again::<D>(ran));
    }
    let ran = Tally::default();
    again::<D>(ran.clone());
    spawn(|| {
        let cell = RcuCell::new_in(String::new(), D::default());
        loop {
            cell.update(|old| old.len().to_string(), &D::start_read());
            D::wait_for_readers();
        }
    });
    eventually("callbacks are running", || ran.get() > 3);
}

/// A library's `DllMain` runs at the same point: after std has let the thread go.
#[test]
#[cfg(windows)]
fn a_first_use_may_come_from_a_later_tls_callback() {
    use std::sync::atomic::Ordering::SeqCst;
    use std::sync::atomic::{AtomicBool, AtomicUsize};

    const DLL_THREAD_DETACH: u32 = 3;
    static IS_ARMED: AtomicBool = AtomicBool::new(false);
    static PANICS: AtomicUsize = AtomicUsize::new(0);

    #[used]
    #[unsafe(link_section = ".CRT$XLY")]
    static CALLBACK: extern "system" fn(*mut (), u32, *mut ()) = read_at_exit;

    extern "system" fn read_at_exit(_module: *mut (), reason: u32, _reserved: *mut ()) {
        if reason == DLL_THREAD_DETACH && IS_ARMED.load(SeqCst) {
            drop(urcu_core::start_read());
        }
    }
    rp_testkit::in_child_process(|| {
        std::panic::set_hook(Box::new(|_| _ = PANICS.fetch_add(1, SeqCst)));
        IS_ARMED.store(true, SeqCst);
        (0..5).for_each(|_| spawn(|| ()).join().unwrap());
        drop(std::panic::take_hook());
        let records = urcu_core::stats().reader_records;
        assert_eq!((records, PANICS.load(SeqCst)), (1, 0));
    });
}
