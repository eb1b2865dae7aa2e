//! One arena's slabs: which have free blocks, and when to get more or give some up.

use super::arena::Arena;
use super::slab::{Ledger, Run, SLABS_IN_A_HUGE_PAGE, Slab};
use super::{Block, Class};

/// Unused slabs that are kept while callbacks are running: 4 MiB.
const MOST_SPARES: usize = 128;
/// From this many slabs on, 8 MiB, a stock grows by huge pages.
const LARGE: usize = if cfg!(test) { 16 } else { 256 };

/// What to do with memory whose last block has come back.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Spares {
    /// For callback threads, which free it on going idle.
    Keep,
    Free,
}

/// # Invariants
///
/// - It is reached only under its arena's lock, and all its slabs are that arena's.
/// - A slab with no block taken is in `spares`, one with none free is in no list, and the others are
///   in `partly_free`, each at the position in its ledger.
#[derive(Default)]
pub(super) struct Stock {
    partly_free: Vec<Slab>,
    spares: Vec<Slab>,
    slabs: usize,
}

impl Stock {
    pub(super) fn has_free_blocks(&self) -> bool {
        !self.partly_free.is_empty() || !self.spares.is_empty()
    }

    pub(super) fn grow(&mut self, arena: &'static Arena, class: Class) {
        // Aligning a huge page can take as much address space again, which 32 bits cannot spare.
        let is_large =
            cfg!(all(target_os = "linux", target_pointer_width = "64")) && self.slabs >= LARGE;
        let run = Run::new(
            arena,
            class,
            if is_large { SLABS_IN_A_HUGE_PAGE } else { 1 },
        );
        self.slabs += run.len;
        self.spares.extend(run.slabs().rev());
    }

    /// Takes between one and `most` blocks from one slab, and returns that.
    pub(super) fn take(&mut self, most: usize, receive: impl FnMut(Block)) -> Slab {
        let slab = self.partly_free.pop().unwrap_or_else(|| {
            let spare = self
                .spares
                .pop()
                .expect("the arena has made sure of free blocks");
            self.ledger(spare.run().first).spares_in_run -= 1;
            spare
        });
        // SAFETY: by the first invariant.
        unsafe { slab.take(most, receive) };
        if !self.ledger(slab).is_all_taken() {
            self.list(slab);
        }
        slab
    }

    /// # Safety
    ///
    /// `block` was taken from `slab`, which is this stock's, and nothing uses it any more.
    #[inline]
    pub(super) unsafe fn give_back(&mut self, slab: Slab, block: Block, spares: Spares) {
        if self.ledger(slab).is_all_taken() {
            self.list(slab);
        }
        self.ledger(slab).mark_free(block.addr().get());
        if self.ledger(slab).is_all_free() {
            self.make_spare(slab, spares);
        }
    }

    pub(super) fn free_spares(&mut self) {
        let firsts = self.spares.iter().filter(|&&slab| slab == slab.run().first);
        for run in Vec::from_iter(firsts.map(|slab| slab.run())) {
            self.free_if_unused(run);
        }
    }

    #[cold]
    fn make_spare(&mut self, slab: Slab, spares: Spares) {
        let position = self.ledger(slab).position;
        self.partly_free.swap_remove(position);
        if let Some(&moved) = self.partly_free.get(position) {
            self.ledger(moved).position = position;
        }
        self.spares.push(slab);
        self.ledger(slab.run().first).spares_in_run += 1;
        if spares == Spares::Free || self.spares.len() > MOST_SPARES {
            self.free_if_unused(slab.run());
        }
    }

    fn free_if_unused(&mut self, run: Run) {
        if self.ledger(run.first).spares_in_run == run.len {
            self.spares.retain(|&slab| !run.contains(slab));
            self.slabs -= run.len;
            // SAFETY: all its slabs were spares, so by the second invariant none is listed now.
            unsafe { run.free() };
        }
    }

    fn list(&mut self, slab: Slab) {
        self.ledger(slab).position = self.partly_free.len();
        self.partly_free.push(slab);
    }

    /// `slab` is one of this stock's, as are all that this file handles.
    #[inline]
    fn ledger(&mut self, slab: Slab) -> &mut Ledger {
        // SAFETY: by the first invariant we hold its arena's lock; `&mut self` allows one reference.
        unsafe { slab.ledger() }
    }
}
