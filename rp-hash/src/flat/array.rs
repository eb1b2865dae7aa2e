//! One array of groups, and the link to the array that is replacing it.

use std::alloc::Layout;
use std::cell::UnsafeCell;
use std::mem::MaybeUninit;

use urcu_core::sync::atomic::AtomicU64;
use urcu_core::sync::atomic::Ordering::Relaxed;
use urcu_core::{Domain, Guard, RpPtr};

use super::clock::Clock;
use super::control::{Control, SLOTS};
use super::migrate::Progress;
use super::resize::{Spills, review_mask};
use super::spill::{Link, Node, Pair};
use crate::nursery::Sapling;
use crate::prefetch::prefetch;
use crate::zeroed::{Zeroable, ZeroedArray};

/// A group without its control word. Those have an array of their own, which is small enough to stay
/// in the cache and ends most misses.
#[repr(C)]
pub(super) struct Body<K, V, D> {
    pub(super) slots: UnsafeCell<MaybeUninit<[Pair<K, V>; SLOTS]>>,
    pub(super) spill: Link<K, V, D>,
}

// SAFETY: the slots may hold anything, and a link of zeros is null.
unsafe impl<K, V, D: Domain> Zeroable for Body<K, V, D> {
    fn empty() -> Self {
        Self {
            slots: UnsafeCell::new(MaybeUninit::uninit()),
            spill: RpPtr::null(),
        }
    }
}

// SAFETY: by the invariants of `Group`, no slot is written while it is read or written elsewhere.
unsafe impl<K: Send + Sync, V: Send + Sync, D> Sync for Body<K, V, D> {}

/// # Invariants
///
/// - `words` and `bodies` have one length, which is not zero. Each pair of them meets the invariants
///   of [`Group`](super::group::Group).
/// - `next` is set once, before any group migrates, and stays set after this array is retired.
/// - It owns the nodes that its groups lead to, migrated or not.
pub(super) struct Array<K, V, D: Domain> {
    pub(super) words: ZeroedArray<AtomicU64>,
    pub(super) bodies: ZeroedArray<Body<K, V, D>>,
    pub(super) next: RpPtr<Self, D>,
    pub(super) clock: Clock,
    /// Writers check the load when these bits of their share of a count are clear.
    pub(super) review_mask: isize,
    /// Boxed, so that writers leave alone the cache line from which readers start.
    pub(super) upkeep: Box<Upkeep>,
}

#[derive(Default)]
#[repr(align(64))]
pub(super) struct Upkeep {
    pub(super) spills: Spills,
    pub(super) progress: Progress,
}

impl<K, V, D: Domain> Sapling for Array<K, V, D> {
    fn with_len(groups: usize) -> Self {
        Self {
            bodies: ZeroedArray::with_len(groups),
            words: ZeroedArray::with_len(groups),
            next: RpPtr::null(),
            clock: Clock::new(),
            review_mask: review_mask(groups),
            upkeep: Box::default(),
        }
    }

    #[inline]
    fn len(&self) -> usize {
        self.words.len()
    }

    fn fault_in_some(&mut self) -> bool {
        // As many groups at a time whatever their size, or the table could fill up meanwhile.
        let steps = size_of::<Body<K, V, D>>().div_ceil(128);
        self.words.fault_in_some() && (0..steps).any(|_| self.bodies.fault_in_some())
    }
}

impl<K, V, D: Domain> Array<K, V, D> {
    pub(super) fn can_have(groups: usize) -> bool {
        Layout::array::<Body<K, V, D>>(groups).is_ok() && Layout::array::<u64>(groups).is_ok()
    }

    #[inline]
    pub(super) fn next<'g>(&self, guard: &'g Guard<D>) -> Option<&'g Self> {
        self.next.rp_read(guard).get()
    }

    /// Where the entries of a migrated group have gone.
    pub(super) fn successor<'g>(&self, guard: &'g Guard<D>) -> &'g Self {
        self.next(guard)
            .expect("a group migrates only once there is a next array")
    }
}

impl<K, V, D: Domain> Drop for Array<K, V, D> {
    fn drop(&mut self) {
        if !self.upkeep.spills.has_any() {
            return;
        }
        let groups = self.words.iter().zip(self.bodies.iter());
        let spilling = groups.filter(|(word, _)| Control(word.load(Relaxed)).has_spill());
        let heads = Vec::from_iter(spilling.map(|(_, body)| &body.spill));
        // In passes, so that the cache misses of many chains are in flight together.
        for heads in heads.chunks(32) {
            // SAFETY: by the last invariant the chains are ours.
            heads
                .iter()
                .for_each(|head| prefetch(unsafe { head.read_unguarded() }.as_ptr()));
            // SAFETY: as above, and nothing uses them again.
            heads
                .iter()
                .for_each(|head| unsafe { Node::free_all(head) });
        }
    }
}
