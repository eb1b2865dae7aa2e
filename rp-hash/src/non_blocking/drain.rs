//! Taking a table apart, to drop its entries or to hand them over.

use std::mem;

use urcu_core::{Domain, RpPtr};

use super::array::Array;
use super::entries::Node;
use super::slot::ValueState;
use super::table::OpenTable;
use super::tags::GROUP;

/// The arrays of a table that no other thread can reach.
///
/// # Invariants
///
/// It owns the arrays from `array` on, and their entries from slot `index` on. Each is in exactly one
/// `Live` word: a thread that freezes a word marks it moved before its call returns, so none is frozen.
pub(crate) struct Drain<K, V, D: Domain> {
    array: RpPtr<Array<K, V, D>, D>,
    index: usize,
    /// Taken from the last slot, and not yet yielded.
    taken: Vec<Node<K, V>>,
}

impl<K, V, D: Domain> Drain<K, V, D> {
    pub(super) fn new(table: &mut OpenTable<K, V, D>) -> Self {
        Self {
            array: mem::replace(&mut table.root, RpPtr::null()),
            index: 0,
            taken: Vec::new(),
        }
    }

    /// Takes the next slot's entries, or frees an array that has no more. `None` at the end.
    fn advance(&mut self) -> Option<()> {
        // SAFETY: the arrays are ours alone.
        let pointer = unsafe { self.array.read_unguarded() };
        let array = pointer.get()?;
        if self.index == array.slots() {
            self.index = 0;
            // SAFETY: as above. This array is empty, and nothing points at it any more.
            unsafe {
                self.array = RpPtr::new(array.next.read_unguarded());
                pointer.free();
            }
            return Some(());
        }
        let slot = array.slot(self.index / GROUP, self.index % GROUP);
        self.index += 1;
        // SAFETY: the entries are ours alone and in no other word, and `index` has now passed them.
        unsafe {
            if let ValueState::Live(entries) = slot.value().load_unguarded() {
                entries.take(|node| self.taken.push(node));
            }
        }
        Some(())
    }
}

impl<K, V, D: Domain> Iterator for Drain<K, V, D> {
    type Item = (K, V);

    fn next(&mut self) -> Option<(K, V)> {
        loop {
            match self.taken.pop() {
                Some(Node { key, value }) => return Some((key, value)),
                None => self.advance()?,
            }
        }
    }
}

impl<K, V, D: Domain> Drop for Drain<K, V, D> {
    fn drop(&mut self) {
        /// Drops the rest if a destructor panics.
        struct Rest<'a, K, V, D: Domain>(&'a mut Drain<K, V, D>);

        impl<K, V, D: Domain> Drop for Rest<'_, K, V, D> {
            fn drop(&mut self) {
                self.0.for_each(drop);
            }
        }

        Rest(self).0.for_each(drop);
    }
}
