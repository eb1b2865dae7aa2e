//! The two words that describe a leaf's slots, [`Order`] and [`History`]. Each is fifteen nibbles that hold
//! slot numbers, and a top nibble that holds a count.

const SLOTS: usize = 15;
const COUNT_SHIFT: usize = 4 * SLOTS;
/// Nibble `n` holds the number `n`.
const ASCENDING: u64 = 0x0EDC_BA98_7654_3210;
const ONES: u64 = 0x0111_1111_1111_1111;

const _: () = assert!(super::sizes::LEAF.max_len <= SLOTS);

/// A mask of the nibbles below `index`.
#[inline]
fn below(index: usize) -> u64 {
    (1 << (4 * index)) - 1
}

#[inline]
fn nibble(word: u64, index: usize) -> usize {
    (word >> (4 * index)) as usize & 15
}

/// The slots that are in use, in the order of their keys, and how many there are: Masstree's permutation. An
/// entry's *rank* is its index in that order. The ranks past the end are *padding*: they repeat the last
/// slot, so that a search can take the same steps in every leaf.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Order(pub(super) u64);

impl Order {
    /// The first `len` slots, in the order of their numbers.
    #[inline]
    pub(super) fn ascending(len: usize) -> Self {
        Self::of_first(len, ASCENDING)
    }

    /// The first `len` nibbles of `slots`, with padding and a count.
    #[inline]
    fn of_first(len: usize, slots: u64) -> Self {
        let padding = nibble(slots, len.saturating_sub(1)) as u64 * ONES;
        Self((slots & below(len)) | (padding & !below(len)) | ((len as u64) << COUNT_SHIFT))
    }

    #[inline]
    pub(super) fn len(self) -> usize {
        nibble(self.0, SLOTS)
    }

    #[inline]
    pub(super) fn slot(self, rank: usize) -> usize {
        nibble(self.0, rank)
    }

    /// The slots from `rank` on. The result has no valid count, so only [`slot`](Self::slot) may be called on
    /// it.
    #[inline]
    pub(super) fn skip(self, rank: usize) -> Self {
        Self(self.0 >> (4 * rank))
    }

    #[inline]
    pub(super) fn inserting(self, rank: usize, slot: usize) -> Self {
        let (before, after) = (self.0 & below(rank), self.0 & !below(rank));
        Self::of_first(
            self.len() + 1,
            before | ((slot as u64) << (4 * rank)) | (after << 4),
        )
    }

    #[inline]
    pub(super) fn removing(self, rank: usize) -> Self {
        Self::of_first(
            self.len() - 1,
            (self.0 & below(rank)) | ((self.0 >> 4) & !below(rank)),
        )
    }
}

/// How many slots have been written, and for each its *origin*: the slot that its key was first put in.
/// Replacing a value moves the key to a new slot with the same origin, so a writer can recognise the key
/// without a comparison.
#[derive(Clone, Copy)]
pub(super) struct History(pub(super) u64);

impl History {
    pub(super) fn new(used: usize) -> Self {
        Self(ASCENDING | ((used as u64) << COUNT_SHIFT))
    }

    #[inline]
    pub(super) fn used(self) -> usize {
        nibble(self.0, SLOTS)
    }

    #[inline]
    pub(super) fn origin(self, slot: usize) -> usize {
        nibble(self.0, slot)
    }

    /// The history once the next slot has been written. That slot takes over from the slot `replaced`, or
    /// else has a new key.
    #[inline]
    pub(super) fn using_next(self, replaced: Option<usize>) -> Self {
        let slot = self.used();
        let origin = replaced.map_or(slot, |replaced| self.origin(replaced));
        Self((self.0 ^ (((slot ^ origin) as u64) << (4 * slot))) + (1 << COUNT_SHIFT))
    }
}
