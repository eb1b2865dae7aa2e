//! The writes to a single key.

use std::convert::Infallible;
use std::num::NonZero;
use std::sync::atomic::Ordering::Relaxed;

use urcu_core::{Domain, Guard, RetryWatch, Unlinked};

use super::array::Array;
use super::control::Slots;
use super::group::{Found, Place, Spot};
use super::hash::KeyHash;
use super::locked::Locked;
use super::migrate::{follow, latest_copy};
use super::pair::{Incoming, Pair};
use super::table::FlatTable;
use super::view::Contents;
use crate::table::{Refused, Table, TablePut, TableWrite};

/// What the table can hold: it is cloned from array to array, and another thread drops it.
pub(crate) trait Flat: Clone + Send + Sync + 'static {}

impl<T: Clone + Send + Sync + 'static> Flat for T {}

/// The entries that a key was compared with, outside the lock because `Eq` is user code.
#[derive(Clone, Copy, Default, PartialEq)]
struct SameHash {
    /// No slot is filled twice in one section, so these name their entries.
    slots: Slots,
    /// The address of the first spilled entry with the key's hash. Any new key would come before it.
    spilled: Option<NonZero<usize>>,
}

impl SameHash {
    #[inline(always)]
    fn among<K, V, D: Domain>(contents: Contents<'_, K, V, D>, hash: KeyHash) -> Self {
        let tag = contents.tag_of(hash);
        let (control, first) = (contents.control(), || contents.nodes_with(hash).next());
        let node = control.may_be_elsewhere(tag).then(first).flatten();
        Self {
            slots: control.matching(tag),
            spilled: node.and_then(|node| NonZero::new(node.pair.address())),
        }
    }

    #[inline]
    fn cover(self, later: Self) -> bool {
        later.slots.without(self.slots).is_empty()
            && (later.spilled.is_none() || later.spilled == self.spilled)
    }
}

impl<'g, K: Flat, V: Flat, D: Domain> Locked<'g, K, V, D> {
    /// Adds an entry in a slot, or else in a node.
    ///
    /// An array that is being replaced gets only nodes. They keep their hashes, so a migration that
    /// has hashed a group's slots does not have to chase its writers.
    #[inline(always)]
    fn add(&mut self, mut entry: Incoming<'_, K, V>, hash: KeyHash) -> Found<'g, K, V, D> {
        if self.group().array().next(self.group().guard()).is_none() {
            match self.fill_slot(entry, hash) {
                Ok(added) => return added,
                Err(refused) => entry = refused,
            }
        }
        self.spill(entry, hash, 0)
    }
}

impl<K: Eq, V, D: Domain> Array<K, V, D> {
    #[cold]
    #[inline(never)]
    fn find_same_hash<'g>(
        &'g self,
        hash: KeyHash,
        key: &K,
        guard: &'g Guard<D>,
    ) -> Option<Found<'g, K, V, D>> {
        self.search(hash, |stored| key == stored, guard)
    }
}

/// Locks the group that holds `entry`, and says where in it that is. Returns `None` if it has gone.
/// A copy that a migration has made is the same entry: a closure is not run again merely because the
/// table was resized.
#[inline(always)]
#[expect(clippy::type_complexity, reason = "a group and a place in it")]
fn lock_holder<'g, K: Flat, V: Flat, D: Domain>(
    hash: KeyHash,
    entry: Found<'g, K, V, D>,
    guard: &'g Guard<D>,
) -> Option<(Locked<'g, K, V, D>, Place<'g, K, V, D>)> {
    let mut place = entry.place();
    loop {
        match place.group(guard).lock() {
            Some(locked) => return locked.holds(place).then_some((locked, place)),
            None => place = follow(hash, place, guard)?,
        }
    }
}

