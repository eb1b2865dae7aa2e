//! One array of groups, and the link to the array that is replacing it.

use std::alloc::Layout;

use urcu_core::sync::atomic::AtomicU64;
use urcu_core::{Domain, Guard, RpPtr};

use super::bodies::{Bodies, Body};
use super::clock::Clock;
use super::migrate::Progress;
use super::resize::{Spills, review_mask};
use crate::next_array::TableArray;
use crate::zeroed::ZeroedArray;

/// # Invariants
///
/// - `words` and `bodies` have one length, which is not zero. Each pair of them meets the invariants
///   of [`Group`](super::group::Group).
/// - `next` is set once, before any group migrates, and stays set after this array is retired.
/// - It owns the live entries and the nodes of the groups that have not migrated.
pub(super) struct Array<K, V, D: Domain> {
    pub(super) words: ZeroedArray<AtomicU64>,
    pub(super) bodies: Bodies<K, V, D>,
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

impl<K, V, D: Domain> TableArray for Array<K, V, D> {
    fn with_len(groups: usize) -> Self {
        Self {
            bodies: Bodies::new(groups),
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
        // SAFETY: an unpublished array has no entries.
        let some_bodies = |_| unsafe { self.bodies.fault_in_some() };
        self.words.fault_in_some() && (0..steps).any(some_bodies)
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
