//! Reading one group. Nothing here waits, writes or allocates.

use std::ptr;

use urcu_core::sync::atomic::AtomicU64;
use urcu_core::sync::atomic::Ordering::Acquire;
use urcu_core::{Domain, Guard};

use super::array::{Array, Body};
use super::control::{Control, Slot, Slots};
use super::hash::{KeyHash, Tag};
use super::spill::{Node, Pair};
use crate::nursery::Sapling;
use crate::prefetch::prefetch;
use crate::table::Entry;

/// Seven slots, their control word, and a chain of spilled entries, within a read section.
///
/// # Invariants
///
/// - `index` is below the array's length.
/// - A slot that is live in the word holds an entry. It is written again only when it has been
///   retired and every section that saw it live has ended, and never after the group has migrated.
/// - Each node of the chain has its bit in the word's filter. New ones go in at the front.
/// - An entry goes from a slot to the chain but never back, which is the way that readers go.
/// - Only [`Locked`](super::locked::Locked) changes any of it.
pub(super) struct Group<'g, K, V, D: Domain> {
    pub(super) array: &'g Array<K, V, D>,
    index: usize,
    pub(super) guard: &'g Guard<D>,
}

/// A group, and what its word was at some time in the section.
pub(super) struct View<'g, K, V, D: Domain> {
    group: Group<'g, K, V, D>,
    control: Control,
}

/// Where in its group an entry lies, or once did.
pub(super) enum Spot<'g, K, V, D> {
    Slot(Slot),
    Node(&'g Node<K, V, D>),
}

/// Within one section, no two entries have one place.
pub(super) struct Place<'g, K, V, D: Domain> {
    pub(super) group: Group<'g, K, V, D>,
    pub(super) spot: Spot<'g, K, V, D>,
}

/// An entry, and where it was found.
pub(crate) struct Found<'g, K, V, D: Domain> {
    pair: &'g Pair<K, V>,
    pub(super) place: Place<'g, K, V, D>,
}

impl<K, V, D: Domain> Array<K, V, D> {
    #[inline]
    pub(super) fn group_of<'g>(
        &'g self,
        hash: KeyHash,
        guard: &'g Guard<D>,
    ) -> (Group<'g, K, V, D>, Tag) {
        let (array, (index, tag)) = (self, hash.locate(self.len()));
        (
            Group {
                array,
                index,
                guard,
            },
            tag,
        )
    }

    /// Those of `indices` that there are.
    pub(super) fn groups<'g>(
        &'g self,
        indices: std::ops::Range<usize>,
        guard: &'g Guard<D>,
    ) -> impl Iterator<Item = Group<'g, K, V, D>> + Clone {
        let array = self;
        (indices.start..indices.end.min(self.len())).map(move |index| Group {
            array,
            index,
            guard,
        })
    }
}

impl<'g, K, V, D: Domain> Group<'g, K, V, D> {
    #[inline]
    pub(super) fn word(self) -> &'g AtomicU64 {
        // SAFETY: by the first invariant.
        unsafe { self.array.words.get_unchecked(self.index) }
    }

    #[inline]
    pub(super) fn body(self) -> &'g Body<K, V, D> {
        // SAFETY: by the first invariant, since the array has a body for each word.
        unsafe { self.array.bodies.get_unchecked(self.index) }
    }

    #[inline]
    pub(super) fn slot(self, slot: Slot) -> *mut Pair<K, V> {
        let first = self.body().slots.get().cast::<Pair<K, V>>();
        // SAFETY: by the invariant of `Slot` it is one of the seven.
        unsafe { first.add(slot.index()) }
    }

    #[inline]
    pub(super) fn view(self) -> View<'g, K, V, D> {
        // Acquire pairs with the stores in `Locked`, which publish the slots and the next array's copies.
        let control = Control(self.word().load(Acquire));
        View {
            group: self,
            control,
        }
    }

    /// Starts loading the slots that are filled first, so that they arrive together with the word.
    #[inline]
    pub(super) fn prefetch_slots(self) {
        let start = ptr::from_ref(self.body());
        prefetch(start);
        if size_of::<Body<K, V, D>>() > 32 {
            prefetch(start.wrapping_byte_add(64.min(size_of::<Body<K, V, D>>() - 1)));
        }
    }

    #[inline]
    pub(super) fn nodes(self) -> impl Iterator<Item = &'g Node<K, V, D>> {
        Node::chain(&self.body().spill, self.guard)
    }

    #[inline]
    pub(super) fn nodes_with(self, hash: KeyHash) -> impl Iterator<Item = &'g Node<K, V, D>> {
        self.nodes().filter(move |node| node.hash == hash)
    }

    #[inline]
    pub(super) fn in_node(self, node: &'g Node<K, V, D>) -> Found<'g, K, V, D> {
        Found {
            pair: &node.pair,
            place: Place {
                group: self,
                spot: Spot::Node(node),
            },
        }
    }

    /// # Safety
    ///
    /// The slot has been filled, and is live or has been at some time in this section, or was when
    /// the group migrated.
    #[inline]
    pub(super) unsafe fn in_slot(self, slot: Slot) -> Found<'g, K, V, D> {
        // SAFETY: by the second invariant it stays as it is for the rest of the section.
        let pair = unsafe { &*self.slot(slot) };
        Found {
            pair,
            place: Place {
                group: self,
                spot: Spot::Slot(slot),
            },
        }
    }
}

