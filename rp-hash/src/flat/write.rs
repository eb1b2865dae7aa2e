//! The writes to a single key.

use std::convert::Infallible;
use std::num::NonZero;
use std::sync::atomic::Ordering::Relaxed;

use urcu_core::{Domain, Guard, RetryWatch, Unlinked};

use super::array::Array;
use super::control::{Forwarding, Slots};
use super::group::{Found, Location, SlotOrNode};
use super::hash::KeyHash;
use super::locked::Locked;
use super::pair::{Incoming, Pair, Storable};
use super::table::FlatTable;
use super::view::Contents;
use crate::table::{Refused, Table, TablePut, TableWrite};

/// The entries of a group that may have a given key. An insert compares its key with them before it locks
/// the group, because `Eq` is user code. Under the lock, it checks that no new candidate has appeared.
#[derive(Clone, Copy, Default, PartialEq)]
struct Candidates {
    /// The slots whose tags match. No slot is filled twice in one section, so a slot identifies its entry.
    slots: Slots,
    /// The address of the first spilled entry with the key's hash. Any new key would come before it.
    spilled: Option<NonZero<usize>>,
}

impl Candidates {
    #[inline(always)]
    fn in_group<K, V, D: Domain>(contents: Contents<'_, K, V, D>, hash: KeyHash) -> Self {
        let tag = contents.tag_of(hash);
        let (control, first) = (contents.control(), || contents.nodes_with(hash).next());
        let node = control.may_be_elsewhere(tag).then(first).flatten();
        Self {
            slots: control.matching(tag),
            spilled: node.and_then(|node| NonZero::new(node.pair.address())),
        }
    }

    /// Whether `later` has no candidate that is not among these.
    #[inline]
    fn include(self, later: Self) -> bool {
        later.slots.without(self.slots).is_empty()
            && (later.spilled.is_none() || later.spilled == self.spilled)
    }
}

impl<'g, K: Storable, V: Storable, D: Domain> Locked<'g, K, V, D> {
    /// Adds an entry in a slot, or else in a node.
    ///
    /// An array that is being replaced gets only nodes. A node keeps its hash, so a migration that has
    /// hashed a group's slots does not have to start again after each write.
    #[inline(always)]
    fn add(&mut self, mut entry: Incoming<'_, K, V>, hash: KeyHash) -> Found<'g, K, V, D> {
        if self.group().array().next(self.group().guard()).is_none() {
            match self.fill_slot(entry, hash) {
                Ok(added) => return added,
                Err(refused) => entry = refused,
            }
        }
        self.spill(entry, hash, 0)
    }
}

impl<K: Eq, V, D: Domain> Array<K, V, D> {
    #[cold]
    #[inline(never)]
    fn find_existing<'g>(
        &'g self,
        hash: KeyHash,
        key: &K,
        guard: &'g Guard<D>,
    ) -> Option<Found<'g, K, V, D>> {
        self.search(hash, |stored| key == stored, guard)
    }
}

/// Locks the group that holds `entry`, and returns the entry's present location. Returns `None` if the
/// entry has been removed or replaced. A copy that a migration has made counts as the same entry, so that a
/// user's closure is not run again merely because the table was resized.
#[inline(always)]
#[expect(clippy::type_complexity, reason = "a group and a location in it")]
fn lock_group_of<'g, K: Storable, V: Storable, D: Domain>(
    hash: KeyHash,
    entry: Found<'g, K, V, D>,
    guard: &'g Guard<D>,
) -> Option<(Locked<'g, K, V, D>, Location<'g, K, V, D>)> {
    let mut location = entry.location();
    loop {
        match location.group(guard).lock() {
            Some(locked) => return locked.holds(location).then_some((locked, location)),
            None => location = follow_forwarding(hash, location, guard)?,
        }
    }
}

/// Where the migration copied the entry at `old`, whose group has migrated. Returns `None` if the entry had
/// gone by then. If the key's `Hash` has changed its answer since the migration, the result may be any
/// location.
#[cold]
fn follow_forwarding<'g, K, V, D: Domain>(
    hash: KeyHash,
    old: Location<'g, K, V, D>,
    guard: &'g Guard<D>,
) -> Option<Location<'g, K, V, D>> {
    let (forwarding, hash) = match old.slot_or_node {
        SlotOrNode::Slot(slot) => (old.group(guard).view().control().forwarding(slot), hash),
        SlotOrNode::Node(node) => (node.forwarding(), node.hash),
    };
    let array = old.array.expect_next(guard);
    let group = array.group_of(hash, guard);
    match forwarding {
        Forwarding::Gone => None,
        Forwarding::Slot(slot) => Some(Location {
            array,
            slot_or_node: SlotOrNode::Slot(slot),
            address: group.slot(slot).addr(),
        }),
        Forwarding::Spilled => {
            // SAFETY: by the **later arrays unmigrated** invariant of `Location`, this group had not
            // migrated when the section began.
            let mut nodes = unsafe { group.contents() }.chain();
            // The address alone could be that of a node which migrated earlier and has been freed. Nodes
            // with one hash migrate together, so their addresses differ.
            let node = nodes.find(|node| (node.origin, node.hash) == (old.address, hash))?;
            Some(group.in_node(node).location())
        }
    }
}

/// The last copy that migrations have made of `entry`, or `entry` itself if it has since been removed or
/// replaced.
#[cold]
fn latest_copy<'g, K, V, D: Domain>(
    hash: KeyHash,
    entry: Found<'g, K, V, D>,
    guard: &'g Guard<D>,
) -> Found<'g, K, V, D> {
    let mut location = entry.location();
    loop {
        if let Some(contents) = location.group(guard).view().contents() {
            let mut others = contents.entries();
            return (others.find(|other| other.location().address == location.address))
                .unwrap_or(entry);
        }
        match follow_forwarding(hash, location, guard) {
            Some(next) => location = next,
            None => return entry,
        }
    }
}

