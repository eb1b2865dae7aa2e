//! The lock for the engine's rarely used state.

use std::cell::UnsafeCell;
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use crate::sync::Backoff;

/// A mutex that never allocates, and that a forked child can take back from a thread that vanished.
///
/// On some systems std's `Mutex` calls the global allocator, and that allocator may itself be the reader
/// that is taking the lock. This mutex is held only briefly, so a waiter polls it.
///
/// # Invariants
///
/// - **Exclusive:** only the thread that set `is_locked` uses the value, until it clears the flag.
/// - **No user code:** no user code runs under the lock, so the thread that forks never holds it.
pub(crate) struct ForkMutex<T> {
    is_locked: AtomicBool,
    value: UnsafeCell<T>,
}

// SAFETY: by the **exclusive** invariant, one thread at a time uses the value.
unsafe impl<T: Send> Sync for ForkMutex<T> {}

impl<T: Default> ForkMutex<T> {
    pub(crate) const fn new(value: T) -> Self {
        Self {
            is_locked: AtomicBool::new(false),
            value: UnsafeCell::new(value),
        }
    }

    pub(crate) fn lock(&self) -> Locked<'_, T> {
        let mut backoff = Backoff::new();
        // Acquire pairs with the store in `Locked::drop`.
        while self.is_locked.load(Relaxed) || self.is_locked.swap(true, Acquire) {
            backoff.wait();
        }
        Locked(self, PhantomData)
    }

    /// If the lock was held at the fork, leaks the half-changed value and starts from the default.
    ///
    /// # Safety
    ///
    /// The caller is the only thread of a newly forked child.
    pub(crate) unsafe fn recover_from_fork(&self) {
        if self.is_locked.swap(false, Relaxed) {
            // SAFETY: no other thread exists, and by the **no user code** invariant this thread is not
            // the holder.
            unsafe { self.value.get().write(T::default()) };
        }
    }
}

/// Invariant: the mutex's flag was set for this guard.
pub(crate) struct Locked<'a, T>(&'a ForkMutex<T>, PhantomData<&'a mut T>);

impl<T> Deref for Locked<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        // SAFETY: this guard set the flag, so by the mutex's **exclusive** invariant only it uses the
        // value.
        unsafe { &*self.0.value.get() }
    }
}

impl<T> DerefMut for Locked<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        // SAFETY: this guard set the flag, so by the mutex's **exclusive** invariant only it uses the
        // value.
        unsafe { &mut *self.0.value.get() }
    }
}

impl<T> Drop for Locked<'_, T> {
    fn drop(&mut self) {
        // Release pairs with the swap in `ForkMutex::lock`.
        self.0.is_locked.store(false, Release);
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use std::{mem, thread};

    use super::*;

    #[test]
    fn one_thread_at_a_time_has_the_value() {
        let total = ForkMutex::new(0);
        let add_slowly = || {
            let mut total = total.lock();
            let seen = *total;
            thread::yield_now();
            *total = seen + 1;
        };
        thread::scope(|scope| {
            for _ in 0..4 {
                scope.spawn(|| (0..100).for_each(|_| add_slowly()));
            }
        });
        assert_eq!(*total.lock(), 400);
    }

    #[test]
    fn a_child_keeps_the_value_unless_it_was_locked() {
        let mutex = ForkMutex::new(7);
        // SAFETY: no other thread can reach the mutex.
        let recover = || unsafe { mutex.recover_from_fork() };
        recover();
        assert_eq!(*mutex.lock(), 7);
        mem::forget(mutex.lock());
        recover();
        assert_eq!(*mutex.lock(), 0);
    }
}
