//! The writes to a single key.

use std::convert::Infallible;
use std::ptr;

use urcu_core::{Domain, Guard, RetryWatch, Unlinked};

use super::control::Slots;
use super::group::{Found, Group, Place, Spot};
use super::hash::{KeyHash, Tag};
use super::locked::Locked;
use super::migrate::follow;
use super::spill::Node;
use super::table::FlatTable;
use crate::prefetch::prefetch_to_write;
use crate::table::{Entry, Refused, Table, TablePut, TableWrite};

/// What the table can hold: it is copied from array to array, and any thread may free those.
pub(crate) trait Flat: Copy + Send + Sync + 'static {}

impl<T: Copy + Send + Sync + 'static> Flat for T {}

/// The entries that a key was compared with, outside the lock because `Eq` is user code.
struct Rivals<'g, K, V, D> {
    /// No slot is filled twice in one section, so these name their entries.
    slots: Slots,
    /// The first node with the key's hash. Any new key would come before it.
    node: Option<&'g Node<K, V, D>>,
}

impl<'g, K: Flat + Eq, V: Flat, D: Domain> Rivals<'g, K, V, D> {
    /// # Errors
    ///
    /// The entry that has the key.
    #[inline]
    fn rule_out(
        group: Group<'g, K, V, D>,
        (hash, tag): (KeyHash, Tag),
        key: &K,
    ) -> Result<Self, Found<'g, K, V, D>> {
        let (view, is_wanted) = (group.view(), |stored: &K| key == stored);
        let (slots, mut node) = (view.control().matching(tag), None);
        let mut holder = view.find_in_slots(tag, is_wanted);
        if holder.is_none()
            && view.control().may_be_elsewhere(tag)
            && !view.control().has_migrated()
        {
            node = group.nodes_with(hash).next();
            holder = view.find_in_spill((hash, tag), is_wanted);
        }
        holder.map_or(Ok(Self { slots, node }), Err)
    }

    /// Whether the group has no other entry that could have the key.
    #[inline]
    fn are_all_in(&self, locked: &Locked<'g, K, V, D>, (hash, tag): (KeyHash, Tag)) -> bool {
        let is_known = |first: &_| self.node.is_some_and(|known| ptr::eq(known, first));
        locked
            .control()
            .matching(tag)
            .without(self.slots)
            .is_empty()
            && (!locked.control().may_be_elsewhere(tag)
                || locked.group().nodes_with(hash).next().is_none_or(is_known))
    }
}

impl<'g, K: Flat, V: Flat, D: Domain> Locked<'g, K, V, D> {
    /// Adds an entry in a slot, or else in a node.
    ///
    /// An array that is being replaced gets only nodes. They keep their hashes, so a migration that
    /// has hashed a group's slots does not have to chase its writers.
    #[inline]
    fn add(&mut self, entry: (&K, &V), (hash, tag): (KeyHash, Tag)) -> Found<'g, K, V, D> {
        let group = self.group();
        let is_staying = group.array.next(group.guard).is_none();
        let in_slot = is_staying.then(|| self.fill_slot(entry, tag)).flatten();
        in_slot.unwrap_or_else(|| self.spill(entry, (hash, tag), 0))
    }
}

/// Locks the group in which `entry` is now, and says where in it to look. A copy that a migration has
/// made is the same entry: a closure is not run again merely because the table was resized.
#[inline]
#[expect(clippy::type_complexity, reason = "a group, and a spot in it")]
fn lock_holder<'g, K, V, D: Domain>(
    hash: KeyHash,
    mut place: Place<'g, K, V, D>,
) -> Option<(Locked<'g, K, V, D>, Spot<'g, K, V, D>)> {
    loop {
        match place.group.lock() {
            Some(locked) => return Some((locked, place.spot)),
            None => place = follow(hash, place)?,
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
            let rivals = match Rivals::rule_out(group, (hash, tag), &key) {
                Ok(rivals) => rivals,
                Err(holder) => break Some(holder),
            };
            let Some(mut locked) = group.lock() else {
                if !rivals.slots.is_empty() || rivals.node.is_some() {
                    // The key's `Eq` may be what resizes the table, every time.
                    watch.lost();
                }
                array = array.successor(guard);
                continue;
            };
            if !rivals.are_all_in(&locked, (hash, tag)) {
                break None;
            }
            let Ok((added, share)) = self.len.add_one_if(|| {
                let added = locked.add((&key, &value), (hash, tag));
                drop(locked);
                Ok::<_, Infallible>(added)
            });
            self.note_placed(added.place);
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
        let hash = KeyHash::new(hash);
        let replaced = lock_holder(hash, current.place).and_then(|(mut locked, spot)| match spot {
            Spot::Node(node) => locked.replace_node(node, (&key, &value)),
            Spot::Slot(slot) if locked.control().live().has(slot) => {
                let (_, tag) = locked.group().array.group_of(hash, guard);
                let added = locked.add((&key, &value), (hash, tag));
                locked.retire_slot(slot);
                drop(locked);
                self.note_placed(added.place);
                Some(added)
            }
            Spot::Slot(_) => None,
        });
        replaced.ok_or((key, value))
    }
}

impl<K: Flat + Eq, V: Flat, D: Domain> TableWrite<K, V, D> for FlatTable<K, V, D> {
    #[inline]
    fn expect_write(&self, hash: u64, guard: &Guard<D>) {
        if let Some(array) = self.current(guard) {
            prefetch_to_write(array.group_of(KeyHash::new(hash), guard).0.word());
        }
    }

    #[inline]
    fn remove<'g>(&'g self, hash: u64, current: Self::Entry<'g>, guard: &'g Guard<D>) -> bool {
        let Some((mut locked, spot)) = lock_holder(KeyHash::new(hash), current.place) else {
            return false;
        };
        let array = locked.group().array;
        match spot {
            Spot::Slot(slot) if locked.control().live().has(slot) => locked.retire_slot(slot),
            Spot::Node(node) if locked.remove_node(node) => array.upkeep.spills.note_removed(),
            _ => return false,
        }
        drop(locked);
        self.review_load(array, self.len.add(-1), guard);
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

    fn shrink_to_fit(&self, hash_of: impl Fn(&K) -> u64, guard: &Guard<D>) {
        self.shrink(&hash_of, guard);
    }
}
