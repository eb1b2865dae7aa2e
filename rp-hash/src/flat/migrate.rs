//! Migration: copying an array's groups into the next array. Each write copies one *chunk* of groups. The
//! entries that were copied from are the *originals*.
//!
//! A migration needs the keys' hashes, and clones of the entries unless they are `Copy`. `Hash` and `Clone`
//! are user code, which may panic, block or use the map. So they never run under a lock, and no writer
//! depends on another to finish a chunk that the other has claimed.
//!
//! A write that such user code makes to the same table is *re-entrant*. It must migrate nothing in that
//! table, or it could come to the same entry again, without end. Other tables resize as usual, so a `Clone`
//! can build a map of its own.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::marker::PhantomData;
use std::ops::Range;
use std::ptr;

use urcu_core::sync::atomic::AtomicUsize;
use urcu_core::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};
use urcu_core::{Domain, Guard, RetryWatch};

use super::array::Array;
use super::control::{Forwarding, SLOTS, Slots};
use super::group::{Found, Group, SlotOrNode};
use super::hash::KeyHash;
use super::pair::{Incoming, Pair, Storable};
use super::table::FlatTable;
use super::view::Contents;
use crate::next_array::TableArray;
use crate::table::Entry;

/// How many groups one write migrates: a few microseconds of work. Tiny in models and unit tests, so that
/// they are in mid-resize most of the time.
const CHUNK: usize = if cfg!(any(loom, test)) { 1 } else { 64 };
/// How many groups one write checks, and migrates if need be, once every chunk has been claimed. Nearly all
/// groups have migrated by then.
const RECHECK_CHUNK: usize = if cfg!(any(loom, test)) { 2 } else { 16 * CHUNK };

/// How many re-entrant writes the repeated attempts to clone one group may make, before the migration
/// panics instead of going on for ever.
const MAX_REENTRANT_WRITES: u32 = 1000;

/// The map's hasher. Its type is erased, since one indirect call for each entry costs less than a copy of
/// the migration's code for each hasher.
pub(super) type HashOf<'a, K> = &'a dyn Fn(&K) -> KeyHash;

/// How far the migration out of an array has got.
#[derive(Default)]
pub(super) struct Progress {
    /// Where the next unclaimed chunk begins. It only spares writers from doing the same work.
    claimed: AtomicUsize,
    /// Every group before this one has migrated.
    migrated_up_to: AtomicUsize,
}

impl Progress {
    pub(super) fn is_complete(&self, groups: usize) -> bool {
        // Acquire pairs with the exchange in `migrate_a_chunk`.
        self.migrated_up_to.load(Acquire) == groups
    }
}

