//! Changing one group, under its lock. No user code runs here.

use std::mem::needs_drop;
use std::ptr;

use urcu_core::sync::Backoff;
use urcu_core::sync::atomic::AtomicU64;
use urcu_core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use urcu_core::{Domain, Unlinked};

use super::control::{Control, Forwarding, Slot, Slots};
use super::group::{Found, Group, Location, SlotOrNode};
use super::hash::KeyHash;
use super::pair::{Incoming, Pair, Storable};
use super::spill::{Node, OwnedNode};
use super::storage::PendingSlot;
use super::view::Contents;
use crate::table::Entry;

/// The lock on a group that has not migrated. Dropping it stores the control word, which unlocks the group
/// and publishes every change to its slots at once.
pub(super) struct Locked<'g, K, V, D: Domain> {
    group: Group<'g, K, V, D>,
    /// The word as it will be stored.
    control: Control,
}

impl<'g, K, V, D: Domain> Group<'g, K, V, D> {
    /// Returns `None` if the group has migrated.
    #[inline(always)]
    pub(super) fn lock(self) -> Option<Locked<'g, K, V, D>> {
        loop {
            let control = self.view().control();
            if control.has_migrated() {
                return None;
            }
            if control.is_locked() {
                await_unlock(self.word());
                continue;
            }
            // Acquire pairs with the store in `drop`.
            let taken =
                (self.word()).compare_exchange(control.0, control.locked().0, Acquire, Relaxed);
            if taken.is_ok() {
                return Some(Locked {
                    group: self,
                    control,
                });
            }
        }
    }
}

#[cold]
fn await_unlock(word: &AtomicU64) {
    let mut backoff = Backoff::new();
    while Control(word.load(Relaxed)).is_locked() {
        backoff.wait();
    }
}

