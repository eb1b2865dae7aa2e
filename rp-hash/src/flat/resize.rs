//! When the table gets a new array, and how large: to grow, to shrink, or to bring spilled entries
//! back into slots. A resize links the new array after the current one; [`migrate`](super::migrate)
//! does the rest.

use std::ptr;
// The counts here are hints that order nothing.
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use urcu_core::sync::{Backoff, StripedCounter};
use urcu_core::{Domain, Guard};

use super::array::Array;
use super::group::{Place, Spot};
use super::migrate::{HashOf, is_rehashing};
use super::table::FlatTable;
use super::write::Flat;
use crate::nursery::{Pages, Sapling};

/// Shorter arrays double. Longer ones stop half way too, so that they are never less than 2/3 full.
const HALF_STEPS_FROM: usize = if cfg!(any(loom, test)) { 4 } else { 128 };
/// The spills that any array may have, so that a few hot keys do not keep a small one migrating.
const FEW_SPILLS: usize = if cfg!(any(loom, test)) { 1 } else { 8 };

/// At four and a half entries a group, one in thirty spills.
pub(super) fn capacity_of(groups: usize) -> usize {
    groups * 9 / 2
}

/// The nodes of one array.
#[derive(Default)]
pub(super) struct Spills {
    all: StripedCounter,
    /// How many it was given by the migration into it. Another would do no better.
    inherited: AtomicUsize,
}

impl Spills {
    pub(super) fn note_inherited(&self) {
        self.inherited.fetch_add(1, Relaxed);
        self.all.add(1);
    }

    pub(super) fn note_removed(&self) {
        self.all.add(-1);
    }

    /// Exact when nobody writes.
    pub(super) fn has_any(&self) -> bool {
        self.all.sum() > 0
    }

    fn have_grown(&self) -> bool {
        self.all.sum() > self.inherited.load(Relaxed)
    }

    /// It takes writes in proportion to the migration's cost to get here. Steady inserts and removes
    /// alone do not.
    fn are_common(&self, groups: usize) -> bool {
        self.all.sum() > 2 * self.inherited.load(Relaxed) + groups / 2 + FEW_SPILLS
    }
}

impl<K, V, D: Domain> FlatTable<K, V, D> {
    /// A power of two or three quarters of one, which a scan relies on. Panics as std does if that
    /// is absurd.
    pub(super) fn groups_for(entries: usize) -> usize {
        let whole = (entries / 9 * 2 + (entries % 9 * 2).div_ceil(9)).next_power_of_two();
        let is_enough = |groups| whole >= HALF_STEPS_FROM && capacity_of(groups) >= entries;
        assert!(
            whole.checked_mul(9).is_some() && Array::<K, V, D>::can_have(whole),
            "capacity overflow"
        );
        Some(whole / 4 * 3)
            .filter(|&groups| is_enough(groups))
            .unwrap_or(whole)
    }
}

impl<K: Flat, V: Flat, D: Domain> FlatTable<K, V, D> {
    #[inline]
    pub(super) fn current_or_new<'g>(&'g self, guard: &'g Guard<D>) -> &'g Array<K, V, D> {
        self.current(guard)
            .unwrap_or_else(|| self.start_with(1, guard))
    }

    #[cold]
    fn start_with<'g>(&'g self, groups: usize, guard: &'g Guard<D>) -> &'g Array<K, V, D> {
        self.nursery
            .deliver(&(&self.current, guard), groups, Pages::Huge);
        self.current(guard).expect("it has just been delivered")
    }

    /// Counts an entry that a write has added to its group, if it spilled.
    #[inline]
    pub(super) fn note_placed(&self, Place { group, spot }: Place<'_, K, V, D>) {
        if let Spot::Node(_) = spot {
            self.review_load(
                group.array,
                group.array.upkeep.spills.all.add(1),
                group.guard,
            );
        }
    }

    /// Checks the load now and then, going by the caller's `share` of a count that it has changed.
    #[inline]
    pub(super) fn review_load(&self, array: &Array<K, V, D>, share: isize, guard: &Guard<D>) {
        // A total costs a cache miss for each writer, so a large table takes it more rarely.
        let interval = 1 << (array.len() / 16).clamp(1, 64).ilog2();
        if share & (interval - 1) == 0 {
            self.resize_if_due(guard);
        }
    }

    #[cold]
    fn resize_if_due(&self, guard: &Guard<D>) {
        let Some(array) = self
            .current(guard)
            .filter(|array| array.next(guard).is_none())
        else {
            return;
        };
        let (len, groups, floor) = (self.len.sum(), array.len(), self.floor.load(Relaxed));
        let wanted = if len > capacity_of(groups) || floor > groups {
            Self::groups_for(len).max(floor)
        } else if len < groups {
            Self::groups_for(len + len / 2).max(floor)
        } else {
            groups
        };
        let plot = (&array.next, guard);
        if len / 2 > capacity_of(groups) {
            // Whoever is making the array has fallen far behind.
            self.nursery.deliver(&plot, wanted, Pages::Usual);
        } else if wanted != groups || array.upkeep.spills.are_common(groups) {
            self.nursery.tend(&plot, wanted);
        }
    }

    pub(super) fn grow_to_hold(&self, entries: usize, hash_of: HashOf<'_, K>, guard: &Guard<D>) {
        let groups = Self::groups_for(entries);
        if entries > 0 {
            self.floor.fetch_max(groups, Relaxed);
            self.start_with(groups, guard);
        }
        while let Some(array) = self
            .finish_resize(hash_of, guard)
            .filter(|at_rest| at_rest.len() < groups)
        {
            self.nursery
                .deliver(&(&array.next, guard), groups, Pages::Huge);
        }
    }

    pub(super) fn shrink(&self, hash_of: HashOf<'_, K>, guard: &Guard<D>) {
        self.floor.store(0, Relaxed);
        if let Some(array) = self.finish_resize(hash_of, guard) {
            let groups = Self::groups_for(self.len.sum()).min(array.len());
            if groups < array.len() || array.upkeep.spills.have_grown() {
                self.nursery
                    .deliver(&(&array.next, guard), groups, Pages::Huge);
                self.finish_resize(hash_of, guard);
            }
        }
        self.nursery.clear();
    }

    /// Returns the array that is current afterwards. Inside a migration's own call of `Hash`, it
    /// leaves the work to later writes and returns `None`.
    fn finish_resize<'g>(
        &'g self,
        hash_of: HashOf<'_, K>,
        guard: &'g Guard<D>,
    ) -> Option<&'g Array<K, V, D>> {
        let old = self.current(guard).filter(|_| !is_rehashing())?;
        let Some(next) = old.next(guard) else {
            return Some(old);
        };
        let mut backoff = Backoff::new();
        while self
            .current(guard)
            .is_some_and(|current| ptr::eq(current, old))
        {
            if !self.migrate_a_stretch(old, hash_of, guard) {
                // Another writer has done the last, and is about to make `next` current.
                backoff.wait();
            }
        }
        Some(next)
    }
}
