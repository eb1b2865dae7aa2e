//! Resumable scans, which go on in a later read section, when the table may have any other size.
//!
//! Such a scan cuts the hashes into equal ranges, its *slices*. A slice is one or more whole windows,
//! unless the table has shrunk a long way since the scan began. Then a slice is part of a window, and the
//! scan has no hasher to tell which entries are in that part.
//!
//! The tags tell instead. A group's range of hashes is cut into 128 equal *cells*, and a slot's tag says
//! which cell its entry is in. So a table that has been scanned in this way keeps at least one cell for
//! each slice, for which it needs a thousandth of the groups that it had.

use std::cell::Cell;

use urcu_core::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, SeqCst};
use urcu_core::sync::atomic::fence;
use urcu_core::{Domain, Guard, RetryWatch};

use super::windows::Windows;
use crate::flat::array::Array;
use crate::flat::group::{Found, SlotOrNode};
use crate::flat::hash::Tag;
use crate::flat::table::FlatTable;
use crate::flat::view::Contents;
use crate::next_array::TableArray;

/// As a scan begins, a slice has at least this many groups, and fewer than twice as many. Tiny in models
/// and unit tests, so that a slice is often part of a window.
const GROUPS_PER_SLICE: usize = if cfg!(any(loom, test)) { 1 } else { 32 };

impl<'g, K, V, D: Domain> Contents<'g, K, V, D> {
    /// Which of `slice_count` slices has the entry at `slot_or_node`. Returns `None` for a slot of a
    /// migrated group, which no longer has a tag.
    fn slice_of(self, slot_or_node: SlotOrNode<'g, K, V, D>, slice_count: usize) -> Option<usize> {
        let tag = match slot_or_node {
            SlotOrNode::Node(node) => return Some(node.hash.index(slice_count)),
            SlotOrNode::Slot(slot) => self.control().tag(slot)?,
        };
        let cells_in = |groups: usize| groups as u64 * Tag::COUNT as u64;
        let cell = cells_in(self.group().index()) + tag.bits();
        Some((cell / (cells_in(self.group().array().len()) / slice_count as u64)) as usize)
    }
}

impl<K, V, D: Domain> FlatTable<K, V, D> {
    /// How many slices a scan that begins now has. The table keeps enough cells for them from here on.
    pub(in crate::flat) fn slices_for_new_scan(&self, guard: &Guard<D>) -> usize {
        // During a resize the shorter array decides, since the scan may read both.
        let slices = || {
            let groups = self.arrays(guard).map(Array::len).min();
            groups.map_or(0, |groups| {
                ((1 << groups.ilog2()) / GROUPS_PER_SLICE).max(1)
            })
        };
        let wanted = slices();
        if wanted <= Tag::COUNT {
            return wanted;
        }
        // Pairs with itself, so that the fence also covers a larger count from another scan.
        let raise = |most| (most < wanted).then_some(wanted);
        let _ = self.max_slices.fetch_update(AcqRel, Acquire, raise);
        // Pairs with `min_groups`. Only the array that follows the one we see next can have been sized
        // without our `max_slices`, and one resize divides the groups by 16 at most.
        fence(SeqCst);
        wanted.min(slices())
    }

    /// The fewest groups that the array after `array` may have, so that each scan's slices are whole cells.
    pub(in crate::flat) fn min_groups(&self, array: &Array<K, V, D>) -> usize {
        // A length has at most three significant bits, so any length from `groups_for(slices)` up is a
        // multiple of a quarter of that number. The array's number of cells is then a multiple of `slices`.
        let groups_for = |slices| slices / (Tag::COUNT / 4);
        if array.len() <= groups_for(Tag::COUNT) {
            // A scan with more than `Tag::COUNT` slices would not have let the array get so small.
            return 0;
        }
        // Pairs with `slices_for_new_scan`.
        fence(SeqCst);
        groups_for(self.max_slices.load(Relaxed)).min(array.len())
    }

    /// Puts the entries of one of `slice_count` slices into `batch`, which is empty.
    pub(in crate::flat) fn gather_slice<'g>(
        &'g self,
        slice: usize,
        slice_count: usize,
        batch: &mut Vec<Found<'g, K, V, D>>,
        guard: &'g Guard<D>,
    ) where
        K: Eq,
    {
        let mut watch = RetryWatch::new(self.token());
        while let Some(windows) = Windows::of(self, guard) {
            if let whole @ 1.. = windows.count() / slice_count {
                let range = slice * whole..(slice + 1) * whole;
                return range.for_each(|window| windows.gather(window, |_, _| true, batch));
            }
            let has_migrated = Cell::new(false);
            let is_in_slice = |contents: Contents<'g, K, V, D>, slot_or_node| {
                let entry_slice = contents.slice_of(slot_or_node, slice_count);
                has_migrated.set(has_migrated.get() || entry_slice.is_none());
                entry_slice == Some(slice)
            };
            windows.gather(slice / (slice_count / windows.count()), is_in_slice, batch);
            if !has_migrated.get() {
                return;
            }
            // A resize has begun meanwhile. The key's `Eq` may be what starts one, every time.
            batch.clear();
            watch.lost();
        }
    }
}