impl<K: Flat + Eq, V: Flat, D: Domain> TablePut<K, V, D> for FlatTable<K, V, D> {
    #[inline]
    fn insert_absent<'g>(
        &'g self,
        hash: u64,
        key: K,
        value: V,
        guard: &'g Guard<D>,
    ) -> Result<Self::Entry<'g>, Refused<Self::Entry<'g>, K, V>> {
        let (hash, mut array) = (self.seed.mix(hash), self.current_or_new(guard));
        let mut watch = RetryWatch::new(self.token());
        let current = loop {
            let group = array.group_of(hash, guard);
            let contents = group.view().contents();
            let same_hash =
                contents.map_or(SameHash::default(), |group| SameHash::among(group, hash));
            let has_rivals = same_hash != SameHash::default();
            if has_rivals && let Some(holder) = array.find_same_hash(hash, &key, guard) {
                break Some(holder);
            }
            let Some(mut locked) = group.lock() else {
                if has_rivals {
                    // The key's `Eq` may be what resizes the table, every time.
                    watch.lost();
                }
                array = array.successor(guard);
                continue;
            };
            if !same_hash.cover(SameHash::among(locked.contents(), hash)) {
                break None;
            }
            let Ok((added, share)) = self.len.add_one_if(|| {
                let added = Incoming::give(key, value, |entry| locked.add(entry, hash));
                drop(locked);
                Ok::<_, Infallible>(added)
            });
            self.note_placed(added.place(), guard);
            self.review_load(array, share, guard);
            return Ok(added);
        };
        Err(Refused {
            current,
            key,
            value,
        })
    }

    #[inline]
    fn replace<'g>(
        &'g self,
        hash: u64,
        current: Self::Entry<'g>,
        key: K,
        value: V,
        guard: &'g Guard<D>,
    ) -> Result<Self::Entry<'g>, (K, V)> {
        let hash = self.seed.mix(hash);
        let Some((mut locked, place)) = lock_holder(hash, current, guard) else {
            return Err((key, value));
        };
        Ok(Incoming::give(key, value, |entry| {
            if let Spot::Node(old) = place.spot {
                return locked.replace_node(old, entry);
            }
            let added = locked.add(entry, hash);
            // SAFETY: `lock_holder` has checked that the group holds it.
            unsafe { locked.retire(place.spot) };
            self.note_placed(added.place(), guard);
            added
        }))
    }

    /// The caller may change the value in place, and a change to an original would be lost.
    #[inline]
    fn after_resize<'g>(
        &'g self,
        hash: u64,
        written: Self::Entry<'g>,
        guard: &'g Guard<D>,
    ) -> Self::Entry<'g> {
        if Pair::<K, V>::is_copy() || written.place().array.next(guard).is_none() {
            return written;
        }
        latest_copy(self.seed.mix(hash), written, guard)
    }
}

impl<K: Flat + Eq, V: Flat, D: Domain> TableWrite<K, V, D> for FlatTable<K, V, D> {
    #[inline]
    fn expect_write(&self, hash: u64, guard: &Guard<D>) {
        if let Some(array) = self.current(guard) {
            (array.group_of(self.seed.mix(hash), guard)).prefetch_to_write();
        }
    }

    #[inline]
    fn remove<'g>(&'g self, hash: u64, current: Self::Entry<'g>, guard: &'g Guard<D>) -> bool {
        let Some((locked, place)) = lock_holder(self.seed.mix(hash), current, guard) else {
            return false;
        };
        // SAFETY: `lock_holder` has checked that the group holds it.
        unsafe { locked.retire(place.spot) };
        self.review_load(place.array, self.len.add(-1), guard);
        true
    }

    fn detach<'g>(
        &'g self,
        hash: u64,
        current: Self::Entry<'g>,
        guard: &'g Guard<D>,
    ) -> Option<Unlinked<V, D>> {
        let (locked, place) = lock_holder(self.seed.mix(hash), current, guard)?;
        // SAFETY: `lock_holder` has checked that the group holds it.
        let unlinked = unsafe { locked.detach(place.spot) };
        self.review_load(place.array, self.len.add(-1), guard);
        Some(unlinked)
    }

    #[inline]
    fn share_resize(&self, hash_of: impl Fn(&K) -> u64, guard: &Guard<D>) {
        if let Some(array) = self.current(guard)
            && array.next(guard).is_some()
        {
            self.migrate_a_stretch(array, &|key| self.seed.mix(hash_of(key)), guard);
        }
    }

    fn prepare_to_clear(&self, hash_of: impl Fn(&K) -> u64, guard: &Guard<D>) {
        self.finish_resize(&|key| self.seed.mix(hash_of(key)), guard);
    }

    fn reserve(&self, additional: usize, hash_of: impl Fn(&K) -> u64, guard: &Guard<D>) {
        self.grow_to_hold(
            self.len().saturating_add(additional),
            &|key| self.seed.mix(hash_of(key)),
            guard,
        );
    }

    fn forget_reserve(&self) {
        self.floor.store(0, Relaxed);
    }

    fn shrink_to_fit(&self, hash_of: impl Fn(&K) -> u64, guard: &Guard<D>) {
        self.forget_reserve();
        self.shrink(&|key| self.seed.mix(hash_of(key)), guard);
    }
}
