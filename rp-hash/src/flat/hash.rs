//! Turning a key's hash into a group index and a tag, in an array of any length.

// std's atomic under loom too: the count of tables only has to give each table another number.
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use crate::mix::{mix, mix_high, scale};

/// Gives each table its own order of keys. A scan yields whole groups, whose keys would crowd into a few
/// groups of any smaller table that had the same order.
#[derive(Clone, Copy)]
pub(super) struct Seed(u64);

/// The hasher's output, with its high half made to depend on all of it and on the table's seed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct KeyHash(u64);

/// Seven bits of a hash, kept in the control word so that a lookup need not compare most of a group's keys.
///
/// Invariant: it is below 0x80.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Tag(u64);

impl Seed {
    pub(super) fn new() -> Self {
        static TABLES: AtomicU64 = AtomicU64::new(0);
        Self::of_table(TABLES.fetch_add(1, Relaxed))
    }

    pub(super) fn of_table(number: u64) -> Self {
        Self(mix(mix(number)))
    }

    #[inline]
    pub(super) fn mix(self, hash: u64) -> KeyHash {
        KeyHash(mix_high(hash, self.0))
    }
}

impl KeyHash {
    /// The index of the hash's group, which is below `groups` unless that is zero. Each group covers one
    /// range of hashes, in ascending order, so arrays of different lengths line up.
    #[inline]
    pub(super) fn index(self, groups: usize) -> usize {
        scale(self.0, groups)
    }

    /// The hash's tag: which of 128 equal parts of its group's range the hash falls in.
    #[inline]
    pub(super) fn tag(self, groups: usize) -> Tag {
        Tag((u128::from(self.0) * groups as u128) as u64 >> 57)
    }
}

impl Tag {
    /// The number of different tags.
    pub(super) const COUNT: usize = 0x80;

    pub(super) fn from_low_bits(word: u64) -> Self {
        Self(word % Self::COUNT as u64)
    }

    #[inline]
    pub(super) fn bits(self) -> u64 {
        self.0
    }
}
