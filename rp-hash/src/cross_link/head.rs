//! The word at the head of a bucket: the address of its first node, three flags, and a [`Filter`] of the
//! hashes in its chain.
//!
//! ```text
//!  63      48 47                3    2        1        0
//! |  filter  |      address      | WIDE | MIGRATED | LOCKED |
//! ```
//!
//! An address that needs the top 16 bits is stored whole and marked `WIDE`. Its bucket then has no filter,
//! and lookups in it take the slow path. A 32-bit target has no filters at all. Nor has a build for a leak
//! checker, which would not recognise a word with a filter as a pointer.

use std::ptr;

use super::hash::KeyHash;

const LOCKED: usize = 1;
/// The chain's nodes have migrated to the next array. This flag is never cleared.
const MIGRATED: usize = 2;
const WIDE: usize = 4;
const FLAGS: usize = LOCKED | MIGRATED | WIDE;
const FILTER: usize = if cfg!(urcu_no_recycling) {
    0
} else {
    (0xFFFF_u64 << 48) as usize
};
const ADDRESS: usize = !(FILTER | FLAGS);

/// A Bloom filter of 16 bits, in which each hash in a chain sets one. Most lookups of an absent key find
/// their bit clear, and so touch no node.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Filter(usize);

impl Filter {
    #[inline]
    pub(super) fn with(self, hash: KeyHash) -> Self {
        Self(self.0 | (((1_u64 << 48) << hash.nibble()) as usize & FILTER))
    }

    /// Whether it has more than two bits set.
    #[inline]
    pub(super) fn is_crowded(self) -> bool {
        let without_lowest = |bits: usize| bits & bits.wrapping_sub(1);
        without_lowest(without_lowest(self.0)) != 0
    }
}

/// A value of the head word, for nodes of type `N`. Invariant: a word without an address has an empty filter.
pub(super) struct Head<N>(pub(super) *mut N);

/// What a head's filter says about a hash.
pub(super) enum FilterAnswer<N> {
    Absent,
    /// The chain may hold the hash. This is its first node, which is never null.
    Maybe(*mut N),
    /// The bucket is migrated or wide, so it has no filter.
    Unknown,
}

impl<N> Head<N> {
    pub(super) const MIGRATED: Self = Self(ptr::without_provenance_mut(MIGRATED));

    /// An unlocked head. `first` is aligned to eight bytes.
    #[inline]
    pub(super) fn new(first: *mut N, filter: Filter) -> Self {
        Self(first.map_addr(|address| match address {
            0 => 0,
            _ if address & FILTER != 0 => address | WIDE,
            _ => address | filter.0,
        }))
    }

    #[inline]
    pub(super) fn locked(self) -> Self {
        Self(self.0.map_addr(|word| word | LOCKED))
    }

    #[inline]
    pub(super) fn is_locked(self) -> bool {
        self.0.addr() & LOCKED != 0
    }

    #[inline]
    pub(super) fn is_migrated(self) -> bool {
        self.0.addr() & MIGRATED != 0
    }

    /// Whether it has no first node.
    #[inline]
    pub(super) fn is_empty(self) -> bool {
        self.0.addr() <= FLAGS
    }

    #[inline]
    fn is_wide(self) -> bool {
        self.0.addr() & WIDE != 0
    }

    #[inline]
    pub(super) fn first(self) -> *mut N {
        let mask = if self.is_wide() { !FLAGS } else { ADDRESS };
        self.0.map_addr(|word| word & mask)
    }

    #[inline]
    pub(super) fn filter(self) -> Filter {
        Filter(if self.is_wide() {
            FILTER
        } else {
            self.0.addr() & FILTER
        })
    }

    /// Whether the chain may hold `hash`, and its first node. Neither result means anything if the bucket is
    /// migrated or wide.
    #[inline]
    pub(super) fn check_filter_branchless(self, hash: KeyHash) -> (bool, *mut N) {
        // In a build with no filters, any chain that is not empty may hold the hash.
        let wanted_bits = if FILTER == 0 {
            ADDRESS
        } else {
            Filter(0).with(hash).0
        };
        (
            self.0.addr() & wanted_bits != 0,
            self.0.map_addr(|word| word & ADDRESS),
        )
    }

    #[inline]
    pub(super) fn is_migrated_or_wide(self) -> bool {
        self.0.addr() & (MIGRATED | WIDE) != 0
    }

    #[inline]
    pub(super) fn check_filter(self, hash: KeyHash) -> FilterAnswer<N> {
        match self.check_filter_branchless(hash) {
            _ if self.is_migrated_or_wide() => FilterAnswer::Unknown,
            (false, _) => FilterAnswer::Absent,
            (true, first) => FilterAnswer::Maybe(first),
        }
    }
}

impl<N> Clone for Head<N> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<N> Copy for Head<N> {}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::*;
    use crate::mix::testing::stop_mixing;

    #[test]
    fn flags_and_filter_never_overwrite_address_bits() {
        stop_mixing();
        let hashes = (0..16_u64).map(|nibble| KeyHash::new(nibble << 27));
        let full = hashes.clone().fold(Filter::default(), Filter::with);
        for address in (3..usize::BITS).map(|bit| 1 << bit).chain([!FLAGS]) {
            let first = ptr::without_provenance_mut::<u64>(address);
            let head = Head::new(first, full).locked();
            assert_eq!(
                (head.first(), head.filter(), head.is_migrated()),
                (first, full, false)
            );
            for hash in hashes.clone() {
                match head.check_filter(hash) {
                    FilterAnswer::Maybe(node) => assert_eq!(node, first),
                    FilterAnswer::Unknown => assert_ne!(address & FILTER, 0),
                    FilterAnswer::Absent => panic!("{address:#x} hides {hash:?}"),
                }
            }
        }
    }

    #[test]
    fn an_empty_chain_holds_nothing_whatever_its_filter() {
        let hash = KeyHash::new(1);
        let head = Head::<u64>::new(ptr::null_mut(), Filter::default().with(hash));
        assert!(matches!(
            head.locked().check_filter(hash),
            FilterAnswer::Absent
        ));
    }
}
