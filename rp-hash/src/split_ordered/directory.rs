//! The directory of buckets. It consists of *segments*, arrays that double in size and never move.
//!
//! A bucket *is* its dummy node rather than a pointer to one, which saves each lookup a cache miss.

use std::marker::PhantomData;
use std::ptr::{self, NonNull};

use rp_list::michael::Anchor;
use urcu_core::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};
use urcu_core::sync::atomic::{AtomicPtr, AtomicUsize};
use urcu_core::{Domain, Guard};

use super::order::{DummyProbe, EntryProbe, Item, bucket_rank, parent};
use crate::next_array::{ArraySlot, NextArray};
use crate::zeroed::{Zeroable, ZeroedArray};

/// Enough segments for as many buckets as a dummy's 32-bit rank can number, or as a 32-bit address space
/// can hold.
const SEGMENTS: usize = if usize::BITS > 32 { 32 } else { 27 };

pub(super) const MIN_BUCKETS: usize = 2;
pub(super) const MAX_BUCKETS: usize = 1 << SEGMENTS;

pub(super) type Dummy<K, V, D> = Anchor<Item<K, V>, D>;

// SAFETY: `Anchor::unlinked` documents that, except under loom, zeroed memory is an unlinked anchor.
unsafe impl<T, D: Domain> Zeroable for Anchor<T, D> {
    fn empty() -> Self {
        Self::unlinked()
    }
}

/// The buckets, and through them the list. Dropping it drops no entries.
///
/// # Invariants
///
/// - **Rising count.** `count` is zero or a power of two, and only rises.
/// - **Segments allocated.** The segments of all buckets below `count` are allocated.
/// - **One list.** Bucket 0 heads the list, and every other linked dummy is in that list.
pub(super) struct Directory<K, V, D: Domain> {
    count: AtomicUsize,
    /// Segment 0 holds buckets 0 and 1, and each later segment `s` holds `2^s..2^(s + 1)`. Each is
    /// null or an owned [`ZeroedArray`].
    segments: [AtomicPtr<Dummy<K, V, D>>; SEGMENTS],
    next_array: NextArray<ZeroedArray<Dummy<K, V, D>>>,
    owns: PhantomData<Dummy<K, V, D>>,
}

/// The element of a directory's `segments` at the given index, as a place for [`NextArray`] to fill.
struct SegmentSlot<'d, K, V, D: Domain>(&'d Directory<K, V, D>, usize);

/// The buckets that a directory had at one moment.
pub(super) struct Buckets<'d, K, V, D: Domain> {
    directory: &'d Directory<K, V, D>,
    /// A value of the directory's count that this thread has acquired, and not zero.
    count: usize,
}

fn segment_len(segment: usize) -> usize {
    (1 << segment).max(MIN_BUCKETS)
}

impl<K, V, D: Domain> Directory<K, V, D> {
    pub(super) fn new() -> Self {
        Self {
            count: AtomicUsize::new(0),
            segments: std::array::from_fn(|_| AtomicPtr::new(ptr::null_mut())),
            next_array: NextArray::new(),
            owns: PhantomData,
        }
    }

    #[inline]
    pub(super) fn buckets(&self) -> Option<Buckets<'_, K, V, D>> {
        // Acquire pairs with `grow_to`.
        let count = self.count.load(Acquire);
        (count != 0).then_some(Buckets {
            directory: self,
            count,
        })
    }

    /// Whether the directory has `count` buckets now. The dummy of a later bucket is linked only by a
    /// thread that saw a larger count, so whoever has acquired a pointer to such a dummy sees a larger
    /// count too.
    #[inline]
    pub(super) fn has_count(&self, count: usize) -> bool {
        self.count.load(Relaxed) == count
    }

    /// Doubles until there are `wanted` buckets, or `MAX_BUCKETS`. No entry moves.
    #[cold]
    pub(super) fn grow_to(&self, wanted: usize) -> Buckets<'_, K, V, D> {
        let count = wanted.clamp(MIN_BUCKETS, MAX_BUCKETS).next_power_of_two();
        for segment in 0..count.ilog2() as usize {
            self.next_array
                .ensure(&SegmentSlot(self, segment), segment_len(segment));
        }
        // Release pairs with `buckets`, and Acquire with a thread that has grown the directory further.
        // This is not a `fetch_max`, which ThreadSanitizer cannot see.
        let raised = self
            .count
            .fetch_update(AcqRel, Acquire, |old| (old < count).then_some(count));
        let count = raised.err().unwrap_or(count);
        Buckets {
            directory: self,
            count,
        }
    }

    /// Does a little of the work of allocating the next segment, and doubles the count if the segment is
    /// then ready. Returns the buckets that there are afterwards.
    pub(super) fn prepare_doubling<'d>(
        &'d self,
        buckets: Buckets<'d, K, V, D>,
    ) -> Buckets<'d, K, V, D> {
        if buckets.count < MAX_BUCKETS {
            let next = SegmentSlot(self, buckets.count.ilog2() as usize);
            self.next_array.prepare_some(&next, buckets.count);
            if next.is_filled() {
                return self.grow_to(buckets.count * 2);
            }
        }
        buckets
    }
}

