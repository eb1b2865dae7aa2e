//! One array of buckets, and the link to the array that is replacing it.

use std::alloc::Layout;
use std::ops::Range;

use urcu_core::sync::atomic::AtomicUsize;
use urcu_core::{Domain, Guard, RpPtr};

use super::bucket::Bucket;
use super::hash::KeyHash;
use crate::key::KeyRepr;
use crate::next_array::TableArray;
use crate::prefetch::{prefetch, prefetch_if};
use crate::zeroed::ZeroedArray;

/// How many buckets ahead of its position a pass over the array prefetches nodes.
const LOOKAHEAD: usize = 16;

/// An array of buckets. It owns no nodes: dropping it frees only the array.
///
/// # Invariants
///
/// - **Power of two.** The number of buckets is a power of two.
/// - **Lasting link.** `next` is set once, before any bucket migrates, and stays set after this array is
///   retired.
pub(super) struct Buckets<K: KeyRepr + ?Sized, V, D> {
    array: ZeroedArray<Bucket<K, V, D>>,
    pub(super) next: RpPtr<Self, D>,
    /// How many buckets writers have claimed for migration.
    pub(super) claimed: AtomicUsize,
    /// How many of the claimed buckets they have finished migrating.
    pub(super) migrated: AtomicUsize,
}

/// Rounds a bucket count up to a power of two. It panics, as std does, if the count has overflowed (`None`)
/// or is too large ever to allocate.
pub(super) fn checked_count(buckets: Option<usize>) -> usize {
    let count = buckets.and_then(usize::checked_next_power_of_two);
    count
        .filter(|&count| Layout::array::<usize>(count).is_ok())
        .expect("capacity overflow")
}

impl<K: KeyRepr + ?Sized, V, D: Domain> TableArray for Buckets<K, V, D> {
    fn with_len(count: usize) -> Self {
        assert!(count.is_power_of_two());
        Self {
            array: ZeroedArray::with_len(count),
            next: RpPtr::null(),
            claimed: AtomicUsize::new(0),
            migrated: AtomicUsize::new(0),
        }
    }

    #[inline]
    fn len(&self) -> usize {
        self.array.len()
    }

    fn fault_in_some(&mut self) -> bool {
        self.array.fault_in_some()
    }
}

impl<K: KeyRepr + ?Sized, V, D: Domain> Buckets<K, V, D> {
    #[inline]
    pub(super) fn all(&self) -> &[Bucket<K, V, D>] {
        &self.array
    }

    #[inline]
    pub(super) fn of(&self, hash: KeyHash) -> &Bucket<K, V, D> {
        // SAFETY: by the **power of two** invariant, the masked index is below the length.
        unsafe { self.array.get_unchecked(hash.index(self.len())) }
    }

    /// Prefetches the heads, and the first and second nodes, of the chains that a pass over the array will
    /// soon need. `ahead(n)` is the index at which the pass will be in `n` steps.
    #[inline]
    pub(super) fn prefetch_ahead(&self, ahead: impl Fn(usize) -> usize) {
        let bucket = |steps| &self.array[ahead(steps) & (self.len() - 1)];
        prefetch(bucket(4 * LOOKAHEAD));
        let far = bucket(2 * LOOKAHEAD).head().first();
        prefetch_if(!far.is_null(), far);
        if let Some(first) = bucket(LOOKAHEAD).first() {
            first.prefetch_next(true);
        }
    }

    /// Prefetches the heads at `indices`, unless that range is out of bounds.
    #[inline]
    pub(super) fn prefetch_heads(&self, indices: Range<usize>) {
        let heads = self.array.get(indices).unwrap_or_default();
        (heads.iter().step_by(64 / size_of::<usize>())).for_each(|bucket| prefetch(bucket));
    }

    #[inline]
    pub(super) fn next<'g>(&self, guard: &'g Guard<D>) -> Option<&'g Self> {
        self.next.rp_read(guard).get()
    }

    /// The next array, for a caller that has found a migrated bucket in this one.
    pub(super) fn successor<'g>(&self, guard: &'g Guard<D>) -> &'g Self {
        self.next(guard)
            .expect("a bucket migrates only once there is a next array")
    }
}
