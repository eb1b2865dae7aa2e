//! When the table gets a new array, and how large: to grow, to shrink, or to bring spilled entries
//! back into slots. A resize links the new array after the current one; [`migrate`](super::migrate)
//! does the rest.

use std::ptr;
// std's atomics under loom too: the counts here are hints that order nothing.
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use urcu_core::sync::StripedCounter;
use urcu_core::{Domain, Guard};

use super::array::Array;
use super::group::{Location, SlotOrNode};
use super::migrate::{HashOf, must_not_migrate};
use super::pair::{Pair, Storable};
use super::table::FlatTable;
use crate::next_array::TableArray;

/// Below this many groups, [`groups_for`](FlatTable::groups_for) gives only powers of two.
const FINER_SIZES_FROM: usize = if cfg!(any(loom, test)) { 8 } else { 128 };
/// Below this length, an array's memory matters less than how often its entries are cloned.
const SMALL: usize = 1 << 15;
/// The spills that any array may have, so that a few hot keys do not keep a small array migrating.
const FEW_SPILLS: usize = if cfg!(any(loom, test)) { 1 } else { 8 };

/// How many entries fit before the table grows: four and a half a group, at which one entry in thirty
/// spills.
pub(super) fn capacity_of(groups: usize) -> usize {
    groups * 9 / 2
}

/// See [`Array::load_check_mask`]. Summing a striped counter costs a cache miss for each thread that writes
/// to it, so a large table checks its load more rarely.
pub(super) fn load_check_mask(groups: usize) -> isize {
    (1 << (groups / 16).clamp(1, 64).ilog2()) - 1
}

/// Counts the spilled entries of one array.
#[derive(Default)]
pub(super) struct SpillCounts {
    all: StripedCounter,
    /// How many entries spilled during the migration into this array. Another migration would not avoid
    /// those.
    from_migration: AtomicUsize,
}

impl SpillCounts {
    pub(super) fn note_from_migration(&self) {
        self.from_migration.fetch_add(1, Relaxed);
        self.all.add(1);
    }

    #[cold]
    pub(super) fn note_removed(&self) {
        self.all.add(-1);
    }

    /// Exact when nobody writes.
    pub(super) fn has_any(&self) -> bool {
        self.all.sum() > 0
    }

    /// Whether there are more spills than the migration into this array left.
    fn have_grown(&self) -> bool {
        self.all.sum() > self.from_migration.load(Relaxed)
    }

    /// Whether there are enough spills to rebuild the array. The writes that it takes to get here are in
    /// proportion to the migration's cost. Steady inserts and removes never get here, unless they need
    /// slots faster than the clock frees them.
    fn are_common(&self, groups: usize) -> bool {
        self.all.sum() > 2 * self.from_migration.load(Relaxed) + groups / 2 + FEW_SPILLS
    }
}

impl<K, V, D: Domain> FlatTable<K, V, D> {
    /// The number of groups for `entries`: three and a half entries a group, at which one entry in ninety
    /// spills. The number has at most three significant bits, which keeps a scan's windows small. Panics,
    /// as std does, if it is absurdly large.
    pub(super) fn groups_for(entries: usize) -> usize {
        let least = (entries / 7 * 2 + (entries % 7 * 2).div_ceil(7)).max(1);
        let groups = match least.next_power_of_two() {
            whole if whole < FINER_SIZES_FROM => whole,
            whole => least.next_multiple_of(whole / 8),
        };
        let fits = groups.checked_mul(9).is_some() && Array::<K, V, D>::can_have(groups);
        assert!(fits, "capacity overflow");
        groups
    }
}

impl<K: Storable, V: Storable, D: Domain> FlatTable<K, V, D> {
    #[inline]
    pub(super) fn current_or_new<'g>(&'g self, guard: &'g Guard<D>) -> &'g Array<K, V, D> {
        self.current(guard)
            .unwrap_or_else(|| self.ensure_first_array(1, guard))
    }

    #[cold]
    fn ensure_first_array<'g>(&'g self, groups: usize, guard: &'g Guard<D>) -> &'g Array<K, V, D> {
        self.next_array.ensure(&(&self.current, guard), groups);
        self.current(guard)
            .expect("the first array has just been linked")
    }

