//! How writers share the copying of one array.
//!
//! Click counts dead slots, and promotes the next array when the count is full. A thread that stalls
//! between killing a slot and counting it then holds the promotion up for ever. Here each chunk has
//! a flag, and anyone may copy a chunk again and set it, so nobody's absence matters.

use std::ops::Range;

use urcu_core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use urcu_core::sync::atomic::{AtomicBool, AtomicUsize};

/// The groups that one write copies: some tens of microseconds of work. Models and stepped tests
/// use the least, so that small arrays have several chunks.
const CHUNK: usize = if cfg!(any(loom, urcu_stepped)) {
    1
} else {
    128
};

pub(super) struct Progress {
    groups: usize,
    /// The first chunk not yet handed out. It only keeps helpers apart, and orders nothing.
    cursor: AtomicUsize,
    /// Set with Release and read with Acquire, so that a promotion comes after every slot's copy.
    copied: Box<[AtomicBool]>,
}

impl Progress {
    pub(super) fn new(groups: usize) -> Self {
        let chunks = groups.div_ceil(CHUNK);
        Self {
            groups,
            cursor: AtomicUsize::new(0),
            copied: (0..chunks).map(|_| AtomicBool::new(false)).collect(),
        }
    }

    /// How many writes it takes to copy the array, if none of them stalls.
    pub(super) fn chunks(&self) -> usize {
        self.copied.len()
    }

    /// Has `copy` do one chunk of groups: a fresh one if any is left, or else one that another
    /// thread took and has not finished. Returns whether the whole array is now copied.
    pub(super) fn advance(&self, copy: impl FnOnce(Range<usize>)) -> bool {
        let turn = self.cursor.fetch_add(1, Relaxed);
        let fresh = (turn < self.chunks()).then_some(turn);
        if let Some(chunk) = fresh.or_else(|| self.unfinished()) {
            copy(chunk * CHUNK..self.groups.min((chunk + 1) * CHUNK));
            self.copied[chunk].store(true, Release);
        }
        self.unfinished().is_none()
    }

    /// Searches from the end, where the answer is until the last chunk is handed out.
    fn unfinished(&self) -> Option<usize> {
        self.copied.iter().rposition(|flag| !flag.load(Acquire))
    }
}
