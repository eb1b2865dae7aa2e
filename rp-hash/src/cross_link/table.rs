//! The table as a whole, and what the front end reads from it.

use equivalent::Equivalent;
use urcu_core::sync::StripedCounter;
use urcu_core::{Domain, Guard, RpPtr, Shared};

use super::buckets::{Buckets, checked_count};
use super::drain::Drain;
use super::hash::KeyHash;
use super::node::NodeRef;
use super::resize::{Sizing, buckets_for, capacity_of};
use super::scan::RUN;
use crate::batches::Scan;
use crate::key::KeyRepr;
use crate::next_array::{NextArray, TableArray, with_successors};
use crate::scan_order::ScanOrder;
use crate::table::{Entry, Table};

/// A table of chains, which may be in the middle of a resize.
///
/// # Invariants
///
/// - **Two arrays.** `current` is null or an untagged array from `Shared::new`. At most one array follows it.
/// - **One home.** An entry lives in its bucket of the first array in which that bucket has not migrated.
///   Writers change the entry only there, under that bucket's lock, so no key is ever present twice.
/// - **Ownership.** The table owns the arrays and nodes that `current` leads to. References to them borrow
///   the table.
pub(crate) struct CrossLinkTable<K: KeyRepr + ?Sized, V, D: Domain> {
    pub(super) current: RpPtr<Buckets<K, V, D>, D>,
    pub(super) len: StripedCounter,
    pub(super) sizing: Sizing,
    /// When the array is sized, each entry counts as this many. A greater weight gives shorter chains.
    pub(super) weight: usize,
    pub(super) next_array: NextArray<Buckets<K, V, D>>,
}

impl<K: KeyRepr + ?Sized, V, D: Domain> CrossLinkTable<K, V, D> {
    pub(super) fn with_fixed_buckets(buckets: usize) -> Self {
        let buckets = checked_count(Some(buckets));
        Self::new(buckets, Sizing::Fixed(buckets), 1)
    }

    /// Like `with_capacity`, with `weight` times the buckets for each entry, now and as it grows.
    pub(crate) fn weighted(capacity: usize, weight: usize) -> Self {
        let buckets = match capacity.saturating_mul(weight) {
            0 => 0,
            load => buckets_for(load),
        };
        Self::new(buckets, Sizing::at_least(buckets), weight)
    }

    fn new(buckets: usize, sizing: Sizing, weight: usize) -> Self {
        let current = match buckets {
            0 => RpPtr::null(),
            _ => RpPtr::new(Shared::new(Buckets::with_len(buckets), &D::start_read())),
        };
        Self {
            current,
            len: StripedCounter::new(),
            sizing,
            weight,
            next_array: NextArray::new(),
        }
    }

    #[inline]
    pub(super) fn current<'g>(&'g self, guard: &'g Guard<D>) -> Option<&'g Buckets<K, V, D>> {
        // SAFETY: by the **two arrays** invariant, `current` has no tag.
        unsafe { self.current.rp_read(guard).get_untagged() }
    }

    /// The current array and those that follow, as [`with_successors`] finds them.
    pub(super) fn arrays<'g>(
        &'g self,
        guard: &'g Guard<D>,
    ) -> impl Iterator<Item = &'g Buckets<K, V, D>> {
        with_successors(self.current(guard), move |array| array.next(guard))
    }

    /// Whether a scan would find a value that `is_wanted`. It compares no keys.
    pub(crate) fn has_value(&self, is_wanted: impl Fn(&V) -> bool, guard: &Guard<D>) -> bool {
        let buckets = self.arrays(guard).flat_map(Buckets::all);
        let mut nodes = buckets.flat_map(|bucket| NodeRef::chain(bucket.first()));
        nodes.any(|node| is_wanted(node.value()))
    }

    pub(super) fn bucket_count(&self, guard: &Guard<D>) -> usize {
        self.arrays(guard).last().map_or(0, Buckets::len)
    }
}

impl<K: KeyRepr + ?Sized, V, D: Domain> Table<K, V, D> for CrossLinkTable<K, V, D> {
    type Entry<'g>
        = NodeRef<'g, K, V, D>
    where
        Self: 'g;
    type Iter<'g>
        = Scan<'g, K, V, D, Self>
    where
        Self: 'g,
        K: Eq;
    type IntoIter = Drain<K, V, D>;

    fn with_capacity(capacity: usize) -> Self {
        Self::weighted(capacity, 1)
    }

    fn empty_like(&self) -> Self {
        match self.sizing {
            Sizing::Fixed(buckets) => Self::with_fixed_buckets(buckets),
            Sizing::AtLeast(_) => Self::weighted(0, self.weight),
        }
    }

    fn counter(&self) -> &StripedCounter {
        &self.len
    }

    fn has_entry(&self, guard: &Guard<D>) -> bool {
        self.has_value(|_| true, guard)
    }

    fn capacity(&self, guard: &Guard<D>) -> usize {
        match self.sizing {
            Sizing::Fixed(_) => usize::MAX,
            Sizing::AtLeast(_) => capacity_of(self.bucket_count(guard)) / self.weight,
        }
    }

    #[inline]
    fn find<'g, Q>(&'g self, hash: u64, key: &Q, guard: &'g Guard<D>) -> Option<Self::Entry<'g>>
    where
        Q: Equivalent<K> + ?Sized,
    {
        self.lookup(KeyHash::new(hash), key, guard)
    }

    fn iter<'g>(&'g self, guard: &'g Guard<D>) -> Self::Iter<'g>
    where
        K: Eq,
    {
        Scan::new(self, guard)
    }

    fn scan_order(&self, guard: &Guard<D>) -> ScanOrder {
        ScanOrder::of_table(self.current(guard).map_or(0, Buckets::len), RUN, &self.len)
    }

    fn gather<'g>(
        &'g self,
        scan_order: &mut ScanOrder,
        batch: &mut Vec<Self::Entry<'g>>,
        guard: &'g Guard<D>,
    ) where
        K: Eq,
    {
        self.gather_block(scan_order, batch, guard);
    }

    fn into_entries(mut self) -> Self::IntoIter {
        Drain::take(&mut self)
    }
}

impl<K: KeyRepr + ?Sized, V, D: Domain> Drop for CrossLinkTable<K, V, D> {
    fn drop(&mut self) {
        drop(Drain::take(self));
    }
}
