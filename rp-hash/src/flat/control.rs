//! A group's control word: a byte for each of its seven slots, and a byte of flags.
//!
//! | A slot's byte | The slot |
//! |---|---|
//! | `1ttttttt` | is *live*: it holds an entry whose [`Tag`] is `t` |
//! | `01ssssss` | is *retired*: its entry has been removed or replaced, but may still have readers |
//! | `00000000` | has never been written |
//!
//! In a retired slot's byte, `s` is the [`Stamp`] of the retirement if entries are `Copy`, and otherwise
//! zero.
//!
//! The flags are `0SMLffff`. `S` says that the group has a chain of [spilled](super::spill) entries, `M`
//! that it has *migrated* (its entries have been copied into the next array), and `L` that it is locked.
//! The four `f` bits are the *filter*: each tag maps to one of them, which is set if a spilled entry has
//! that tag.
//!
//! Once a group has migrated, all its filter bits are set, and each slot's byte is a [`Forwarding`], which
//! no tag matches.

use super::clock::Stamp;
use super::hash::Tag;

pub(super) const SLOTS: usize = 7;

const FILTER: u64 = 0xf << 56;
const LOCKED: u64 = 1 << 60;
const MIGRATED: u64 = 1 << 61;
const SPILL: u64 = 1 << 62;
const LIVE: u8 = 0x80;
const RETIRED: u8 = 0x40;
const LOW_BITS: u64 = 0x0101_0101_0101_0101;
const HIGH_BITS: u64 = LOW_BITS << 7;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Control(pub(super) u64);

/// One slot of a group, as the position of the lowest bit of its byte in the control word.
///
/// Invariant: the position is eight times an index below [`SLOTS`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Slot(usize);

/// A set of slots, which yields them from the lowest. Invariant: only the high bits of slots' bytes are set.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Slots(u64);

/// Where a migration has copied an entry, within its group of the next array.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Forwarding {
    /// The entry had been removed or replaced by then, or there never was one.
    Gone,
    Slot(Slot),
    Spilled,
}

impl Control {
    /// Every slot that has `tag`, and rarely another live one.
    #[inline]
    pub(super) fn matching(self, tag: Tag) -> Slots {
        // A live slot's byte becomes 0x80 if it has the tag, and otherwise more. Subtracting one from each
        // byte then clears the high bit of a match, and of no other unless a lower byte borrows.
        let differences = self.0 ^ (tag.bits() * LOW_BITS);
        Slots(!differences.wrapping_sub(LOW_BITS) & self.live().0)
    }

    #[inline]
    pub(super) fn live(self) -> Slots {
        // The high bit of the flags is never set.
        Slots(self.0 & HIGH_BITS)
    }

    #[inline]
    pub(super) fn retired(self) -> Slots {
        Slots(self.0 << 1 & Slots::ALL.0).without(self.live())
    }

    /// The slots that were retired at one of `stamps`.
    #[inline]
    pub(super) fn retired_at(self, stamps: impl Iterator<Item = Stamp>) -> Slots {
        let each = stamps.map(|stamp| self.having(RETIRED | stamp.bits()));
        Slots(each.fold(0, |all, more| all | more.0))
    }

    /// The slots whose byte is exactly `byte`.
    #[inline]
    fn having(self, byte: u8) -> Slots {
        let differences = self.0 ^ (u64::from(byte) * LOW_BITS);
        // The sum carries into a byte's high bit if any lower bit of that byte is set, and never into the
        // next byte.
        let unequal = ((differences & !HIGH_BITS) + !HIGH_BITS) | differences;
        Slots(Slots::ALL.0 & !unequal)
    }

    /// The slot's tag, or `None` if the slot is not live.
    pub(super) fn tag(self, slot: Slot) -> Option<Tag> {
        (self.live().has(slot)).then(|| Tag::from_low_bits(self.0 >> slot.0))
    }

    #[inline]
    pub(super) fn with_entry(self, slot: Slot, tag: Tag) -> Self {
        self.with_byte(slot, LIVE | tag.bits() as u8)
    }

    #[inline]
    pub(super) fn with_retired(self, slot: Slot, stamp: Stamp) -> Self {
        self.with_byte(slot, RETIRED | stamp.bits())
    }

    /// Retires a slot without a stamp. For entries that are not `Copy`, whose slots are kept from reuse by
    /// being [pending](super::storage).
    #[inline]
    pub(super) fn with_pending(self, slot: Slot) -> Self {
        self.with_byte(slot, RETIRED)
    }

    #[inline]
    fn with_byte(self, slot: Slot, byte: u8) -> Self {
        Self(self.0 & !(0xff << slot.0) | u64::from(byte) << slot.0)
    }

    /// Whether an entry with `tag` that is in no slot may be spilled, or in the next array.
    #[inline]
    pub(super) fn may_be_elsewhere(self, tag: Tag) -> bool {
        self.0 >> filter_bit(tag) & 1 == 1
    }

    #[inline]
    pub(super) fn has_spill(self) -> bool {
        self.0 & SPILL != 0
    }

    pub(super) fn with_spilled(self, tag: Tag) -> Self {
        Self(self.0 | SPILL | 1 << filter_bit(tag))
    }

    pub(super) fn without_spill(self) -> Self {
        Self(self.0 & !(SPILL | FILTER))
    }

    #[inline]
    pub(super) fn is_locked(self) -> bool {
        self.0 & LOCKED != 0
    }

    #[inline]
    pub(super) fn locked(self) -> Self {
        Self(self.0 | LOCKED)
    }

