//! Iteration across resizes.
//!
//! The scan visits the arrays that exist when it starts. It takes each hash from the first of them
//! in which the hash has a slot, and follows that slot forwards if it has moved. A hash that has gone
//! past an array can never get a slot in it, so none is taken twice, and no key is compared.

use std::ptr;

use urcu_core::sync::StripedCounter;
use urcu_core::{Domain, Guard};

use super::array::{Array, Slot};
use super::entries::Entries;
use super::slot::{SlotKey, ValueState};
use super::table::{Found, OpenTable};
use super::tags::Lanes;
use crate::table::Touring;
use crate::tour::Tour;

pub(crate) struct Scan<'g, K, V, D: Domain> {
    slots: Option<Slots<'g, K, V, D>>,
    /// The entries of the slot in hand, and how many of them have been yielded.
    current: Option<Occupied<'g, K, V, D>>,
    yielded: usize,
    guard: &'g Guard<D>,
}

type Occupied<'g, K, V, D> = (Slot<'g, K, V, D>, Entries<'g, K, V, D>);

impl<'g, K, V, D: Domain> Scan<'g, K, V, D> {
    pub(super) fn new(table: &'g OpenTable<K, V, D>, guard: &'g Guard<D>) -> Self {
        let root = table.root(guard);
        Self {
            slots: root.map(|root| Slots::new(root, &table.len, guard)),
            current: None,
            yielded: 0,
            guard,
        }
    }
}

impl<'g, K, V, D: Domain> Iterator for Scan<'g, K, V, D> {
    type Item = Found<'g, K, V, D>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            if let Some((slot, entries)) = self.current
                && let Some(node) = entries.get(self.yielded, self.guard)
            {
                self.yielded += 1;
                return Some(Found { slot, node });
            }
            let slot = self.slots.as_mut()?.next(self.guard)?;
            self.current = follow_moves(slot, self.guard);
            self.yielded = 0;
        }
    }
}

impl<K, V, D: Domain> Touring for Scan<'_, K, V, D> {
    /// No later section could go on from it, so it runs to its end and leaves nothing.
    fn cut_short(&mut self) -> Tour {
        Tour::default()
    }
}

/// The entries with `slot`'s hash, wherever they are now.
fn follow_moves<'g, K, V, D: Domain>(
    mut slot: Slot<'g, K, V, D>,
    guard: &'g Guard<D>,
) -> Option<Occupied<'g, K, V, D>> {
    loop {
        match slot.value().load(guard) {
            ValueState::Live(entries) | ValueState::Frozen(entries) => {
                return Some((slot, entries));
            }
            ValueState::Unwritten | ValueState::Tombstone => return None,
            ValueState::Moved => {
                let key = slot.claimed_key();
                let mut later = slot.array.onwards(guard).skip(1);
                slot = later.find_map(|array| array.slot_of(key))?;
            }
        }
    }
}

/// The first slot of each hash, in the arrays from `first` to `last`.
struct Slots<'g, K, V, D: Domain> {
    first: &'g Array<K, V, D>,
    last: &'g Array<K, V, D>,
    array: &'g Array<K, V, D>,
    len: &'g StripedCounter,
    groups: Tour,
    group: usize,
    lanes: Lanes,
}

impl<'g, K, V, D: Domain> Slots<'g, K, V, D> {
    fn new(first: &'g Array<K, V, D>, len: &'g StripedCounter, guard: &'g Guard<D>) -> Self {
        Self {
            first,
            last: first.onwards(guard).last().unwrap_or(first),
            array: first,
            len,
            groups: Tour::of_table(first.groups(), 1, len),
            group: 0,
            lanes: Lanes::default(),
        }
    }

    fn next(&mut self, guard: &'g Guard<D>) -> Option<Slot<'g, K, V, D>> {
        loop {
            while let Some(lane) = self.lanes.next() {
                let slot = self.array.slot(self.group, lane);
                if ptr::eq(self.array, self.first) || !self.met_before(slot.claimed_key(), guard) {
                    return Some(slot);
                }
            }
            if let Some(group) = self.groups.next() {
                (self.group, self.lanes) = (group, self.array.tags(group).tagged());
            } else if ptr::eq(self.array, self.last) {
                return None;
            } else {
                self.array = self.array.successor(guard)?;
                self.groups = Tour::of_table(self.array.groups(), 1, self.len);
            }
        }
    }

    fn met_before(&self, key: SlotKey, guard: &'g Guard<D>) -> bool {
        let arrays = self.first.onwards(guard);
        let mut earlier = arrays.take_while(|&array| !ptr::eq(array, self.array));
        earlier.any(|array| array.slot_of(key).is_some())
    }
}
