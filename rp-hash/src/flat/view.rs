//! Reading one group. Nothing here waits, writes or allocates.

use urcu_core::Domain;
use urcu_core::sync::atomic::Ordering::Acquire;

use super::control::{Control, Slot};
use super::group::{Found, Group, always_copy};
use super::hash::{KeyHash, Tag};
use super::spill::{Chain, Node};
use crate::table::Entry;

/// A group, and a value that its control word had at some time in the section.
pub(super) struct View<'g, K, V, D: Domain> {
    group: Group<'g, K, V, D>,
    control: Control,
}

/// A view through which all of a group's entries can be read.
///
/// Invariant: the group had not migrated when the section began, so its entries have not been dropped.
pub(super) struct Contents<'g, K, V, D: Domain>(View<'g, K, V, D>);

always_copy!(View Contents);

impl<'g, K, V, D: Domain> Group<'g, K, V, D> {
    #[inline]
    pub(super) fn view(self) -> View<'g, K, V, D> {
        // Acquire pairs with the stores in `Locked`, which publish the slots and the next array's copies.
        let control = Control(self.word().load(Acquire));
        View {
            group: self,
            control,
        }
    }

    /// The group's contents according to `control`, a word that the caller already has.
    ///
    /// # Safety
    ///
    /// The group had not migrated when the section began. Each slot that is live in `control` holds
    /// an entry that stays as it is for the rest of the section.
    #[inline]
    pub(super) unsafe fn contents_as(self, control: Control) -> Contents<'g, K, V, D> {
        Contents(View {
            group: self,
            control,
        })
    }

    /// # Safety
    ///
    /// The group had not migrated when the section began.
    #[inline]
    pub(super) unsafe fn contents(self) -> Contents<'g, K, V, D> {
        Contents(self.view())
    }
}

impl<'g, K, V, D: Domain> View<'g, K, V, D> {
    #[inline]
    pub(super) fn control(self) -> Control {
        self.control
    }

    /// Returns `None` if the group has migrated.
    #[inline]
    pub(super) fn contents(self) -> Option<Contents<'g, K, V, D>> {
        (!self.control.has_migrated()).then_some(Contents(self))
    }

    /// The entries in the slots that may have `tag`. There are none if the group has migrated.
    #[inline(always)]
    pub(super) fn tagged(self, tag: Tag) -> impl Iterator<Item = Found<'g, K, V, D>> {
        // SAFETY: each slot is live in a control word that was loaded in this section.
        let in_slot = move |slot| unsafe { self.group.in_slot(slot) };
        self.control.matching(tag).map(in_slot)
    }
}

impl<'g, K, V, D: Domain> Contents<'g, K, V, D> {
    #[inline]
    pub(super) fn control(self) -> Control {
        self.0.control
    }

    #[inline]
    pub(super) fn group(self) -> Group<'g, K, V, D> {
        self.0.group
    }

    #[inline]
    pub(super) fn tag_of(self, hash: KeyHash) -> Tag {
        self.0.group.tag_of(hash)
    }

    /// The same group, with its control word loaded again.
    #[inline]
    pub(super) fn reload(self) -> Self {
        Self(self.0.group.view())
    }

    #[inline]
    pub(super) fn chain(self) -> Chain<'g, K, V, D> {
        Chain {
            head: self.0.group.spill_head(),
            guard: self.0.group.guard(),
        }
    }

    /// Starts loading the chain's node at `position`. It waits for the nodes before that one.
    #[inline]
    pub(super) fn prefetch_node(self, position: usize) {
        if let Some(node) = self.nodes().nth(position) {
            node.prefetch();
        }
    }

    #[inline]
    pub(super) fn nodes_with(self, hash: KeyHash) -> impl Iterator<Item = &'g Node<K, V, D>> {
        self.chain().filter(move |node| node.hash == hash)
    }

    /// The whole search of the group: its slots, and then its chain.
    //
    // Plain loops, since an iterator's `find` may not be inlined, and would then take the key by reference.
    #[inline(always)]
    pub(super) fn find(
        self,
        hash: KeyHash,
        is_wanted: impl Fn(&K) -> bool,
    ) -> Option<Found<'g, K, V, D>> {
        let (mut group, mut spilled, tag) = (self, None, self.tag_of(hash));
        loop {
            for entry in group.0.tagged(tag) {
                if is_wanted(entry.key()) {
                    return Some(entry);
                }
            }
            if spilled.is_some() || !self.control().may_be_elsewhere(tag) {
                return spilled.map(|node| self.0.group.in_node(node));
            }
            let mut chain = self.chain();
            spilled = loop {
                let node = chain.next()?;
                if node.hash == hash && is_wanted(&node.pair.key) {
                    break Some(node);
                }
            };
            // A node that replaces a slot's entry is linked first, and takes effect only once the slot is
            // retired. We must not return the node's value while later readers could still be shown the
            // slot's, so we search the slots once more.
            group = self.reload();
        }
    }

    /// The entries in the slots. For a migrated group, they are the entries that it had as it migrated.
    #[inline]
    pub(super) fn slot_entries(self) -> impl Iterator<Item = (Slot, Found<'g, K, V, D>)> {
        // SAFETY: each slot is live in a control word that was loaded in this section, or was live when the
        // group migrated, which by the invariant was after the section began.
        let in_slot = move |slot| (slot, unsafe { self.0.group.in_slot(slot) });
        self.control().last_live().map(in_slot)
    }

    /// The entries in the slots, and then those in the chain.
    pub(super) fn entries(self) -> impl Iterator<Item = Found<'g, K, V, D>> {
        let in_slots = self.slot_entries().map(|(_, entry)| entry);
        in_slots.chain(self.spilled_entries())
    }

    /// The nodes of the chain. A key that is just moving from a slot to the chain can be among both these
    /// and the slot entries.
    #[inline]
    pub(super) fn nodes(self) -> impl Iterator<Item = &'g Node<K, V, D>> {
        let chain = self.control().has_spill().then(|| self.chain());
        chain.into_iter().flatten()
    }

    #[inline]
    pub(super) fn spilled_entries(self) -> impl Iterator<Item = Found<'g, K, V, D>> {
        self.nodes().map(move |node| self.0.group.in_node(node))
    }

    /// The spilled entries, except those whose keys are in a slot, either in this view or now. As in a
    /// lookup, a node takes effect only once its key has left the slots.
    #[inline]
    pub(super) fn visible_spilled_entries(self) -> impl Iterator<Item = Found<'g, K, V, D>>
    where
        K: Eq,
    {
        let is_visible = move |node: &&Node<K, V, D>| {
            !self.has_in_a_slot(node) && !self.reload().has_in_a_slot(node)
        };
        (self.nodes().filter(is_visible)).map(move |node| self.0.group.in_node(node))
    }

    fn has_in_a_slot(self, node: &Node<K, V, D>) -> bool
    where
        K: Eq,
    {
        let has_key = |entry: Found<'g, K, V, D>| node.pair.key == *entry.key();
        match self.control().has_migrated() {
            true => self.slot_entries().any(|(_, entry)| has_key(entry)),
            false => self.0.tagged(self.tag_of(node.hash)).any(has_key),
        }
    }
}
