//! The hash that a node keeps.

use crate::mix::mix;

/// A key's hash, mixed, shifted left and made odd. A node keeps either this or an address in one word, and
/// the lowest bit tells which.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct KeyHash(usize);

impl KeyHash {
    #[inline]
    pub(super) fn new(hash: u64) -> Self {
        Self((mix(hash) as usize) << 1 | 1)
    }

    /// The hash that [`word`](Self::word) returned, or `None` for an even number.
    #[inline]
    pub(super) fn from_word(word: usize) -> Option<Self> {
        (word & 1 == 1).then_some(Self(word))
    }

    #[inline]
    pub(super) fn word(self) -> usize {
        self.0
    }

    /// The index of its bucket among `buckets`, which is a power of two. The hash's low bits choose the
    /// bucket, so that a map which is filled in another map's scan order fills evenly.
    #[inline]
    pub(super) fn index(self, buckets: usize) -> usize {
        (self.0 >> 1) & buckets.wrapping_sub(1)
    }

    /// Which of a filter's 16 bits stands for this hash. It comes from bits that choose no bucket in an array
    /// of up to 2^27.
    #[inline]
    pub(super) fn nibble(self) -> u32 {
        self.0 as u32 >> 28
    }
}
