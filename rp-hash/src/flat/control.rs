//! A group's control word: a byte for each of its seven slots, and one of flags.
//!
//! | A slot's byte | The slot |
//! |---|---|
//! | `1ttttttt` | is *live*: it holds an entry with the tag `t` |
//! | `01ssssss` | was *retired* at the stamp `s`, and may still have readers |
//! | `00000000` | has never been written |
//!
//! The flags are `0SMLffff`: has a spill, migrated, locked, and a filter of the spilled entries' tags.
//! Once a group has migrated, its filter is full, and each slot's byte is a [`Fate`], which no tag matches.

use super::clock::Stamp;
use super::hash::Tag;
use super::matching::{bytes_equal, high_bits};

pub(super) const SLOTS: usize = 7;

const FILTER: u64 = 0xf << 56;
const LOCKED: u64 = 1 << 60;
const MIGRATED: u64 = 1 << 61;
const SPILL: u64 = 1 << 62;
const RETIRED: u8 = 0x40;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Control(pub(super) u64);

/// Invariant: below [`SLOTS`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Slot(u32);

/// A set of slots, which yields them from the lowest. Invariant: the high bit is clear.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Slots(u8);

/// Where a migration has copied an entry, within its group of the next array.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Fate {
    /// There was no entry by then.
    Gone,
    Slot(Slot),
    Spilled,
}

impl Control {
    #[inline]
    pub(super) fn matching(self, tag: Tag) -> Slots {
        // No tag matches the flags.
        Slots(bytes_equal(self.0, tag.byte()))
    }

    #[inline]
    pub(super) fn live(self) -> Slots {
        Slots(high_bits(self.0))
    }

    /// The slots that are neither live nor retired at one of the `recent` stamps.
    #[inline]
    pub(super) fn vacant(self, recent: impl Iterator<Item = Stamp>) -> Slots {
        let resting = recent.map(|stamp| bytes_equal(self.0, RETIRED | stamp.bits()));
        Slots::ALL.without(Slots(resting.fold(self.live().0, |all, more| all | more)))
    }

    #[inline]
    pub(super) fn with_entry(self, slot: Slot, tag: Tag) -> Self {
        self.with_byte(slot, tag.byte())
    }

    #[inline]
    pub(super) fn with_retired(self, slot: Slot, stamp: Stamp) -> Self {
        self.with_byte(slot, RETIRED | stamp.bits())
    }

    #[inline]
    fn with_byte(self, slot: Slot, byte: u8) -> Self {
        let shift = 8 * slot.0;
        Self(self.0 & !(0xff << shift) | u64::from(byte) << shift)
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

    /// The word of this group once it has migrated, with every fate `Gone`.
    pub(super) fn migrated(self) -> Self {
        Self(self.0 & SPILL | MIGRATED | FILTER)
    }

    pub(super) fn with_fate(self, slot: Slot, fate: Fate) -> Self {
        self.with_byte(slot, fate.into_byte())
    }

    /// Only for a group that has migrated.
    pub(super) fn fate(self, slot: Slot) -> Fate {
        Fate::from_byte(self.0.to_le_bytes()[slot.index()])
    }

    /// The slots that are live, or were when the group migrated.
    pub(super) fn last_live(self) -> Slots {
        match self.has_migrated() {
            true => Slots::ALL.without(Slots(bytes_equal(self.0, Fate::Gone.into_byte()))),
            false => self.live(),
        }
    }
}

/// One of [`FILTER`]'s. A tag's top three bits are 4 to 7, so a lookup needs no mask.
#[inline]
fn filter_bit(tag: Tag) -> u8 {
    52 + (tag.byte() >> 5)
}

impl Slot {
    #[inline]
    pub(super) fn index(self) -> usize {
        self.0 as usize
    }
}

impl Slots {
    const ALL: Self = Self((1 << SLOTS) - 1);

    #[inline]
    pub(super) fn is_empty(self) -> bool {
        self.0 == 0
    }

    #[inline]
    pub(super) fn has(self, slot: Slot) -> bool {
        self.0 >> slot.0 & 1 == 1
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
        let lowest = (!self.is_empty()).then(|| Slot(self.0.trailing_zeros()))?;
        self.0 &= self.0 - 1;
        Some(lowest)
    }
}

impl Fate {
    pub(super) fn into_byte(self) -> u8 {
        match self {
            Self::Gone => 0,
            Self::Slot(slot) => 1 + slot.0 as u8,
            Self::Spilled => 1 + SLOTS as u8,
        }
    }

    pub(super) fn from_byte(byte: u8) -> Self {
        match byte.checked_sub(1) {
            None => Self::Gone,
            Some(slot) if usize::from(slot) < SLOTS => Self::Slot(Slot(slot.into())),
            Some(_) => Self::Spilled,
        }
    }
}
