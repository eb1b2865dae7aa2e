//! The lock by which writers take turns, and the count of entries that it guards.

use std::sync::{PoisonError, TryLockError};

use urcu_core::sync::atomic::Ordering::Relaxed;
use urcu_core::sync::atomic::{AtomicU64, AtomicUsize};
use urcu_core::sync::{Mutex, MutexGuard, thread_id};

const NOBODY: u64 = 0;

pub(super) struct Writers {
    /// Poisoning is ignored: a panic can only come while a change is being planned, before the tree is
    /// changed.
    mutex: Mutex<()>,
    /// The id of the thread that holds the mutex. Relaxed, because a thread only asks whether it finds its
    /// own id here.
    holder: AtomicU64,
    /// The number of entries. Relaxed: the lock orders the stores, and a load promises nothing about the
    /// nodes.
    len: AtomicUsize,
    /// Counts the changes that add or remove entries, and so may move others. Relaxed: it is used only under
    /// the lock.
    shape_version: AtomicU64,
    /// Set while a `SingleWriter` owns the tree, whose `&mut self` stands in for the mutex.
    pub(super) single: bool,
}

impl Writers {
    urcu_core::const_unless_loom! {
        pub(super) const fn new() -> Self {
            Self {
                mutex: Mutex::new(()),
                holder: AtomicU64::new(NOBODY),
                len: AtomicUsize::new(0),
                shape_version: AtomicU64::new(0),
                single: false,
            }
        }
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.len.load(Relaxed)
    }

    #[inline]
    pub(super) fn lock(&self) -> WriteLock<'_> {
        let held = (!self.single).then(|| {
            let held = match self.mutex.try_lock() {
                Ok(held) => held,
                Err(TryLockError::Poisoned(poisoned)) => poisoned.into_inner(),
                Err(TryLockError::WouldBlock) => self.wait_for_turn(),
            };
            self.holder.store(thread_id(), Relaxed);
            held
        });
        WriteLock {
            writers: self,
            held,
        }
    }

    #[cold]
    fn wait_for_turn(&self) -> MutexGuard<'_, ()> {
        assert!(
            self.holder.load(Relaxed) != thread_id(),
            "a key's `Clone` wrote to the tree that was cloning it, which would deadlock; \
             it may read the tree, but must leave writing until the outer call has returned"
        );
        self.mutex.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Proof that nobody else is changing the tree.
pub(crate) struct WriteLock<'a> {
    writers: &'a Writers,
    held: Option<MutexGuard<'a, ()>>,
}

impl WriteLock<'_> {
    /// A number that stays the same for as long as every key keeps its position in the tree.
    #[inline]
    pub(super) fn shape_version(&self) -> u64 {
        self.writers.shape_version.load(Relaxed)
    }

    /// Ends a change that has added or removed entries: sets their count, and advances the shape's version.
    #[inline]
    pub(super) fn set_len(&self, len: usize) {
        self.writers.len.store(len, Relaxed);
        self.writers
            .shape_version
            .store(self.shape_version() + 1, Relaxed);
    }
}

impl Drop for WriteLock<'_> {
    #[inline]
    fn drop(&mut self) {
        if self.held.is_some() {
            self.writers.holder.store(NOBODY, Relaxed);
        }
    }
}
