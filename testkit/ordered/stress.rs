//! Real threads: readers check the even keys, which stay, while writers churn the odd ones.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;

use fastrand::Rng;
use rp_testkit::{DropCounter, Tracked, with_watchdog};
use urcu_core::{Domain, Memb};

use super::seeded;
use crate::{Map, WIDTH};

pub(crate) const KEYS: u64 = 64 * WIDTH.div_ceil(2);

pub(crate) fn stable_map<D: Domain>(drops: DropCounter) -> Map<u64, Tracked<u64>, D> {
    (0..KEYS)
        .step_by(2)
        .map(|key| (key, drops.track(key)))
        .collect()
}

/// One round of each kind of read, on a map or a reader handle.
macro_rules! read_round {
    ($map:expr, $domain:ty, $rng:expr) => {{
        let guard = &<$domain>::start_read();
        let key_of = |(&key, value): (&u64, &Tracked<u64>)| {
            assert_eq!(key, **value);
            key
        };
        for key in (0..KEYS).step_by(2) {
            assert_eq!($map.get_key_value(&key, guard).map(key_of), Some(key));
        }
        let odd = $rng.u64(..KEYS - 2) | 1;
        assert!((odd - 1..=odd).contains(&key_of($map.floor(&odd, guard).unwrap())));
        assert!((odd..=odd + 1).contains(&key_of($map.ceiling(&odd, guard).unwrap())));

        let ascending = Vec::from_iter($map.iter(guard).map(key_of));
        let mut descending = Vec::from_iter($map.iter(guard).rev().map(key_of));
        descending.reverse();
        for seen in [ascending, descending] {
            assert!(seen.is_sorted_by(|a, b| a < b), "{seen:?}");
            let stable = seen.iter().copied().filter(|key| key % 2 == 0);
            assert!(stable.eq((0..KEYS).step_by(2)), "{seen:?}");
        }
    }};
}
#[allow(unused_imports, reason = "one tree has readers of another type")]
pub(crate) use read_round;

type Job<'a> = Box<dyn FnMut(&mut Rng) + Send + 'a>;

/// Repeats each job on a thread of its own, until every one of them has run `rounds` times.
pub(crate) fn run_together(rounds: usize, jobs: Vec<Job<'_>>) {
    /// Counts a job as finished, even if it panics.
    struct Unfinished<'a>(&'a AtomicUsize);

    impl Drop for Unfinished<'_> {
        fn drop(&mut self) {
            self.0.fetch_sub(1, Relaxed);
        }
    }

    let unfinished = &AtomicUsize::new(jobs.len());
    with_watchdog(|| {
        thread::scope(|scope| {
            for (case, mut job) in (0..).zip(jobs) {
                scope.spawn(move || {
                    let (rng, quota) = (&mut seeded(case), Unfinished(unfinished));
                    (0..rounds).for_each(|_| job(rng));
                    drop(quota);
                    while unfinished.load(Relaxed) > 0 {
                        job(rng);
                    }
                });
            }
        });
    });
}

fn readers_beside_writers<D: Domain>() {
    let drops = DropCounter::new();
    let map = stable_map::<D>(drops);
    let read = |rng: &mut Rng| read_round!(map, D, rng);
    let write = |rng: &mut Rng| {
        for _ in 0..10 {
            let (key, guard) = (rng.u64(..KEYS), &D::start_read());
            if key % 2 == 0 || map.remove(&key, guard).is_none() {
                map.insert(key, drops.track(key), guard);
            }
        }
    };
    run_together(
        3000 / WIDTH as usize,
        vec![
            Box::new(read),
            Box::new(read),
            Box::new(write),
            Box::new(write),
        ],
    );
    map.validate();
    drop(map);
    D::barrier();
    drops.assert_all_dropped();
}

#[test]
fn memb_readers_beside_writers() {
    readers_beside_writers::<Memb>();
}

#[test]
fn racing_pops_take_each_entry_once_and_in_order() {
    const LEN: u32 = 20_000;
    let map = Map::<_, _>::from_iter((0..LEN).map(|key| (key, ())));
    let drain = |from_front: bool| {
        let pop = || {
            let guard = Memb::start_read();
            let entry = if from_front {
                map.pop_first(&guard)
            } else {
                map.pop_last(&guard)
            };
            entry.map(|(&key, ())| key)
        };
        let taken = Vec::from_iter(std::iter::from_fn(pop));
        assert!(taken.is_sorted_by(|a, b| (a < b) == from_front));
        taken
    };
    let mut taken = thread::scope(|scope| {
        let threads = [true, true, false].map(|front| scope.spawn(move || drain(front)));
        threads.map(|thread| thread.join().unwrap()).concat()
    });
    taken.sort_unstable();
    assert!(taken.into_iter().eq(0..LEN));
}
