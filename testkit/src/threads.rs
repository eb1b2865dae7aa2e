//! Starting threads from generic tests.
//!
//! Std's `spawn` is large, and is compiled once for each closure, in each flavour and for each map.
//! These hand it a closure whose type is erased.

use std::thread::{self, JoinHandle};

/// Like [`thread::spawn`].
pub fn spawn<R: Send + 'static>(work: impl FnOnce() -> R + Send + 'static) -> JoinHandle<R> {
    thread::spawn(Box::new(work) as Box<dyn FnOnce() -> R + Send>)
}

/// Runs `work` on a new thread, and returns when it has.
pub fn on_another_thread(work: impl FnOnce() + Send) {
    run_scoped(Box::new(work));
}

/// Like [`on_another_thread`], with a stack of `bytes`.
pub fn on_a_stack_of(bytes: usize, work: Box<dyn FnOnce() + Send + '_>) {
    let builder = thread::Builder::new().stack_size(bytes);
    thread::scope(|scope| _ = builder.spawn_scoped(scope, work).unwrap());
}

fn run_scoped(work: Box<dyn FnOnce() + Send + '_>) {
    thread::scope(|scope| _ = scope.spawn(work));
}
