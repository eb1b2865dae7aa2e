//! A `FlatMap` of `Copy` values behind [`Map`].
//!
//! It drops nothing, so each value that it gives up is dropped here, a grace period later. The ledger
//! then shows one that is given up twice or never, or found too late.

use std::hint::black_box;

use foldhash::fast::FixedState;
use rp_hash::FlatMap;
use urcu_core::Domain;

use super::keyed::{Map, Order, Visit};
use crate::Result;
use crate::harness::check;
use crate::torture::flavour::Section;
use crate::torture::ledger::{Sighting, Value};
use crate::torture::turn::Turn;

pub(super) struct Flat<D: Domain>(FlatMap<u32, Sighting, FixedState, D>);

impl<D: Domain> Flat<D> {
    pub(super) fn new(hasher: FixedState, domain: D) -> Self {
        Self(FlatMap::with_hasher_in(hasher, domain))
    }

    fn retire(unlinked: &Sighting) -> Sighting {
        let value = Value::from_sighting(*unlinked);
        D::call_rcu(|| drop(value));
        *unlinked
    }
}

impl<D: Domain> Map for Flat<D> {
    fn get(&self, key: u32, section: &Section<'_>) -> Option<Sighting> {
        self.0.get(&key, section.guard()).copied()
    }

    fn insert(&self, key: u32, value: Value, section: &Section<'_>) -> Option<Sighting> {
        self.0
            .insert(key, value.into_sighting(), section.guard())
            .map(Self::retire)
    }

    fn increment(&self, key: u32, section: &Section<'_>) -> Option<Sighting> {
        let mut attempt = None;
        let increment = |old: &Sighting| {
            let new = Value::new(key, old.count + 1);
            attempt.insert((*old, new)).1.sight()
        };
        self.0.update(key, increment, section.guard())?;
        let (old, new) = attempt?;
        new.into_sighting();
        Some(Self::retire(&old))
    }

    fn remove(&self, key: u32, section: &Section<'_>) -> Option<Sighting> {
        self.0.remove(&key, section.guard()).map(Self::retire)
    }

    fn scan(&self, _backwards: bool, visit: Visit<'_>, section: &Section<'_>) -> Order {
        self.0.values(section.guard()).copied().for_each(visit);
        Order::Any
    }

    fn len(&self, _section: &Section<'_>) -> usize {
        self.0.len()
    }

    fn resize(&self, additional: Option<usize>, section: &Section<'_>) {
        match additional {
            Some(additional) => self.0.reserve(additional, section.guard()),
            None => self.0.shrink_to_fit(section.guard()),
        }
    }

    /// A slot that is used again too early changes under its reader.
    fn watch(&self, section: &Section<'_>, turn: &mut Turn) -> Result<()> {
        let lent = self.0.values(section.guard()).take(32);
        let lent = Vec::from_iter(lent.map(|value| (value, *value)));
        (0..32).for_each(|_| turn.dawdle());
        for (value, was) in black_box(lent) {
            check!(*value == was, "the value lent for key {} changed", was.key);
        }
        Ok(())
    }
}

impl<D: Domain> Drop for Flat<D> {
    fn drop(&mut self) {
        let left = std::mem::take(&mut self.0).into_values();
        left.map(Value::from_sighting).for_each(drop);
    }
}