impl<K: Storable + Eq, V: Storable, D: Domain> TablePut<K, V, D> for FlatTable<K, V, D> {
    #[inline]
    fn insert_absent<'g>(
        &'g self,
        hash: u64,
        key: K,
        value: V,
        guard: &'g Guard<D>,
    ) -> Result<Self::Entry<'g>, Refused<Self::Entry<'g>, K, V>> {
        let (hash, mut array) = (self.seed.mix(hash), self.current_or_new(guard));
        let mut watch = RetryWatch::new(self.token());
        let current = loop {
            let group = array.group_of(hash, guard);
            let contents = group.view().contents();
            let candidates = contents.map_or(Candidates::default(), |group| {
                Candidates::in_group(group, hash)
            });
            let has_candidates = candidates != Candidates::default();
            if has_candidates && let Some(existing) = array.find_existing(hash, &key, guard) {
                break Some(existing);
            }
            let Some(mut locked) = group.lock() else {
                if has_candidates {
                    // The key's `Eq` may be what resizes the table, every time.
                    watch.lost();
                }
                array = array.expect_next(guard);
                continue;
            };
            if !candidates.include(Candidates::in_group(locked.contents(), hash)) {
                break None;
            }
            let Ok((added, share)) = self.len.add_one_if(|| {
                let added = Incoming::hand_over(key, value, |entry| locked.add(entry, hash));
                drop(locked);
                Ok::<_, Infallible>(added)
            });
            self.count_if_spilled(added.location(), guard);
            self.maybe_resize(array, share, guard);
            return Ok(added);
        };
        Err(Refused {
            current,
            key,
            value,
        })
    }

    #[inline]
    fn replace<'g>(
        &'g self,
        hash: u64,
        current: Self::Entry<'g>,
        key: K,
        value: V,
        guard: &'g Guard<D>,
    ) -> Result<Self::Entry<'g>, (K, V)> {
        let hash = self.seed.mix(hash);
        let Some((mut locked, location)) = lock_group_of(hash, current, guard) else {
            return Err((key, value));
        };
        Ok(Incoming::hand_over(key, value, |entry| {
            if let SlotOrNode::Node(old) = location.slot_or_node {
                return locked.replace_node(old, entry);
            }
            let added = locked.add(entry, hash);
            // SAFETY: `lock_group_of` has checked that the group holds the entry.
            unsafe { locked.retire(location.slot_or_node) };
            self.count_if_spilled(added.location(), guard);
            added
        }))
    }

    /// Returns the latest copy, because the caller may change the value in place, and a change to an
    /// original would be lost.
    #[inline]
    fn after_resize<'g>(
        &'g self,
        hash: u64,
        written: Self::Entry<'g>,
        guard: &'g Guard<D>,
    ) -> Self::Entry<'g> {
        if Pair::<K, V>::is_copy() || written.location().array.next(guard).is_none() {
            return written;
        }
        latest_copy(self.seed.mix(hash), written, guard)
    }
}

impl<K: Storable + Eq, V: Storable, D: Domain> TableWrite<K, V, D> for FlatTable<K, V, D> {
    #[inline]
    fn expect_write(&self, hash: u64, guard: &Guard<D>) {
        if let Some(array) = self.current(guard) {
            (array.group_of(self.seed.mix(hash), guard)).prefetch_to_write();
        }
    }

    #[inline]
    fn remove<'g>(&'g self, hash: u64, current: Self::Entry<'g>, guard: &'g Guard<D>) -> bool {
        let Some((locked, location)) = lock_group_of(self.seed.mix(hash), current, guard) else {
            return false;
        };
        // SAFETY: `lock_group_of` has checked that the group holds the entry.
        unsafe { locked.retire(location.slot_or_node) };
        self.maybe_resize(location.array, self.len.add(-1), guard);
        true
    }

    fn detach<'g>(
        &'g self,
        hash: u64,
        current: Self::Entry<'g>,
        guard: &'g Guard<D>,
    ) -> Option<Unlinked<V, D>> {
        let (locked, location) = lock_group_of(self.seed.mix(hash), current, guard)?;
        // SAFETY: `lock_group_of` has checked that the group holds the entry.
        let unlinked = unsafe { locked.detach(location.slot_or_node) };
        self.maybe_resize(location.array, self.len.add(-1), guard);
        Some(unlinked)
    }

    #[inline]
    fn share_resize(&self, hash_of: impl Fn(&K) -> u64, guard: &Guard<D>) {
        if let Some(array) = self.current(guard)
            && array.next(guard).is_some()
        {
            self.migrate_a_chunk(array, &|key| self.seed.mix(hash_of(key)), guard);
        }
    }

    fn prepare_to_clear(&self, hash_of: impl Fn(&K) -> u64, guard: &Guard<D>) {
        self.finish_resize(&|key| self.seed.mix(hash_of(key)), guard);
    }

    fn reserve(&self, additional: usize, hash_of: impl Fn(&K) -> u64, guard: &Guard<D>) {
        self.grow_to_hold(
            self.len().saturating_add(additional),
            &|key| self.seed.mix(hash_of(key)),
            guard,
        );
    }

    fn forget_reserve(&self) {
        self.reserved_groups.store(0, Relaxed);
    }

    fn shrink_to_fit(&self, hash_of: impl Fn(&K) -> u64, guard: &Guard<D>) {
        self.forget_reserve();
        self.shrink(&|key| self.seed.mix(hash_of(key)), guard);
    }
}
