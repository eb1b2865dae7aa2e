//! Growing and shrinking without a grace period.
//!
//! A resize links a new array after the current one. Each write then migrates a *stretch* of neighbouring
//! buckets, and the writer that finishes the last stretch makes the new array current. Nodes are relinked,
//! never copied.

// This is std's atomic even under loom, since the minimum size is a hint that orders nothing.
use std::sync::atomic::AtomicUsize;

use urcu_core::sync::Backoff;
use urcu_core::sync::atomic::Ordering::{AcqRel, Relaxed};
use urcu_core::{Domain, Guard};

use super::bucket::Bucket;
use super::buckets::{Buckets, checked_count};
use super::node::NodeRef;
use super::table::CrossLinkTable;
use crate::key::{KeyRepr, RetirableKey};
use crate::next_array::TableArray;
use crate::table::Table;

/// How many buckets one write migrates: some microseconds of work, and enough that a map is rarely left in
/// mid-resize. It is tiny in loom models and unit tests, so that their maps are in mid-resize most of the
/// time.
const STRETCH_LEN: usize = if cfg!(any(loom, test)) { 1 } else { 256 };
const MIN_BUCKETS: usize = if cfg!(any(loom, test)) { 2 } else { 8 };

/// How the number of buckets is chosen.
pub(super) enum Sizing {
    Fixed(usize),
    /// The table resizes itself, but never below this minimum, which holds the room that the user has
    /// reserved.
    AtLeast(AtomicUsize),
}

impl Sizing {
    pub(super) fn clear_minimum(&self) {
        if let Self::AtLeast(minimum) = self {
            minimum.store(0, Relaxed);
        }
    }

    pub(super) fn at_least(buckets: usize) -> Self {
        Self::AtLeast(AtomicUsize::new(buckets))
    }
}

/// How many entries an array holds before it grows: five for every eight buckets. Up to that load, 19 hits in
/// 20 are among a chain's first two nodes.
pub(super) fn capacity_of(buckets: usize) -> usize {
    buckets - buckets / 4 - buckets / 8
}

pub(super) fn buckets_for(entries: usize) -> usize {
    let buckets = checked_count(Some(entries)).max(MIN_BUCKETS);
    let factor = if capacity_of(buckets) < entries { 2 } else { 1 };
    checked_count(buckets.checked_mul(factor))
}

/// Migrates a bucket's chain into the array `next`, unless that has been done. `chain` is scratch space.
///
/// The last node goes first. A reader that follows a relinked node into its new chain has then skipped only
/// nodes that are already in `next`, where the reader looks after a miss.
pub(super) fn migrate<'g, K: KeyRepr + ?Sized, V, D: Domain>(
    bucket: &'g Bucket<K, V, D>,
    next: &'g Buckets<K, V, D>,
    chain: &mut Vec<NodeRef<'g, K, V, D>>,
) {
    let Some(mut old) = bucket.lock() else {
        return;
    };
    chain.extend(old.nodes());
    while let Some(node) = chain.pop() {
        let hash = node.hash();
        // An old bucket is always locked before a new one. The array `next` cannot itself start to migrate
        // until `old` has migrated.
        let mut new = next.of(hash).lock().expect("one resize at a time");
        node.set_next(new.first());
        new.push_front(node, hash);
        // Cut the node from `old` before unlocking `new`. Otherwise the node could be removed and freed while
        // `old` still leads to it.
        match chain.last() {
            Some(&before) => old.set_link(Some(before), None),
            None => return old.mark_migrated(),
        }
    }
    old.mark_migrated();
}

