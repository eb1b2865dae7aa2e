//! The clones of a group's entries, made before its lock is taken because `Clone` is user code.

use std::collections::BTreeMap;
use std::marker::PhantomData;

use urcu_core::Domain;

use super::control::SLOTS;
use super::group::{Found, Spot};
use super::pair::{Incoming, Pair};
use super::view::Contents;
use super::write::Flat;
use crate::table::Entry;

/// It serves one group at a time, within one section. It files each clone under the original's slot or
/// node address, neither of which is given to another entry during a section.
//
// Its methods move entries over the stack, and so are never inlined. Otherwise a table of large `Copy`
// entries, which never calls them, would still reserve that stack.
pub(super) struct Clones<K: Flat, V: Flat, D: Domain> {
    of_slots: Vec<Option<Pair<K, V>>>,
    of_nodes: BTreeMap<usize, Box<Pair<K, V>>>,
    domain: PhantomData<D>,
}

impl<K: Flat, V: Flat, D: Domain> Clones<K, V, D> {
    #[inline(never)]
    pub(super) fn new() -> Self {
        Self {
            of_slots: (0..SLOTS).map(|_| None).collect(),
            of_nodes: BTreeMap::new(),
            domain: PhantomData,
        }
    }

    /// Clones the entries of which it has no clone yet.
    #[inline(never)]
    pub(super) fn add_missing(&mut self, contents: Contents<'_, K, V, D>) {
        for (slot, entry) in contents.slot_entries() {
            self.of_slots[slot.index()].get_or_insert_with(|| Self::clone_of(entry));
        }
        for entry in contents.spilled_entries() {
            let clone = self.of_nodes.entry(entry.place().address);
            clone.or_insert_with(|| Box::new(Self::clone_of(entry)));
        }
    }

    fn clone_of(entry: Found<'_, K, V, D>) -> Pair<K, V> {
        Pair {
            key: entry.key().clone(),
            value: entry.value().clone(),
        }
    }

    pub(super) fn has_every_node(&self, contents: Contents<'_, K, V, D>) -> bool {
        (contents.nodes()).all(|node| self.of_nodes.contains_key(&node.pair.address()))
    }

    /// Hands the clone of `original` over to `put`.
    #[inline(never)]
    pub(super) fn give<R>(
        &mut self,
        original: Found<'_, K, V, D>,
        put: impl FnOnce(Incoming<'_, K, V>) -> R,
    ) -> R {
        let place = original.place();
        let clone = match place.spot {
            Spot::Slot(slot) => self.of_slots[slot.index()].take(),
            Spot::Node(_) => self.of_nodes.remove(&place.address).map(|clone| *clone),
        };
        let Pair { key, value } = clone.expect("every entry was cloned before the lock was taken");
        Incoming::give(key, value, put)
    }

    /// Has the domain's thread drop the clones that were not needed, as it does every other value.
    #[inline(never)]
    pub(super) fn discard(&mut self) {
        for clone in self.of_slots.iter_mut().filter_map(Option::take) {
            D::call_rcu(move || drop(clone));
        }
        while let Some((_, clone)) = self.of_nodes.pop_first() {
            D::call_rcu(move || drop(clone));
        }
    }
}

impl<K: Flat, V: Flat, D: Domain> Drop for Clones<K, V, D> {
    fn drop(&mut self) {
        self.discard();
    }
}
