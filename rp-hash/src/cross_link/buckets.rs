//! One array of buckets, and the link to the array that is replacing it.

use std::alloc::Layout;

use urcu_core::sync::atomic::AtomicUsize;
use urcu_core::{Domain, Guard, RpPtr};

use super::bucket::Bucket;
use super::hash::KeyHash;
use crate::key::Stored;
use crate::prefetch::prefetch_if;
use crate::zeroed::ZeroedArray;

/// How many buckets ahead a sweep asks for nodes.
const LOOKAHEAD: usize = 16;

/// Owns no nodes: dropping it frees only the array.
///
/// # Invariants
///
/// - The number of buckets is a power of two.
/// - `next` is set once, before any bucket migrates, and stays set after this array is retired.
pub(super) struct Buckets<K: Stored + ?Sized, V, D> {
    array: ZeroedArray<Bucket<K, V, D>>,
    pub(super) next: RpPtr<Self, D>,
    /// How many buckets writers have undertaken to migrate, and how many of those they have.
    pub(super) claimed: AtomicUsize,
    pub(super) migrated: AtomicUsize,
}

/// Rounds a bucket count up to a power of two, or panics as std does if that is absurd.
pub(super) fn checked_count(buckets: Option<usize>) -> usize {
    let count = buckets.and_then(usize::checked_next_power_of_two);
    count
        .filter(|&count| Layout::array::<usize>(count).is_ok())
        .expect("capacity overflow")
}

impl<K: Stored + ?Sized, V, D: Domain> Buckets<K, V, D> {
    pub(super) fn new(count: usize) -> Self {
        assert!(count.is_power_of_two());
        Self {
            array: ZeroedArray::new(count),
            next: RpPtr::null(),
            claimed: AtomicUsize::new(0),
            migrated: AtomicUsize::new(0),
        }
    }

    #[inline]
    pub(super) fn all(&self) -> &[Bucket<K, V, D>] {
        &self.array
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.array.len()
    }

    #[inline]
    pub(super) fn of(&self, hash: KeyHash) -> &Bucket<K, V, D> {
        // SAFETY: the length is a power of two by the first invariant, so the index is below it.
        unsafe { self.array.get_unchecked(hash.index(self.len())) }
    }

    /// For a sweep that has reached `index`: starts loading the first and second nodes of chains that
    /// it will soon need.
    #[inline]
    pub(super) fn prefetch_beyond(&self, index: usize) {
        if let Some(far) = self.array.get(index + 2 * LOOKAHEAD) {
            let first = far.head().first();
            prefetch_if(!first.is_null(), first);
        }
        if let Some(first) = self.array.get(index + LOOKAHEAD).and_then(Bucket::first) {
            first.prefetch_next(true);
        }
    }

    #[inline]
    pub(super) fn next<'g>(&self, guard: &'g Guard<D>) -> Option<&'g Self> {
        self.next.rp_read(guard).get()
    }

    /// Where the entries of a migrated bucket have gone.
    pub(super) fn successor<'g>(&self, guard: &'g Guard<D>) -> &'g Self {
        self.next(guard)
            .expect("a bucket migrates only once there is a next array")
    }
}