impl<K, V, D: Domain> CrossLinkTable<K, V, D>
where
    K: RetirableKey + ?Sized,
    V: Send + Sync + 'static,
{
    /// Does the writer's share of any resize, and returns the array in which its write begins.
    #[inline]
    pub(super) fn start_write<'g>(&'g self, guard: &'g Guard<D>) -> &'g Buckets<K, V, D> {
        match self.current(guard) {
            Some(buckets) if buckets.next(guard).is_none() => buckets,
            _ => self.start_write_slowly(guard),
        }
    }

    #[cold]
    fn start_write_slowly<'g>(&'g self, guard: &'g Guard<D>) -> &'g Buckets<K, V, D> {
        let buckets = self.current_or_new(MIN_BUCKETS, guard);
        self.migrate_a_stretch(buckets, guard);
        buckets
    }

    fn current_or_new<'g>(&'g self, count: usize, guard: &'g Guard<D>) -> &'g Buckets<K, V, D> {
        self.next_array.ensure(&(&self.current, guard), count);
        self.current(guard)
            .expect("`ensure` has just filled the slot")
    }

    #[inline]
    pub(super) fn count_removal(&self, guard: &Guard<D>) {
        self.check_load(self.len.add(-1), guard);
    }

    /// Checks now and then whether a resize is due. `share` is the calling thread's share of the count of
    /// entries, as the counter has just returned it, and decides when to check.
    #[inline]
    pub(crate) fn check_load(&self, share: isize, guard: &Guard<D>) {
        // Summing the count costs a cache miss for each writer's share, so a larger table does it less often.
        let interval = (self.current(guard).map_or(0, Buckets::len) / 64).clamp(1, 256);
        if share.cast_unsigned() & (interval - 1) == 0 {
            self.resize_if_due(guard);
        }
    }

    #[cold]
    fn resize_if_due(&self, guard: &Guard<D>) {
        let (Sizing::AtLeast(minimum), Some(buckets)) = (&self.sizing, self.current(guard)) else {
            return;
        };
        if buckets.next(guard).is_some() {
            return;
        }
        let len = self.len.sum() * self.weight;
        let count = if len > capacity_of(buckets.len()) {
            buckets_for(len)
        } else if len < buckets.len() / 8 {
            buckets_for(len * 2).max(minimum.load(Relaxed))
        } else {
            return;
        };
        if len / 2 > buckets.len() {
            // Whoever is making the array has fallen far behind.
            self.next_array.ensure(&(&buckets.next, guard), count);
        } else if count != buckets.len() {
            self.next_array.prepare_some(&(&buckets.next, guard), count);
        }
        self.migrate_a_stretch(buckets, guard);
    }

    pub(crate) fn make_room(&self, additional: usize, guard: &Guard<D>) {
        let entries = self.len().saturating_add(additional);
        let count = buckets_for(entries.saturating_mul(self.weight));
        if let Sizing::AtLeast(minimum) = &self.sizing
            && entries > 0
        {
            minimum.fetch_max(count, Relaxed);
            self.current_or_new(count, guard);
            self.resize_now(|buckets| (buckets < count).then_some(count), guard);
        }
    }

    pub(crate) fn shrink(&self, guard: &Guard<D>) {
        if let Sizing::AtLeast(_) = self.sizing {
            self.sizing.clear_minimum();
            let fitting = |buckets| {
                Some(buckets_for(self.len.sum() * self.weight)).filter(|&fit| fit < buckets)
            };
            self.resize_now(fitting, guard);
            self.next_array.clear();
        }
    }

    /// Finishes any resize that is under way. Then shows `wanted` the number of buckets, and resizes to the
    /// number that it returns, until it returns `None`.
    fn resize_now(&self, wanted: impl Fn(usize) -> Option<usize>, guard: &Guard<D>) {
        let mut backoff = Backoff::new();
        while let Some(buckets) = self.current(guard) {
            if buckets.next(guard).is_none() {
                let Some(count) = wanted(buckets.len()) else {
                    return;
                };
                self.next_array.ensure(&(&buckets.next, guard), count);
            }
            if !self.migrate_a_stretch(buckets, guard) {
                // Other writers have claimed the last stretches. They run no user code until they have
                // finished.
                backoff.wait();
            }
        }
    }

    /// Claims a stretch of `old` and migrates it. Returns false if there was no stretch left to claim.
    fn migrate_a_stretch<'g>(&'g self, old: &'g Buckets<K, V, D>, guard: &'g Guard<D>) -> bool {
        let Some(next) = old.next(guard) else {
            return false;
        };
        let claim = |start| (start < old.len()).then_some(start + STRETCH_LEN);
        let Ok(start) = old.claimed.fetch_update(Relaxed, Relaxed, claim) else {
            return false;
        };
        let stretch = start..old.len().min(start + STRETCH_LEN);
        let mut chain = Vec::new();
        for index in stretch.clone() {
            old.prefetch_ahead(|steps| index + steps);
            migrate(&old.all()[index], next, &mut chain);
        }
        // AcqRel pairs with this same operation in other writers. The last writer to finish has seen every
        // stretch's migration, and so has any reader that finds the new array current.
        if old.migrated.fetch_add(stretch.len(), AcqRel) + stretch.len() == old.len() {
            let retired = self.current.swap(old.next.rp_read(guard), guard);
            // SAFETY: only the last writer to finish gets here, and its swap removed the only live link to
            // `old`.
            unsafe { retired.retire(guard) };
        }
        true
    }
}
