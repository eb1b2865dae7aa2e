//! The callback queue, and the callback thread's sleep.

use std::sync::Arc;

use loom::thread;
use urcu_core::{Domain, Memb, barrier, call_rcu, serve_one_batch, start_read};

use crate::support::{Slot, Unsynchronised, explore, spawn};

/// Queues a callback that must be the `position`-th to run.
fn count_to(count: &Arc<Unsynchronised>, position: u32) {
    let count = Arc::clone(count);
    call_rcu(move || {
        count.increment();
        assert_eq!(count.get(), position);
    });
}

/// Three callbacks cross into a second chunk, and the consumer frees the first.
#[test]
fn the_queue_is_drained_while_it_fills() {
    explore(2, || {
        let count = Arc::default();
        let consumer = thread::spawn(barrier);
        (1..=3).for_each(|position| count_to(&count, position));
        consumer.join().unwrap();
        barrier();
        assert_eq!(count.get(), 3);
    });
}

#[test]
fn a_callback_waits_for_a_reader() {
    explore(2, || {
        let slot = Slot::<Memb>::new();
        let producer = spawn(&slot, |slot| slot.unlink().retire(&start_read()));
        let consumer = thread::spawn(barrier);
        slot.read(&start_read());
        producer.join().unwrap();
        consumer.join().unwrap();
        barrier();
    });
}

/// A lost wake-up leaves the thread asleep, which loom reports as a deadlock.
#[test]
fn no_wake_up_is_lost() {
    for is_registered in [false, true] {
        explore(3, move || {
            if is_registered {
                drop(start_read());
            }
            let count = Arc::default();
            let callback_thread = thread::spawn(serve_one_batch::<Memb>);
            count_to(&count, 1);
            callback_thread.join().unwrap();
            assert_eq!(count.get(), 1);
        });
    }
}

/// The second callback may come while the thread is awake, and then rings nothing.
#[test]
fn no_wake_up_is_lost_between_batches() {
    explore(2, || {
        let count = Arc::<Unsynchronised>::default();
        let callback_thread = spawn(&count, |count| {
            while count.get() < 2 {
                serve_one_batch::<Memb>();
            }
        });
        count_to(&count, 1);
        count_to(&count, 2);
        callback_thread.join().unwrap();
        assert_eq!(Memb::stats().pending_callbacks, 0);
    });
}
