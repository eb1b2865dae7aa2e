//! Drop counters that catch leaks, double drops and use after drop.

use std::cell::Cell;
use std::ops::Deref;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::{cmp, fmt};

const ALIVE: u64 = 0xA11E_A11E_A11E_A11E;
const DROPPED: u64 = 0xDEAD_DEAD_DEAD_DEAD;

/// Keeps every ledger reachable, so that leak checkers do not report them.
static LEDGERS: Mutex<Vec<&'static Mutex<Ledger>>> = Mutex::new(Vec::new());

thread_local! {
    static DROPPED_HERE: Cell<usize> = const { Cell::new(0) };
}

#[derive(Default)]
struct Ledger {
    /// Indexed by serial number. A bitwise copy of a value has the same serial as the original.
    is_dropped: Vec<bool>,
    dropped: usize,
    double_drops: usize,
}

/// Counts the [`Tracked`] values that it makes.
///
/// Its ledger is never freed, so even a value that is dropped twice reports to valid memory.
///
/// ```
/// let drops = rp_testkit::DropCounter::new();
/// let value = drops.track(7);
/// assert_eq!((*value, drops.live()), (7, 1));
/// drop(value);
/// drops.assert_all_dropped();
/// ```
#[derive(Clone, Copy)]
pub struct DropCounter(&'static Mutex<Ledger>);

impl DropCounter {
    /// Starts a new count.
    pub fn new() -> Self {
        let ledger = &*Box::leak(Box::default());
        LEDGERS.lock().unwrap().push(ledger);
        Self(ledger)
    }

    /// Wraps a value so that its drop, and the drops of its clones, are counted here.
    pub fn track<T>(self, value: T) -> Tracked<T> {
        let mut ledger = self.ledger();
        let serial = ledger.is_dropped.len();
        ledger.is_dropped.push(false);
        Tracked {
            value,
            serial,
            canary: AtomicU64::new(ALIVE),
            counter: self,
        }
    }

    /// How many values have been dropped. Panics if one was dropped twice.
    #[track_caller]
    pub fn dropped(self) -> usize {
        self.checked_ledger().dropped
    }

    /// How many values have not been dropped yet. Panics if one was dropped twice.
    #[track_caller]
    pub fn live(self) -> usize {
        let ledger = self.checked_ledger();
        ledger.is_dropped.len() - ledger.dropped
    }

    /// Panics unless every value has been dropped exactly once.
    #[track_caller]
    pub fn assert_all_dropped(self) {
        let live = self.live();
        assert!(live == 0, "{live} tracked values were never dropped");
    }

    #[track_caller]
    fn checked_ledger(self) -> MutexGuard<'static, Ledger> {
        let ledger = self.ledger();
        let count = ledger.double_drops;
        assert!(count == 0, "{count} tracked values were dropped twice");
        ledger
    }

    fn ledger(self) -> MutexGuard<'static, Ledger> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Default for DropCounter {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for DropCounter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("DropCounter").finish_non_exhaustive()
    }
}

/// How many [`Tracked`] values, of any counter, the calling thread has dropped.
pub fn drops_on_this_thread() -> usize {
    DROPPED_HERE.get()
}

/// A value counted by a [`DropCounter`]. Dereferencing it after its drop panics.
pub struct Tracked<T> {
    value: T,
    serial: usize,
    /// Atomic so that the compiler keeps the destructor's store.
    canary: AtomicU64,
    counter: DropCounter,
}

impl<T> Deref for Tracked<T> {
    type Target = T;

    #[track_caller]
    fn deref(&self) -> &T {
        assert!(
            self.canary.load(Relaxed) == ALIVE,
            "a tracked value was used after its drop"
        );
        &self.value
    }
}

impl<T> Drop for Tracked<T> {
    fn drop(&mut self) {
        self.canary.store(DROPPED, Relaxed);
        DROPPED_HERE.set(DROPPED_HERE.get() + 1);
        // Recorded rather than raised: a callback thread would swallow the panic.
        let mut ledger = self.counter.ledger();
        if std::mem::replace(&mut ledger.is_dropped[self.serial], true) {
            ledger.double_drops += 1;
        } else {
            ledger.dropped += 1;
        }
    }
}

impl<T: Clone> Clone for Tracked<T> {
    fn clone(&self) -> Self {
        self.counter.track(T::clone(self))
    }
}

impl<T: PartialEq> PartialEq for Tracked<T> {
    fn eq(&self, other: &Self) -> bool {
        **self == **other
    }
}

impl<T: Eq> Eq for Tracked<T> {}

impl<T: PartialOrd> PartialOrd for Tracked<T> {
    fn partial_cmp(&self, other: &Self) -> Option<cmp::Ordering> {
        (**self).partial_cmp(other)
    }
}

impl<T: Ord> Ord for Tracked<T> {
    fn cmp(&self, other: &Self) -> cmp::Ordering {
        (**self).cmp(other)
    }
}

impl<T: fmt::Debug> fmt::Debug for Tracked<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        T::fmt(self, f)
    }
}

/// Runs a closure when it is dropped: a destructor that panics, retires more or uses a structure.
pub struct OnDrop(Option<Box<dyn FnOnce() + Send + Sync>>);

impl OnDrop {
    /// Wraps the closure.
    pub fn new(action: impl FnOnce() + Send + Sync + 'static) -> Self {
        Self(Some(Box::new(action)))
    }
}

impl Drop for OnDrop {
    fn drop(&mut self) {
        if let Some(action) = self.0.take() {
            action();
        }
    }
}

impl fmt::Debug for OnDrop {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("OnDrop")
    }
}
