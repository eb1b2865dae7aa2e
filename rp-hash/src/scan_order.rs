//! The order in which a scan visits a table.
//!
//! Visiting a table in array order can be very slow in two ways. A user who keeps removing the first entry
//! leaves an ever longer empty stretch for each new scan to pass. And the keys come out sorted by part of
//! their hash, so they crowd into one corner of a smaller map that has the same hasher.
//!
//! A [`ScanOrder`] visits one index in each *step*. It goes through a *run* of neighbouring indices, and then
//! takes a long stride to another run, so that any sequence of steps is spread evenly over the table. Each
//! removal from the table gives later scans another order. An unchanged table keeps its order.

use std::ops::Range;

use urcu_core::sync::StripedCounter;

use crate::mix::{GOLDEN, scale};

/// Up to this length, passing over empty indices costs less than reading a table's count.
const SMALL: usize = 64;

/// Yields each index below `len`, which is zero or a power of two, exactly once.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct ScanOrder {
    len: usize,
    /// How many steps have been taken.
    step: usize,
    /// The distance from one run to the next, in runs. It is odd, so every run is reached.
    stride: usize,
    /// The bits of an index that change within a run.
    within_run: usize,
    /// Each index is XORed with this as the last operation. Orders that differed only in their starting point
    /// would run into the stretches that the others had emptied.
    xor_mask: usize,
}

impl ScanOrder {
    /// The order for a scan of `len` indices, in a table whose entries `counter` counts. If the table is
    /// large and empty, the order has no steps.
    pub(crate) fn of_table(len: usize, run: usize, counter: &StripedCounter) -> Self {
        if len <= run.min(SMALL) {
            Self::new(len, run, 0)
        } else if counter.entries(|| true) == 0 {
            Self::default()
        } else {
            Self::new(len, run, counter.removals())
        }
    }

    /// An order whose runs have `run` indices, which is a power of two. Each `seed` gives another order.
    pub(crate) fn new(len: usize, run: usize, seed: u64) -> Self {
        let seed = seed.wrapping_mul(GOLDEN);
        Self {
            len,
            step: 0,
            stride: scale(GOLDEN, len / run) | 1,
            within_run: run - 1,
            xor_mask: scale((seed ^ (seed >> 32)).wrapping_mul(GOLDEN), len),
        }
    }

    /// How many indices it has in all.
    #[inline]
    pub(crate) fn span(&self) -> usize {
        self.len
    }

    pub(crate) fn is_over(&self) -> bool {
        self.step == self.len
    }

    /// How many steps to take together now, between `least` and `most`, which are powers of two. The number
    /// doubles as the scan goes on, so that a scan which stops after one entry pays about as little for each
    /// entry as a whole scan does.
    #[inline]
    pub(crate) fn pace(&self, least: usize, most: usize) -> usize {
        self.step.clamp(least, most).min(self.len - self.step)
    }

    /// Takes [`pace`](Self::pace) steps and returns their indices, which are neighbours provided that `most`
    /// is no more than a run. An order that is advanced this way must be given the same arguments every time.
    #[inline]
    pub(crate) fn next_block(&mut self, least: usize, most: usize) -> Range<usize> {
        let len = self.pace(least, most);
        let start = self.ahead(0) & len.wrapping_neg();
        self.step += len;
        start..start + len
    }

    /// The index that will be next once `steps` more steps have been taken. Beyond its end, the order
    /// repeats.
    #[inline]
    pub(crate) fn ahead(&self, steps: usize) -> usize {
        let step = self.step.wrapping_add(steps);
        let run = (step & !self.within_run).wrapping_mul(self.stride);
        ((run | (step & self.within_run)) ^ self.xor_mask) & self.len.wrapping_sub(1)
    }
}

impl Iterator for ScanOrder {
    type Item = usize;

    #[inline]
    fn next(&mut self) -> Option<usize> {
        let index = (!self.is_over()).then(|| self.ahead(0))?;
        self.step += 1;
        Some(index)
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::*;

    #[test]
    fn each_index_comes_once() {
        for len in [0, 1, 2, 64, 128, 4096] {
            for (run, removals) in [(1, 0), (1, 7), (64, 0), (64, u64::MAX)] {
                let mut indices = Vec::from_iter(ScanOrder::new(len, run, removals));
                indices.sort_unstable();
                assert_eq!(indices, Vec::from_iter(0..len));
            }
        }
    }

    #[test]
    fn blocks_double_and_cover_each_index_once() {
        for (len, seed) in [(0, 0), (2, 1), (4, 2), (32, 3), (4096, 4)] {
            let mut scan_order = ScanOrder::new(len, 64, seed);
            let next = || Some(scan_order.next_block(4, 64)).filter(|block| !block.is_empty());
            let blocks = Vec::from_iter(std::iter::from_fn(next));
            for (block, expected) in blocks.iter().zip([4, 4, 8, 16, 32, 64, 64]) {
                assert_eq!(block.len(), expected.min(len));
            }
            let mut indices = Vec::from_iter(blocks.into_iter().flatten());
            indices.sort_unstable();
            assert_eq!(indices, Vec::from_iter(0..len));
        }
    }

    /// Removes the first occupied index until none is left. In array order, each removal would take `len / 2`
    /// probes on average.
    #[test]
    fn emptying_a_table_from_the_front_stays_cheap() {
        for (len, run) in [(1 << 10, 1), (1 << 16, 1), (1 << 16, 64)] {
            let (mut occupied, mut probes) = (vec![true; len], 0);
            for removals in 0..len as u64 {
                let mut scan_order = ScanOrder::new(len, run, removals).inspect(|_| probes += 1);
                let first = scan_order.find(|&index| occupied[index]).unwrap();
                occupied[first] = false;
            }
            assert!(
                probes / len < 20 + run,
                "{} probes each of {len}",
                probes / len
            );
        }
    }
}
