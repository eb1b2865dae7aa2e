//! `NameMap` under the shared suite, whose keys are no names: each is kept beside its value, under a
//! name that is made from its number.

use std::borrow::Borrow;
use std::fmt;

use rp_hash::{Computed, Guard, NameMap, OccupiedError, Operation};
use rp_testkit::{Answer, Call, Hashing, Key, Value, consult_script};
use urcu_core::{Domain, Memb};

/// Has the methods that the suite calls, and hands each on to the map's own.
#[derive(Clone, Default, PartialEq)]
struct Named<D: Domain>(NameMap<[u8], (Key, Value), Hashing, D>);

/// From 8 bytes up to more than a recycled block holds, and not UTF-8.
struct Name([u8; 360], usize);

impl Name {
    fn of(id: &impl Borrow<u64>) -> Self {
        let id = match consult_script(Call::Hash) {
            Answer::Truth => *id.borrow(),
            Answer::Lie(noise) => noise,
        };
        let mut bytes = [0xff; 360];
        bytes[..8].copy_from_slice(&id.to_le_bytes());
        Self(bytes, 8 + (id % 11 * 35) as usize)
    }

    fn bytes(&self) -> &[u8] {
        &self.0[..self.1]
    }
}

fn halves((key, value): &(Key, Value)) -> (&Key, &Value) {
    (key, value)
}

fn value_of(entry: &(Key, Value)) -> &Value {
    &entry.1
}

impl<D: Domain> Named<D> {
    fn len(&self) -> usize {
        self.0.len()
    }

    fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    fn get<'g>(&'g self, id: &impl Borrow<u64>, guard: &'g Guard<D>) -> Option<&'g Value> {
        self.0.get(Name::of(id).bytes(), guard).map(value_of)
    }

