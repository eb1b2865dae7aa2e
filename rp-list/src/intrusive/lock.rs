//! The two writers' locks, which are all that tells `List` from `HList`.
//!
//! No user code runs under either lock, so neither is ever poisoned or entered twice.

use std::sync::PoisonError;

use urcu_core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use urcu_core::sync::atomic::{AtomicPtr, AtomicUsize};
use urcu_core::sync::{Backoff, Mutex, MutexGuard};

/// Keeps a list's writers apart.
///
/// # Safety
///
/// At most one `Held` exists for a list at a time, and each happens after the drop of the previous
/// `Held`.
pub(super) unsafe trait WriterLock {
    /// The bits that are set in the head word while the lock is held.
    const HEAD_BITS: usize;

    type Held<'a>
    where
        Self: 'a;

    fn lock<'a>(&'a self, head: &'a AtomicPtr<()>) -> Self::Held<'a>;

    /// Adds to the list's length, if this kind of lock keeps a length. Called with the lock held.
    fn add_to_len(&self, _change: isize) {}
}

/// A lock whose waiters sleep, with the length that it protects.
pub(super) struct CountingMutex {
    mutex: Mutex<()>,
    len: AtomicUsize,
}

impl CountingMutex {
    urcu_core::const_unless_loom! {
        pub(super) const fn new() -> Self {
            Self { mutex: Mutex::new(()), len: AtomicUsize::new(0) }
        }
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.len.load(Relaxed)
    }
}

// SAFETY: `Held` is a mutex's guard.
unsafe impl WriterLock for CountingMutex {
    const HEAD_BITS: usize = 0;

    type Held<'a> = MutexGuard<'a, ()>;

    #[inline]
    fn lock<'a>(&'a self, _head: &'a AtomicPtr<()>) -> Self::Held<'a> {
        self.mutex.lock().unwrap_or_else(PoisonError::into_inner)
    }

    #[inline]
    fn add_to_len(&self, change: isize) {
        let len = self.len().wrapping_add_signed(change);
        self.len.store(len, Relaxed);
    }
}

/// A lock in the head word's low bit, which is spare because an object is at least as aligned as its
/// link.
pub(super) struct HeadBit;

const LOCKED: usize = 1;

pub(super) struct HeldBit<'a>(&'a AtomicPtr<()>);

// SAFETY: a `HeldBit` is made only by the exchange that sets the bit, and only its drop clears it.
unsafe impl WriterLock for HeadBit {
    const HEAD_BITS: usize = LOCKED;

    type Held<'a> = HeldBit<'a>;

    #[inline]
    fn lock<'a>(&'a self, head: &'a AtomicPtr<()>) -> HeldBit<'a> {
        let mut backoff = Backoff::new();
        loop {
            let seen = head.load(Relaxed);
            let locked = seen.map_addr(|address| address | LOCKED);
            // Acquire pairs with the drop of the last `HeldBit`.
            if seen != locked
                && head
                    .compare_exchange(seen, locked, Acquire, Relaxed)
                    .is_ok()
            {
                return HeldBit(head);
            }
            backoff.wait();
        }
    }
}

impl Drop for HeldBit<'_> {
    #[inline]
    fn drop(&mut self) {
        let unlocked = self.0.load(Relaxed).map_addr(|address| address & !LOCKED);
        // Release pairs with the next `lock`, and with readers' loads of the head.
        self.0.store(unlocked, Release);
    }
}
