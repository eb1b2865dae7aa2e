//! A hazard slot: how a thread keeps a cell's value alive without counting a reference to it.
//!
//! A load writes the value into a slot, runs the light barrier, and reads the cell again. A store
//! replaces the value, runs the heavy barrier, and *gives* a counted reference to each slot that has
//! the old one. The holder drops that when it lets go.
//!
//! The holder lets go without a locked instruction, so it could miss a reference that comes just then.
//! So the store first *watches* the slot, and runs the heavy barrier again. If the hold is still there
//! after that, its holder will see the watcher, and settle the matter with an atomic operation.

use std::ptr;

use crate::engine::Fences;
use crate::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use crate::sync::atomic::{AtomicPtr, AtomicU64};

pub(super) const FENCES: Fences = Fences::new(true);

/// The values of `cell` that are no cell's id.
const FREE: u64 = 0;
const RELEASING: u64 = u64::MAX;

// The fields of `state`.
/// The holder owns a counted reference to the value.
const GIVEN: u64 = 1;
/// `membarrier` is missing, so every holder lets go with an atomic operation.
const FENCED: u64 = 1 << 1;
/// One store that is watching.
const ONE_WATCHING_STORE: u64 = 1 << 2;
/// One holder that has let go with an atomic operation. The count of them wraps, after 2^32.
const ONE_ATOMIC_RELEASE: u64 = 1 << 32;

/// Names a cell wherever it is moved to. Invariant: no two cells have the same.
///
/// An address alone does not name a value. It can be freed between a load's two reads, and used again
/// for a value of another type, in another cell.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct CellId(pub(super) u64);

/// # Invariants
///
/// - Only the owner of its block takes a free slot. Then only the [`Hold`] stores to `cell`.
/// - `GIVEN` is set only for a hold that will see it, by a store that took the hold's value out of
///   the hold's cell. It is cleared before the slot is free.
#[repr(align(32))]
pub(super) struct Slot {
    cell: AtomicU64,
    value: AtomicPtr<()>,
    state: AtomicU64,
}

/// The use of a slot, on any thread. If it is dropped, the slot stays taken for ever.
pub(super) struct Hold(&'static Slot);

impl Slot {
    crate::const_unless_loom! {
        /// A slot that is never free.
        pub(super) const fn placeholder() -> Self {
            Self {
                cell: AtomicU64::new(RELEASING),
                value: AtomicPtr::new(ptr::null_mut()),
                state: AtomicU64::new(0),
            }
        }
    }

    pub(super) fn new() -> Self {
        Self {
            cell: AtomicU64::new(FREE),
            value: AtomicPtr::new(ptr::null_mut()),
            state: AtomicU64::new(if FENCES.can_use_inline_light() {
                0
            } else {
                FENCED
            }),
        }
    }

    #[inline]
    pub(super) fn is_free(&self) -> bool {
        // Acquire pairs with the last store of `release`, which may be on another thread.
        self.cell.load(Acquire) == FREE
    }

    /// The caller must then run a light barrier, and see that the cell still has `value`.
    ///
    /// # Safety
    ///
    /// The calling thread owns the slot's block, and has just seen that the slot is free.
    #[inline]
    pub(super) unsafe fn hold(&'static self, cell: CellId, value: *mut ()) -> Hold {
        // Both pair with `has`: a store that sees either comes after the slot's earlier holds.
        self.value.store(value, Release);
        self.cell.store(cell.0, Release);
        Hold(self)
    }

    /// It may take the two words from different holds, if the first has ended.
    pub(super) fn has(&self, cell: CellId, value: *mut ()) -> bool {
        self.cell.load(Acquire) == cell.0 && self.value.load(Acquire) == value
    }

    /// The caller must then run the heavy barrier, and call `unwatch` or `give`.
    pub(super) fn watch(&self) {
        // Pairs with `release_atomically`, for a slot that is `FENCED`.
        self.state.fetch_add(ONE_WATCHING_STORE, AcqRel);
    }

    pub(super) fn unwatch(&self) {
        self.state.fetch_sub(ONE_WATCHING_STORE, Relaxed);
    }

    /// Stops watching, and gives a reference to the holder of `value` unless it has left or has one.
    /// Returns whether it did.
    ///
    /// # Safety
    ///
    /// The caller has taken `value` out of `cell`, and has a counted reference to give. It has run the
    /// heavy barrier since it began to watch.
    pub(super) unsafe fn give(&self, cell: CellId, value: *mut ()) -> bool {
        // Acquire pairs with `release_atomically`: after a departure, we do not see that hold any more.
        let mut state = self.state.load(Acquire);
        while state & GIVEN == 0 && self.has(cell, value) {
            // Same address, new provenance: the slot's pointer may be to a freed allocation. Loom has no
            // provenance, and could put this after a later hold's store, which no processor may.
            #[cfg(not(loom))]
            let _ = self.value.compare_exchange(value, value, Relaxed, Relaxed);
            // It fails if the hold that we saw has ended. Release pairs with `release_atomically`.
            let given = state - ONE_WATCHING_STORE + GIVEN;
            match self.state.compare_exchange(state, given, AcqRel, Acquire) {
                Ok(_) => return true,
                Err(now) => state = now,
            }
        }
        self.unwatch();
        false
    }
}

impl Hold {
    /// Frees the slot. Returns the value if a store has given the holder a counted reference to it.
    #[inline]
    #[must_use]
    pub(super) fn release(self) -> Option<*mut ()> {
        // Release pairs with `has`: a store that sees this may drop the value.
        self.0.cell.store(RELEASING, Release);
        // Pairs with the second heavy barrier of a store: it sees that we are leaving, or we see it watch.
        FENCES.inline_light();
        if self.0.state.load(Relaxed) & (ONE_ATOMIC_RELEASE - 1) != 0 {
            return self.release_atomically();
        }
        // The slot is freed only after `state` is read, or we could read a later hold's.
        self.0.cell.store(FREE, Release);
        None
    }

    #[cold]
    #[inline(never)]
    fn release_atomically(self) -> Option<*mut ()> {
        let released = |state: u64| Some((state & !GIVEN).wrapping_add(ONE_ATOMIC_RELEASE));
        // Pairs with `watch` and `give`.
        let (Ok(state) | Err(state)) = self.0.state.fetch_update(AcqRel, Relaxed, released);
        let given = (state & GIVEN != 0).then(|| self.0.value.load(Relaxed));
        self.0.cell.store(FREE, Release);
        given
    }
}
