//! Loads and stores, for both kinds of cell. [`slot`](super::slot) has the protocol.

use std::marker::PhantomData;
use std::mem::{self, ManuallyDrop};
use std::ptr;
// Neither the counter of ids nor the flag for the warning orders anything.
use std::sync::atomic as unordered;

use super::ArcGuard;
use super::groups::{all_slots, fast_slot, with_group};
use super::pointer::Pointer;
use super::slot::{CellId, FENCES, Hold, Slot};
use crate::process::warn;
use crate::sync::atomic::Ordering::{Relaxed, SeqCst};
use crate::sync::atomic::{AtomicPtr, AtomicU64};
use crate::{Fault, RetryWatch};

/// The id of a cell that was made in a constant and has never had a value.
const NO_ID: u64 = 0;

/// Every access to `current` is `SeqCst`, as in arc-swap. The protocol needs only that a load acquires
/// what a store has released.
///
/// # Invariants
///
/// - **Counted:** `current` came from `P::as_ptr`, and the cell has a counted reference to that value.
/// - **Holders first:** a thread that takes a value out calls [`give_references`](Self::give_references)
///   before it uses the cell's reference.
/// - **Stable id:** `id` is set before `current` is first not null, and never changes after that.
pub(super) struct RawCell<P> {
    current: AtomicPtr<()>,
    id: AtomicU64,
    owns: PhantomData<P>,
    invariance: PhantomData<fn(P) -> P>,
}

fn new_id() -> u64 {
    static LAST: unordered::AtomicU64 = unordered::AtomicU64::new(NO_ID);
    LAST.fetch_add(1, Relaxed) + 1
}

fn address_of<P: Pointer>(value: &P) -> *mut () {
    value.as_ptr().cast_mut().cast()
}

impl<P: Pointer> RawCell<P> {
    crate::const_unless_loom! {
        pub(super) const fn empty() -> Self {
            const { assert!(P::MAY_BE_NULL) };
            Self {
                current: AtomicPtr::new(ptr::null_mut()),
                id: AtomicU64::new(NO_ID),
                owns: PhantomData,
                invariance: PhantomData,
            }
        }
    }

    pub(super) fn new(value: P) -> Self {
        Self {
            current: AtomicPtr::new(address_of(&*ManuallyDrop::new(value))),
            id: AtomicU64::new(new_id()),
            owns: PhantomData,
            invariance: PhantomData,
        }
    }

    /// For a caller that has seen a value in the cell, which orders this after the id was set.
    #[inline]
    fn id(&self) -> CellId {
        CellId(self.id.load(Relaxed))
    }

    #[inline]
    pub(super) fn load(&self) -> ArcGuard<P> {
        let attempt = fast_slot().map(|slot| {
            // SAFETY: `fast_slot` returns a free slot of this thread's, for which `inline_light` is
            // enough.
            unsafe { self.try_load(slot, || FENCES.inline_light()) }
        });
        match attempt {
            Some(Ok(loaded)) => loaded,
            Some(Err(outdated)) => self.load_slowly(Some(outdated)),
            None => self.load_slowly(None),
        }
    }

    /// Handles a race with a store, a thread's first load, a load while the fast slot is held, thread
    /// exit, and a system without `membarrier`. It runs no user code.
    #[cold]
    #[inline(never)]
    fn load_slowly(&self, outdated: Option<Hold>) -> ArcGuard<P> {
        let take_given = |outdated: Hold| {
            // SAFETY: a store gave us this reference, to a value that it took out of this cell.
            let given = unsafe { P::from_ptr(outdated.release()?.cast()) };
            Some(ArcGuard::from_inner(given))
        };
        if let Some(given) = outdated.and_then(take_given) {
            return given;
        }
        with_group(|group, free| {
            let slot = free.unwrap_or(&group.clone_slot);
            loop {
                // SAFETY: this thread owns the group. The slot was free, and `take_given` frees it again.
                let loaded = match unsafe { self.try_load(slot, || FENCES.light()) } {
                    Ok(held) if free.is_none() => Some(ArcGuard::into_inner(held).into()),
                    Ok(held) => Some(held),
                    Err(outdated) => take_given(outdated),
                };
                if let Some(loaded) = loaded {
                    return loaded;
                }
            }
        })
    }

    /// Reads the cell, takes a hold on the value, and reads the cell again. If a store comes between the
    /// two reads, the error is the outdated hold, which the caller must release.
    ///
    /// # Safety
    ///
    /// The calling thread owns the slot's group, and the slot is free. `barrier` is the light barrier.
    #[inline(always)]
    unsafe fn try_load(
        &self,
        slot: &'static Slot,
        barrier: impl Fn(),
    ) -> Result<ArcGuard<P>, Hold> {
        let seen = self.current.load(SeqCst);
        if P::MAY_BE_NULL && seen.is_null() {
            // SAFETY: null is `None`.
            return Ok(ArcGuard::from_inner(unsafe { P::from_ptr(ptr::null()) }));
        }
        // SAFETY: passed on from the caller.
        let hold = unsafe { slot.hold(self.id(), seen) };
        // Pairs with the first heavy barrier of a store: either the store sees the hold, or we see its
        // new value.
        barrier();
        match self.current.load(SeqCst) {
            // SAFETY: the cell had the value after the barrier, which is the guard's invariant. Only the
            // second pointer is sure to be to the allocation that is now at this address.
            now if now == seen => Ok(unsafe { ArcGuard::held(P::from_ptr(now.cast()), hold) }),
            _ => Err(hold),
        }
    }

