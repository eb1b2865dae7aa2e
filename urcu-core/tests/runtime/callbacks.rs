//! `call_rcu`, retiring and `barrier`.

use std::hint::black_box;
use std::sync::mpsc;
use std::{panic, thread};

use rp_testkit::{DropCounter, OnDrop, allocations_in, eventually, quiet_panic, spawn};
use urcu_core::{Domain, RcuCell, Shared};

use crate::support::{Reader, Tally, give_it_a_chance};

in_private_domains! {
    callbacks_wait_for_earlier_readers,
    a_callback_waits_for_a_reader_that_entered_during_an_earlier_batch,
    one_callback_runs_although_its_thread_idles_or_exits,
    callbacks_run_in_order_on_the_domains_thread,
    barrier_covers_the_callbacks_of_every_thread,
    closures_of_any_layout_run_once,
    panicking_callbacks_stop_no_others,
    a_callback_may_retire_read_and_wait,
    retiring_allocates_only_a_chunk_now_and_then,
}

fn callbacks_wait_for_earlier_readers<D: Domain>() {
    let (reader, ran) = (Reader::enter::<D>(), Tally::default());
    (0..1000).for_each(|_| D::call_rcu(ran.adder()));
    let barrier = spawn(D::barrier);
    eventually("the callback thread waits", || {
        D::stats().oldest_reader.is_some()
    });
    give_it_a_chance();
    assert_eq!((ran.get(), D::stats().pending_callbacks), (0, 1000));
    assert!(!barrier.is_finished());
    drop(reader);
    barrier.join().unwrap();
    assert_eq!((ran.get(), D::stats().pending_callbacks), (1000, 0));
}

fn a_callback_waits_for_a_reader_that_entered_during_an_earlier_batch<D: Domain>() {
    let (first_reader, ran) = (Reader::enter::<D>(), Tally::default());
    D::call_rcu(ran.adder());
    eventually("the first batch waits", || {
        D::stats().oldest_reader.is_some()
    });
    let second_reader = Reader::enter::<D>();
    D::call_rcu(ran.adder());
    drop(first_reader);
    eventually("the first batch runs", || ran.get() > 0);
    give_it_a_chance();
    assert_eq!(ran.get(), 1);
    drop(second_reader);
    eventually("the second batch runs", || ran.get() == 2);
}

fn one_callback_runs_although_its_thread_idles_or_exits<D: Domain>() {
    let ran = Tally::default();
    // The pauses let the callback thread be absent, napping or asleep.
    for (round, pause) in (1..).zip([0, 0, 3, 9, 30]) {
        thread::sleep(std::time::Duration::from_millis(pause));
        D::call_rcu(ran.adder());
        eventually("an idle thread's callback runs", || {
            ran.get() == 2 * round - 1
        });
        let callback = ran.adder();
        spawn(|| D::call_rcu(callback)).join().unwrap();
        eventually("an exited thread's callback runs", || {
            ran.get() == 2 * round
        });
    }
}

fn callbacks_run_in_order_on_the_domains_thread<D: Domain>() {
    let (sender, receiver) = mpsc::channel();
    for index in 0..2000 {
        let sender = sender.clone();
        D::call_rcu(move || sender.send((index, thread::current())).unwrap());
    }
    for (expected, (index, thread)) in (0..2000).zip(receiver) {
        assert_eq!((index, thread.name()), (expected, Some("rcu-Private")));
    }
}

fn barrier_covers_the_callbacks_of_every_thread<D: Domain>() {
    let ran = Tally::default();
    for round in 1..=10 {
        thread::scope(|scope| {
            for _ in 0..4 {
                scope.spawn(|| (0..300).for_each(|_| D::call_rcu(ran.adder())));
            }
        });
        D::barrier();
        assert_eq!(ran.get(), round * 1200);
    }
}

fn closures_of_any_layout_run_once<D: Domain>() {
    #[repr(align(64))]
    struct Aligned;

    let drops = DropCounter::new();
    let (byte, aligned, large) = (7_u8, Aligned, (drops.track(()), [7_u8; 1000]));
    let word = Box::new(drops.track(()));
    D::call_rcu(|| ());
    D::call_rcu(move || assert_eq!(byte, 7));
    D::call_rcu(move || assert!(black_box(&raw const aligned).is_aligned()));
    D::call_rcu(move || assert_eq!({ large }.1, [7; 1000]));
    D::call_rcu(move || drop(word));
    D::barrier();
    drops.assert_all_dropped();
    assert_eq!(D::stats().panicked_callbacks, 0);
}

fn panicking_callbacks_stop_no_others<D: Domain>() {
    let (drops, ran) = (DropCounter::new(), Tally::default());
    let bomb = || OnDrop::new(|| quiet_panic());
    let cell = RcuCell::new_in((Some(bomb()), drops.track(())), D::default());
    let guard = D::start_read();
    D::call_rcu(ran.adder());
    D::call_rcu(|| quiet_panic());
    D::call_rcu(ran.adder());
    // Even the panic's payload panics when it is dropped.
    D::call_rcu(move || panic::resume_unwind(Box::new(bomb())));
    cell.rp_publish((None, drops.track(())));
    D::call_rcu(ran.adder());
    drop((guard, cell));
    D::barrier();
    assert_eq!((ran.get(), D::stats().panicked_callbacks), (3, 3));
    drops.assert_all_dropped();
}

fn a_callback_may_retire_read_and_wait<D: Domain>() {
    fn chain<D: Domain>(links: u32, ran: Tally) {
        let cell = RcuCell::new_in(links, D::default());
        cell.rp_publish(links + 1);
        D::wait_for_readers();
        ran.add();
        if links > 1 {
            D::call_rcu(move || chain::<D>(links - 1, ran));
        }
    }
    let ran = Tally::default();
    chain::<D>(20, ran.clone());
    eventually("the chain ends", || ran.get() == 20);
    D::barrier();
    assert_eq!(D::stats().panicked_callbacks, 0);
}

fn retiring_allocates_only_a_chunk_now_and_then<D: Domain>() {
    let ran = Tally::default();
    D::call_rcu(ran.adder());
    let guard = D::start_read();
    let nodes = Vec::from_iter((0..5000).map(|n| Shared::new(n, &guard)));
    let retire = || {
        for &node in &nodes {
            // SAFETY: it was never published, and is retired only here.
            unsafe { node.retire(&guard) };
            D::call_rcu(ran.adder());
        }
    };
    assert!(allocations_in(retire) <= 2 * nodes.len() / 200);
}
