//! Size classes: the sizes in which blocks are cached.

use std::alloc::Layout;

/// Sanitizers and models must see each free.
const RECYCLING: bool = !cfg!(any(urcu_no_recycling, loom, miri));
/// The least alignment of a block, and the step from one small class to the next.
pub(super) const GRANULE: usize = 8;
/// Enough for a B+tree's leaf of one-word keys and values.
pub(super) const SMALL_CLASSES: usize = 40;
const LARGEST_SMALL: usize = SMALL_CLASSES * GRANULE;
/// How many of the larger classes there are to each doubling of the size, so rounding up wastes at most a
/// sixteenth.
const STEPS: usize = 16;
/// Beyond this size, filling a block takes longer than the allocator does.
const LARGEST: usize = 8 << 10;
pub(super) const CLASSES: usize = Class::index_for(LARGEST) + 1;

/// The blocks of one size. Invariant: the index is below `CLASSES`.
#[derive(Clone, Copy)]
pub(super) struct Class(pub(super) usize);

/// Counts the steps up to the one that `byte` lies in, as a float counts by exponent and mantissa.
const fn step_of(byte: usize) -> usize {
    let exponent = (byte / STEPS).ilog2();
    exponent as usize * STEPS + (byte >> exponent)
}

impl Class {
    #[inline]
    pub(super) const fn of(layout: Layout) -> Option<Self> {
        if !RECYCLING || layout.size() > LARGEST {
            return None;
        }
        let class = Self(Self::index_for(layout.size()));
        if layout.align() <= class.align() {
            Some(class)
        } else {
            None
        }
    }

    #[inline]
    const fn index_for(size: usize) -> usize {
        if size <= LARGEST_SMALL {
            size.saturating_sub(1) / GRANULE
        } else {
            SMALL_CLASSES + step_of(size - 1) - step_of(LARGEST_SMALL)
        }
    }

    pub(super) fn all() -> impl Iterator<Item = Self> {
        (0..CLASSES).map(Self)
    }

    #[inline]
    const fn size(self) -> usize {
        if self.0 < SMALL_CLASSES {
            return (self.0 + 1) * GRANULE;
        }
        let step = self.0 - SMALL_CLASSES + step_of(LARGEST_SMALL);
        (STEPS + step % STEPS + 1) << (step / STEPS - 1)
    }

    /// Two granules where the size allows, which costs an allocator nothing.
    #[inline]
    const fn align(self) -> usize {
        GRANULE * (2 - self.size() / GRANULE % 2)
    }

    #[inline]
    pub(super) const fn layout(self) -> Layout {
        match Layout::from_size_align(self.size(), self.align()) {
            Ok(layout) => layout,
            Err(_) => panic!("a class is small"),
        }
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::*;

    #[test]
    fn each_size_gets_the_smallest_class_that_holds_it_and_little_is_wasted() {
        let sizes = Vec::from_iter(Class::all().map(Class::size));
        assert_eq!(sizes.last(), Some(&LARGEST));
        for size in 1..=LARGEST {
            let index = Class::index_for(size);
            assert_eq!(index, sizes.partition_point(|&class| class < size));
            assert!(sizes[index] - size < GRANULE.max(size / STEPS + 1));
        }
    }
}