    pub(super) fn swap(&self, new: P) -> P {
        self.ensure_id();
        let old = (self.current).swap(address_of(&*ManuallyDrop::new(new)), SeqCst);
        // SAFETY: we have just taken `old` out of the cell.
        unsafe { self.replaced(old) }
    }

    /// Returns the old value, or else hands `new` back.
    pub(super) fn compare_exchange(&self, expected: *mut (), new: P) -> Result<P, P> {
        self.ensure_id();
        let new = ManuallyDrop::new(new);
        match (self.current).compare_exchange(expected, address_of(&*new), SeqCst, SeqCst) {
            // SAFETY: we have just taken `old` out of the cell.
            Ok(old) => Ok(unsafe { self.replaced(old) }),
            Err(_) => Err(ManuallyDrop::into_inner(new)),
        }
    }

    pub(super) fn compare_and_swap(&self, expected: *mut (), mut new: P) -> ArcGuard<P> {
        loop {
            new = match self.compare_exchange(expected, new) {
                Ok(old) => return ArcGuard::from_inner(old),
                Err(unused) => unused,
            };
            // To return the expected value would be to claim success.
            let current = self.load();
            if address_of(&*current) != expected {
                // Before returning, since Rust leaks the result if a local's destructor panics.
                drop(new);
                return current;
            }
        }
    }

    pub(super) fn rcu(&self, mut change: impl FnMut(&P) -> P) -> P {
        let mut watch = RetryWatch::new(ptr::from_ref(self).addr());
        loop {
            // Take a counted reference, since a hold of our own would cost the store its second barrier.
            let current = ArcGuard::into_inner(self.load());
            if let Ok(old) = self.compare_exchange(address_of(&current), change(&current)) {
                return old;
            }
            watch.lost();
        }
    }

    /// Empties the cell, even if `P` cannot be null.
    ///
    /// # Safety
    ///
    /// The cell is not used again.
    pub(super) unsafe fn take(&mut self) -> P {
        // SAFETY: by the **counted** invariant the cell has a reference. The caller vouches that the cell
        // is not used again, so the value counts as taken out.
        let old = unsafe { P::from_ptr(self.current.load(SeqCst).cast()) };
        // Every load has returned, so its hold can be seen without a barrier.
        self.give_references(&old, || Ok(()));
        old
    }

    fn ensure_id(&self) {
        if P::MAY_BE_NULL && self.id.load(Relaxed) == NO_ID {
            // The store that follows publishes the id, whichever thread has set it.
            let _ = self.id.compare_exchange(NO_ID, new_id(), Relaxed, Relaxed);
        }
    }

    /// # Safety
    ///
    /// The caller has just taken `old` out of the cell.
    unsafe fn replaced(&self, old: *mut ()) -> P {
        // SAFETY: by the **counted** invariant the cell had a reference, which is now ours.
        let old = unsafe { P::from_ptr(old.cast()) };
        RetryWatch::note_write(ptr::from_ref(self).addr());
        // Pairs with the light barrier in `try_load`.
        self.give_references(&old, || FENCES.heavy());
        old
    }

    /// Gives a counted reference to each hold on `old`, which has left the cell. Once `barrier` has
    /// returned, the hold of every load that got `old` must be visible.
    fn give_references(&self, old: &P, barrier: impl FnOnce() -> Result<(), Fault>) {
        let (cell, value) = (self.id(), address_of(old));
        if value.is_null() {
            return;
        }
        if let Err(fault) = barrier() {
            return leak_value(old, fault);
        }
        let holding = Vec::from_iter(all_slots().filter(|slot| slot.has(cell, value)));
        if holding.is_empty() {
            return;
        }
        holding.iter().for_each(|slot| slot.watch());
        // Pairs with the light barrier in `release`.
        if let Err(fault) = FENCES.heavy() {
            holding.iter().for_each(|slot| slot.unwatch());
            return leak_value(old, fault);
        }
        for slot in holding {
            let reference = old.clone();
            // SAFETY: we took `old` out of the cell, have a reference to give, and have run the heavy
            // barrier since `watch`.
            if unsafe { slot.give(cell, value) } {
                mem::forget(reference);
            }
        }
    }
}

/// Leaks a reference to `value`: without the heavy barrier nobody can tell who still holds it.
#[cold]
fn leak_value<P: Clone>(value: &P, fault: Fault) {
    static HAS_WARNED: unordered::AtomicBool = unordered::AtomicBool::new(false);

    mem::forget(value.clone());
    if !HAS_WARNED.swap(true, Relaxed) {
        warn(format_args!(
            "an ArcCell is leaking the values that it replaces: {fault}"
        ));
    }
}
