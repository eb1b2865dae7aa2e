//! The writes to a single key.

use std::convert::Infallible;
use std::num::NonZero;
use std::sync::atomic::Ordering::Relaxed;

use urcu_core::{Domain, Guard, RetryWatch, Unlinked};

use super::control::{Control, Slots};
use super::group::{Found, Group, Place};
use super::hash::{KeyHash, Tag};
use super::locked::Locked;
use super::migrate::follow;
use super::table::FlatTable;
use crate::table::{Entry, Refused, Table, TablePut, TableWrite};

/// What the table can hold: it is copied from array to array, and any thread may free those.
pub(crate) trait Flat: Copy + Send + Sync + 'static {}

impl<T: Copy + Send + Sync + 'static> Flat for T {}

/// The entries that a key was compared with, outside the lock because `Eq` is user code.
#[derive(Clone, Copy, Default, PartialEq)]
struct Rivals {
    /// No slot is filled twice in one section, so these name their entries.
    slots: Slots,
    /// The address of the first spilled entry with the key's hash. Any new key would come before it.
    spilled: Option<NonZero<usize>>,
}

impl Rivals {
    #[inline(always)]
    fn among<K, V, D: Domain>(
        group: Group<'_, K, V, D>,
        control: Control,
        (hash, tag): (KeyHash, Tag),
    ) -> Self {
        let first = || group.nodes_with(hash).next();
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
    fn add(&mut self, entry: (&K, &V), (hash, tag): (KeyHash, Tag)) -> Found<'g, K, V, D> {
        if self.group().array().next(self.group().guard()).is_none()
            && let Some(added) = self.fill_slot(entry, tag)
        {
            return added;
        }
        self.spill(entry, (hash, tag), 0)
    }
}

/// Locks the group in which the entry at `place` is now, and updates `place`. A copy that a migration
/// has made is the same entry: a closure is not run again merely because the table was resized.
#[inline(always)]
fn lock_holder<'g, K, V, D: Domain>(
    hash: KeyHash,
    place: &mut Place<'g, K, V, D>,
    guard: &'g Guard<D>,
) -> Option<(Locked<'g, K, V, D>, Tag)> {
    loop {
        let (group, tag) = place.array.group_of(hash, guard);
        match group.lock() {
            Some(locked) => return Some((locked, tag)),
            None => *place = follow(hash, *place, guard)?,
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
        let (hash, mut array) = (KeyHash::new(hash), self.current_or_new(guard));
        let mut watch = RetryWatch::new(self.token());
        let current = loop {
            let (group, tag) = array.group_of(hash, guard);
            let rivals = Rivals::among(group, group.view().control(), (hash, tag));
            let has_rivals = rivals != Rivals::default();
            if has_rivals && let Some(holder) = array.search(hash, |stored| key == *stored, guard) {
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
            if !rivals.cover(Rivals::among(group, locked.control(), (hash, tag))) {
                break None;
            }
            let Ok((added, share)) = self.len.add_one_if(|| {
                let added = locked.add((&key, &value), (hash, tag));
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
        let (hash, mut place) = (KeyHash::new(hash), current.place());
        let Some((mut locked, tag)) = lock_holder(hash, &mut place, guard) else {
            return Err((key, value));
        };
        match place.slot {
            Some(slot) if locked.holds(slot, place.address) => {
                let added = locked.add((&key, &value), (hash, tag));
                locked.retire_slot(slot);
                drop(locked);
                self.note_placed(added.place(), guard);
                Ok(added)
            }
            Some(_) => Err((key, value)),
            None => locked
                .replace_spilled(place.address, (&key, &value))
                .ok_or((key, value)),
        }
    }
}

impl<K: Flat + Eq, V: Flat, D: Domain> TableWrite<K, V, D> for FlatTable<K, V, D> {
    #[inline]
    fn expect_write(&self, hash: u64, guard: &Guard<D>) {
        if let Some(array) = self.current(guard) {
            array
                .group_of(KeyHash::new(hash), guard)
                .0
                .prefetch_to_write();
        }
    }

    #[inline]
    fn remove<'g>(&'g self, hash: u64, current: Self::Entry<'g>, guard: &'g Guard<D>) -> bool {
        let mut place = current.place();
        let Some((mut locked, _)) = lock_holder(KeyHash::new(hash), &mut place, guard) else {
            return false;
        };
        match place.slot {
            Some(slot) if locked.holds(slot, place.address) => locked.retire_slot(slot),
            None if locked.remove_spilled(place.address) => {
                place.array.upkeep.spills.note_removed()
            }
            _ => return false,
        }
        drop(locked);
        self.review_load(place.array, self.len.add(-1), guard);
        true
    }

    fn detach<'g>(
        &'g self,
        hash: u64,
        current: Self::Entry<'g>,
        guard: &'g Guard<D>,
    ) -> Option<Unlinked<V, D>> {
        let value = *current.value();
        (self.remove(hash, current, guard)).then(|| Unlinked::new(move || value))
    }

    #[inline]
    fn share_resize(&self, hash_of: impl Fn(&K) -> u64, guard: &Guard<D>) {
        if let Some(array) = self.current(guard)
            && array.next(guard).is_some()
        {
            self.migrate_a_stretch(array, &hash_of, guard);
        }
    }

    fn reserve(&self, additional: usize, hash_of: impl Fn(&K) -> u64, guard: &Guard<D>) {
        self.grow_to_hold(self.len().saturating_add(additional), &hash_of, guard);
    }

    fn forget_reserve(&self) {
        self.floor.store(0, Relaxed);
    }

    fn shrink_to_fit(&self, hash_of: impl Fn(&K) -> u64, guard: &Guard<D>) {
        self.shrink(&hash_of, guard);
    }
}
