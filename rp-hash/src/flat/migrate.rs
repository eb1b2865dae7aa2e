//! Copying the groups into the next array, a stretch for each write.
//!
//! It needs the keys' hashes, and clones of the entries unless they are `Copy`. `Hash` and `Clone` are
//! user code, which may panic, block or call back in. So they never run under a lock, and no writer
//! depends on another to finish a stretch that it has claimed.

use std::ops::Range;
use std::ptr;

use urcu_core::sync::atomic::AtomicUsize;
use urcu_core::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};
use urcu_core::{Domain, Guard, RetryWatch};

use super::array::Array;
use super::clones::Clones;
use super::control::{Fate, SLOTS, Slots};
use super::group::{Found, Group, Place, Spot};
use super::hash::KeyHash;
use super::pair::{Incoming, Pair};
use super::reentry::{call_out, is_called_back};
use super::table::FlatTable;
use super::view::Contents;
use super::write::Flat;
use crate::next_array::TableArray;
use crate::table::Entry;

/// Groups that one write migrates: a few microseconds of work. Tiny in models and unit tests, so
/// that they are in mid-resize most of the time.
const STEP: usize = if cfg!(any(loom, test)) { 1 } else { 64 };
/// Groups that one write looks over once all have been claimed. Nearly all have migrated by then.
const SWEEP: usize = if cfg!(any(loom, test)) { 2 } else { 16 * STEP };

/// How often the clones that one group needs again may write to the table, before we call it endless.
const MOST_WRITES_BACK: u32 = 1000;

/// The map's hasher. It is erased, since one indirect call for each entry costs less than a copy of
/// all this for each hasher.
pub(super) type HashOf<'a, K> = &'a dyn Fn(&K) -> KeyHash;

#[derive(Default)]
pub(super) struct Progress {
    /// Where the next stretch begins. It only spares writers from doing the same work.
    claimed: AtomicUsize,
    /// Every group before this one has migrated.
    settled: AtomicUsize,
}

impl Progress {
    pub(super) fn is_complete(&self, groups: usize) -> bool {
        // Acquire pairs with the exchange in `migrate_a_stretch`.
        self.settled.load(Acquire) == groups
    }
}

