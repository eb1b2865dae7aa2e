//! The spinning locks that the papers compare with. They yield once spinning has not helped, or
//! an oversubscribed row would measure only the scheduler's time slice.
//!
//! The reader-writer locks are centralised: all readers count themselves in one word.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicU32};

use crossbeam_utils::Backoff;
use lock_api::{GuardSend, RawRwLock};

/// A plain spinlock, with a reader-writer lock's interface: readers exclude each other too.
pub(crate) type SpinLock<T> = lock_api::RwLock<Spinning<Exclusive>, T>;
/// A waiting writer does not hold up new readers.
pub(crate) type ReadersFirst<T> = lock_api::RwLock<Spinning<PreferReaders>, T>;
/// A waiting writer bars new readers.
pub(crate) type WritersFirst<T> = lock_api::RwLock<Spinning<PreferWriters>, T>;

fn spin_until(done: impl Fn() -> bool) {
    let backoff = Backoff::new();
    while !done() {
        backoff.snooze();
    }
}

/// A lock's state and steps. Each Acquire on the way in pairs with the Release of a way out.
///
/// # Safety
///
/// Between `lock_write` and `unlock_write`, no other thread may return from either way in.
pub(crate) unsafe trait Protocol {
    const UNLOCKED: Self;
    fn lock_read(&self);
    fn unlock_read(&self);
    fn lock_write(&self);
    fn unlock_write(&self);
}

pub(crate) struct Spinning<P>(P);

// SAFETY: a `Protocol` promises the exclusion that this trait asks for.
unsafe impl<P: Protocol> RawRwLock for Spinning<P> {
    const INIT: Self = Self(P::UNLOCKED);
    type GuardMarker = GuardSend;

    fn lock_shared(&self) {
        self.0.lock_read();
    }

    unsafe fn unlock_shared(&self) {
        self.0.unlock_read();
    }

    fn lock_exclusive(&self) {
        self.0.lock_write();
    }

    unsafe fn unlock_exclusive(&self) {
        self.0.unlock_write();
    }

    // An attempt is allowed to fail, and no experiment makes one.
    fn try_lock_shared(&self) -> bool {
        false
    }

    fn try_lock_exclusive(&self) -> bool {
        false
    }
}

pub(crate) struct Exclusive(AtomicBool);

// SAFETY: only the thread that swapped out `false` gets in.
unsafe impl Protocol for Exclusive {
    const UNLOCKED: Self = Self(AtomicBool::new(false));

    fn lock_read(&self) {
        self.lock_write();
    }

    fn unlock_read(&self) {
        self.unlock_write();
    }

    fn lock_write(&self) {
        while self.0.swap(true, Acquire) {
            spin_until(|| !self.0.load(Relaxed));
        }
    }

    fn unlock_write(&self) {
        self.0.store(false, Release);
    }
}

/// The word of a reader-writer lock: a bit for the writer, and above it a count of readers.
const WRITER: u32 = 1;
const READER: u32 = 2;

pub(crate) struct PreferReaders(AtomicU32);

// SAFETY: a writer gets in only from zero, and a counted reader only with no writer inside.
unsafe impl Protocol for PreferReaders {
    const UNLOCKED: Self = Self(AtomicU32::new(0));

    fn lock_read(&self) {
        if self.0.fetch_add(READER, Acquire) & WRITER != 0 {
            spin_until(|| self.0.load(Acquire) & WRITER == 0);
        }
    }

    fn unlock_read(&self) {
        self.0.fetch_sub(READER, Release);
    }

    fn lock_write(&self) {
        while self
            .0
            .compare_exchange(0, WRITER, Acquire, Relaxed)
            .is_err()
        {
            spin_until(|| self.0.load(Relaxed) == 0);
        }
    }

    fn unlock_write(&self) {
        self.0.fetch_sub(WRITER, Release);
    }
}

/// The readers' lock, with a gate before it that is shut while any writer waits or works.
pub(crate) struct PreferWriters {
    lock: PreferReaders,
    writers: AtomicU32,
}

// SAFETY: exclusion is the inner lock's; the gate only delays readers.
unsafe impl Protocol for PreferWriters {
    const UNLOCKED: Self = Self {
        lock: PreferReaders::UNLOCKED,
        writers: AtomicU32::new(0),
    };

    fn lock_read(&self) {
        spin_until(|| self.writers.load(Relaxed) == 0);
        self.lock.lock_read();
    }

    fn unlock_read(&self) {
        self.lock.unlock_read();
    }

    fn lock_write(&self) {
        self.writers.fetch_add(1, Relaxed);
        self.lock.lock_write();
    }

    fn unlock_write(&self) {
        self.lock.unlock_write();
        self.writers.fetch_sub(1, Relaxed);
    }
}

#[cfg(test)]
mod tests {
    use std::thread;

    use super::*;

    fn excludes<P: Protocol + Sync>() {
        let lock = lock_api::RwLock::<Spinning<P>, _>::new([0, 0]);
        let work = || {
            for step in 0..500 {
                let mut pair = lock.write();
                pair[0] += 1;
                if step % 100 == 0 {
                    thread::yield_now();
                }
                pair[1] += 1;
                drop(pair);
                let pair = lock.read();
                assert_eq!(pair[0], pair[1]);
            }
        };
        thread::scope(|scope| drop([(); 3].map(|()| scope.spawn(work))));
        assert_eq!(lock.into_inner(), [1500, 1500]);
    }

    #[test]
    fn a_writer_is_alone() {
        excludes::<Exclusive>();
        excludes::<PreferReaders>();
        excludes::<PreferWriters>();
    }
}
