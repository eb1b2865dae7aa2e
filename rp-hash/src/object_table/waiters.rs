//! The threads that sleep until some object of a table is unlocked.

use std::collections::btree_map::{BTreeMap, Entry};
use std::sync::{Arc, PoisonError};
use std::time::Duration;

use urcu_core::sync::{Condvar, Mutex};

use super::lock::Access;

/// No user code runs under its mutex. Locks are known here by their addresses alone.
#[derive(Default)]
pub(super) struct Waiters(Mutex<Lists>);

/// A table, whatever its keys and values.
pub(super) trait HasWaiters: Sync {
    fn waiters(&self) -> &Waiters;
}

type Lists = BTreeMap<usize, Vec<Waiter>>;

/// Its thread is awake once this has left the list.
struct Waiter(Access, Arc<Condvar>);

impl Waiters {
    /// Returns whether it slept. No [`wake`](Self::wake) that follows `must_wait` can be missed.
    pub(super) fn sleep_if(
        &self,
        lock: usize,
        access: Access,
        timeout: Option<Duration>,
        must_wait: impl FnOnce() -> bool,
    ) -> bool {
        let mut all = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if !must_wait() {
            return false;
        }
        let condvar = Arc::new(Condvar::new());
        all.entry(lock)
            .or_default()
            .push(Waiter(access, Arc::clone(&condvar)));
        // The count changes only under the mutex.
        while Arc::strong_count(&condvar) > 1 {
            let Some(timeout) = timeout else {
                all = condvar.wait(all).unwrap_or_else(PoisonError::into_inner);
                continue;
            };
            (all, _) = (condvar.wait_timeout(all, timeout)).unwrap_or_else(PoisonError::into_inner);
            remove_where(&mut all, lock, |waiter| Arc::ptr_eq(&waiter.1, &condvar));
        }
        true
    }

    /// Wakes every reader, and the writer that has slept longest.
    #[cold]
    pub(super) fn wake(&self, lock: usize) {
        let mut all = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let mut writers = 0;
        remove_where(&mut all, lock, |Waiter(access, condvar)| {
            writers += usize::from(*access == Access::Exclusive);
            let wakes = *access != Access::Exclusive || writers == 1;
            if wakes {
                condvar.notify_one();
            }
            wakes
        });
    }
}

fn remove_where(all: &mut Lists, lock: usize, mut leaves: impl FnMut(&Waiter) -> bool) {
    if let Entry::Occupied(mut waiting) = all.entry(lock) {
        waiting.get_mut().retain(|waiter| !leaves(waiter));
        if waiting.get().is_empty() {
            waiting.remove();
        }
    }
}
