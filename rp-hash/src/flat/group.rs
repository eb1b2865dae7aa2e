//! A handle to one group of an array, and the types that say where an entry lies.

use std::ops::Range;
use std::ptr;

use urcu_core::sync::atomic::AtomicU64;
use urcu_core::{Domain, Guard};

use super::array::Array;
use super::control::Slot;
use super::hash::{KeyHash, Tag};
use super::pair::Pair;
use super::spill::{Link, Node};
use super::storage::GroupData;
use crate::next_array::TableArray;
use crate::prefetch::{prefetch, prefetch_to_write};
use crate::table::Entry;

const CACHE_LINE: usize = 64;

/// Seven slots, their control word, and a chain of spilled entries, borrowed for a read section.
///
/// # Invariants
///
/// - **Same index.** `word` and `data` are at `index` in `array`.
/// - **Stable entries.** A slot that is live in the word holds an entry. That entry is dropped or
///   overwritten only when the slot has been retired and every section that saw it live has ended.
/// - **Migration is final.** Migrating retires the group's entries and nodes. Its slots are never written
///   again.
/// - **Complete filter.** Each node of the chain has its bit set in the word's filter.
/// - **Newest first.** New keys go in at the front of the chain.
/// - **Slots before chain.** A key can go from a slot to the chain but never back. Readers search in that
///   same order, so a key cannot slip past them.
/// - **Locked writes.** While the table is shared, only [`Locked`](super::locked::Locked) changes the
///   group.
pub(super) struct Group<'g, K, V, D: Domain> {
    array: &'g Array<K, V, D>,
    index: usize,
    word: &'g AtomicU64,
    data: &'g GroupData<K, V, D>,
    guard: &'g Guard<D>,
}

/// Where in its group an entry lies, or once did.
pub(super) enum SlotOrNode<'g, K, V, D> {
    Slot(Slot),
    Node(&'g Node<K, V, D>),
}

/// Where in the table an entry lies, or once did.
///
/// # Invariants
///
/// - **Address in array.** `address` is that of the entry at `slot_or_node`, in a group of `array`.
/// - **Later arrays unmigrated.** Some group of `array` had not migrated when the section began. An array
///   starts to migrate only when the one before it has finished, so no group of a later array had migrated
///   either.
pub(super) struct Location<'g, K, V, D: Domain> {
    pub(super) array: &'g Array<K, V, D>,
    pub(super) slot_or_node: SlotOrNode<'g, K, V, D>,
    pub(super) address: usize,
}

/// An entry, and where it was found.
pub(crate) struct Found<'g, K, V, D: Domain> {
    pair: &'g Pair<K, V>,
    array: &'g Array<K, V, D>,
    slot_or_node: SlotOrNode<'g, K, V, D>,
}

impl<K, V, D: Domain> Array<K, V, D> {
    #[inline]
    pub(super) fn group_of<'g>(&'g self, hash: KeyHash, guard: &'g Guard<D>) -> Group<'g, K, V, D> {
        // SAFETY: the length is not zero, so the index is below it.
        unsafe { self.group(hash.index(self.len()), guard) }
    }

    /// The groups at `indices`, leaving out any index beyond the end of the array.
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
            index,
            // SAFETY: the caller promises that `index` is below the length, which is that of `words`.
            word: unsafe { self.words.get_unchecked(index) },
            // SAFETY: by the array's **equal lengths** invariant, the storage has as many groups as there
            // are words.
            data: unsafe { self.storage.group_data(index) },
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
    pub(super) fn index(self) -> usize {
        self.index
    }

    /// # Safety
    ///
    /// The array has a group that is `offset` after this one.
    #[inline]
    pub(super) unsafe fn neighbour(self, offset: usize) -> Self {
        // SAFETY: passed on from the caller.
        unsafe { self.array.group(self.index + offset, self.guard) }
    }

