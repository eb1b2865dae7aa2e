//! Changing one group, under its lock. No user code runs here.

use std::{iter, ptr};

use urcu_core::sync::Backoff;
use urcu_core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use urcu_core::{Domain, RpPtr};

use super::control::{Control, Fate, Slot};
use super::group::{Found, Group, Spot};
use super::hash::{KeyHash, Tag};
use super::spill::{Node, Pair};

/// A group that has not migrated, and that no other writer has. Dropping it stores the word, which
/// unlocks the group and publishes every change to its slots at once.
pub(super) struct Locked<'g, K, V, D: Domain> {
    group: Group<'g, K, V, D>,
    /// The word as it will be stored.
    control: Control,
}

impl<'g, K, V, D: Domain> Group<'g, K, V, D> {
    /// Returns `None` if the group has migrated.
    #[inline]
    pub(super) fn lock(self) -> Option<Locked<'g, K, V, D>> {
        let mut backoff = Backoff::new();
        loop {
            let control = self.view().control();
            if control.has_migrated() {
                return None;
            }
            // Acquire pairs with the store in `drop`.
            let (word, locked) = (self.word(), control.locked());
            if !control.is_locked()
                && (word.compare_exchange(control.0, locked.0, Acquire, Relaxed)).is_ok()
            {
                return Some(Locked {
                    group: self,
                    control,
                });
            }
            backoff.wait();
        }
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

    /// Puts the entry into the first vacant slot, if there is one.
    #[inline]
    pub(super) fn fill_slot(
        &mut self,
        (key, value): (&K, &V),
        tag: Tag,
    ) -> Option<Found<'g, K, V, D>> {
        // The lock puts this reading of the clock after every stamp in the word.
        let slot = self
            .control
            .vacant(self.group.array.clock.recent())
            .next()?;
        self.control = self.control.with_entry(slot, tag);
        // SAFETY: a vacant slot has no readers, and no other writer has the group. It is live by the
        // time that another writer can retire it.
        unsafe {
            Pair::fill(self.group.slot(slot), key, value);
            Some(self.group.in_slot(slot))
        }
    }

    /// The slot is live.
    #[inline]
    pub(super) fn retire_slot(&mut self, slot: Slot) {
        let stamp = self.group.array.clock.stamp(self.group.guard);
        self.control = self.control.with_retired(slot, stamp);
    }

    /// Puts the entry at the front of the chain, where readers can find it at once.
    pub(super) fn spill(
        &mut self,
        entry: (&K, &V),
        (hash, tag): (KeyHash, Tag),
        origin: usize,
    ) -> Found<'g, K, V, D> {
        let head = &self.group.body().spill;
        let node = Node::allocate(entry, hash, origin, head.rp_read(self.group.guard));
        // The filter goes first, or a reader could miss what an earlier one has found.
        self.control = self.control.with_spilled(tag);
        // Release pairs with `Group::view`, for the slots that this word goes on showing.
        (self.group.word()).store(self.control.locked().0, Release);
        head.rp_publish(node);
        self.group.in_node(node.get().expect("it is new"))
    }

    /// Gives `old` a successor in the same place. Returns `None` if it has already gone.
    pub(super) fn replace_node(
        &mut self,
        old: &'g Node<K, V, D>,
        entry: (&K, &V),
    ) -> Option<Found<'g, K, V, D>> {
        let (link, guard) = (self.link_to(old)?, self.group.guard);
        let new = Node::allocate(entry, old.hash, 0, old.next.rp_read(guard));
        // SAFETY: that was the only link to it, and the lock lets only us unlink it.
        unsafe { Node::into_block(link.swap(new, guard)) }.retire(guard);
        new.get().map(|node| self.group.in_node(node))
    }

    /// Returns false if it has already gone.
    pub(super) fn remove_node(&mut self, old: &'g Node<K, V, D>) -> bool {
        let (Some(link), guard) = (self.link_to(old), self.group.guard) else {
            return false;
        };
        // SAFETY: that was the only link to it, and the lock lets only us unlink it.
        unsafe { Node::into_block(link.swap(old.next.rp_read(guard), guard)) }.retire(guard);
        let tags = (self.group.nodes()).map(|node| self.group.array.group_of(node.hash, guard).1);
        self.control = tags.fold(self.control.without_spill(), Control::with_spilled);
        true
    }

    fn link_to(&self, node: &Node<K, V, D>) -> Option<&'g RpPtr<Node<K, V, D>, D>> {
        let later = self.group.nodes().map(|node| &node.next);
        let mut links = iter::once(&self.group.body().spill).chain(later);
        links.find(|link| ptr::eq(link.rp_read(self.group.guard).as_ptr(), node))
    }

    /// Shows `copy` each entry, and sends all later readers and writers to the next array.
    pub(super) fn close(mut self, mut copy: impl FnMut(Found<'g, K, V, D>) -> Spot<'g, K, V, D>) {
        let mut fate_of = |entry| match copy(entry) {
            Spot::Slot(slot) => Fate::Slot(slot),
            Spot::Node(_) => Fate::Spilled,
        };
        let mut closed = self.control.migrated();
        for slot in self.control.live() {
            // SAFETY: it is live.
            closed = closed.with_fate(slot, fate_of(unsafe { self.group.in_slot(slot) }));
        }
        if self.control.has_spill() {
            for node in self.group.nodes() {
                node.set_fate(fate_of(self.group.in_node(node)));
            }
        }
        self.control = closed;
    }
}

impl<K, V, D: Domain> Drop for Locked<'_, K, V, D> {
    #[inline]
    fn drop(&mut self) {
        // Release pairs with `Group::view` and `Group::lock`.
        self.group.word().store(self.control.0, Release);
    }
}
