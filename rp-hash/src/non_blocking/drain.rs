//! Taking a table apart, to drop its entries or to hand them over.

use std::{iter, mem};

use urcu_core::{Domain, RpPtr};

use super::array::Array;
use super::entries::Node;
use super::slot::ValueState;
use super::table::OpenTable;
use crate::scan_order::ScanOrder;

/// The arrays of a table that no other thread can reach.
///
/// # Invariants
///
/// - **Ownership.** The drain owns the arrays from `array` on, the nodes in `taken`, and the entries in the
///   groups that it has yet to visit.
/// - **Nothing frozen.** Each of those entries is in exactly one word, which is `Live`: a thread that
///   freezes a word marks it moved before its call returns.
pub(crate) struct Drain<K, V, D: Domain> {
    array: RpPtr<Array<K, V, D>, D>,
    /// The groups of the first array that are still to be visited, or `None` before the first of them.
    groups: Option<ScanOrder>,
    /// Taken from the last group, and not yet yielded.
    taken: Vec<RpPtr<Node<K, V>, D>>,
}

impl<K, V, D: Domain> Drain<K, V, D> {
    pub(super) fn new(table: &mut OpenTable<K, V, D>) -> Self {
        Self {
            array: mem::take(&mut table.root),
            groups: None,
            taken: Vec::new(),
        }
    }

    /// The next node, which is then the caller's alone.
    fn pop(&mut self) -> Option<RpPtr<Node<K, V>, D>> {
        while self.taken.is_empty() {
            // SAFETY: by **ownership**, the arrays are ours alone.
            let pointer = unsafe { self.array.read_unguarded() };
            let array = pointer.get()?;
            let start = || ScanOrder::new(array.groups(), 1, 0);
            let Some(group) = self.groups.get_or_insert_with(start).next() else {
                // SAFETY: as above. This array is empty, and we forget it here.
                self.array = unsafe { pointer.into_inner() }.next;
                self.groups = None;
                continue;
            };
            for lane in array.tags(group).tagged() {
                let word = array.slot(group, lane).value();
                // SAFETY: by **ownership** and **nothing frozen**, the entries are ours alone and in no
                // other word. `groups` has now passed their group, so they are not taken again.
                unsafe {
                    if let ValueState::Live(entries) = word.load_unguarded() {
                        entries.take(&mut self.taken);
                    }
                }
            }
        }
        self.taken.pop()
    }
}

impl<K, V, D: Domain> Iterator for Drain<K, V, D> {
    type Item = (K, V);

    fn next(&mut self) -> Option<(K, V)> {
        // SAFETY: `pop` makes the node ours.
        let Node { key, value } = unsafe { self.pop()?.read_unguarded().into_inner() };
        Some((key, value))
    }
}

impl<K, V, D: Domain> Drop for Drain<K, V, D> {
    /// Drops the entries in place, so that no large value is copied only to be dropped.
    fn drop(&mut self) {
        // SAFETY: `pop` makes the node ours.
        let free = |node: RpPtr<_, D>| unsafe { node.read_unguarded().free() };
        urcu_core::drop_all(iter::from_fn(|| self.pop()).map(free));
    }
}
