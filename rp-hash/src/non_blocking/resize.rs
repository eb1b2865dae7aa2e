//! Click's resize: concurrent, shared among writers, and incremental.
//!
//! A resize links a successor after an array, and each write then copies one *chunk* of groups. When all
//! are copied, the successor is *promoted*: it becomes the root. Dead keys are not copied, so the same
//! steps grow, clean and shrink the table. A successor that fills up early gets a successor of its own, but
//! only the root is ever copied from, so arrays are promoted oldest first. Readers do not help, and nothing
//! here calls the user's code.

use std::ops::Range;
use std::ptr;

use urcu_core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use urcu_core::sync::atomic::{AtomicBool, AtomicUsize};
use urcu_core::{Domain, Guard, Shared};

use super::array::{Array, Claim, GROUP_SIZE, Slot};
use super::entries::{Entries, deref_non_null};
use super::sizing;
use super::slot::{KeyState, SlotKey, ValueState};
use super::table::OpenTable;

impl<K, V, D: Domain> OpenTable<K, V, D>
where
    K: Send + Sync + 'static,
    V: Send + Sync + 'static,
{
    /// The slot for `key` in the first array, from `array` on, in which the key has a slot or can claim
    /// one.
    #[inline]
    pub(super) fn claim_from<'g>(
        &'g self,
        mut array: &'g Array<K, V, D>,
        key: SlotKey,
        guard: &'g Guard<D>,
    ) -> Slot<'g, K, V, D> {
        loop {
            match array.claim(key, guard) {
                Claim::Existing(slot) => return slot,
                Claim::New(slot) => {
                    if sizing::should_count_keys(array.claimed.add(1), array.slots()) {
                        self.replace_if_crowded(array, guard);
                    }
                    return slot;
                }
                Claim::InNextArray => array = self.ensure_successor(array, guard),
            }
        }
    }

    #[cold]
    fn replace_if_crowded(&self, array: &Array<K, V, D>, guard: &Guard<D>) {
        let keys = array.claimed.sum();
        if keys > sizing::hard_limit(array.slots()) {
            self.ensure_successor(array, guard);
        } else if keys > sizing::key_limit(array.slots()) {
            self.next_array
                .prepare_some(&(&array.next, guard), self.slots_after(array));
        }
    }

    /// The array after `array`, which starts a resize if there is none.
    #[cold]
    pub(super) fn ensure_successor<'g>(
        &'g self,
        array: &'g Array<K, V, D>,
        guard: &'g Guard<D>,
    ) -> &'g Array<K, V, D> {
        let successor = array.successor(guard);
        successor.unwrap_or_else(|| self.install(&array.next, self.slots_after(array), guard))
    }

    fn slots_after(&self, array: &Array<K, V, D>) -> usize {
        // Each write that copies a chunk may also add an entry.
        let entries = self.len.sum().saturating_add(array.progress.chunks() - 1);
        sizing::successor(array.slots(), entries).max(self.reserved_slots.load(Relaxed))
    }

    #[cold]
    pub(super) fn shrink_if_sparse(&self, guard: &Guard<D>) {
        if let Some(root) = self.root(guard)
            && root.slots() > self.reserved_slots.load(Relaxed)
            && sizing::is_sparse(self.len.sum(), root.slots())
        {
            self.next_array
                .prepare_some(&(&root.next, guard), self.slots_after(root));
        }
    }

    /// Copies one chunk if a resize is under way, and returns whether there was a resize.
    #[inline]
    pub(super) fn help_resize(&self, guard: &Guard<D>) -> bool {
        let root = self.root.rp_read(guard);
        let resizing = root.get().and_then(|root| root.successor(guard)).is_some();
        if resizing {
            self.copy_chunk(root, guard);
        }
        resizing
    }

    pub(super) fn finish_resize(&self, guard: &Guard<D>) {
        while self.help_resize(guard) {}
    }

    /// Moves everything to an array of `slots`, unless another resize gets in first.
    pub(super) fn resize_to(&self, slots: usize, guard: &Guard<D>) {
        let link = self.root(guard).map_or(&self.root, |root| &root.next);
        self.install(link, slots, guard);
        self.finish_resize(guard);
    }

    /// Copies a chunk of `root`, and promotes its successor if every chunk has then been copied.
    #[cold]
    fn copy_chunk<'g>(&'g self, root: Shared<'g, Array<K, V, D>, D>, guard: &'g Guard<D>) {
        let array = deref_non_null(root);
        let all_copied = array.progress.advance(|groups| {
            groups.for_each(|group| self.copy_group(array, group, guard));
        });
        let next = array.next.rp_read(guard);
        if all_copied && self.root.compare_exchange(root, next, guard).is_ok() {
            // SAFETY: this thread alone took the array off the root. The only other link to it is in
            // its predecessor, which no section that starts from now on can reach either.
            unsafe { root.retire(guard) };
        }
    }

    fn copy_group<'g>(&'g self, array: &'g Array<K, V, D>, group: usize, guard: &'g Guard<D>) {
        for lane in 0..GROUP_SIZE {
            let slot = array.slot(group, lane);
            let mut state = slot.key().load();
            if state == KeyState::Empty {
                let lost_to = slot.key().set_if_empty(KeyState::Closed).err();
                state = lost_to.unwrap_or(KeyState::Closed);
            }
            // Lanes are claimed in order, so closing one closes the rest.
            let KeyState::Claimed(key) = state else { break };
            self.copy_slot(slot, key, guard);
        }
    }

    /// Takes a claimed slot to `Moved`, from whatever state it is in.
    fn copy_slot<'g>(&'g self, source: Slot<'g, K, V, D>, key: SlotKey, guard: &'g Guard<D>) {
        let mut state = source.value().load(guard);
        loop {
            let next = match state {
                ValueState::Moved => return,
                ValueState::Frozen(entries) => {
                    return self.finish_copy(source, key, entries, guard);
                }
                ValueState::Live(entries) => ValueState::Frozen(entries),
                ValueState::Unwritten | ValueState::Tombstone => ValueState::Moved,
            };
            let changed = source.value().change(state, next, guard);
            state = if changed {
                next
            } else {
                source.value().load(guard)
            };
        }
    }

    /// Puts the entries that are frozen in `source` into a later array, and marks it moved.
    pub(super) fn finish_copy<'g>(
        &'g self,
        source: Slot<'g, K, V, D>,
        key: SlotKey,
        entries: Entries<'g, K, V, D>,
        guard: &'g Guard<D>,
    ) {
        let target = self.claim_from(self.ensure_successor(source.array, guard), key, guard);
        // Every copier of `source` gets the same target, so anything but `Unwritten` there means that some
        // copier has succeeded. That includes `Moved`, as the target's array is copied only when every slot
        // of the source's array has been. A copier that stalled must stop here: following `Moved` as a
        // writer does would bring back entries that have since been removed.
        let copy = ValueState::Live(entries);
        let _ = target.value().change(ValueState::Unwritten, copy, guard);
        source.value().mark_moved();
    }

    #[inline]
    pub(super) fn is_root(&self, array: &Array<K, V, D>, guard: &Guard<D>) -> bool {
        ptr::eq(array, self.root.rp_read(guard).as_ptr())
    }
}