    #[inline]
    pub(super) fn guard(self) -> &'g Guard<D> {
        self.guard
    }

    #[inline]
    pub(super) fn tag_of(self, hash: KeyHash) -> Tag {
        hash.tag(self.array.len())
    }

    #[inline]
    pub(super) fn word(self) -> &'g AtomicU64 {
        self.word
    }

    #[inline]
    pub(super) fn slot(self, slot: Slot) -> *mut Pair<K, V> {
        self.data.slot(slot)
    }

    #[inline]
    pub(super) fn spill_head(self) -> &'g Link<K, V, D> {
        &self.data.spill
    }

    /// Starts loading the slots that are filled first, so that they arrive together with the word.
    #[inline]
    pub(super) fn prefetch_slots(self) {
        let (start, size) = (ptr::from_ref(self.data), size_of::<GroupData<K, V, D>>());
        prefetch(start);
        if size > CACHE_LINE / 2 {
            prefetch(start.wrapping_byte_add(CACHE_LINE.min(size - 1)));
        }
    }

    /// Starts loading the word and the slots, for a group that is read a little later.
    #[inline]
    pub(super) fn prefetch(self) {
        prefetch(self.word);
        self.prefetch_slots();
    }

    /// Starts loading `count` groups from this one on. It is harmless if they reach beyond the array.
    #[inline(always)]
    pub(super) fn prefetch_with_next(self, count: usize) {
        prefetch(self.word);
        prefetch(ptr::from_ref(self.word).wrapping_add(count - 1));
        for offset in 0..count {
            let start = ptr::from_ref(self.data).wrapping_add(offset);
            prefetch(start);
            if size_of::<GroupData<K, V, D>>() > CACHE_LINE {
                prefetch(start.wrapping_byte_add(CACHE_LINE));
            }
        }
    }

    /// Starts loading, for a write, the word, up to three cache lines of slots, and the group's pending set
    /// if it has one.
    #[inline]
    pub(super) fn prefetch_to_write(self) {
        prefetch_to_write(self.word);
        let (start, size) = (ptr::from_ref(self.data), size_of::<GroupData<K, V, D>>());
        for offset in [0, CACHE_LINE, 2 * CACHE_LINE] {
            prefetch_to_write(start.wrapping_byte_add(offset.min(size - 1)));
        }
        if !Pair::<K, V>::is_copy() {
            prefetch_to_write(self.array.storage.pending_set_address(self.index));
        }
    }

    #[inline]
    pub(super) fn in_node(self, node: &'g Node<K, V, D>) -> Found<'g, K, V, D> {
        Found {
            pair: &node.pair,
            array: self.array,
            slot_or_node: SlotOrNode::Node(node),
        }
    }

    /// # Safety
    ///
    /// The slot has been filled, and was retired, if at all, only after the section began.
    #[inline]
    pub(super) unsafe fn in_slot(self, slot: Slot) -> Found<'g, K, V, D> {
        // SAFETY: passed on from the caller.
        unsafe { Found::in_slot(self.array, self.data, slot) }
    }
}

impl<'g, K, V, D: Domain> Location<'g, K, V, D> {
    /// The entry's group. It is found without hashing the key, since a buggy `Hash` may have changed its
    /// answer.
    #[inline]
    pub(super) fn group(self, guard: &'g Guard<D>) -> Group<'g, K, V, D> {
        match self.slot_or_node {
            SlotOrNode::Node(node) => self.array.group_of(node.hash, guard),
            // SAFETY: by **address in array**, the address is in the data of one of the array's groups.
            SlotOrNode::Slot(_) => unsafe {
                (self.array).group(self.array.storage.index_of(self.address), guard)
            },
        }
    }
}

impl<'g, K, V, D: Domain> Found<'g, K, V, D> {
    /// # Safety
    ///
    /// As for [`Group::in_slot`], and `data` belongs to `array`.
    #[inline]
    pub(super) unsafe fn in_slot(
        array: &'g Array<K, V, D>,
        data: &'g GroupData<K, V, D>,
        slot: Slot,
    ) -> Self {
        Self {
            // SAFETY: by the **stable entries** invariant of `Group`, the entry stays as it is for the rest
            // of the section.
            pair: unsafe { &*data.slot(slot) },
            array,
            slot_or_node: SlotOrNode::Slot(slot),
        }
    }

    #[inline]
    pub(super) fn location(self) -> Location<'g, K, V, D> {
        Location {
            array: self.array,
            slot_or_node: self.slot_or_node,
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

/// Implements `Clone` and `Copy` for handles. A derive would require `K` and `V` to be `Copy`.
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

pub(super) use always_copy;

always_copy!(Group SlotOrNode Location Found);