impl<'g, K, V, D: Domain> View<'g, K, V, D> {
    #[inline]
    pub(super) fn control(self) -> Control {
        self.control
    }

    /// The entry in a slot that has `tag` and a key that `is_wanted`.
    #[inline(always)]
    pub(super) fn find_in_slots(
        self,
        tag: Tag,
        is_wanted: impl Fn(&K) -> bool,
    ) -> Option<Found<'g, K, V, D>> {
        // SAFETY: a slot with a tag is live.
        let in_slot = |slot| unsafe { self.group.in_slot(slot) };
        let mut entries = self.control.matching(tag).map(in_slot);
        entries.find(|entry| is_wanted(entry.key()))
    }

    /// For a group that had not migrated, and in whose slots the key was not.
    pub(super) fn find_in_spill(
        self,
        (hash, tag): (KeyHash, Tag),
        is_wanted: impl Fn(&K) -> bool,
    ) -> Option<Found<'g, K, V, D>> {
        let mut nodes = self.group.nodes_with(hash);
        let node = nodes.find(|node| is_wanted(&node.pair.key))?;
        // A node that replaces a slot is linked first, and counts only once the slot is retired. We
        // must not show its value while later readers could still be shown the slot's.
        let in_slots = self.group.view().find_in_slots(tag, is_wanted);
        in_slots.or(Some(self.group.in_node(node)))
    }

    /// The entries in the slots, but for `skipped`. Those of a migrated group are the last that it had.
    pub(super) fn slot_entries(
        self,
        skipped: Slots,
    ) -> impl Iterator<Item = (Slot, Found<'g, K, V, D>)> {
        // SAFETY: each is live in a word of this section, or was when the group migrated.
        let in_slot = move |slot| (slot, unsafe { self.group.in_slot(slot) });
        self.control.last_live().without(skipped).map(in_slot)
    }

    /// The entries in the chain. One that has just left a slot is among both.
    pub(super) fn spilled_entries(self) -> impl Iterator<Item = Found<'g, K, V, D>> {
        let nodes = self.control.has_spill().then(|| self.group.nodes());
        nodes
            .into_iter()
            .flatten()
            .map(move |node| self.group.in_node(node))
    }
}

impl<K, V, D: Domain> Place<'_, K, V, D> {
    /// What tells its entry from every other, unless entries have no size.
    pub(super) fn address(self) -> usize {
        match self.spot {
            Spot::Slot(slot) => self.group.slot(slot).addr(),
            Spot::Node(node) => ptr::from_ref(node).addr(),
        }
    }
}

impl<'g, K, V, D: Domain> Entry<'g, K, V> for Found<'g, K, V, D> {
    #[inline]
    fn key(self) -> &'g K {
        &self.pair.key
    }

    #[inline]
    fn value(self) -> &'g V {
        &self.pair.value
    }
}

/// A derive would ask `K` and `V` to be `Copy`.
macro_rules! always_copy {
    ($($Handle:ident)*) => {$(
        impl<K, V, D: Domain> Clone for $Handle<'_, K, V, D> {
            fn clone(&self) -> Self {
                *self
            }
        }

        impl<K, V, D: Domain> Copy for $Handle<'_, K, V, D> {}
    )*};
}

always_copy!(Group View Spot Place Found);