impl<K: Storable, V: Storable, D: Domain> FlatTable<K, V, D> {
    /// Migrates one chunk of `old`, which has a next array, and makes that array current if no group is
    /// left.
    #[cold]
    pub(super) fn migrate_a_chunk(
        &self,
        old: &Array<K, V, D>,
        hash_of: HashOf<'_, K>,
        guard: &Guard<D>,
    ) {
        if must_not_migrate(self.token()) {
            return;
        }
        let Progress {
            claimed,
            migrated_up_to,
        } = &old.resize_state.progress;
        let claim = |start| (start < old.len()).then_some(start + CHUNK);
        let (start, len) = match claimed.fetch_update(Relaxed, Relaxed, claim) {
            Ok(start) => (start, CHUNK),
            // Acquire pairs with the exchange below.
            Err(_) => (migrated_up_to.load(Acquire), RECHECK_CHUNK),
        };
        let (end, next) = (old.len().min(start + len), old.expect_next(guard));
        if len == CHUNK {
            prefetch_chunk(old, next, start..end, guard);
        }
        let mut clones = (!Pair::<K, V>::is_copy()).then(Clones::new);
        for group in old.groups(start..end, guard) {
            self.migrate(group, next, hash_of, clones.as_mut());
            clones.iter_mut().for_each(Clones::discard);
        }
        RetryWatch::note_write(self.token());
        // Pairs with itself: whoever reaches the end has seen every group migrate, and so has any
        // reader that finds the new array current.
        let _ = migrated_up_to.compare_exchange(start, end, AcqRel, Relaxed);
        if old.resize_state.progress.is_complete(old.len()) {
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
        let mut reentrant_writes = None;
        // Hash and clone, then lock, and go round again if the group has gained an entry meanwhile.
        //
        // A writer that locks the group after us sees `next`, and fills no slot. It can still add a node,
        // which needs no hash but may need a clone. Another thread that adds one goes on to migrate, and in
        // time comes to this group too. So only a `Clone` that writes to the table can keep the loop going.
        let locked = loop {
            let Some(contents) = group.view().contents() else {
                return;
            };
            let writes = run_user_code(self.token(), || {
                for (slot, entry) in contents.slot_entries().filter(|&(slot, _)| !seen.has(slot)) {
                    hashes[slot.index()] = hash_of(entry.key());
                }
                if let Some(clones) = &mut clones {
                    clones.add_missing(contents);
                }
            });
            reentrant_writes =
                Some(reentrant_writes.map_or(0, |earlier| writes.saturating_add(earlier)));
            assert!(
                reentrant_writes < Some(MAX_REENTRANT_WRITES),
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
        locked.migrate_with(
            #[inline(always)]
            |original| {
                let location = original.location();
                let hash = match location.slot_or_node {
                    SlotOrNode::Slot(slot) => hashes[slot.index()],
                    SlotOrNode::Node(node) => node.hash,
                };
                let put = |copy: Incoming<'_, K, V>| {
                    next.insert_copy(copy, hash, location.address, group.guard())
                };
                match Incoming::copy_of(original.pair()) {
                    Some(copy) => put(copy),
                    None => {
                        (clones.as_mut().expect("they are not `Copy`")).hand_over(original, put)
                    }
                }
            },
        );
    }
}

/// Overlaps the cache misses of a chunk. Otherwise each lock that the copying takes would wait for its own
/// miss.
fn prefetch_chunk<K, V, D: Domain>(
    old: &Array<K, V, D>,
    next: &Array<K, V, D>,
    chunk: Range<usize>,
    guard: &Guard<D>,
) {
    let groups = || old.groups(chunk.clone(), guard);
    groups().for_each(Group::prefetch_to_write);
    // After a `reserve` the next array can be many times longer, and most of its groups then get no entry.
    if next.len() <= 2 * old.len() {
        let in_next = |index| (index as u128 * next.len() as u128 / old.len() as u128) as usize;
        let targets = next.groups(in_next(chunk.start)..in_next(chunk.end), guard);
        targets.for_each(Group::prefetch_to_write);
    }
    let unmigrated = groups().filter_map(|group| group.view().contents());
    unmigrated.for_each(|contents| contents.prefetch_node(0));
}

impl<K: Storable, V: Storable, D: Domain> Array<K, V, D> {
    /// Adds the copy of the entry at the address `origin`, whose group in the previous array is locked.
    #[inline]
    fn insert_copy(
        &self,
        copy: Incoming<'_, K, V>,
        hash: KeyHash,
        origin: usize,
        guard: &Guard<D>,
    ) -> Forwarding {
        // Old before new is the lock order. This array cannot start to migrate before the old group has.
        let mut locked = (self.group_of(hash, guard).lock()).expect("one resize at a time");
        let added = locked.fill_fresh_slot(copy, hash).unwrap_or_else(|copy| {
            self.resize_state.spills.note_from_migration();
            locked.spill(copy, hash, origin)
        });
        match added.location().slot_or_node {
            SlotOrNode::Slot(slot) => Forwarding::Slot(slot),
            SlotOrNode::Node(_) => Forwarding::Spilled,
        }
    }
}

/// The clones of a group's entries, made before the group is locked because `Clone` is user code.
///
/// It serves one group at a time, within one section. Each clone is kept under its original's slot or node
/// address, neither of which is given to another entry during a section.
//
// Its methods move entries across the stack, and so are never inlined. Otherwise a table of large `Copy`
// entries, which never calls them, would still reserve that stack.
struct Clones<K: Storable, V: Storable, D: Domain> {
    of_slots: Vec<Option<Pair<K, V>>>,
    of_nodes: BTreeMap<usize, Box<Pair<K, V>>>,
    domain: PhantomData<D>,
}

impl<K: Storable, V: Storable, D: Domain> Clones<K, V, D> {
    #[inline(never)]
    fn new() -> Self {
        Self {
            of_slots: (0..SLOTS).map(|_| None).collect(),
            of_nodes: BTreeMap::new(),
            domain: PhantomData,
        }
    }

    /// Clones the entries that have not been cloned yet.
    #[inline(never)]
    fn add_missing(&mut self, contents: Contents<'_, K, V, D>) {
        for (slot, entry) in contents.slot_entries() {
            self.of_slots[slot.index()].get_or_insert_with(|| Self::clone_of(entry));
        }
        for entry in contents.spilled_entries() {
            let clone = self.of_nodes.entry(entry.location().address);
            clone.or_insert_with(|| Box::new(Self::clone_of(entry)));
        }
    }

    fn clone_of(entry: Found<'_, K, V, D>) -> Pair<K, V> {
        Pair {
            key: entry.key().clone(),
            value: entry.value().clone(),
        }
    }

    fn has_every_node(&self, contents: Contents<'_, K, V, D>) -> bool {
        (contents.nodes()).all(|node| self.of_nodes.contains_key(&node.pair.address()))
    }

    /// Hands the clone of `original` over to `put`.
    #[inline(never)]
    fn hand_over<R>(
        &mut self,
        original: Found<'_, K, V, D>,
        put: impl FnOnce(Incoming<'_, K, V>) -> R,
    ) -> R {
        let location = original.location();
        let clone = match location.slot_or_node {
            SlotOrNode::Slot(slot) => self.of_slots[slot.index()].take(),
            SlotOrNode::Node(_) => self.of_nodes.remove(&location.address).map(|clone| *clone),
        };
        let Pair { key, value } = clone.expect("every entry was cloned before the lock was taken");
        Incoming::hand_over(key, value, put)
    }

    /// Has the domain's thread drop the clones that were not needed, as it does every other value.
    #[inline(never)]
    fn discard(&mut self) {
        for clone in self.of_slots.iter_mut().filter_map(Option::take) {
            D::call_rcu(move || drop(clone));
        }
        while let Some((_, clone)) = self.of_nodes.pop_first() {
            D::call_rcu(move || drop(clone));
        }
    }
}

impl<K: Storable, V: Storable, D: Domain> Drop for Clones<K, V, D> {
    fn drop(&mut self) {
        self.discard();
    }
}

/// How deeply migrations of different tables may nest on one thread. At this depth, no further table
/// migrates.
const MAX_NESTING: usize = 8;

/// A migration that is running user code.
#[derive(Clone, Copy)]
struct Migration {
    /// The table's token.
    table: usize,
    /// The re-entrant writes so far.
    writes: u32,
}

thread_local! {
    /// The migrations on this thread that are in user code, outermost first.
    static IN_USER_CODE: [Cell<Option<Migration>>; MAX_NESTING] =
        const { [const { Cell::new(None) }; MAX_NESTING] };
}

/// Whether the thread must leave the resize of `table` to other writes, because this call is re-entrant or
/// migrations are nested too deeply. A re-entrant call is counted as a write to the table.
pub(super) fn must_not_migrate(table: usize) -> bool {
    IN_USER_CODE.with(|migrations| {
        for cell in migrations {
            let Some(mut migration) = cell.get() else {
                return false;
            };
            if migration.table == table {
                migration.writes = migration.writes.saturating_add(1);
                cell.set(Some(migration));
                return true;
            }
        }
        true
    })
}

/// Runs `user_code` for a migration of `table`, for which [`must_not_migrate`] has returned false. Returns
/// how many re-entrant writes the user code made.
#[inline]
fn run_user_code(table: usize, user_code: impl FnOnce()) -> u32 {
    struct ClearOnDrop<'a>(&'a Cell<Option<Migration>>);

    impl Drop for ClearOnDrop<'_> {
        fn drop(&mut self) {
            self.0.set(None);
        }
    }

    IN_USER_CODE.with(|migrations| {
        let free = migrations.iter().find(|cell| cell.get().is_none());
        let ours = ClearOnDrop(free.expect("a migration starts only above the deepest level"));
        ours.0.set(Some(Migration { table, writes: 0 }));
        user_code();
        ours.0.get().map_or(0, |migration| migration.writes)
    })
}
