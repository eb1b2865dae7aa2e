//! Tokio workers as `Qsbr` readers: online while they run tasks, offline while they are parked.

use std::cell::RefCell;
use std::future::poll_fn;
use std::io;
use std::pin::pin;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use tokio::runtime::{Builder, Runtime};
use tokio::task::JoinHandle;
use urcu_core::prelude::*;
use urcu_core::{Guard, Qsbr, QsbrReader};

static PARKS: AtomicU64 = AtomicU64::new(0);

thread_local! {
    static READER: RefCell<Option<QsbrReader>> = const { RefCell::new(None) };
}

/// Threads do not go online as they start, because that hook also runs on the blocking pool's.
pub(crate) fn runtime(workers: usize) -> io::Result<Runtime> {
    Builder::new_multi_thread()
        .worker_threads(workers)
        .enable_io()
        .on_thread_unpark(|| READER.set(Some(Qsbr::register())))
        .on_thread_park(|| {
            READER.set(None);
            PARKS.fetch_add(1, Relaxed);
        })
        .on_thread_stop(|| READER.set(None))
        .build()
}

/// Spawns a task that reports a quiescent state after each poll. A busy worker never parks, so this
/// is what lets grace periods end under load. Start every task with it.
pub(crate) fn spawn<T: Send + 'static>(
    task: impl Future<Output = T> + Send + 'static,
) -> JoinHandle<T> {
    tokio::spawn(async move {
        let mut task = pin!(task);
        poll_fn(|context| {
            let poll = task.as_mut().poll(context);
            READER.with_borrow_mut(|reader| reader.as_mut().map(QsbrReader::quiescent_state));
            poll
        })
        .await
    })
}

/// Lends a guard: a free one on an online worker, and a fenced one on any other thread. The closure
/// cannot await, so no reference lives to see the task suspended.
pub(crate) fn read<R>(action: impl FnOnce(&Guard<Qsbr>) -> R) -> R {
    READER.with_borrow(|reader| match reader {
        Some(reader) => action(reader.guard()),
        None => action(&Qsbr::start_read()),
    })
}

pub(crate) fn is_online() -> bool {
    READER.with_borrow(Option::is_some)
}

pub(crate) fn parks() -> u64 {
    PARKS.load(Relaxed)
}
