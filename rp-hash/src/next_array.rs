//! Making a table's next array: once, however many writers want it, and without a long pause.
//!
//! A large array is made by one writer while the others go on in the old one. It is then kept back
//! until its pages are in memory, a few for each visit: a table in use would fault on each page twice,
//! once to read it and once to write.
//!
//! Nothing here orders memory: a [`ArraySlot`] does. So the atomics are std's under loom too.

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, MutexGuard, TryLockError};
use std::time::{Duration, Instant};

use urcu_core::sync::Backoff;
use urcu_core::{Domain, Guard, RpPtr, Shared};

/// Up to this length, racing to make an array costs less than agreeing on who does.
const MAX_RACED_LEN: usize = 256;
/// How long a writer that cannot go on without the array waits for one that seems to have stopped.
const LONGEST_WAIT: Duration = Duration::from_millis(20);

/// An array that no other thread has seen yet.
pub(crate) trait TableArray: Sized {
    fn with_len(len: usize) -> Self;

    fn len(&self) -> usize;

    /// Brings a few more of its pages into memory. Returns whether it now has them all.
    fn fault_in_some(&mut self) -> bool;
}

/// Where an array is to go.
pub(crate) trait ArraySlot<A> {
    fn is_filled(&self) -> bool;

    /// Drops `array` if another has come first.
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

/// `first` and the arrays that follow it. Each link is loaded only when the caller has finished with
/// the array before it, by which time any entry that it missed there has arrived.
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

pub(crate) struct NextArray<A> {
    /// Only ever tried, so that a thread which stops while it has this holds up nobody for long.
    unpublished: Mutex<Option<Box<A>>>,
    /// How often a writer has given up waiting. Only one may, for each spell of patience.
    takeovers: AtomicU32,
}

impl<A: TableArray> NextArray<A> {
    pub(crate) const fn new() -> Self {
        Self {
            unpublished: Mutex::new(None),
            takeovers: AtomicU32::new(0),
        }
    }

    /// Does a little towards filling `slot` with an array of `len`, unless another writer is.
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

    /// Returns with `slot` filled: by an array of `len`, unless another writer's came first.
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

    /// `waiting` holds the rescues that the caller has seen, and since when.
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
