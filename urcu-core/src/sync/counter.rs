//! A count that many threads change without sharing a cache line.
//!
//! It orders nothing, so it uses std's atomics under loom too and adds no states to a model.

use std::fmt;
use std::ptr;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};
use std::sync::atomic::{AtomicIsize, AtomicPtr, AtomicU32};

use crossbeam_utils::CachePadded;

/// Changes made inline before stripes are allocated, so that small structures stay small.
const INLINE_CHANGES: u32 = 128;
/// How far apart two passes of `sum` may be and still count as agreeing.
const AGREEMENT: usize = 16;
const MAX_PASSES: usize = 8;

/// A structure's length: cheap to change from many threads, and exact when none is changing it.
///
/// ```
/// let len = urcu_core::sync::StripedCounter::new();
/// len.add(3);
/// len.add(-1);
/// assert_eq!(len.sum(), 2);
/// ```
#[derive(Default)]
pub struct StripedCounter {
    inline: AtomicIsize,
    inline_changes: AtomicU32,
    /// Invariant: null, or a box that is freed only by `drop`.
    stripes: AtomicPtr<Stripes>,
}

/// Invariant: the length is a power of two.
struct Stripes(Box<[CachePadded<AtomicIsize>]>);

impl StripedCounter {
    /// A count of zero. Allocates nothing. See [`StripedCounter`] for an example.
    pub const fn new() -> Self {
        Self {
            inline: AtomicIsize::new(0),
            inline_changes: AtomicU32::new(0),
            stripes: AtomicPtr::new(ptr::null_mut()),
        }
    }

    /// Changes the count, and returns the new value of the calling thread's share of it, by which
    /// a caller can choose when to pay for a [`sum`](Self::sum). See [`StripedCounter`].
    #[inline]
    pub fn add(&self, change: isize) -> isize {
        let share = match self.stripes() {
            Some(stripes) => &stripes[super::thread_id() as usize & (stripes.len() - 1)],
            None => self.inline_share(),
        };
        share.fetch_add(change, Relaxed).wrapping_add(change)
    }

    /// The count, or zero while removals are counted ahead of their insertions. See
    /// [`StripedCounter`] for an example.
    pub fn sum(&self) -> usize {
        // A pass that is descheduled half way misses one side of any number of paired changes.
        let mut last = self.one_pass();
        for _ in 1..MAX_PASSES {
            let previous = std::mem::replace(&mut last, self.one_pass());
            if previous.abs_diff(last) <= AGREEMENT {
                break;
            }
        }
        last.max(0).unsigned_abs()
    }

    fn one_pass(&self) -> isize {
        let stripes = self.stripes().unwrap_or_default().iter();
        stripes.fold(self.inline.load(Relaxed), |sum, stripe| {
            sum.wrapping_add(stripe.load(Relaxed))
        })
    }

    #[inline]
    fn stripes(&self) -> Option<&[CachePadded<AtomicIsize>]> {
        // Acquire pairs with the exchange in `inline_share`.
        // SAFETY: by the field's invariant the box outlives `&self`.
        unsafe { self.stripes.load(Acquire).as_ref() }.map(|stripes| &*stripes.0)
    }

    #[cold]
    fn inline_share(&self) -> &AtomicIsize {
        if self.inline_changes.fetch_add(1, Relaxed) >= INLINE_CHANGES {
            let count = (crate::process::cores() * 2)
                .next_power_of_two()
                .clamp(8, 128);
            let stripes = Stripes((0..count).map(|_| CachePadded::default()).collect());
            let new = Box::into_raw(Box::new(stripes));
            let installed = self
                .stripes
                .compare_exchange(ptr::null_mut(), new, AcqRel, Acquire);
            if installed.is_err() {
                // SAFETY: the box was made above and never shared.
                drop(unsafe { Box::from_raw(new) });
            }
        }
        &self.inline
    }
}

impl Drop for StripedCounter {
    fn drop(&mut self) {
        let stripes = *self.stripes.get_mut();
        if !stripes.is_null() {
            // SAFETY: by the field's invariant this is a live box that nobody else frees.
            drop(unsafe { Box::from_raw(stripes) });
        }
    }
}

impl fmt::Debug for StripedCounter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("StripedCounter").field(&self.sum()).finish()
    }
}
