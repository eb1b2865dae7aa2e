//! A session cache with expiry and a size bound, under tokio. `cache.rs` is the part to copy.
//!
//! This file runs it on a clock of its own, so that an hour passes at once and the result is exact.

mod cache;

use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use cache::{Millis, SessionCache, SessionId};
use tokio::task::JoinSet;

const CAPACITY: usize = 500;
const LIFETIME: Millis = 3_600_000;
const TASKS: usize = 8;
const LOGINS_EACH: usize = 1000;
/// The session of a user who keeps making requests.
const REGULAR: SessionId = 0;

struct Service {
    cache: SessionCache,
    /// A real service would use the time that has elapsed since an `Instant`.
    clock: AtomicU64,
}

impl Service {
    fn now(&self) -> Millis {
        self.clock.load(Relaxed)
    }

    /// Lets some time pass, and returns the new time.
    fn advance(&self, by: Millis) -> Millis {
        self.clock.fetch_add(by, Relaxed) + by
    }

    /// The session is an `Arc`, so the request can keep it while it waits. No guard is open then.
    async fn greet(&self, id: SessionId, now: Millis) -> Option<String> {
        let session = self.cache.get(id, now)?;
        tokio::task::yield_now().await;
        Some(format!("hello, {}", session.user))
    }
}

async fn sweep_for_ever(service: Arc<Service>) {
    let mut ticks = tokio::time::interval(Duration::from_millis(1));
    loop {
        ticks.tick().await;
        service.cache.sweep(service.now());
    }
}

/// Each login is a millisecond after the last, so its time can serve as its id.
async fn log_visitors_in(service: Arc<Service>) {
    for _ in 0..LOGINS_EACH {
        let now = service.advance(1);
        let greeting = service.greet(REGULAR, now).await;
        assert_eq!(greeting.as_deref(), Some("hello, regular"));
        service.cache.open(now, format!("visitor {now}"), now);
    }
}

async fn run() {
    let service = Arc::new(Service {
        cache: SessionCache::new(CAPACITY, LIFETIME),
        clock: AtomicU64::new(0),
    });
    let cache = &service.cache;
    let sweeper = tokio::spawn(sweep_for_ever(Arc::clone(&service)));
    cache.open(REGULAR, "regular".into(), service.now());

    // A flood of logins fills the cache, but pushes out only sessions that are not in use.
    JoinSet::from_iter((0..TASKS).map(|_| log_visitors_in(Arc::clone(&service))))
        .join_all()
        .await;
    assert_eq!(cache.len(), CAPACITY);
    println!("{} logins left {CAPACITY} sessions", TASKS * LOGINS_EACH);

    // The visitors expire. The regular user came back in time, and does not.
    let regular = cache.get(REGULAR, service.advance(LIFETIME / 2));
    let regular = regular.expect("the session has half of its lifetime left");
    service.advance(LIFETIME / 2);
    while cache.len() > 1 {
        tokio::time::sleep(Duration::from_millis(1)).await;
    }
    assert!(cache.get(REGULAR, service.now()).is_some());
    println!("an hour later, only the session in use is left");

    // An expired session is refused even before a sweep has removed it.
    sweeper.abort();
    assert!(sweeper.await.unwrap_err().is_cancelled());
    let now = service.advance(LIFETIME);
    assert_eq!(cache.len(), 1);
    assert_eq!(service.greet(REGULAR, now).await, None);

    // The maps let go of a closed session after a grace period, which `barrier` waits for.
    cache.sweep(now);
    tokio::task::spawn_blocking(urcu_core::barrier)
        .await
        .unwrap();
    assert_eq!((cache.len(), Arc::strong_count(&regular)), (0, 1));
    println!("after another hour, the cache holds nothing");
}

fn main() {
    let runtime = tokio::runtime::Builder::new_multi_thread()
        .enable_time()
        .build();
    runtime.expect("tokio starts").block_on(run());
}