    #[inline]
    pub(super) fn has_migrated(self) -> bool {
        self.0 & MIGRATED != 0
    }

    /// The word of this group once it has migrated, with every slot's forwarding set to `Gone`.
    pub(super) fn migrated(self) -> Self {
        Self(self.0 & SPILL | MIGRATED | FILTER)
    }

    pub(super) fn with_forwarding(self, slot: Slot, forwarding: Forwarding) -> Self {
        self.with_byte(slot, forwarding.into_byte())
    }

    /// Where the slot's entry was copied to. Only for a group that has migrated.
    pub(super) fn forwarding(self, slot: Slot) -> Forwarding {
        Forwarding::from_byte(self.0.to_le_bytes()[slot.index()])
    }

    /// The slots that are live, or were when the group migrated.
    #[inline]
    pub(super) fn last_live(self) -> Slots {
        match self.has_migrated() {
            true => Slots::ALL.without(self.having(Forwarding::Gone.into_byte())),
            false => self.live(),
        }
    }
}

/// The position of the [`FILTER`] bit that `tag` maps to.
#[inline]
fn filter_bit(tag: Tag) -> u64 {
    56 + (tag.bits() >> 5)
}

impl Slot {
    #[inline]
    pub(super) fn at(index: usize) -> Option<Self> {
        (index < SLOTS).then(|| Self(8 * index))
    }

    #[inline]
    pub(super) fn index(self) -> usize {
        self.0 / 8
    }

    /// The slot's offset in bytes, if each slot has `size` bytes.
    #[inline]
    pub(super) fn offset(self, size: usize) -> usize {
        // Both arms give the same result, but the compiler does not see that the first can be folded into
        // an addressing mode.
        match size % 8 {
            0 => self.0 * (size / 8),
            _ => self.index() * size,
        }
    }
}

impl Slots {
    pub(super) const ALL: Self = Self(HIGH_BITS >> 8);

    /// The slots whose indices are the bits of `mask`.
    #[inline]
    pub(super) fn from_mask(mask: u8) -> Self {
        // The factor puts a copy of bit `n` at the top of byte `n`, and no two copies overlap.
        Self((u64::from(mask & 0x7f) * 0x0002_0408_1020_4080) & Self::ALL.0)
    }

    /// A word in which the lowest bit of each of these slots' bytes is set.
    #[inline]
    pub(super) fn low_bits(self) -> u64 {
        self.0 >> 7
    }

    #[inline]
    pub(super) fn is_empty(self) -> bool {
        self.0 == 0
    }

    #[inline]
    pub(super) fn has(self, slot: Slot) -> bool {
        self.0 >> slot.0 & 0x80 != 0
    }

    #[inline]
    pub(super) fn without(self, others: Self) -> Self {
        Self(self.0 & !others.0)
    }
}

impl Iterator for Slots {
    type Item = Slot;

    #[inline]
    fn next(&mut self) -> Option<Slot> {
        let lowest = (!self.is_empty()).then(|| Slot(self.0.trailing_zeros() as usize - 7))?;
        self.0 &= self.0 - 1;
        Some(lowest)
    }
}

impl Forwarding {
    pub(super) fn into_byte(self) -> u8 {
        match self {
            Self::Gone => 0,
            Self::Slot(slot) => 1 + slot.index() as u8,
            Self::Spilled => 1 + SLOTS as u8,
        }
    }

    pub(super) fn from_byte(byte: u8) -> Self {
        match byte.checked_sub(1) {
            None => Self::Gone,
            Some(index) => Slot::at(index.into()).map_or(Self::Spilled, Self::Slot),
        }
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::super::hash::Seed;
    use super::*;

    fn indices(slots: Slots) -> Vec<usize> {
        slots.map(Slot::index).collect()
    }

    #[test]
    fn each_set_of_slots_agrees_with_a_loop() {
        let (mut rng, seed) = (fastrand::Rng::with_seed(0), Seed::new());
        for _ in 0..20_000 {
            let tag = seed.mix(rng.u64(..)).tag(1000);
            // Near misses beside matches are what a borrow between bytes would confuse.
            let byte = LIVE | tag.bits() as u8;
            let near = [byte, byte ^ 1, byte ^ 0x80, byte - 1, 0, 0xff, RETIRED];
            let mut bytes = [(); 8].map(|()| near[rng.usize(..near.len())]);
            bytes[SLOTS] &= 0x7f;
            let control = Control(u64::from_le_bytes(bytes));
            let those = |is_wanted: &dyn Fn(u8) -> bool| {
                Vec::from_iter((0..SLOTS).filter(|&index| is_wanted(bytes[index])))
            };
            assert_eq!(indices(control.live()), those(&|other| other >= 0x80));
            assert_eq!(indices(control.retired()), those(&|other| other >> 6 == 1));
            assert_eq!(indices(control.having(byte)), those(&|other| other == byte));
            let (matching, exact) = (control.matching(tag), control.having(byte));
            assert!(exact.without(matching).is_empty());
            assert!(matching.without(control.live()).is_empty());
            let is_near = |slot: Slot| bytes[slot.index()] == byte ^ 1;
            assert!(matching.without(exact).all(is_near));
        }
    }

    #[test]
    fn a_mask_names_its_slots() {
        for mask in 0..=u8::MAX {
            let expected = Vec::from_iter((0..SLOTS).filter(|index| mask >> index & 1 == 1));
            assert_eq!(indices(Slots::from_mask(mask)), expected);
        }
    }
}
