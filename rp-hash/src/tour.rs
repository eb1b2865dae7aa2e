//! The order in which a scan visits a table.
//!
//! Array order has two cliffs. A user who keeps removing the first entry leaves an ever longer empty
//! stretch to pass. And the keys come sorted by part of their hash, so they crowd into one corner of
//! a smaller map with the same hasher. A tour therefore takes long strides that spread any run of
//! turns evenly, and goes another way after each removal. An unchanged table keeps its order.

use urcu_core::sync::StripedCounter;

use crate::mix::{GOLDEN, scale};

/// Each index below a power of two, once.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Tour {
    len: usize,
    turn: usize,
    /// Odd.
    stride: usize,
    /// The bits of an index that change within a run of neighbours.
    within_run: usize,
    /// Applied last, and by exclusive or: tours that only started at different turns would run into
    /// each other's empty stretches.
    flipped: usize,
}

impl Tour {
    /// For a scan of a table whose entries `counter` counts. It skips a large table that is empty.
    pub(crate) fn of_table(len: usize, run: usize, counter: &StripedCounter) -> Self {
        if len <= run {
            Self::new(len, run, 0)
        } else if counter.entries(|| true) == 0 {
            Self::default()
        } else {
            Self::new(len, run, counter.removals())
        }
    }

    /// Visits `run` neighbours at a time, which is a power of two. Each `seed` gives another order.
    pub(crate) fn new(len: usize, run: usize, seed: u64) -> Self {
        let seed = seed.wrapping_mul(GOLDEN);
        Self {
            len,
            turn: 0,
            stride: scale(GOLDEN, len / run) | 1,
            within_run: run - 1,
            flipped: scale((seed ^ (seed >> 32)).wrapping_mul(GOLDEN), len),
        }
    }

    /// How many indices it has in all.
    #[inline]
    pub(crate) fn span(&self) -> usize {
        self.len
    }

    pub(crate) fn is_over(&self) -> bool {
        self.turn == self.len
    }

    /// The index that comes after `turns` more. Beyond the end, the tour repeats.
    #[inline]
    pub(crate) fn ahead(&self, turns: usize) -> usize {
        let turn = self.turn.wrapping_add(turns);
        let run = (turn & !self.within_run).wrapping_mul(self.stride);
        ((run | (turn & self.within_run)) ^ self.flipped) & self.len.wrapping_sub(1)
    }
}

impl Iterator for Tour {
    type Item = usize;

    #[inline]
    fn next(&mut self) -> Option<usize> {
        let index = (!self.is_over()).then(|| self.ahead(0))?;
        self.turn += 1;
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
                let mut indices = Vec::from_iter(Tour::new(len, run, removals));
                indices.sort_unstable();
                assert_eq!(indices, Vec::from_iter(0..len));
            }
        }
    }

    /// Takes the first occupied place until none is left. Array order would need `len / 2` probes each.
    #[test]
    fn emptying_a_table_from_the_front_stays_cheap() {
        for (len, run) in [(1 << 10, 1), (1 << 16, 1), (1 << 16, 64)] {
            let (mut occupied, mut probes) = (vec![true; len], 0);
            for removals in 0..len as u64 {
                let mut tour = Tour::new(len, run, removals).inspect(|_| probes += 1);
                let first = tour.find(|&index| occupied[index]).unwrap();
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
