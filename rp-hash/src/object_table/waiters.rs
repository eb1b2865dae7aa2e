//! The threads that sleep until some object of a table is unlocked.

use std::collections::btree_map::{BTreeMap, Entry};
use std::sync::{Arc, PoisonError};
use std::time::Duration;

use urcu_core::sync::{Condvar, Mutex};

use super::lock::Access;

/// One table's sleeping threads, listed by the address of the lock that each waits for. The addresses are
/// never dereferenced, and no user code runs under the mutex.
#[derive(Default)]
pub(super) struct Waiters(Mutex<Lists>);

/// Gives a guard its table's [`Waiters`], without naming the types of the keys and values.
pub(super) trait HasWaiters: Sync {
    fn waiters(&self) -> &Waiters;
}

type Lists = BTreeMap<usize, Vec<Waiter>>;

/// One sleeping thread, and the access that it wants. The thread stops waiting once this has left its list.
struct Waiter(Access, Arc<Condvar>);

impl Waiters {
    /// Sleeps if `must_wait` returns true, and returns whether it slept. `must_wait` runs under the mutex, so
    /// no later [`wake`](Self::wake) can be missed.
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
        // The other reference is our `Waiter` in the list, and is dropped only under the mutex.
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
