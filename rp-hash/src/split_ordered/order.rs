//! Split order: entries and buckets sort by their reversed bits.
//!
//! An entry's *order* is its mixed hash, reversed. A dummy's *rank* is its bucket's index, reversed in 32
//! bits, and compares with the upper half of an order. A bucket's entries then lie next to each other in
//! the list, and doubling the table only cuts each bucket's part of the list in two.
//!
//! The paper sets a key's top bit to sort it after its bucket's dummy. Here the list's pointers tell
//! dummies from entries, so a dummy comes first in a tie and the hash keeps every bit.

use std::cmp::Ordering;

use rp_list::michael::Probe;
use urcu_core::sync::atomic::AtomicUsize;
use urcu_core::sync::atomic::Ordering::Relaxed;

/// An entry of the map, as the list holds it.
pub(crate) struct Item<K, V> {
    /// The hash, mixed and reversed.
    pub(super) order: u64,
    pub(super) key: K,
    pub(super) value: V,
}

/// Where a bucket's dummy sorts, on the scale of an order's upper half.
#[inline]
pub(super) fn bucket_rank(bucket: usize) -> u32 {
    (bucket as u32).reverse_bits()
}

/// The rank of the last dummy that could ever come before this order.
#[inline]
pub(super) fn order_rank(order: u64) -> u32 {
    (order >> u32::BITS) as u32
}

/// The bucket that this one was split from. Bucket 0 has none.
pub(super) fn parent(bucket: usize) -> usize {
    bucket & !(1 << bucket.ilog2())
}

/// Seeks the entry with this order that `is_target` accepts, or else the end of the run of entries with
/// this order.
pub(super) struct EntryProbe<'t, F> {
    pub(super) order: u64,
    pub(super) is_target: F,
    /// The table's bucket count, now.
    pub(super) buckets: &'t AtomicUsize,
    /// The bucket count as the search began, if it began in the entry's own bucket. It is 0 if the search
    /// began at an ancestor.
    pub(super) buckets_at_start: usize,
}

impl<K, V, F: Fn(&Item<K, V>) -> bool> Probe<Item<K, V>> for EntryProbe<'_, F> {
    #[inline]
    fn locate(&mut self, item: &Item<K, V>) -> Ordering {
        if item.order == self.order && (self.is_target)(item) {
            Ordering::Equal
        } else if item.order <= self.order {
            Ordering::Less
        } else {
            Ordering::Greater
        }
    }

    /// Unless the table has grown, the next dummy starts another bucket, and need not be read.
    ///
    /// A dummy inside this bucket is linked only by a thread that saw a larger count. The search acquired
    /// the pointer to that dummy, so this load sees that count too.
    #[inline]
    fn passes_anchor(&mut self, rank: impl FnOnce() -> u32) -> bool {
        self.buckets.load(Relaxed) != self.buckets_at_start && rank() <= order_rank(self.order)
    }
}

/// Seeks the place for the dummy with this rank.
pub(super) struct DummyProbe(pub(super) u32);

impl<K, V> Probe<Item<K, V>> for DummyProbe {
    fn locate(&mut self, item: &Item<K, V>) -> Ordering {
        order_rank(item.order).cmp(&self.0).then(Ordering::Greater)
    }

    fn passes_anchor(&mut self, rank: impl FnOnce() -> u32) -> bool {
        rank() < self.0
    }
}