impl<K: Flat, V: Flat, D: Domain> FlatTable<K, V, D> {
    /// `old` has a next array.
    #[cold]
    pub(super) fn migrate_a_stretch(
        &self,
        old: &Array<K, V, D>,
        hash_of: HashOf<'_, K>,
        guard: &Guard<D>,
    ) {
        if is_called_back(self.token()) {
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
        if len == STEP {
            prefetch_stretch(old, next, start..end, guard);
        }
        let mut clones = (!Pair::<K, V>::is_copy()).then(Clones::new);
        for group in old.groups(start..end, guard) {
            self.migrate(group, next, hash_of, clones.as_mut());
            clones.iter_mut().for_each(Clones::discard);
        }
        RetryWatch::note_write(self.token());
        // Pairs with itself: whoever reaches the end has seen every group migrate, and so has any
        // reader that finds the new array current.
        let _ = settled.compare_exchange(start, end, AcqRel, Relaxed);
        if old.upkeep.progress.is_complete(old.len()) {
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

    /// Copies the group's entries into `next`, unless that has been done.
    fn migrate<'g>(
        &self,
        group: Group<'g, K, V, D>,
        next: &'g Array<K, V, D>,
        hash_of: HashOf<'_, K>,
        mut clones: Option<&mut Clones<K, V, D>>,
    ) {
        let (mut hashes, mut seen) = ([KeyHash::default(); SLOTS], Slots::default());
        let mut writes_back = None;
        // Whoever locks the group after us sees `next`, and fills no slot. It can still add a node, which
        // needs no hash but may need a clone. Another thread that does so goes on to migrate, and joins
        // us here in time. Only a `Clone` that writes to the table can keep us going round.
        let locked = loop {
            let Some(contents) = group.view().contents() else {
                return;
            };
            let writes = call_out(self.token(), || {
                for (slot, entry) in contents.slot_entries().filter(|&(slot, _)| !seen.has(slot)) {
                    hashes[slot.index()] = hash_of(entry.key());
                }
                if let Some(clones) = &mut clones {
                    clones.add_missing(contents);
                }
            });
            writes_back = Some(writes_back.map_or(0, |earlier| writes.saturating_add(earlier)));
            assert!(
                writes_back < Some(MOST_WRITES_BACK),
                "this resize would go on for ever: the Clone of a key or a value keeps adding \
                 entries to the same FlatMap; write elsewhere from Clone, or use HashMap"
            );
            seen = contents.control().live();
            if let Some(locked) = group.lock()
                && locked.contents().control().live().without(seen).is_empty()
                && (clones.as_ref()).is_none_or(|clones| clones.has_every_node(locked.contents()))
            {
                break locked;
            }
        };
        locked.close(
            #[inline(always)]
            |original| {
                let place = original.place();
                let hash = match place.spot {
                    Spot::Slot(slot) => hashes[slot.index()],
                    Spot::Node(node) => node.hash,
                };
                let put = |copy: Incoming<'_, K, V>| {
                    next.inherit(copy, hash, place.address, group.guard())
                };
                match Incoming::copy_of(original.pair()) {
                    Some(copy) => put(copy),
                    None => (clones.as_mut().expect("they are not `Copy`")).give(original, put),
                }
            },
        );
    }
}

/// Overlaps the cache misses of a stretch. Each lock that the copying takes would wait for them in turn.
fn prefetch_stretch<K, V, D: Domain>(
    old: &Array<K, V, D>,
    next: &Array<K, V, D>,
    stretch: Range<usize>,
    guard: &Guard<D>,
) {
    let groups = || old.groups(stretch.clone(), guard);
    groups().for_each(Group::prefetch_to_write);
    // Reserving can multiply the groups, and most of them then get no entry.
    if next.len() <= 2 * old.len() {
        let in_next = |index| (index as u128 * next.len() as u128 / old.len() as u128) as usize;
        let targets = next.groups(in_next(stretch.start)..in_next(stretch.end), guard);
        targets.for_each(Group::prefetch_to_write);
    }
    let unmigrated = groups().filter_map(|group| group.view().contents());
    unmigrated.for_each(Contents::prefetch_first_node);
}

impl<K: Flat, V: Flat, D: Domain> Array<K, V, D> {
    /// Adds the copy of the entry at the address `origin`, whose group in the array before is locked.
    #[inline]
    fn inherit(
        &self,
        copy: Incoming<'_, K, V>,
        hash: KeyHash,
        origin: usize,
        guard: &Guard<D>,
    ) -> Fate {
        // Old before new is the lock order. This array cannot start to migrate before the old group has.
        let mut locked = (self.group_of(hash, guard).lock()).expect("one resize at a time");
        let added = locked.fill_fresh_slot(copy, hash).unwrap_or_else(|copy| {
            self.upkeep.spills.note_inherited();
            locked.spill(copy, hash, origin)
        });
        match added.place().spot {
            Spot::Slot(slot) => Fate::Slot(slot),
            Spot::Node(_) => Fate::Spilled,
        }
    }
}

/// Where the entry at a place in a migrated group went, if it was still there to go. If the key's
/// `Hash` has changed its answer since the migration, the result may be any place.
#[cold]
pub(super) fn follow<'g, K, V, D: Domain>(
    hash: KeyHash,
    old: Place<'g, K, V, D>,
    guard: &'g Guard<D>,
) -> Option<Place<'g, K, V, D>> {
    let (fate, hash) = match old.spot {
        Spot::Slot(slot) => (old.group(guard).view().control().fate(slot), hash),
        Spot::Node(node) => (node.fate(), node.hash),
    };
    let array = old.array.successor(guard);
    let group = array.group_of(hash, guard);
    match fate {
        Fate::Gone => None,
        Fate::Slot(slot) => Some(Place {
            array,
            spot: Spot::Slot(slot),
            address: group.slot(slot).addr(),
        }),
        Fate::Spilled => {
            // SAFETY: by the invariant of `Place`.
            let mut nodes = unsafe { group.contents() }.chain();
            // The address alone could be that of a node which migrated earlier and has been freed. Nodes
            // with one hash migrate together, so their addresses differ.
            let node = nodes.find(|node| (node.origin, node.hash) == (old.address, hash))?;
            Some(group.in_node(node).place())
        }
    }
}

/// The last copy that migrations have made of `entry`, or `entry` itself if it has since gone.
#[cold]
pub(super) fn latest_copy<'g, K, V, D: Domain>(
    hash: KeyHash,
    entry: Found<'g, K, V, D>,
    guard: &'g Guard<D>,
) -> Found<'g, K, V, D> {
    let mut place = entry.place();
    loop {
        if let Some(contents) = place.group(guard).view().contents() {
            let mut others = contents.entries();
            return (others.find(|other| other.place().address == place.address)).unwrap_or(entry);
        }
        match follow(hash, place, guard) {
            Some(next) => place = next,
            None => return entry,
        }
    }
}
