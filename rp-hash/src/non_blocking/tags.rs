//! One-byte summaries of slot keys, packed so that a probe tests eight slots with one load.

/// The number of slots whose tags share a word.
pub(super) const GROUP: usize = 8;

const LOW_BITS: u64 = u64::from_ne_bytes([0x01; GROUP]);
const HIGH_BITS: u64 = u64::from_ne_bytes([0x80; GROUP]);

/// Seven bits of a slot's key, under a set bit that tells it from a blank.
#[derive(Clone, Copy)]
pub(super) struct Tag(u8);

impl Tag {
    #[inline]
    pub(super) fn new(bits: u8) -> Self {
        Self(bits | 0x80)
    }

    /// The bits to set in a group's word to give `lane` this tag.
    #[inline]
    pub(super) fn in_lane(self, lane: usize) -> u64 {
        u64::from(self.0) << (8 * lane)
    }
}

/// A group's tags at one moment. Lanes are tagged in ascending order, once each.
#[derive(Clone, Copy)]
pub(super) struct Tags(pub(super) u64);

impl Tags {
    /// Every lane that has `tag`, and now and then another tagged lane.
    #[inline]
    pub(super) fn matching(self, tag: Tag) -> Lanes {
        let difference = self.0 ^ (LOW_BITS * u64::from(tag.0));
        Lanes(difference.wrapping_sub(LOW_BITS) & !difference & HIGH_BITS)
    }

    #[inline]
    pub(super) fn tagged(self) -> Lanes {
        Lanes(self.0 & HIGH_BITS)
    }

    #[inline]
    pub(super) fn blank(self) -> Lanes {
        Lanes(!self.0 & HIGH_BITS)
    }

    /// Whether a key may have passed this group by. The last lane is the last to be tagged.
    #[inline]
    pub(super) fn is_full(self) -> bool {
        self.0.leading_zeros() == 0
    }
}

/// Positions within a group, in ascending order.
#[derive(Clone, Copy, Default)]
pub(super) struct Lanes(u64);

impl Iterator for Lanes {
    type Item = usize;

    #[inline]
    fn next(&mut self) -> Option<usize> {
        if self.0 == 0 {
            return None;
        }
        let lane = self.0.trailing_zeros() as usize / 8;
        self.0 &= self.0 - 1;
        Some(lane)
    }
}