    fn get_key_value<'g>(&'g self, key: &Key, guard: &'g Guard<D>) -> Option<(&'g Key, &'g Value)> {
        let name = Name::of(key);
        let (stored, entry) = self.0.get_key_value(name.bytes(), guard)?;
        assert_eq!(stored, name.bytes());
        Some(halves(entry))
    }

    fn contains_key(&self, key: &Key, guard: &Guard<D>) -> bool {
        self.0.contains_key(Name::of(key).bytes(), guard)
    }

    fn insert<'g>(&'g self, key: Key, value: Value, guard: &'g Guard<D>) -> Option<&'g Value> {
        let name = Name::of(&key);
        self.0
            .insert(name.bytes(), (key, value), guard)
            .map(value_of)
    }

    fn try_insert<'g>(
        &'g self,
        key: Key,
        value: Value,
        guard: &'g Guard<D>,
    ) -> Result<&'g Value, OccupiedError<'g, Key, Value>> {
        let name = Name::of(&key);
        let outcome = self.0.try_insert(name.bytes(), (key, value), guard);
        outcome.map(value_of).map_err(|error| {
            assert_eq!(error.key, name.bytes());
            OccupiedError::new(&error.current.1, error.value.0, error.value.1)
        })
    }

    fn get_or_insert_with<'g>(
        &'g self,
        key: Key,
        make: impl FnOnce() -> Value,
        guard: &'g Guard<D>,
    ) -> &'g Value {
        let name = Name::of(&key);
        value_of(
            self.0
                .get_or_insert_with(name.bytes(), || (key, make()), guard),
        )
    }

    fn try_insert_with<'g>(
        &'g self,
        key: Key,
        make: impl FnOnce() -> Value,
        guard: &'g Guard<D>,
    ) -> Result<&'g Value, &'g Value> {
        let name = Name::of(&key);
        let outcome = self
            .0
            .try_insert_with(name.bytes(), || (key, make()), guard);
        outcome.map(value_of).map_err(value_of)
    }

    fn insert_if<'g>(
        &'g self,
        key: Key,
        value: Value,
        mut test: impl FnMut(&Value) -> bool,
        guard: &'g Guard<D>,
    ) -> Result<Option<&'g Value>, OccupiedError<'g, Key, Value>> {
        let name = Name::of(&key);
        let outcome = self
            .0
            .insert_if(name.bytes(), (key, value), |old| test(&old.1), guard);
        let refusal = |error: OccupiedError<'g, _, (Key, Value)>| {
            OccupiedError::new(&error.current.1, error.value.0, error.value.1)
        };
        outcome.map(|old| old.map(value_of)).map_err(refusal)
    }

    fn update_or_insert_with<'g>(
        &'g self,
        key: Key,
        mut change: impl FnMut(&Value) -> Value,
        make: impl FnOnce() -> Value,
        guard: &'g Guard<D>,
    ) -> &'g Value {
        let change = |old: &(Key, Value)| (key.clone(), change(&old.1));
        let make = || (key.clone(), make());
        value_of(
            self.0
                .update_or_insert_with(Name::of(&key).bytes(), change, make, guard),
        )
    }

    fn read(&self, key: &Key) -> Option<rp_hash::Ref<'_, Value, D>> {
        Some(rp_hash::Ref::map(
            self.0.read(Name::of(key).bytes())?,
            value_of,
        ))
    }

    fn iter_cloned(&self) -> impl Iterator<Item = (Key, Value)> {
        self.0.iter_cloned().map(|(_, entry)| entry)
    }

    fn remove_and_wait(&self, key: &Key) -> Option<Value> {
        Some(self.0.remove_and_wait(Name::of(key).bytes())?.1)
    }

    fn update<'g>(
        &'g self,
        key: Key,
        mut change: impl FnMut(&Value) -> Value,
        guard: &'g Guard<D>,
    ) -> Option<&'g Value> {
        let change = |old: &(Key, Value)| (key.clone(), change(&old.1));
        self.0
            .update(Name::of(&key).bytes(), change, guard)
            .map(value_of)
    }

    fn compute<'g>(
        &'g self,
        key: Key,
        mut decide: impl FnMut(Option<&Value>) -> Operation<Value>,
        guard: &'g Guard<D>,
    ) -> Computed<'g, Value> {
        let decide = |old: Option<&(Key, Value)>| match decide(old.map(value_of)) {
            Operation::Insert(value) => Operation::Insert((key.clone(), value)),
            Operation::Remove => Operation::Remove,
            Operation::Keep => Operation::Keep,
        };
        match self.0.compute(Name::of(&key).bytes(), decide, guard) {
            Computed::Inserted((_, new)) => Computed::Inserted(new),
            Computed::Updated {
                old: (_, old),
                new: (_, new),
            } => Computed::Updated { old, new },
            Computed::Removed((_, old)) => Computed::Removed(old),
            Computed::Unchanged(old) => Computed::Unchanged(old.map(value_of)),
        }
    }

    fn remove<'g>(&'g self, key: &Key, guard: &'g Guard<D>) -> Option<&'g Value> {
        self.0.remove(Name::of(key).bytes(), guard).map(value_of)
    }

    fn remove_entry<'g>(&'g self, key: &Key, guard: &'g Guard<D>) -> Option<(&'g Key, &'g Value)> {
        let (_, entry) = self.0.remove_entry(Name::of(key).bytes(), guard)?;
        Some(halves(entry))
    }

    fn remove_if<'g>(
        &'g self,
        key: &Key,
        mut test: impl FnMut(&Key, &Value) -> bool,
        guard: &'g Guard<D>,
    ) -> Option<&'g Value> {
        let test = |_: &[u8], (key, value): &(Key, Value)| test(key, value);
        self.0
            .remove_if(Name::of(key).bytes(), test, guard)
            .map(value_of)
    }

    fn retain(&self, mut keep: impl FnMut(&Key, &Value) -> bool, guard: &Guard<D>) {
        self.0.retain(|_, (key, value)| keep(key, value), guard);
    }

    fn clear(&self, guard: &Guard<D>) {
        self.0.clear(guard);
    }

    fn iter<'g>(&'g self, guard: &'g Guard<D>) -> impl Iterator<Item = (&'g Key, &'g Value)> {
        self.0.iter(guard).map(|(_, entry)| halves(entry))
    }

    fn keys<'g>(&'g self, guard: &'g Guard<D>) -> impl Iterator<Item = &'g Key> {
        self.iter(guard).map(|(key, _)| key)
    }

    fn values<'g>(&'g self, guard: &'g Guard<D>) -> impl Iterator<Item = &'g Value> {
        self.0.values(guard).map(value_of)
    }

    fn into_iter(self) -> impl Iterator<Item = (Key, Value)> {
        self.0.into_values()
    }
}

impl<D: Domain> fmt::Debug for Named<D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.iter(&D::start_read())).finish()
    }
}

impl<D: Domain> Extend<(Key, Value)> for Named<D> {
    fn extend<I: IntoIterator<Item = (Key, Value)>>(&mut self, entries: I) {
        let named = |entry: (Key, Value)| (Name::of(&entry.0).bytes().to_vec(), entry);
        self.0.extend(entries.into_iter().map(named));
    }
}

impl<D: Domain> FromIterator<(Key, Value)> for Named<D> {
    fn from_iter<I: IntoIterator<Item = (Key, Value)>>(entries: I) -> Self {
        let mut map = Self(NameMap::default());
        map.extend(entries);
        map
    }
}

rp_testkit::map_conformance! {
    mod memb;
    map = Named<Memb>;
    domain = Memb;
    new = |hashing| Named(NameMap::with_hasher(hashing));
    scaling = Shrinks;
}

rp_testkit::map_conformance! {
    mod always_resizing;
    map = Named<Memb>;
    domain = Memb;
    new = |hashing| Named(NameMap::with_hasher(hashing));
    after_write = |map, guard| match fastrand::bool() {
        true => map.0.reserve(map.len() + 16, guard),
        false => map.0.shrink_to_fit(guard),
    };
}
