//! Making a table's next array: once, however many writers want it, and without a long pause.
//!
//! One writer makes a large array while the others go on working in the old one. The new array stays
//! unpublished until all its pages are in memory, and each call of [`NextArray::prepare_some`] brings in a
//! few. If it were published at once, the table would fault on each page twice: once to read it and once to
//! write.
//!
//! The [`ArraySlot`] provides the memory ordering that publishes an array. Nothing else here does, so this
//! module uses std's atomics even under loom.

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, MutexGuard, TryLockError};
use std::time::{Duration, Instant};

use urcu_core::sync::Backoff;
use urcu_core::{Domain, Guard, RpPtr, Shared};

/// Up to this length, it is cheaper for writers to race, each making an array, than to agree on who makes it.
const MAX_RACED_LEN: usize = 256;
/// How long a writer that cannot go on without the array waits for the writer that is making it. After that
/// it assumes that the maker has stopped, and makes an array itself.
const LONGEST_WAIT: Duration = Duration::from_millis(20);

/// A table's array, as [`NextArray`] makes it and brings it into memory before any other thread can see it.
pub(crate) trait TableArray: Sized {
    fn with_len(len: usize) -> Self;

    fn len(&self) -> usize;

    /// Brings a few more of its pages into memory. Returns whether it now has them all.
    fn fault_in_some(&mut self) -> bool;
}

/// The link through which a new array is published.
pub(crate) trait ArraySlot<A> {
    fn is_filled(&self) -> bool;

    /// Publishes `array`, or drops it if the slot has already been filled.
    fn fill(&self, array: A);
}

impl<A, D: Domain> ArraySlot<A> for (&RpPtr<A, D>, &Guard<D>) {
    fn is_filled(&self) -> bool {
        !self.0.rp_read(self.1).is_null()
    }

    fn fill(&self, array: A) {
        let (link, guard) = *self;
        let new = Shared::new(array, guard);
        if link.compare_exchange(Shared::null(), new, guard).is_err() {
            // SAFETY: it was never published.
            unsafe { new.free() };
        }
    }
}

/// `first` and the arrays that follow it. The link to the next array is loaded only once the caller has
/// finished with the current one. By then, any entry that the caller missed because it was migrating has
/// arrived in the next array.
pub(crate) fn with_successors<'g, A>(
    first: Option<&'g A>,
    next: impl Fn(&'g A) -> Option<&'g A>,
) -> impl Iterator<Item = &'g A> {
    let mut last = None;
    std::iter::from_fn(move || {
        let array = last.map_or(first, &next)?;
        last = Some(array);
        Some(array)
    })
}

/// The array that is being made for a table's next resize, if there is one.
pub(crate) struct NextArray<A> {
    /// Nobody blocks on this mutex, so a thread that stops while it holds the mutex delays no other for long.
    unpublished: Mutex<Option<Box<A>>>,
    /// How many times a writer has given up waiting and made an array itself. Of the writers that began to
    /// wait at one value of this count, only the one that raises it may do so.
    takeovers: AtomicU32,
}

impl<A: TableArray> NextArray<A> {
    pub(crate) const fn new() -> Self {
        Self {
            unpublished: Mutex::new(None),
            takeovers: AtomicU32::new(0),
        }
    }

    /// Does a little of the work of filling `slot` with an array of `len`, unless another writer is at that
    /// work.
    pub(crate) fn prepare_some(&self, slot: &impl ArraySlot<A>, len: usize) {
        if len <= MAX_RACED_LEN {
            return self.ensure(slot, len);
        }
        if let Some(mut unpublished) = self.try_lock()
            && !slot.is_filled()
        {
            let mut array = take_or_make(&mut unpublished, len);
            if array.fault_in_some() {
                slot.fill(*array);
            } else {
                *unpublished = Some(array);
            }
        }
    }

    /// Returns once `slot` is filled. Its array has length `len`, unless another writer filled it first.
    pub(crate) fn ensure(&self, slot: &impl ArraySlot<A>, len: usize) {
        let mut waiting = None;
        let mut backoff = Backoff::new();
        while !slot.is_filled() {
            if let Some(mut unpublished) = self.try_lock() {
                if !slot.is_filled() {
                    slot.fill(*take_or_make(&mut unpublished, len));
                }
            } else if len <= MAX_RACED_LEN || self.should_take_over(&mut waiting) {
                slot.fill(A::with_len(len));
            } else {
                backoff.wait();
            }
        }
    }

    /// Frees an array that was made for a resize which is no longer due.
    pub(crate) fn clear(&self) {
        self.try_lock()
            .and_then(|mut unpublished| unpublished.take());
    }

    fn try_lock(&self) -> Option<MutexGuard<'_, Option<Box<A>>>> {
        match self.unpublished.try_lock() {
            Ok(unpublished) => Some(unpublished),
            Err(TryLockError::Poisoned(poisoned)) => Some(poisoned.into_inner()),
            Err(TryLockError::WouldBlock) => None,
        }
    }

    /// Whether the caller should stop waiting and make an array itself. `waiting` holds the value that
    /// `takeovers` had when the caller began to wait, and the time at which it began.
    fn should_take_over(&self, waiting: &mut Option<(u32, Instant)>) -> bool {
        let start_waiting = || (self.takeovers.load(Relaxed), Instant::now());
        let (seen, since) = *waiting.get_or_insert_with(start_waiting);
        if since.elapsed() < LONGEST_WAIT {
            return false;
        }
        *waiting = None;
        self.takeovers
            .compare_exchange(seen, seen.wrapping_add(1), Relaxed, Relaxed)
            .is_ok()
    }
}

fn take_or_make<A: TableArray>(unpublished: &mut Option<Box<A>>, len: usize) -> Box<A> {
    let fitting = unpublished.take().filter(|array| array.len() == len);
    fitting.unwrap_or_else(|| Box::new(A::with_len(len)))
}
