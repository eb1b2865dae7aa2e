//! What the models share.

use std::sync::Arc;

use loom::cell::UnsafeCell;
use loom::thread::{self, JoinHandle};
use urcu_core::{Domain, Guard, RpPtr, Shared};

/// Explores `model` with up to `preemptions`, unless `LOOM_MAX_PREEMPTIONS` says otherwise.
pub(crate) fn explore(preemptions: usize, model: impl Fn() + Send + Sync + 'static) {
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound.get_or_insert(preemptions);
    builder.check(model);
}

/// Runs `work` on another thread, with a share of `shared`.
///
/// The `Arc` is std's, because loom's would order the threads and hide a missing fence.
pub(crate) fn spawn<T: 'static, R: 'static>(
    shared: &Arc<T>,
    work: impl FnOnce(&T) -> R + 'static,
) -> JoinHandle<R> {
    let shared = Arc::clone(shared);
    thread::spawn(move || work(&shared))
}

/// A link to a node. A model fails if the node's use is not ordered between its allocation and its free.
pub(crate) struct Slot<D: Domain>(RpPtr<u8, D>);

/// A node that no later section can reach.
pub(crate) struct Unlinked<D: Domain>(Shared<'static, u8, D>);

impl<D: Domain> Slot<D> {
    pub(crate) fn new() -> Arc<Self> {
        Arc::new(Self(RpPtr::new(Shared::new(1, &D::start_read()))))
    }

    pub(crate) fn link<'g>(&self, guard: &'g Guard<D>) -> Shared<'g, u8, D> {
        self.0.rp_read(guard)
    }

    pub(crate) fn read(&self, guard: &Guard<D>) {
        self.link(guard).get();
    }

    /// Uses no guard, so that the writer has no fence but its grace period's. Call it once.
    pub(crate) fn unlink(&self) -> Unlinked<D> {
        // SAFETY: only the one caller frees the node.
        let node = unsafe { self.0.read_unguarded() };
        self.0.rp_publish(Shared::null());
        Unlinked(node)
    }

    pub(crate) fn unlink_wait_and_free(&self) {
        let node = self.unlink();
        D::wait_for_readers();
        node.free();
    }
}

impl<D: Domain> Unlinked<D> {
    pub(crate) fn free(self) {
        // SAFETY: under loom freed memory stays valid, and a use of it fails the model.
        unsafe { self.0.free() }
    }

    pub(crate) fn retire(self, guard: &Guard<D>) {
        // SAFETY: it came from `Shared::new`, and `unlink` removed the only link to it.
        unsafe { self.0.retire(guard) }
    }
}

/// A number with no synchronisation of its own: a model fails if two threads race on it.
#[derive(Default)]
pub(crate) struct Unsynchronised(UnsafeCell<u32>);

// SAFETY: loom runs one thread at a time, and reports accesses that are not ordered.
unsafe impl Sync for Unsynchronised {}

impl Unsynchronised {
    pub(crate) fn get(&self) -> u32 {
        // SAFETY: as for `Sync`.
        self.0.with(|number| unsafe { *number })
    }

    pub(crate) fn increment(&self) {
        // SAFETY: as for `Sync`.
        self.0.with_mut(|number| unsafe { *number += 1 });
    }
}
