//! One array of groups, and the link to the array that is replacing it.

use std::alloc::Layout;

use urcu_core::sync::atomic::AtomicU64;
use urcu_core::{Domain, Guard, RpPtr};

use super::clock::Clock;
use super::migrate::Progress;
use super::resize::{SpillCounts, load_check_mask};
use super::storage::{GroupData, StorageRef};
use crate::next_array::TableArray;
use crate::zeroed::ZeroedArray;

/// The groups of a table: their control words, and apart from those their slots and chains.
///
/// # Invariants
///
/// - **Equal lengths.** `words` and `storage` have the same number of groups, which is not zero.
/// - **Valid groups.** The word and the data at each index meet the invariants of
///   [`Group`](super::group::Group).
/// - **Permanent link.** `next` is set once, before any group migrates, and stays set after this array is
///   retired.
/// - **Ownership.** The array owns the live entries and the nodes of the groups that have not migrated.
pub(super) struct Array<K, V, D: Domain> {
    pub(super) words: ZeroedArray<AtomicU64>,
    pub(super) storage: StorageRef<K, V, D>,
    pub(super) next: RpPtr<Self, D>,
    pub(super) clock: Clock,
    /// A writer that has changed a striped counter checks whether a resize is due if these bits of its
    /// share of the count are clear.
    pub(super) load_check_mask: isize,
    /// Boxed, so that writers leave alone the cache line from which readers start.
    pub(super) resize_state: Box<ResizeState>,
}

/// The counters that decide when the array is replaced, and that track its migration.
#[derive(Default)]
#[repr(align(64))]
pub(super) struct ResizeState {
    pub(super) spills: SpillCounts,
    pub(super) progress: Progress,
}

impl<K, V, D: Domain> TableArray for Array<K, V, D> {
    fn with_len(groups: usize) -> Self {
        Self {
            storage: StorageRef::new(groups),
            words: ZeroedArray::with_len(groups),
            next: RpPtr::null(),
            clock: Clock::new(),
            load_check_mask: load_check_mask(groups),
            resize_state: Box::default(),
        }
    }

    #[inline]
    fn len(&self) -> usize {
        self.words.len()
    }

    fn fault_in_some(&mut self) -> bool {
        // Larger groups take more steps, so that each call covers about as many groups whatever their size.
        // Otherwise the table could fill up before this array is ready.
        let steps = size_of::<GroupData<K, V, D>>().div_ceil(128);
        // SAFETY: an unpublished array has no entries.
        let some_data = |_| unsafe { self.storage.fault_in_some() };
        self.words.fault_in_some() && (0..steps).any(some_data)
    }
}

impl<K, V, D: Domain> Array<K, V, D> {
    pub(super) fn can_have(groups: usize) -> bool {
        Layout::array::<GroupData<K, V, D>>(groups).is_ok() && Layout::array::<u64>(groups).is_ok()
    }

    #[inline]
    pub(super) fn next<'g>(&self, guard: &'g Guard<D>) -> Option<&'g Self> {
        self.next.rp_read(guard).get()
    }

    /// The next array, for a caller that knows there is one, as after seeing a migrated group.
    pub(super) fn expect_next<'g>(&self, guard: &'g Guard<D>) -> &'g Self {
        self.next(guard)
            .expect("a group migrates only once there is a next array")
    }
}
