//! Reading one group. Nothing here waits, writes or allocates.

use std::ops::Range;
use std::ptr;

use urcu_core::sync::atomic::AtomicU64;
use urcu_core::sync::atomic::Ordering::Acquire;
use urcu_core::{Domain, Guard};

use super::array::{Array, Body};
use super::control::{Control, Slot, Slots};
use super::hash::{KeyHash, Tag};
use super::spill::{Chain, Node, Pair};
use crate::nursery::Sapling;
use crate::prefetch::{prefetch, prefetch_to_write};
use crate::table::Entry;

const CACHE_LINE: usize = 64;

/// Seven slots, their control word, and a chain of spilled entries, within a read section.
///
/// # Invariants
///
/// - `word` and `body` have one index in `array`.
/// - A slot that is live in the word holds an entry. It is written again only when it has been
///   retired and every section that saw it live has ended, and never after the group has migrated.
/// - Each node of the chain has its bit in the word's filter. New keys go in at the front.
/// - An entry goes from a slot to the chain but never back, which is the way that readers go.
/// - Only [`Locked`](super::locked::Locked) changes any of it.
pub(super) struct Group<'g, K, V, D: Domain> {
    array: &'g Array<K, V, D>,
    word: &'g AtomicU64,
    body: &'g Body<K, V, D>,
    guard: &'g Guard<D>,
}

/// A group, and what its word was at some time in the section.
pub(super) struct View<'g, K, V, D: Domain> {
    group: Group<'g, K, V, D>,
    control: Control,
}

/// Where an entry lies, or once did. Its hash gives its group.
pub(super) struct Place<'g, K, V, D: Domain> {
    pub(super) array: &'g Array<K, V, D>,
    /// `None` in the chain.
    pub(super) slot: Option<Slot>,
    pub(super) address: usize,
}

/// An entry, and where it was found.
pub(crate) struct Found<'g, K, V, D: Domain> {
    pair: &'g Pair<K, V>,
    array: &'g Array<K, V, D>,
    slot: Option<Slot>,
}

impl<K, V, D: Domain> Array<K, V, D> {
    #[inline]
    pub(super) fn group_of<'g>(
        &'g self,
        hash: KeyHash,
        guard: &'g Guard<D>,
    ) -> (Group<'g, K, V, D>, Tag) {
        let (index, tag) = hash.locate(self.len());
        // SAFETY: the length is not zero, so the index is below it.
        (unsafe { self.group(index, guard) }, tag)
    }

    /// Those of `indices` that there are.
    pub(super) fn groups<'g>(
        &'g self,
        indices: Range<usize>,
        guard: &'g Guard<D>,
    ) -> impl Iterator<Item = Group<'g, K, V, D>> {
        let indices = indices.start..indices.end.min(self.len());
        // SAFETY: each index is below the length.
        indices.map(|index| unsafe { self.group(index, guard) })
    }

    /// # Safety
    ///
    /// `index` is below the length.
    #[inline]
    unsafe fn group<'g>(&'g self, index: usize, guard: &'g Guard<D>) -> Group<'g, K, V, D> {
        Group {
            array: self,
            // SAFETY: by the array's invariants, it has that many words.
            word: unsafe { self.words.get_unchecked(index) },
            // SAFETY: and as many bodies.
            body: unsafe { self.bodies.get_unchecked(index) },
            guard,
        }
    }
}

