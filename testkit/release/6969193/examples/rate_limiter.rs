//! A rate limiter whose buckets change in place, while a sweeper removes those that look idle.
//!
//! That shape needs `ObjectTable`. In a `HashMap` of atomics the sweeper can judge a bucket idle, a
//! request can then spend from it, and the removal forgets what was spent. Both are shown here.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU32};
use std::thread;

use rp_hash::{HashMap, ObjectTable, start_read};

/// The requests that a client may make in one window.
const QUOTA: u32 = 5;
const CLIENTS: u32 = 2000;
const WINDOWS: u32 = 20;
const WORKERS: usize = 4;

#[derive(Default)]
struct Bucket {
    window: u32,
    spent: u32,
}

#[derive(Default)]
struct Limiter {
    buckets: ObjectTable<u32, Bucket>,
}

impl Limiter {
    fn admits(&self, client: u32, window: u32) -> bool {
        let mut bucket = self.buckets.entry(client).or_default();
        if bucket.window < window {
            *bucket = Bucket { window, spent: 0 };
        }
        bucket.spent += 1;
        bucket.spent <= QUOTA
    }

    /// Each bucket is judged and removed under its lock, so no request comes in between.
    fn sweep(&self, window: u32) {
        self.buckets.retain(|_, bucket| bucket.window == window);
    }
}

/// Every worker asks for more than each client's quota, beside a sweeper. Returns how many got in.
fn play_window(limiter: &Limiter, window: u32) -> usize {
    let is_over = AtomicBool::new(false);
    let work = || {
        let requests = (0..CLIENTS).flat_map(|client| [client; QUOTA as usize]);
        requests
            .filter(|&client| limiter.admits(client, window))
            .count()
    };
    thread::scope(|scope| {
        scope.spawn(|| {
            while !is_over.load(Relaxed) {
                limiter.sweep(window);
            }
        });
        let workers = [(); WORKERS].map(|()| scope.spawn(work));
        let admitted = workers.map(|worker| worker.join());
        is_over.store(true, Relaxed);
        admitted.into_iter().map(Result::unwrap).sum()
    })
}

/// The same limiter on the wrong map, with a request at the worst moment. Returns how many got in.
fn play_with_atomics() -> u32 {
    let (buckets, guard) = (HashMap::from([(0, AtomicU32::new(0))]), start_read());
    let spend_all = || {
        let spent = buckets.get_or_insert_with(0, AtomicU32::default, &guard);
        QUOTA - spent.swap(QUOTA, Relaxed)
    };
    let mut admitted = 0;
    let keep = |_: &u32, spent: &AtomicU32| {
        let is_idle = spent.load(Relaxed) == 0;
        admitted += spend_all(); // Another thread could do this just now.
        !is_idle
    };
    buckets.retain(keep, &guard);
    admitted + spend_all()
}

fn main() {
    let limiter = Limiter::default();
    for window in 1..=WINDOWS {
        assert_eq!(play_window(&limiter, window), (CLIENTS * QUOTA) as usize);
    }
    limiter.sweep(WINDOWS + 1);
    assert!(limiter.buckets.is_empty());
    println!(
        "ObjectTable: each of {CLIENTS} clients got {QUOTA} requests in each of {WINDOWS} windows"
    );

    let admitted = play_with_atomics();
    assert_eq!(admitted, 2 * QUOTA);
    println!("HashMap of atomics: one client got {admitted} requests in one window");
}
