//! The buckets: segments that double in size and never move.
//!
//! A bucket *is* its dummy node rather than a pointer to one, which saves each lookup a cache miss.

use std::marker::PhantomData;
use std::ptr;

use rp_list::michael::{Anchor, Drain};
use urcu_core::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};
use urcu_core::sync::atomic::{AtomicPtr, AtomicUsize};
use urcu_core::{Domain, Guard};

use super::order::{DummyProbe, EntryProbe, Item, bucket_rank, parent};

/// As many as a dummy's 32-bit rank can number, or as a 32-bit address space can hold.
const SEGMENTS: usize = if usize::BITS > 32 { 32 } else { 27 };

pub(super) const MIN_BUCKETS: usize = 2;
pub(super) const MAX_BUCKETS: usize = 1 << SEGMENTS;

pub(super) type Dummy<K, V, D> = Anchor<Item<K, V>, D>;

/// The buckets, and through them the list.
///
/// # Invariant
///
/// `count` is zero or a power of two, and only rises. The segments of all buckets below it are
/// allocated, and stay until the list has been drained. Bucket 0 heads the list, and every other
/// linked dummy is in that list.
pub(super) struct Directory<K, V, D: Domain> {
    count: AtomicUsize,
    segments: Segments<K, V, D>,
}

/// Segment 0 holds buckets 0 and 1, and each later segment `s` holds `2^s..2^(s + 1)`. Each is null
/// or an owned box.
struct Segments<K, V, D>(
    [AtomicPtr<Dummy<K, V, D>>; SEGMENTS],
    PhantomData<Dummy<K, V, D>>,
);

/// The buckets that a directory had at one moment.
pub(super) struct Buckets<'d, K, V, D: Domain> {
    directory: &'d Directory<K, V, D>,
    /// A value of the directory's count that this thread has acquired, and not zero.
    count: usize,
}

/// The items of a table that is being taken apart.
pub(crate) struct IntoEntries<K, V, D: Domain> {
    /// Dropped first, since it walks through the dummies.
    drain: Option<Drain<Item<K, V>, D>>,
    _directory: Directory<K, V, D>,
}

fn segment_len(segment: usize) -> usize {
    (1 << segment).max(MIN_BUCKETS)
}

impl<K, V, D: Domain> Directory<K, V, D> {
    pub(super) fn new() -> Self {
        let unallocated = std::array::from_fn(|_| AtomicPtr::new(ptr::null_mut()));
        Self {
            count: AtomicUsize::new(0),
            segments: Segments(unallocated, PhantomData),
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

    /// Doubles until there are `wanted` buckets, or `MAX_BUCKETS`. No entry moves.
    #[cold]
    pub(super) fn grow_to(&self, wanted: usize) -> Buckets<'_, K, V, D> {
        let count = wanted.clamp(MIN_BUCKETS, MAX_BUCKETS).next_power_of_two();
        for segment in 0..count.ilog2() as usize {
            self.segments.allocate(segment);
        }
        // Release pairs with `buckets`, and Acquire with a thread that has grown it further.
        // ThreadSanitizer cannot see a `fetch_max`.
        let raised = self
            .count
            .fetch_update(AcqRel, Acquire, |old| (old < count).then_some(count));
        let count = raised.err().unwrap_or(count);
        Buckets {
            directory: self,
            count,
        }
    }

    pub(super) fn into_entries(mut self) -> IntoEntries<K, V, D> {
        IntoEntries {
            drain: self.drain(),
            _directory: self,
        }
    }

    /// The result must be dropped before the directory is.
    fn drain(&mut self) -> Option<Drain<Item<K, V>, D>> {
        // SAFETY: segment 0 is null or live, and `&mut self` rules out any other use of it.
        unsafe { self.segments.0[0].load(Relaxed).as_mut() }.map(Dummy::drain)
    }
}

impl<K, V, D: Domain> Drop for Directory<K, V, D> {
    fn drop(&mut self) {
        drop(self.drain());
    }
}

impl<K, V, D: Domain> Segments<K, V, D> {
    /// Racing threads each allocate the segment and one wins, so that none waits for another.
    fn allocate(&self, segment: usize) {
        let slot = &self.0[segment];
        // Here and below, Acquire pairs with the winner's Release.
        if !slot.load(Acquire).is_null() {
            return;
        }
        let mut dummies = Dummy::<K, V, D>::unlinked(segment_len(segment));
        if segment == 0 {
            dummies[0] = Dummy::head();
        }
        let dummies = Box::into_raw(dummies);
        if slot
            .compare_exchange(ptr::null_mut(), dummies.cast(), AcqRel, Acquire)
            .is_err()
        {
            // SAFETY: it was never published.
            drop(unsafe { Box::from_raw(dummies) });
        }
    }
}

impl<K, V, D> Drop for Segments<K, V, D> {
    fn drop(&mut self) {
        for (segment, slot) in self.0.iter().enumerate() {
            let dummies = ptr::slice_from_raw_parts_mut(slot.load(Relaxed), segment_len(segment));
            if !dummies.is_null() {
                // SAFETY: it is the box that `allocate` published.
                drop(unsafe { Box::from_raw(dummies) });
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
        // SAFETY: the bucket is below an acquired count, so by the invariant its segment is there.
        unsafe {
            let dummies = self
                .directory
                .segments
                .0
                .get_unchecked(segment)
                .load(Relaxed);
            &*dummies.add(bucket - first_in_segment)
        }
    }

    /// Where a search for `hash` starts, and a probe that is right for starting there. If the
    /// hash's own bucket is not linked, `fallback` names a linked dummy at or before it.
    #[inline]
    pub(super) fn approach<F>(
        &self,
        hash: u64,
        is_target: F,
        fallback: impl FnOnce(usize) -> &'d Dummy<K, V, D>,
    ) -> (&'d Dummy<K, V, D>, EntryProbe<'d, F>) {
        let own = self.dummy(hash as usize);
        let (start, exact_for) = if own.is_linked() {
            (own, self.count)
        } else {
            (fallback(hash as usize & (self.count - 1)), 0)
        };
        let probe = EntryProbe {
            order: hash.reverse_bits(),
            is_target,
            buckets: &self.directory.count,
            exact_for,
        };
        (start, probe)
    }

    /// The dummy of the nearest linked ancestor. Readers start there rather than make a bucket.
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
    /// The paper's `initialize_bucket`: links the bucket, and first its ancestors. Returns its
    /// dummy, or an ancestor's if another thread is still linking it.
    #[cold]
    pub(super) fn initialize(self, bucket: usize, guard: &Guard<D>) -> &'d Dummy<K, V, D> {
        let dummy = self.dummy(bucket);
        if dummy.is_linked() {
            return dummy;
        }
        let start = self.initialize(parent(bucket), guard);
        let rank = bucket_rank(bucket);
        // SAFETY: `start` is linked, and no search starts from a dummy that is not. The directory
        // keeps its dummies in place until after the drain, which takes it by `&mut` for good.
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

impl<K, V, D: Domain> Iterator for IntoEntries<K, V, D> {
    type Item = (K, V);

    fn next(&mut self) -> Option<(K, V)> {
        let item = self.drain.as_mut()?.next()?;
        Some((item.key, item.value))
    }
}
