//! Copying the groups into the next array, a stretch for each write.
//!
//! It needs the keys' hashes, and `Hash` is user code, which may panic, block or call back in. So it
//! never runs under a lock, and no writer depends on another to finish a stretch that it has claimed.

use std::cell::Cell;
use std::ptr;

use urcu_core::sync::atomic::AtomicUsize;
use urcu_core::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};
use urcu_core::{Domain, Guard, RetryWatch};

use super::array::Array;
use super::control::{Fate, SLOTS, Slots};
use super::group::{Group, Place};
use super::hash::KeyHash;
use super::table::FlatTable;
use super::write::Flat;
use crate::nursery::Sapling;
use crate::table::Entry;

/// Groups that one write migrates: a few microseconds of work. Tiny in models and unit tests, so
/// that they are in mid-resize most of the time.
const STEP: usize = if cfg!(any(loom, test)) { 1 } else { 64 };
/// Groups that one write looks over once all have been claimed. Nearly all have migrated by then.
const SWEEP: usize = if cfg!(any(loom, test)) { 2 } else { 16 * STEP };

/// The map's hasher. It is erased, since one indirect call for each entry costs less than a copy of
/// all this for each hasher.
pub(super) type HashOf<'a, K> = &'a dyn Fn(&K) -> u64;

#[derive(Default)]
pub(super) struct Progress {
    /// Where the next stretch begins. It only spares writers from doing the same work.
    claimed: AtomicUsize,
    /// Every group before this one has migrated.
    settled: AtomicUsize,
}

thread_local! {
    static IS_REHASHING: Cell<bool> = const { Cell::new(false) };
}

/// Whether a migration on this thread has called the user's `Hash`. A call back from there must
/// migrate nothing, or it could hash the same key again, without end.
pub(super) fn is_rehashing() -> bool {
    IS_REHASHING.get()
}

struct Rehashing;

impl Rehashing {
    fn start() -> Self {
        IS_REHASHING.set(true);
        Self
    }
}

impl Drop for Rehashing {
    fn drop(&mut self) {
        IS_REHASHING.set(false);
    }
}

impl<K: Flat, V: Flat, D: Domain> FlatTable<K, V, D> {
    /// Names the table's resizes, for [`RetryWatch`].
    pub(super) fn token(&self) -> usize {
        ptr::from_ref(self).addr()
    }

    /// `old` has a next array.
    #[cold]
    pub(super) fn migrate_a_stretch(
        &self,
        old: &Array<K, V, D>,
        hash_of: HashOf<'_, K>,
        guard: &Guard<D>,
    ) {
        if is_rehashing() {
            return;
        }
        let Progress { claimed, settled } = &old.upkeep.progress;
        let claim = |start| (start < old.len()).then_some(start + STEP);
        let (start, len) = match claimed.fetch_update(Relaxed, Relaxed, claim) {
            Ok(start) => (start, STEP),
            // Acquire pairs with the exchange below.
            Err(_) => (settled.load(Acquire), SWEEP),
        };
        let (end, next) = (old.len().min(start + len), old.successor(guard));
        for group in old.groups(start..end, guard) {
            migrate(group, next, hash_of);
        }
        RetryWatch::note_write(self.token());
        // Pairs with itself: whoever reaches the end has seen every group migrate, and so has any
        // reader that finds the new array current.
        let _ = settled.compare_exchange(start, end, AcqRel, Relaxed);
        if settled.load(Acquire) == old.len() {
            self.promote(old, guard);
        }
    }

    /// Makes the array after `old` current, unless another writer has.
    fn promote(&self, old: &Array<K, V, D>, guard: &Guard<D>) {
        let (current, next) = (self.current.rp_read(guard), old.next.rp_read(guard));
        if ptr::eq(current.as_ptr(), old)
            && self.current.compare_exchange(current, next, guard).is_ok()
        {
            // SAFETY: our exchange removed the only live link.
            unsafe { current.retire(guard) };
        }
    }
}

/// Copies the group's entries into `next`, unless that has been done.
fn migrate<'g, K: Flat, V: Flat, D: Domain>(
    group: Group<'g, K, V, D>,
    next: &'g Array<K, V, D>,
    hash_of: HashOf<'_, K>,
) {
    let (mut hashes, mut hashed) = ([KeyHash::default(); SLOTS], Slots::default());
    // It goes round at most twice: whoever locks the group after us sees `next`, and fills no slot.
    let locked = loop {
        let view = group.view();
        if view.control().has_migrated() {
            return;
        }
        let rehashing = Rehashing::start();
        for (slot, entry) in view.slot_entries(hashed) {
            hashes[slot.index()] = KeyHash::new(hash_of(entry.key()));
        }
        drop(rehashing);
        hashed = view.control().live();
        match group.lock() {
            Some(locked) if locked.control().live().without(hashed).is_empty() => break locked,
            _ => continue,
        }
    };
    locked.close(
        |slot| hashes[slot.index()],
        |entry, hash| {
            let (group, tag) = next.group_of(hash, group.guard());
            // Old before new is the lock order. `next` cannot start to migrate while the old group has not.
            let mut locked = group.lock().expect("one resize at a time");
            let copy = locked.fill_slot(entry.pair(), tag).unwrap_or_else(|| {
                next.upkeep.spills.note_inherited();
                locked.spill(entry.pair(), (hash, tag), entry.place().address)
            });
            copy.place().slot.map_or(Fate::Spilled, Fate::Slot)
        },
    );
}

/// Where the entry at a place in a migrated group went, if it was still there to go. If the key's
/// `Hash` has changed its answer, the result may be any place.
#[cold]
pub(super) fn follow<'g, K, V, D: Domain>(
    hash: KeyHash,
    Place {
        array,
        slot,
        address,
    }: Place<'g, K, V, D>,
    guard: &'g Guard<D>,
) -> Option<Place<'g, K, V, D>> {
    let (old, _) = array.group_of(hash, guard);
    let fate = match slot {
        Some(slot) => old.view().control().fate(slot),
        None => old
            .chain()
            .find(|node| node.pair.address() == address)?
            .fate(),
    };
    let array = array.successor(guard);
    let (new, _) = array.group_of(hash, guard);
    let (slot, address) = match fate {
        Fate::Gone => return None,
        Fate::Slot(slot) => (Some(slot), new.slot(slot).addr()),
        Fate::Spilled => (
            None,
            new.chain()
                .find(|node| node.origin == address)?
                .pair
                .address(),
        ),
    };
    Some(Place {
        array,
        slot,
        address,
    })
}