    /// Counts an entry that a write has added to its group, if it spilled.
    #[inline]
    pub(super) fn count_if_spilled(&self, location: Location<'_, K, V, D>, guard: &Guard<D>) {
        if let SlotOrNode::Node(_) = location.slot_or_node {
            self.note_spill(location.array, guard);
        }
    }

    #[cold]
    fn note_spill(&self, array: &Array<K, V, D>, guard: &Guard<D>) {
        self.maybe_resize(array, array.resize_state.spills.all.add(1), guard);
    }

    /// Now and then, checks whether a resize is due. `share` is the calling thread's share of the striped
    /// counter that it has just changed, and decides whether this call checks.
    #[inline]
    pub(super) fn maybe_resize(&self, array: &Array<K, V, D>, share: isize, guard: &Guard<D>) {
        if share & array.load_check_mask == 0 {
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
        let (len, groups, reserved) = (
            self.len.sum(),
            array.len(),
            self.reserved_groups.load(Relaxed),
        );
        let slot = (&array.next, guard);
        if len / 2 > capacity_of(groups) {
            // Whoever is making the array has fallen far behind.
            return self
                .next_array
                .ensure(&slot, Self::groups_for(len).max(reserved));
        }
        let has_many_spills = array.resize_state.spills.are_common(groups);
        // A rebuild clones every entry. With more vacant slots, more writes pass before the next one.
        let wants_room = has_many_spills && !Pair::<K, V>::is_copy() && groups < SMALL;
        // The size must not be computed from `len`, which changes while the array is being made: an
        // unfinished array of another size would be thrown away.
        let wanted = reserved.max(match len {
            _ if len > capacity_of(groups) || wants_room && len >= 2 * groups => 2 * groups,
            _ if len < groups && reserved < groups => {
                Self::groups_for(groups).max(self.min_groups(array))
            }
            _ => groups,
        });
        if wanted != groups || has_many_spills {
            self.next_array.prepare_some(&slot, wanted);
        }
    }

    pub(super) fn grow_to_hold(&self, entries: usize, hash_of: HashOf<'_, K>, guard: &Guard<D>) {
        let present = self.group_count(guard);
        let groups = match Self::groups_for(entries) {
            roomy if entries <= capacity_of(present) => roomy.min(present),
            roomy => roomy,
        };
        if entries > 0 {
            self.reserved_groups.fetch_max(groups, Relaxed);
            self.ensure_first_array(groups, guard);
        }
        while let Some(array) = self
            .finish_resize(hash_of, guard)
            .filter(|array| array.len() < groups)
        {
            self.next_array.ensure(&(&array.next, guard), groups);
        }
    }

    pub(super) fn shrink(&self, hash_of: HashOf<'_, K>, guard: &Guard<D>) {
        let mut has_migrated = false;
        while let Some(array) = self.finish_resize(hash_of, guard) {
            // In stages, so that there is room for all that can be inserted during each migration.
            let groups = Self::groups_for(self.len.sum().max(array.len() / 4));
            let least = self
                .reserved_groups
                .load(Relaxed)
                .max(self.min_groups(array));
            let groups = groups.max(least).min(array.len());
            if groups == array.len() && (has_migrated || !array.resize_state.spills.have_grown()) {
                break;
            }
            self.next_array.ensure(&(&array.next, guard), groups);
            has_migrated = true;
        }
        self.next_array.clear();
    }

    /// Finishes any resize, and returns the array that is current afterwards. If [`must_not_migrate`]
    /// forbids that, it leaves the work to later writes and returns `None`.
    pub(super) fn finish_resize<'g>(
        &'g self,
        hash_of: HashOf<'_, K>,
        guard: &'g Guard<D>,
    ) -> Option<&'g Array<K, V, D>> {
        let old = self
            .current(guard)
            .filter(|_| !must_not_migrate(self.token()))?;
        let Some(next) = old.next(guard) else {
            return Some(old);
        };
        while self
            .current(guard)
            .is_some_and(|current| ptr::eq(current, old))
        {
            self.migrate_a_chunk(old, hash_of, guard);
        }
        Some(next)
    }
}
