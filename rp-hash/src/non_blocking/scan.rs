//! Scans across resizes.
//!
//! A hash's *slice* is the home group that it had, or would have had, in the root as the scan began. To
//! gather a slice, a scan visits the arrays that exist at that moment. It takes each hash from the first of
//! those arrays in which the hash has a slot, and follows that slot forwards if it has moved. A hash that
//! has been sent on from an array can never get a slot in that array, so no hash is taken twice, and no key
//! is compared.

use std::ops::Range;
use std::ptr;

use urcu_core::{Domain, Guard};

use super::array::{Array, Slot};
use super::entries::Entries;
use super::slot::{SlotKey, ValueState};
use super::table::{Found, OpenTable};
use crate::prefetch::prefetch;
use crate::scan_order::ScanOrder;

/// How many neighbouring groups a scan visits in a row. Their keys would all crowd into one group of a much
/// smaller map, so a run is kept short.
pub(super) const RUN: usize = 2;
/// The most slices that a scan gathers together.
const BATCH: usize = 32;

type Occupied<'g, K, V, D> = (Slot<'g, K, V, D>, Entries<'g, K, V, D>);

/// Takes some steps of `scan_order`, and shows `visit` the entries of those slices.
pub(super) fn gather<'g, K, V, D: Domain>(
    table: &'g OpenTable<K, V, D>,
    scan_order: &mut ScanOrder,
    mut visit: impl FnMut(Found<'g, K, V, D>),
    guard: &'g Guard<D>,
) {
    let root = table.root(guard).expect("a table with slices has an array");
    let (arrays, slice_count) = (root.with_successors(guard).count(), scan_order.span());
    let steps = scan_order.pace(1, BATCH);
    for _ in 0..steps {
        if steps > 1 {
            root.prefetch_group(
                root.home_groups(scan_order.ahead(BATCH / 2), slice_count)
                    .start,
            );
        }
        let Some(slice) = scan_order.next() else {
            return;
        };
        for array in root.with_successors(guard).take(arrays) {
            let is_first_slot = |key| {
                let mut earlier =
                    (root.with_successors(guard)).take_while(|&other| !ptr::eq(other, array));
                ptr::eq(array, root) || earlier.all(|other| other.slot_of(key).is_none())
            };
            for home in array.home_groups(slice, slice_count) {
                array.visit_home(home, |slot, key: SlotKey| {
                    if key.home(slice_count) == slice
                        && is_first_slot(key)
                        && let Some((slot, entries)) = follow_moves(slot, guard)
                    {
                        for node in entries.nodes(guard) {
                            prefetch(node.as_ptr());
                            visit(Found { slot, node });
                        }
                    }
                });
            }
        }
    }
}

impl<K, V, D: Domain> Array<K, V, D> {
    /// The home groups of `slice`, which is one of `slice_count` slices.
    #[inline]
    fn home_groups(&self, slice: usize, slice_count: usize) -> Range<usize> {
        let (groups_log, span_log) = (self.groups().trailing_zeros(), slice_count.trailing_zeros());
        let first =
            slice << groups_log.saturating_sub(span_log) >> span_log.saturating_sub(groups_log);
        first..first + (self.groups() >> span_log).max(1)
    }
}

/// The entries with `slot`'s hash, wherever they are now.
#[inline]
fn follow_moves<'g, K, V, D: Domain>(
    mut slot: Slot<'g, K, V, D>,
    guard: &'g Guard<D>,
) -> Option<Occupied<'g, K, V, D>> {
    loop {
        match slot.value().load(guard) {
            ValueState::Live(entries) | ValueState::Frozen(entries) => {
                return Some((slot, entries));
            }
            ValueState::Unwritten | ValueState::Tombstone => return None,
            ValueState::Moved => {
                let key = slot.claimed_key();
                let mut later = slot.array.with_successors(guard).skip(1);
                slot = later.find_map(|array| array.slot_of(key))?;
            }
        }
    }
}
