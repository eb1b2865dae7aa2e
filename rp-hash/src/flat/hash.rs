//! Where a hash belongs in an array of any length.

use crate::mix::GOLDEN;

/// The hasher's output, with its high bits made to depend on all of it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct KeyHash(u64);

/// Seven bits of a hash, by which most keys in a group need not be compared.
///
/// Invariant: it is a byte whose high bit is set, as in a control word only a tag's is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Tag(u32);

impl KeyHash {
    #[inline]
    pub(super) fn new(hash: u64) -> Self {
        Self(hash.wrapping_mul(GOLDEN))
    }

    /// Its group, which is below `groups` unless that is zero, and its tag there.
    ///
    /// Groups divide the hashes in order, so arrays of different lengths line up. The tag is the
    /// hash's place within its group's share: low bits would be alike for some hashers.
    #[inline]
    pub(super) fn locate(self, groups: usize) -> (usize, Tag) {
        let scaled = u128::from(self.0) * groups as u128;
        (
            (scaled >> 64) as usize,
            Tag((scaled as u64 >> 57) as u32 | 0x80),
        )
    }
}

impl Tag {
    #[inline]
    pub(super) fn byte(self) -> u8 {
        self.0 as u8
    }
}
