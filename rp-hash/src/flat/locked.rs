//! Changing one group, under its lock. No closure and no method of a key runs here.

use urcu_core::Domain;
use urcu_core::sync::Backoff;
use urcu_core::sync::atomic::AtomicU64;
use urcu_core::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::control::{Control, Fate, Slot};
use super::group::{Found, Group};
use super::hash::{KeyHash, Tag};
use super::spill::Pair;

/// A group that has not migrated, and that no other writer has. Dropping it stores the word, which
/// unlocks the group and publishes every change to its slots at once.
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

impl<'g, K: Copy, V: Copy, D: Domain> Locked<'g, K, V, D> {
    #[inline]
    pub(super) fn control(&self) -> Control {
        self.control
    }

    #[inline]
    pub(super) fn group(&self) -> Group<'g, K, V, D> {
        self.group
    }

    /// Whether the slot still has the entry at `address`, which was found in this section.
    #[inline]
    pub(super) fn holds(&self, slot: Slot, address: usize) -> bool {
        self.control.live().has(slot) && self.group.slot(slot).addr() == address
    }

    /// Puts the entry into the first vacant slot, if there is one.
    #[inline(always)]
    pub(super) fn fill_slot(&mut self, entry: (&K, &V), tag: Tag) -> Option<Found<'g, K, V, D>> {
        // The lock puts this reading of the clock after every stamp in the word.
        let slot = self
            .control
            .vacant(self.group.array().clock.recent())
            .next()?;
        self.control = self.control.with_entry(slot, tag);
        // SAFETY: a vacant slot has no readers, and no other writer has the group. It is live by the
        // time that another writer can retire it.
        unsafe {
            Pair::fill(self.group.slot(slot), entry);
            Some(self.group.in_slot(slot))
        }
    }

    #[inline(always)]
    pub(super) fn retire_slot(&mut self, slot: Slot) {
        let stamp = self.group.array().clock.stamp(self.group.guard());
        self.control = self.control.with_retired(slot, stamp);
    }

    /// Puts the entry at the front of the chain, where readers can find it at once.
    #[inline(always)]
    pub(super) fn spill(
        &mut self,
        entry: (&K, &V),
        (hash, tag): (KeyHash, Tag),
        origin: usize,
    ) -> Found<'g, K, V, D> {
        // The filter goes first, or a reader could miss what an earlier one has found.
        self.control = self.control.with_spilled(tag);
        // Release pairs with `Group::view`, for the slots that this word goes on showing.
        self.group.word().store(self.control.locked().0, Release);
        // SAFETY: we have the lock.
        self.group
            .spilled(unsafe { self.group.chain().push(entry, hash, origin) })
    }

    /// Returns `None` if the entry at `address` has already gone.
    #[inline(always)]
    pub(super) fn replace_spilled(
        &mut self,
        address: usize,
        entry: (&K, &V),
    ) -> Option<Found<'g, K, V, D>> {
        // SAFETY: we have the lock.
        let new = unsafe { self.group.chain().replace(address, entry) }?;
        Some(self.group.spilled(new))
    }

    /// Returns false if the entry at `address` has already gone.
    #[inline(always)]
    pub(super) fn remove_spilled(&mut self, address: usize) -> bool {
        let group = self.group;
        // SAFETY: we have the lock.
        let removed = unsafe { group.chain().remove(address) };
        let tags = group
            .chain()
            .map(|node| group.array().group_of(node.hash, group.guard()).1);
        self.control = tags.fold(self.control.without_spill(), Control::with_spilled);
        removed
    }

    /// Has `copy` put each entry into the next array, and sends all later readers and writers there.
    /// It is given the hash of one that has spilled, and otherwise `slot_hash` of its slot.
    pub(super) fn close(
        mut self,
        slot_hash: impl Fn(Slot) -> KeyHash,
        mut copy: impl FnMut(Found<'g, K, V, D>, KeyHash) -> Fate,
    ) {
        let mut closed = self.control.migrated();
        for slot in self.control.live() {
            // SAFETY: it is live.
            let entry = unsafe { self.group.in_slot(slot) };
            closed = closed.with_fate(slot, copy(entry, slot_hash(slot)));
        }
        if self.control.has_spill() {
            for node in self.group.chain() {
                node.set_fate(copy(self.group.spilled(&node.pair), node.hash));
            }
        }
        self.control = closed;
    }
}

impl<K, V, D: Domain> Drop for Locked<'_, K, V, D> {
    #[inline(always)]
    fn drop(&mut self) {
        // Release pairs with `Group::view` and `Group::lock`.
        self.group.word().store(self.control.0, Release);
    }
}