impl<K, V, D: Domain> ArraySlot<ZeroedArray<Dummy<K, V, D>>> for SegmentSlot<'_, K, V, D> {
    fn is_filled(&self) -> bool {
        // Acquire pairs with `fill`.
        !self.0.segments[self.1].load(Acquire).is_null()
    }

    fn fill(&self, dummies: ZeroedArray<Dummy<K, V, D>>) {
        let (&Self(directory, segment), len) = (self, dummies.len());
        assert_eq!(len, segment_len(segment));
        let start = dummies.into_raw();
        if segment == 0 {
            // SAFETY: the array is not empty, and is still ours alone.
            unsafe { start.write(Dummy::head()) };
        }
        let slot = &directory.segments[segment];
        let outcome = slot.compare_exchange(ptr::null_mut(), start.as_ptr(), AcqRel, Acquire);
        if outcome.is_err() {
            // SAFETY: the array was never published.
            drop(unsafe { ZeroedArray::from_raw(start, len) });
        }
    }
}

impl<K, V, D: Domain> Drop for Directory<K, V, D> {
    fn drop(&mut self) {
        for (segment, slot) in self.segments.iter().enumerate() {
            if let Some(start) = NonNull::new(slot.load(Relaxed)) {
                // SAFETY: it is the array that `fill` published.
                drop(unsafe { ZeroedArray::from_raw(start, segment_len(segment)) });
            }
        }
    }
}

impl<'d, K, V, D: Domain> Buckets<'d, K, V, D> {
    #[inline]
    pub(super) fn count(&self) -> usize {
        self.count
    }

    /// The dummy, linked or not, of the bucket that the low bits of `index` name.
    #[inline]
    pub(super) fn dummy(&self, index: usize) -> &'d Dummy<K, V, D> {
        let bucket = index & (self.count - 1);
        let segment = (bucket | 1).ilog2() as usize;
        let first_in_segment = (1 << segment) & !1;
        // SAFETY: the bucket is below an acquired count, so by **segments allocated** its segment is there.
        unsafe {
            let dummies = self.directory.segments.get_unchecked(segment).load(Relaxed);
            &*dummies.add(bucket - first_in_segment)
        }
    }

    /// Where a search for `hash` starts, and a probe that is right for starting there. If the hash's own
    /// bucket is not linked, `fallback` is given the bucket's index, and returns a linked dummy at or
    /// before that bucket.
    #[inline]
    pub(super) fn begin_search<F>(
        &self,
        hash: u64,
        is_target: F,
        fallback: impl FnOnce(usize) -> &'d Dummy<K, V, D>,
    ) -> (&'d Dummy<K, V, D>, EntryProbe<'d, F>) {
        let own = self.dummy(hash as usize);
        let (start, buckets_at_start) = if own.is_linked() {
            (own, self.count)
        } else {
            (fallback(hash as usize & (self.count - 1)), 0)
        };
        let probe = EntryProbe {
            order: hash.reverse_bits(),
            is_target,
            buckets: &self.directory.count,
            buckets_at_start,
        };
        (start, probe)
    }

    /// The dummy of the nearest linked ancestor. Readers start there rather than link a bucket.
    #[cold]
    pub(super) fn linked_ancestor(self, mut bucket: usize) -> &'d Dummy<K, V, D> {
        loop {
            bucket = parent(bucket);
            if self.dummy(bucket).is_linked() {
                return self.dummy(bucket);
            }
        }
    }
}

impl<'d, K, V, D: Domain> Buckets<'d, K, V, D>
where
    K: Send + Sync + 'static,
    V: Send + Sync + 'static,
{
    /// The paper's `initialize_bucket`: links the bucket, and first its ancestors. Returns the bucket's
    /// dummy, or an ancestor's if another thread is still linking the bucket.
    #[cold]
    pub(super) fn initialize(self, bucket: usize, guard: &Guard<D>) -> &'d Dummy<K, V, D> {
        let dummy = self.dummy(bucket);
        if dummy.is_linked() {
            return dummy;
        }
        let start = self.initialize(parent(bucket), guard);
        let rank = bucket_rank(bucket);
        // SAFETY: `start` is linked, and no search starts from a dummy that is not. The directory
        // keeps its dummies in place for as long as the list is used.
        unsafe { dummy.link(rank, start, DummyProbe(rank), guard) };
        if dummy.is_linked() { dummy } else { start }
    }
}

impl<K, V, D: Domain> Clone for Buckets<'_, K, V, D> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<K, V, D: Domain> Copy for Buckets<'_, K, V, D> {}
