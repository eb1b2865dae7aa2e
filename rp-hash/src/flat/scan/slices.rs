//! Scans that go on in a later read section, when the table may have any other size.
//!
//! They cut the hashes into equal *slices*, in order. A slice is whole windows, unless the table has
//! shrunk a long way since the scan began. Then it is part of one, and a scan has no hasher to tell which
//! entries are in that part. But a slot's tag is its place among 128 *cells* of its group. So a table that
//! has been scanned in this way keeps at least a cell for each slice, which is a thousandth of its groups.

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

/// A slice begins with at least this many groups, and fewer than twice as many. Tiny in models and
/// unit tests, so that it is often part of a window.
const GROUPS_PER_SLICE: usize = if cfg!(any(loom, test)) { 1 } else { 32 };

impl<'g, K, V, D: Domain> Contents<'g, K, V, D> {
    /// Which of `slice_count` slices has the entry at `slot_or_node`. A migrated group's slots have no tags to tell by.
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
        // The shorter array's, during a resize, since the scan may read both.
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
        // Pairs with `min_groups`. Only the successor of the array that we see next can have been
        // sized without our count, and one resize divides the groups by 16 at most.
        fence(SeqCst);
        wanted.min(slices())
    }

    /// How far the table may shrink from `array`.
    pub(in crate::flat) fn min_groups(&self, array: &Array<K, V, D>) -> usize {
        // A length has at most three significant bits, so any from here up is a multiple of a quarter
        // of this. Its cells are then a multiple of the slices.
        let groups_for = |slices| slices / (Tag::COUNT / 4);
        if array.len() <= groups_for(Tag::COUNT) {
            // No scan with more slices than that would have let it get so small.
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
