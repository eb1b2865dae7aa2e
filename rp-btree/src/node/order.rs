//! The two words that describe a leaf's slots, four bits to each.

const SLOTS: usize = 15;
const COUNT_SHIFT: usize = 4 * SLOTS;
/// Each slot's own number, in its place.
const ASCENDING: u64 = 0x0EDC_BA98_7654_3210;
const ONES: u64 = 0x0111_1111_1111_1111;

const _: () = assert!(super::sizes::LEAF.max_len <= SLOTS);

#[inline]
fn below(index: usize) -> u64 {
    (1 << (4 * index)) - 1
}

#[inline]
fn nibble(word: u64, index: usize) -> usize {
    (word >> (4 * index)) as usize & 15
}

/// The live slots in the order of their keys, and how many there are: Masstree's permutation. An
/// entry's *rank* is its place in that order. The ranks past the end repeat the last slot, so that a
/// search can take the same steps in every leaf.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Order(pub(super) u64);

impl Order {
    /// The first `len` slots, as they lie.
    #[inline]
    pub(super) fn ascending(len: usize) -> Self {
        Self::of_first(len, ASCENDING)
    }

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

    /// The slots from `rank` on, with no count. Only [`slot`](Self::slot) makes sense of it.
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

/// For writers: how many slots have been written, and for each its *origin*, the slot that its key
/// had first. So a key is recognised without a comparison after its value has been replaced.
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

    /// After the next slot has been written, in place of `replaced` or with a new key.
    #[inline]
    pub(super) fn using_next(self, replaced: Option<usize>) -> Self {
        let slot = self.used();
        let origin = replaced.map_or(slot, |replaced| self.origin(replaced));
        Self((self.0 ^ (((slot ^ origin) as u64) << (4 * slot))) + (1 << COUNT_SHIFT))
    }
}