impl<'g, K: Storable, V: Storable, D: Domain> Locked<'g, K, V, D> {
    #[inline]
    pub(super) fn contents(&self) -> Contents<'g, K, V, D> {
        // SAFETY: the group has not migrated, and a slot that is live now can be retired only after our
        // section began.
        unsafe { self.group.contents_as(self.control) }
    }

    #[inline]
    pub(super) fn group(&self) -> Group<'g, K, V, D> {
        self.group
    }

    /// Whether the group still has the entry at `location`, which was found in this group during this
    /// section.
    #[inline]
    pub(super) fn holds(&self, location: Location<'g, K, V, D>) -> bool {
        match location.slot_or_node {
            SlotOrNode::Slot(slot) => self.control.live().has(slot),
            SlotOrNode::Node(node) => self.contents().chain().any(|other| ptr::eq(other, node)),
        }
    }

    /// Puts the entry into the first vacant slot, or hands it back if there is none.
    #[inline(always)]
    pub(super) fn fill_slot<'a>(
        &mut self,
        entry: Incoming<'a, K, V>,
        hash: KeyHash,
    ) -> Result<Found<'g, K, V, D>, Incoming<'a, K, V>> {
        let array = self.group.array();
        // Because we have the lock, this read of the clock or the pending set comes after the retirement of
        // each slot that is retired in our word.
        let unavailable = if Pair::<K, V>::is_copy() {
            self.control.retired_at(array.clock.recent())
        } else if self.control.retired().is_empty() {
            Slots::default()
        } else {
            array.storage.pending(self.group.index())
        };
        // SAFETY: the clock or the pending set has shown that the other retired slots have no readers and
        // no entry to drop.
        unsafe { self.fill_slot_except(unavailable, entry, hash) }
    }

    /// Like [`fill_slot`](Self::fill_slot), but quicker, for a new array: it passes over every retired slot.
    #[inline(always)]
    pub(super) fn fill_fresh_slot<'a>(
        &mut self,
        entry: Incoming<'a, K, V>,
        hash: KeyHash,
    ) -> Result<Found<'g, K, V, D>, Incoming<'a, K, V>> {
        // SAFETY: every retired slot is passed as unavailable.
        unsafe { self.fill_slot_except(self.control.retired(), entry, hash) }
    }

    /// # Safety
    ///
    /// `unavailable` includes each retired slot that may still have readers, or an entry to drop.
    #[inline(always)]
    unsafe fn fill_slot_except<'a>(
        &mut self,
        unavailable: Slots,
        entry: Incoming<'a, K, V>,
        hash: KeyHash,
    ) -> Result<Found<'g, K, V, D>, Incoming<'a, K, V>> {
        let mut vacant = Slots::ALL.without(self.control.live()).without(unavailable);
        let Some(slot) = vacant.next() else {
            return Err(entry);
        };
        self.control = self.control.with_entry(slot, self.group.tag_of(hash));
        // SAFETY: a vacant slot has no readers and no entry to drop, and no other writer has the group. The
        // slot is live by the time that another writer can retire it.
        unsafe {
            entry.move_to(self.group.slot(slot));
            Ok(self.group.in_slot(slot))
        }
    }

    /// Puts the entry at the front of the chain, where readers can find it at once.
    #[inline(always)]
    pub(super) fn spill(
        &mut self,
        entry: Incoming<'_, K, V>,
        hash: KeyHash,
        origin: usize,
    ) -> Found<'g, K, V, D> {
        // The filter bit is stored before the node is linked. Otherwise a reader could miss an entry that
        // an earlier reader has found.
        self.control = self.control.with_spilled(self.group.tag_of(hash));
        // Release pairs with `Group::view`, since a reader that loads this word may go on to read its live
        // slots.
        self.group.word().store(self.control.locked().0, Release);
        // SAFETY: we have the lock.
        let node = unsafe { self.contents().chain().push(entry, hash, origin) };
        self.group.in_node(node)
    }

    /// Panics unless `old` is in the chain.
    #[inline(always)]
    pub(super) fn replace_node(
        self,
        old: &'g Node<K, V, D>,
        entry: Incoming<'_, K, V>,
    ) -> Found<'g, K, V, D> {
        // SAFETY: we have the lock.
        let new = unsafe { self.contents().chain().replace(old, entry) };
        self.group.in_node(new)
    }

    /// Removes an entry, and has it dropped after a grace period.
    ///
    /// # Safety
    ///
    /// The group [`holds`](Self::holds) an entry at `slot_or_node`.
    #[inline(always)]
    pub(super) unsafe fn retire(self, slot_or_node: SlotOrNode<'g, K, V, D>) {
        let guard = self.group.guard();
        match slot_or_node {
            SlotOrNode::Slot(slot) => {
                // SAFETY: passed on from the caller.
                if let Some(pending) = unsafe { self.remove_from_slot(slot) } {
                    pending.retire(guard);
                }
            }
            SlotOrNode::Node(node) => self.remove_node(node).retire(guard),
        }
    }

    /// Like [`retire`](Self::retire), but keeps the value for the caller.
    ///
    /// # Safety
    ///
    /// As for [`retire`](Self::retire).
    pub(super) unsafe fn detach(self, slot_or_node: SlotOrNode<'g, K, V, D>) -> Unlinked<V, D> {
        let group = self.group;
        match slot_or_node {
            // SAFETY: passed on from the caller.
            SlotOrNode::Slot(slot) => match unsafe { self.remove_from_slot(slot) } {
                Some(pending) => pending.keep_value(),
                None => {
                    // SAFETY: the entry was live in this section, and is `Copy`.
                    let value = unsafe { ptr::read(group.in_slot(slot).value()) };
                    Unlinked::new(move || value)
                }
            },
            SlotOrNode::Node(node) => self.remove_node(node).keep_value(),
        }
    }

    /// Retires the slot, unlocks the group, and returns the new owner of the entry. Returns `None` if the
    /// entry is `Copy`: it needs no drop, and the clock says when its slot can be reused.
    ///
    /// # Safety
    ///
    /// The slot is live.
    #[inline(always)]
    unsafe fn remove_from_slot(mut self, slot: Slot) -> Option<PendingSlot<K, V, D>> {
        let (group, array) = (self.group, self.group.array());
        if Pair::<K, V>::is_copy() {
            let stamp = array.clock.stamp(group.guard());
            self.control = self.control.with_retired(slot, stamp);
            return None;
        }
        self.control = self.control.with_pending(slot);
        // SAFETY: the entry was the array's, and we have the lock. Unlocking hides the entry from new
        // sections, and that happens before the caller has the result.
        Some(unsafe { array.storage.make_pending(group.index(), slot) })
    }

    #[cold]
    fn remove_node(mut self, node: &'g Node<K, V, D>) -> OwnedNode<K, V, D> {
        // SAFETY: we have the lock, and both callers wait for the node's readers.
        let removed = unsafe { self.contents().chain().remove(node) };
        let tags = self
            .contents()
            .chain()
            .map(|node| self.group.tag_of(node.hash));
        self.control = tags.fold(self.control.without_spill(), Control::with_spilled);
        self.group.array().resize_state.spills.note_removed();
        removed
    }

    /// Has `copy` put each entry into the next array, sends all later readers and writers there, and
    /// retires the originals.
    #[inline]
    pub(super) fn migrate_with(mut self, mut copy: impl FnMut(Found<'g, K, V, D>) -> Forwarding) {
        let (group, originals) = (self.group, self.contents());
        let mut migrated = self.control.migrated();
        for (slot, entry) in originals.slot_entries() {
            migrated = migrated.with_forwarding(slot, copy(entry));
        }
        for node in originals.nodes() {
            node.set_forwarding(copy(group.in_node(node)));
        }
        self.control = migrated;
        drop(self);

        // The originals are retired now, and not later with their array: a resize can stay unfinished for
        // ever, and an original would keep alive a value that has since been removed from the map.
        if needs_drop::<Pair<K, V>>() {
            for slot in originals.control().live() {
                // SAFETY: the entry was the array's until we made the group migrate.
                unsafe { group.array().storage.make_pending(group.index(), slot) }
                    .retire(group.guard());
            }
        }
        if migrated.has_spill() {
            // SAFETY: dropping `self` has just stored the word that says that the group has migrated.
            unsafe { originals.chain().retire_all() };
        }
    }
}

impl<K, V, D: Domain> Drop for Locked<'_, K, V, D> {
    #[inline(always)]
    fn drop(&mut self) {
        // Release pairs with `Group::view` and `Group::lock`.
        self.group.word().store(self.control.0, Release);
    }
}
