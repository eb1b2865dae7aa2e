//! Taking apart a table that nobody shares any more.

use std::iter;
use std::mem::{ManuallyDrop, needs_drop};
use std::ops::Range;

use urcu_core::sync::atomic::Ordering::Relaxed;
use urcu_core::{Domain, drop_all};

use super::array::Array;
use super::control::Control;
use super::pair::Pair;
use super::spill::OwnedNode;
use super::table::FlatTable;
use crate::next_array::TableArray;

/// An entry that its array no longer owns, but that still lies in its slot or node. Dropping this drops the
/// entry in place.
enum Taken<'a, K, V, D: Domain> {
    InSlot(SlotOwner<'a, K, V>),
    Spilled(OwnedNode<K, V, D>),
}

/// Owns the pair in a slot. Invariant: nothing else uses or drops the pair.
struct SlotOwner<'a, K, V>(&'a mut ManuallyDrop<Pair<K, V>>);

impl<K, V> Drop for SlotOwner<'_, K, V> {
    fn drop(&mut self) {
        // SAFETY: by the invariant nothing else uses or drops the pair.
        unsafe { ManuallyDrop::drop(self.0) };
    }
}

impl<K, V, D: Domain> Taken<'_, K, V, D> {
    fn into_pair(self) -> Pair<K, V> {
        match self {
            // SAFETY: by the owner's invariant nothing else uses the pair, and the owner itself is not
            // dropped.
            Self::InSlot(owner) => unsafe { ManuallyDrop::take(ManuallyDrop::new(owner).0) },
            Self::Spilled(node) => node.into_pair(),
        }
    }
}

impl<K, V, D: Domain> Array<K, V, D> {
    /// Empties the groups at `indices`, one by one.
    fn take_entries(&mut self, indices: Range<usize>) -> impl Iterator<Item = Taken<'_, K, V, D>> {
        let array = &*self;
        let controls = indices.map(|index| (index, Control(array.words[index].load(Relaxed))));
        let ours = controls.filter(|(_, control)| control.0 != 0 && !control.has_migrated());
        ours.flat_map(move |(index, control)| {
            array.words[index].store(0, Relaxed);
            // SAFETY: there is a word at `index`, and so the storage has a group there.
            let data = unsafe { array.storage.group_data(index) };
            // SAFETY: the array owned the live entries until the store above, and `&mut self` rules
            // out readers.
            let owner = move |slot| SlotOwner(unsafe { &mut *data.slot(slot).cast() });
            // SAFETY: likewise the array owned the chain, which has no readers.
            let node =
                move || unsafe { OwnedNode::pop(control.has_spill().then_some(&data.spill)?) };
            let in_slots = control.live().map(owner).map(Taken::InSlot);
            in_slots.chain(iter::from_fn(node).map(Taken::Spilled))
        })
    }
}

impl<K, V, D: Domain> Drop for Array<K, V, D> {
    fn drop(&mut self) {
        let may_own_something = needs_drop::<Pair<K, V>>() || self.resize_state.spills.has_any();
        if may_own_something && !self.resize_state.progress.is_complete(self.len()) {
            drop_all(self.take_entries(0..self.len()));
        }
    }
}

pub(crate) struct Drain<K, V, D: Domain> {
    arrays: [Option<Array<K, V, D>>; 2],
    /// The first group of the first array that has not been emptied.
    index: usize,
    taken: Vec<(K, V)>,
}

impl<K, V, D: Domain> Drain<K, V, D> {
    pub(super) fn new(mut table: FlatTable<K, V, D>) -> Self {
        Self {
            arrays: table.take_arrays(),
            index: 0,
            taken: Vec::new(),
        }
    }
}

impl<K, V, D: Domain> Iterator for Drain<K, V, D> {
    type Item = (K, V);

    fn next(&mut self) -> Option<(K, V)> {
        /// The groups that are emptied at a time.
        const BATCH: usize = 16;
        while self.taken.is_empty() {
            let array = self.arrays[0].as_mut()?;
            let indices = self.index..array.len().min(self.index + BATCH);
            self.index = indices.end;
            let pairs = array.take_entries(indices).map(Taken::into_pair);
            self.taken.extend(pairs.map(|pair| (pair.key, pair.value)));
            if self.index == array.len() {
                (self.arrays, self.index) = ([self.arrays[1].take(), None], 0);
            }
        }
        self.taken.pop()
    }
}
