//! A hazard slot: how a thread keeps a cell's value alive without counting a reference to it.
//!
//! A load writes the value into a slot, runs the light barrier, and reads the cell again. It then has a
//! *hold* on the value, until it *releases* the slot. A store replaces the value, runs the heavy barrier,
//! and *gives* a counted reference to each slot that has the old value. The holder drops that reference
//! when it releases the slot.
//!
//! The holder releases its slot without a locked instruction, so it could miss a reference that is given
//! just then. So the store first marks the slot as *watched*, and runs the heavy barrier again. If the
//! hold is still there after that, its holder will see the mark, and release the slot with an atomic
//! read-modify-write, which cannot miss a reference.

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
/// `membarrier` is missing, so every holder releases the slot with an atomic operation.
const NO_MEMBARRIER: u64 = 1 << 1;
/// The unit in the count of stores that are watching the slot.
const ONE_WATCHING_STORE: u64 = 1 << 2;
/// The unit in the count of holders that have released the slot with an atomic operation. The count wraps
/// after 2^32.
const ONE_ATOMIC_RELEASE: u64 = 1 << 32;

/// Names a cell wherever it is moved to. Invariant: no two cells have the same id.
///
/// An address alone does not name a value. The address can be freed between a load's two reads, and used
/// again for a value of another type, in another cell.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct CellId(pub(super) u64);

/// # Invariants
///
/// - **One holder:** only the owner of the slot's group takes a free slot. Then only the [`Hold`] stores
///   to `cell`.
/// - **Given references are seen:** `GIVEN` is set only for a hold that will see it, by a store that took
///   the hold's value out of the hold's cell. It is cleared before the slot is free.
#[repr(align(32))]
pub(super) struct Slot {
    /// The id of the cell that `value` was loaded from, or `FREE`, or `RELEASING`.
    cell: AtomicU64,
    value: AtomicPtr<()>,
    state: AtomicU64,
}

/// The use of a slot, on any thread. If a hold is dropped without being released, the slot stays taken
/// for ever.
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
                NO_MEMBARRIER
            }),
        }
    }

    #[inline]
    pub(super) fn is_free(&self) -> bool {
        // Acquire pairs with the last store of `release`, which may be on another thread.
        self.cell.load(Acquire) == FREE
    }

    /// Takes the slot. The caller must then run a light barrier, and see that the cell still has `value`.
    ///
    /// # Safety
    ///
    /// The calling thread owns the slot's group, and has just seen that the slot is free.
    #[inline]
    pub(super) unsafe fn hold(&'static self, cell: CellId, value: *mut ()) -> Hold {
        // Both pair with `has`: a store that sees either comes after the slot's earlier holds.
        self.value.store(value, Release);
        self.cell.store(cell.0, Release);
        Hold(self)
    }

    /// Whether the slot holds `value` from `cell`. The two loads may see different holds, if the first
    /// hold has ended.
    pub(super) fn has(&self, cell: CellId, value: *mut ()) -> bool {
        self.cell.load(Acquire) == cell.0 && self.value.load(Acquire) == value
    }

    /// Marks the slot as watched. The caller must then run the heavy barrier, and call `unwatch` or
    /// `give`.
    pub(super) fn watch(&self) {
        // Pairs with `release_atomically`, for a slot that has `NO_MEMBARRIER` set.
        self.state.fetch_add(ONE_WATCHING_STORE, AcqRel);
    }

    pub(super) fn unwatch(&self) {
        self.state.fetch_sub(ONE_WATCHING_STORE, Relaxed);
    }

    /// Stops watching, and gives a reference to the holder of `value` unless the holder has left or
    /// already has a reference. Returns whether it gave one.
    ///
    /// # Safety
    ///
    /// The caller has taken `value` out of `cell`, and has a counted reference to give. It has run the
    /// heavy barrier since it began to watch.
    pub(super) unsafe fn give(&self, cell: CellId, value: *mut ()) -> bool {
        // Acquire pairs with `release_atomically`: once we see an atomic release, we do not see its hold
        // any more.
        let mut state = self.state.load(Acquire);
        while state & GIVEN == 0 && self.has(cell, value) {
            // Same address, new provenance: the slot's pointer may be to a freed allocation. Loom has no
            // provenance, and could put this after a later hold's store, which no processor may.
            #[cfg(not(loom))]
            let _ = self.value.compare_exchange(value, value, Relaxed, Relaxed);
            // The exchange fails if the hold that we saw has ended. Release pairs with
            // `release_atomically`.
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
        // Pairs with the second heavy barrier of a store: either the store sees that we are releasing, or
        // we see that it is watching.
        FENCES.inline_light();
        if self.0.state.load(Relaxed) & (ONE_ATOMIC_RELEASE - 1) != 0 {
            return self.release_atomically();
        }
        // The slot is freed only after `state` is read, or we could read a later hold's state.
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
