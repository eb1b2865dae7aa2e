//! The threads that sleep until some object of a table is unlocked.

use std::collections::BTreeMap;
use std::sync::{Arc, PoisonError};

use urcu_core::sync::{Condvar, Mutex};

use super::lock::Access;

/// No user code runs under its mutex. Locks are known here by their addresses alone.
#[derive(Default)]
pub(super) struct Waiters(Mutex<BTreeMap<usize, Vec<Waiter>>>);

/// Its thread is awake once this has left the list.
struct Waiter(Access, Arc<Condvar>);

impl Waiters {
    /// Returns whether it slept. No [`wake`](Self::wake) that follows `must_wait` can be missed.
    pub(super) fn sleep_if(
        &self,
        lock: usize,
        access: Access,
        must_wait: impl FnOnce() -> bool,
    ) -> bool {
        let mut all = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if !must_wait() {
            return false;
        }
        let bell = Arc::new(Condvar::new());
        all.entry(lock)
            .or_default()
            .push(Waiter(access, Arc::clone(&bell)));
        // The count changes only under the mutex.
        while Arc::strong_count(&bell) > 1 {
            all = bell.wait(all).unwrap_or_else(PoisonError::into_inner);
        }
        true
    }

    /// Wakes every reader, and the writer that has slept longest.
    #[cold]
    pub(super) fn wake(&self, lock: usize) {
        let mut all = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let Some(waiting) = all.get_mut(&lock) else {
            return;
        };
        let mut writers = 0;
        waiting.retain(|Waiter(access, bell)| {
            writers += usize::from(*access == Access::Exclusive);
            let stays = *access == Access::Exclusive && writers > 1;
            if !stays {
                bell.notify_one();
            }
            stays
        });
        if waiting.is_empty() {
            all.remove(&lock);
        }
    }
}
