//! A bit set, for picking some items out of a short run without a branch for each item.

/// The positions of a word's set bits, from the lowest.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Bits(pub(crate) u64);

impl Bits {
    pub(crate) const WIDTH: usize = u64::BITS as usize;

    /// The positions of those `items` for which `is_wanted` returns true. There must be at most
    /// [`WIDTH`](Self::WIDTH) items. `is_wanted` is called on them from the last to the first.
    #[inline(always)]
    pub(crate) fn select<T>(
        items: impl IntoIterator<Item = T, IntoIter: DoubleEndedIterator>,
        mut is_wanted: impl FnMut(T) -> bool,
    ) -> Self {
        let push = |bits: u64, item| bits << 1 | u64::from(is_wanted(item));
        Self(items.into_iter().rev().fold(0, push))
    }
}

impl Iterator for Bits {
    type Item = usize;

    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        let lowest = (self.0 != 0).then(|| self.0.trailing_zeros() as usize)?;
        self.0 &= self.0 - 1;
        Some(lowest)
    }
}
