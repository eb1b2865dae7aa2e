//! Scans, by slices of the hash space. A hash's *slice* is the bucket that it would have if the table had
//! one bucket for each step of the scan order. Entries never move, so each slice is one contiguous part of
//! the list.

use urcu_core::{Domain, Guard};

use super::order::{Item, order_rank};
use super::table::SplitTable;
use crate::bits::Bits;
use crate::scan_order::ScanOrder;

/// The most neighbouring buckets that a scan takes together.
pub(super) const RUN: usize = Bits::WIDTH;
/// How many buckets a scan takes together at first.
const FIRST_BLOCK: usize = 4;

/// Takes some steps of `scan_order`, and shows `visit` the entries of those slices.
pub(super) fn gather<'g, K, V, D: Domain>(
    table: &'g SplitTable<K, V, D>,
    scan_order: &mut ScanOrder,
    mut visit: impl FnMut(&'g Item<K, V>),
    guard: &'g Guard<D>,
) {
    let buckets = (table.directory.buckets()).expect("a table with slices has buckets");
    let (slices, slice_count) = (scan_order.next_block(FIRST_BLOCK, RUN), scan_order.span());
    let dummy = |offset| buckets.dummy(slices.start + offset);
    let mut occupied = Bits::select(0..slices.len(), |offset| {
        !dummy(offset).is_linked() || dummy(offset).iter(guard).is_at_a_node()
    });
    // A dummy ends its slice unless the table has more buckets than slices. As in a lookup, the bucket
    // count is read after the pointer to the dummy has been loaded.
    let has_more_buckets = || !table.directory.has_count(slice_count);
    if has_more_buckets() {
        occupied = Bits::select(0..slices.len(), |_| true);
    }
    if !cfg!(loom) {
        // In passes, so that each pass's cache misses are in flight together.
        let linked = occupied.map(dummy).filter(|dummy| dummy.is_linked());
        (linked.clone()).for_each(|dummy| dummy.iter(guard).prefetch_first());
        linked.for_each(|dummy| dummy.iter(guard).prefetch_second());
    }
    for slice in occupied.map(|offset| slices.start + offset) {
        let own = Some(buckets.dummy(slice)).filter(|own| own.is_linked());
        let first = (slice as u64).reverse_bits();
        let last = first | u64::MAX >> slice_count.ilog2();
        let passes = |rank: &dyn Fn() -> u32| {
            (own.is_none() || has_more_buckets()) && rank() <= order_rank(last)
        };
        let mut walk = (own.unwrap_or_else(|| buckets.linked_ancestor(slice))).iter(guard);
        while let Some(item) = walk.next_while(passes).filter(|item| item.order <= last) {
            if item.order >= first {
                visit(item);
            }
        }
    }
}