impl<'g, K, V, D: Domain> Group<'g, K, V, D> {
    #[inline]
    pub(super) fn array(self) -> &'g Array<K, V, D> {
        self.array
    }

    #[inline]
    pub(super) fn guard(self) -> &'g Guard<D> {
        self.guard
    }

    #[inline]
    pub(super) fn word(self) -> &'g AtomicU64 {
        self.word
    }

    #[inline]
    pub(super) fn slot(self, slot: Slot) -> *mut Pair<K, V> {
        let first = self.body.slots.get().cast::<Pair<K, V>>();
        // SAFETY: by the invariant of `Slot` it is one of the seven.
        unsafe { first.add(slot.index()) }
    }

    #[inline]
    pub(super) fn view(self) -> View<'g, K, V, D> {
        // Acquire pairs with the stores in `Locked`, which publish the slots and the next array's copies.
        let control = Control(self.word.load(Acquire));
        View {
            group: self,
            control,
        }
    }

    /// Starts loading the slots that are filled first, so that they arrive together with the word.
    #[inline]
    pub(super) fn prefetch_slots(self) {
        let (start, size) = (ptr::from_ref(self.body), size_of::<Body<K, V, D>>());
        prefetch(start);
        if size > CACHE_LINE / 2 {
            prefetch(start.wrapping_byte_add(CACHE_LINE.min(size - 1)));
        }
    }

    /// Starts loading the word too, for a group that is read a little later.
    #[inline]
    pub(super) fn prefetch(self) {
        prefetch(self.word);
        self.prefetch_slots();
    }

    /// Takes the word and the slots from the other cores, unless there are too many lines of them.
    #[inline]
    pub(super) fn prefetch_to_write(self) {
        prefetch_to_write(self.word);
        let (start, size) = (ptr::from_ref(self.body), size_of::<Body<K, V, D>>());
        for offset in [0, CACHE_LINE, 2 * CACHE_LINE] {
            prefetch_to_write(start.wrapping_byte_add(offset.min(size - 1)));
        }
    }

    #[inline]
    pub(super) fn chain(self) -> Chain<'g, K, V, D> {
        Chain {
            head: &self.body.spill,
            guard: self.guard,
        }
    }

    #[inline]
    pub(super) fn nodes_with(self, hash: KeyHash) -> impl Iterator<Item = &'g Node<K, V, D>> {
        self.chain().filter(move |node| node.hash == hash)
    }

    #[inline]
    pub(super) fn spilled(self, pair: &'g Pair<K, V>) -> Found<'g, K, V, D> {
        Found {
            pair,
            array: self.array,
            slot: None,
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
            array: self.array,
            slot: Some(slot),
        }
    }
}

impl<'g, K, V, D: Domain> View<'g, K, V, D> {
    #[inline]
    pub(super) fn group(self) -> Group<'g, K, V, D> {
        self.group
    }

    #[inline]
    pub(super) fn control(self) -> Control {
        self.control
    }

    /// The entries in the slots that have `tag`.
    #[inline(always)]
    pub(super) fn tagged(self, tag: Tag) -> impl Iterator<Item = Found<'g, K, V, D>> {
        // SAFETY: a slot with a tag is live.
        let in_slot = move |slot| unsafe { self.group.in_slot(slot) };
        self.control.matching(tag).map(in_slot)
    }

    /// The whole search of a group that had not migrated.
    #[inline]
    pub(super) fn find(
        self,
        (hash, tag): (KeyHash, Tag),
        is_wanted: impl Fn(&K) -> bool,
    ) -> Option<Found<'g, K, V, D>> {
        let in_slots = |view: Self| view.tagged(tag).find(|entry| is_wanted(entry.key()));
        in_slots(self).or_else(|| {
            let mut nodes =
                (self.control.may_be_elsewhere(tag)).then(|| self.group.nodes_with(hash))?;
            let node = nodes.find(|node| is_wanted(&node.pair.key))?;
            // A node that replaces a slot is linked first, and counts only once the slot is retired.
            // We must not show its value while later readers could still be shown the slot's.
            in_slots(self.group.view()).or(Some(self.group.spilled(&node.pair)))
        })
    }

    /// The entries in the slots, but for `skipped`. Those of a migrated group are the last that it had.
    #[inline]
    pub(super) fn slot_entries(
        self,
        skipped: Slots,
    ) -> impl Iterator<Item = (Slot, Found<'g, K, V, D>)> {
        // SAFETY: each is live in a word of this section, or was when the group migrated.
        let in_slot = move |slot| (slot, unsafe { self.group.in_slot(slot) });
        self.control.last_live().without(skipped).map(in_slot)
    }

    /// The entries in the chain. One that has just left a slot is among both.
    #[inline]
    pub(super) fn spilled_entries(self) -> impl Iterator<Item = Found<'g, K, V, D>> {
        let nodes = self.control.has_spill().then(|| self.group.chain());
        nodes
            .into_iter()
            .flatten()
            .map(move |node| self.group.spilled(&node.pair))
    }
}

impl<'g, K, V, D: Domain> Found<'g, K, V, D> {
    #[inline]
    pub(super) fn place(self) -> Place<'g, K, V, D> {
        Place {
            array: self.array,
            slot: self.slot,
            address: self.pair.address(),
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

always_copy!(Group View Place Found);
