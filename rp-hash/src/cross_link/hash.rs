//! The hash that a node keeps.

use crate::mix::mix;

/// A key's hash, mixed, shifted and made odd so that it can share a word with a node's address.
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

    /// Its bucket among `buckets`, a power of two. Low bits choose it, so a map that is filled in
    /// another's order fills evenly.
    #[inline]
    pub(super) fn index(self, buckets: usize) -> usize {
        (self.0 >> 1) & buckets.wrapping_sub(1)
    }

    /// A number below 16, from bits that no index below 2^27 uses.
    #[inline]
    pub(super) fn nibble(self) -> u32 {
        self.0 as u32 >> 28
    }
}