/// How many groups one write copies: some tens of microseconds of work. Models and stepped tests use one,
/// so that small arrays have several chunks.
const CHUNK: usize = if cfg!(any(loom, urcu_stepped)) {
    1
} else {
    128
};

/// How writers share the copying of one array.
///
/// Click counts the slots that have been copied, and promotes the next array when the count is full. A
/// thread that stalls between finishing a slot and counting it then holds the promotion up for ever. Here
/// each chunk has a flag, and any writer may copy a chunk again and set its flag, so a stalled thread holds
/// up nothing.
pub(super) struct Progress {
    groups: usize,
    /// The first chunk not yet handed out. It only keeps writers from copying the same chunk, and orders no
    /// memory.
    cursor: AtomicUsize,
    /// A flag for each chunk. Set with Release and read with Acquire, so that a promotion comes after every
    /// slot's copy.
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
    fn chunks(&self) -> usize {
        self.copied.len()
    }

    /// Has `copy` do one chunk of groups: a fresh one if any is left, or else one that another
    /// thread took and has not finished. Returns whether the whole array is now copied.
    fn advance(&self, copy: impl FnOnce(Range<usize>)) -> bool {
        let claimed = self.cursor.fetch_add(1, Relaxed);
        let fresh = (claimed < self.chunks()).then_some(claimed);
        if let Some(chunk) = fresh.or_else(|| self.unfinished()) {
            copy(chunk * CHUNK..self.groups.min((chunk + 1) * CHUNK));
            self.copied[chunk].store(true, Release);
        }
        self.unfinished().is_none()
    }

    /// A chunk that has not been copied yet. The search starts from the end, and so stops at once until the
    /// last chunk has been copied.
    fn unfinished(&self) -> Option<usize> {
        self.copied.iter().rposition(|flag| !flag.load(Acquire))
    }
}
