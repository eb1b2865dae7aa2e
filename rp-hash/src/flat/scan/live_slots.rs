//! The live slots of a block of eight neighbouring groups, as one mask.
//!
//! A loop over the mask ends once in some thirty entries. With a loop for each group, the processor would
//! mispredict a loop's end every three or four entries.

use std::array;

use urcu_core::Domain;

use crate::bits::Bits;
use crate::flat::array::Array;
use crate::flat::control::{Control, Slot};
use crate::flat::group::{Found, Group};
use crate::flat::storage::GroupData;
use crate::flat::view::Contents;
use crate::next_array::TableArray;

pub(super) const GROUPS_PER_BLOCK: usize = 8;

/// Yields the entries in the slots of one block.
///
/// Invariant: for each set bit `8 * slot + n`, `array` has a group whose data is `n` groups after `first`,
/// and that slot is among the [`slot_entries`](Contents::slot_entries) of a view of that group.
pub(super) struct LiveSlots<'g, K, V, D: Domain> {
    array: &'g Array<K, V, D>,
    first: *const GroupData<K, V, D>,
    bits: Bits,
}

impl<'g, K, V, D: Domain> LiveSlots<'g, K, V, D> {
    /// Reads the block that begins with `first`, and calls `on_chain` for each of its groups that has a
    /// chain.
    ///
    /// # Safety
    ///
    /// No group of the array had migrated when the section began.
    #[inline(always)]
    pub(super) unsafe fn starting_at(
        first: Group<'g, K, V, D>,
        mut on_chain: impl FnMut(Contents<'g, K, V, D>),
    ) -> Self {
        let (array, remaining) = (first.array(), first.array().len() - first.index());
        let controls: [Control; GROUPS_PER_BLOCK] =
            array::from_fn(|offset| match offset < remaining {
                // SAFETY: `offset` is below `remaining`, so the array has that group.
                true => unsafe { first.neighbour(offset) }.view().control(),
                false => Control(0),
            });
        let any = Control(controls.iter().fold(0, |any, control| any | control.0));
        if any.has_spill() {
            for offset in Bits::select(controls, Control::has_spill) {
                // SAFETY: we loaded this word from that group in this section, and the caller promises that
                // the group had not migrated when the section began.
                on_chain(unsafe { first.neighbour(offset).contents_as(controls[offset]) });
            }
        }
        let live = match any.has_migrated() {
            true => controls.map(Control::last_live),
            false => controls.map(Control::live),
        };
        let bits =
            (0..GROUPS_PER_BLOCK).fold(0, |bits, offset| bits | live[offset].low_bits() << offset);
        Self {
            array,
            first: array.storage.group_data_address(first.index()),
            bits: Bits(bits),
        }
    }
}

impl<'g, K, V, D: Domain> Iterator for LiveSlots<'g, K, V, D> {
    type Item = Found<'g, K, V, D>;

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        let bit = self.bits.next()?;
        // SAFETY: by the invariant, the bit names a slot of one of the array's groups, whose entry can be
        // read for the rest of the section.
        unsafe {
            let slot = Slot::at(bit / 8).unwrap_unchecked();
            Some(Found::in_slot(self.array, &*self.first.add(bit % 8), slot))
        }
    }
}
