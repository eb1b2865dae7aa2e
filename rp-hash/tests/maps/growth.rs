//! A resize that many writers meet.

use std::sync::Barrier;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::thread;
use std::time::Duration;

use rp_hash::{FlatMap, HashMap, NonBlockingMap, SplitOrderedMap, start_read};
use rp_testkit::{Hashing, before_each_allocation, eventually, in_child_process};

const KEYS: u64 = 24_000;
/// More than anything but a table's array takes.
const ARRAY: usize = 64 << 10;

type Insert = Box<dyn Fn(u64) + Sync>;

macro_rules! inserter {
    ($Map:ident) => {
        || -> Insert {
            let map = $Map::with_hasher(Hashing::Mixed);
            Box::new(move |key| assert!(map.insert(key, (), &start_read()).is_none()))
        }
    };
}

const LOCK_FREE: [fn() -> Insert; 2] = [inserter!(NonBlockingMap), inserter!(SplitOrderedMap)];

fn bytes_of_arrays(insert: Insert, writers: u64) -> usize {
    static BYTES: AtomicUsize = AtomicUsize::new(0);
    let start = Barrier::new(writers as usize);
    let write = |first| {
        // The nap lets every other writer get as far as it will.
        before_each_allocation(|bytes| {
            if bytes >= ARRAY {
                BYTES.fetch_add(bytes, Relaxed);
                thread::sleep(Duration::from_millis(2));
            }
        });
        start.wait();
        (first..KEYS).step_by(writers as usize).for_each(&insert);
    };
    thread::scope(|scope| (0..writers).for_each(|first| _ = scope.spawn(move || write(first))));
    BYTES.swap(0, Relaxed)
}

/// A writer that loses its core for long can still be overtaken, and a size can be skipped.
#[test]
fn many_writers_allocate_about_as_much_as_one() {
    for make in LOCK_FREE
        .into_iter()
        .chain([inserter!(HashMap) as _, inserter!(FlatMap) as _])
    {
        let (one, many) = (bytes_of_arrays(make(), 1), bytes_of_arrays(make(), 32));
        assert!(one > 0 && many <= 5 * one, "{one} bytes against {many}");
    }
}

#[test]
fn a_writer_that_stops_while_allocating_stops_no_other() {
    static STOPPED: AtomicBool = AtomicBool::new(false);
    in_child_process(|| {
        for insert in LOCK_FREE.map(|make| make()) {
            thread::scope(|scope| {
                scope.spawn(|| {
                    before_each_allocation(|bytes| {
                        if bytes >= ARRAY {
                            before_each_allocation(|_| ());
                            STOPPED.store(true, Relaxed);
                            eventually("the other has finished", || !STOPPED.load(Relaxed));
                        }
                    });
                    (0..KEYS).for_each(&insert);
                });
                eventually("a writer stops", || STOPPED.load(Relaxed));
                (KEYS..4 * KEYS).for_each(&insert);
                STOPPED.store(false, Relaxed);
            });
        }
    });
}
