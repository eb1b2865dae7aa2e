//! Each operation twice: what it should do, and how to ask a map to do it.

use std::collections::BTreeMap;
use std::ops::Range;

use fastrand::Rng;

use super::{Computed, Fixture, Operation, Pinned, Subject};
use crate::{Call, DropCounter, Hashing, Key, Value, consult_script};

/// A good hash, a poor one, and one for all keys, with every bit set to clash with any sentinel.
pub(super) const HASHINGS: [Hashing; 3] = [
    Hashing::Mixed,
    Hashing::Identity,
    Hashing::Constant(u64::MAX),
];

/// Keys' ids and values' numbers.
pub(super) type Model = BTreeMap<u64, u64>;

/// An operation on one key. The numbers are those of the values that it may write.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Op {
    Get,
    GetBorrowed,
    GetKeyValue,
    ContainsKey,
    Insert(u64),
    TryInsert(u64),
    GetOrInsertWith(u64),
    TryInsertWith(u64),
    /// Inserts, or replaces an even value.
    InsertIfEven(u64),
    Update(u64),
    UpdateOrInsert(u64),
    /// Inserts or updates.
    ComputeInsert(u64),
    ComputeRemove,
    ComputeKeep,
    Remove,
    RemoveEntry,
    RemoveIfEven,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Reply {
    Value(Option<u64>),
    Present(bool),
    Tried(Result<u64, u64>),
    Computed(Computed),
}

/// Depends on the order of updates, so that a lost or repeated one shows.
fn combine(old: u64, number: u64) -> u64 {
    old.wrapping_mul(31).wrapping_add(number)
}

impl Op {
    pub(super) fn all(number: u64) -> [Op; 17] {
        [
            Op::Get,
            Op::GetBorrowed,
            Op::GetKeyValue,
            Op::ContainsKey,
            Op::Insert(number),
            Op::TryInsert(number),
            Op::GetOrInsertWith(number),
            Op::TryInsertWith(number),
            Op::InsertIfEven(number),
            Op::Update(number),
            Op::UpdateOrInsert(number),
            Op::ComputeInsert(number),
            Op::ComputeRemove,
            Op::ComputeKeep,
            Op::Remove,
            Op::RemoveEntry,
            Op::RemoveIfEven,
        ]
    }

    pub(super) fn random(rng: &mut Rng) -> Op {
        let all = Op::all(rng.u64(..1_000_000));
        all[rng.usize(..all.len())]
    }

    /// The right reply for a key that holds `old`, and what it holds afterwards.
    pub(super) fn expected(self, old: Option<u64>) -> (Reply, Option<u64>) {
        let computed = |outcome, new| (Reply::Computed(outcome), new);
        match (self, old) {
            (Op::Get | Op::GetBorrowed | Op::GetKeyValue, _) => (Reply::Value(old), old),
            (Op::ContainsKey, _) => (Reply::Present(old.is_some()), old),
            (Op::Insert(new), _) => (Reply::Value(old), Some(new)),
            (Op::TryInsert(new) | Op::TryInsertWith(new), None) => {
                (Reply::Tried(Ok(new)), Some(new))
            }
            (Op::TryInsert(_) | Op::TryInsertWith(_), Some(current)) => {
                (Reply::Tried(Err(current)), old)
            }
            (Op::InsertIfEven(_), Some(current)) if current % 2 == 1 => {
                (Reply::Tried(Err(current)), old)
            }
            (Op::InsertIfEven(new), _) => (Reply::Value(old), Some(new)),
            (Op::UpdateOrInsert(number), _) => {
                let new = Some(old.map_or(number, |old| combine(old, number)));
                (Reply::Value(new), new)
            }
            (Op::GetOrInsertWith(new), _) => (Reply::Value(old.or(Some(new))), old.or(Some(new))),
            (Op::Update(number), _) => {
                let new = old.map(|old| combine(old, number));
                (Reply::Value(new), new)
            }
            (Op::ComputeInsert(new), None) => computed(Computed::Inserted(new), Some(new)),
            (Op::ComputeInsert(number), Some(old)) => {
                let new = combine(old, number);
                computed(Computed::Updated { old, new }, Some(new))
            }
            (Op::ComputeRemove, Some(old)) => computed(Computed::Removed(old), None),
            (Op::ComputeRemove | Op::ComputeKeep, _) => computed(Computed::Unchanged(old), old),
            (Op::Remove | Op::RemoveEntry, _) => (Reply::Value(old), None),
            (Op::RemoveIfEven, Some(number)) if number % 2 == 0 => (Reply::Value(old), None),
            (Op::RemoveIfEven, _) => (Reply::Value(None), old),
        }
    }

    pub(super) fn apply_to_model(self, model: &mut Model, id: u64) -> Reply {
        let (reply, new) = self.expected(model.remove(&id));
        model.extend(new.map(|new| (id, new)));
        reply
    }

    /// Every closure reports to the thread's script.
    pub(super) fn apply(self, map: &dyn Pinned, id: u64, drops: DropCounter) -> Reply {
        let key = Key::tracked(id, drops);
        let value = |number| Value::tracked(number, drops);
        let found = |value: Option<&Value>| Reply::Value(value.map(Value::number));
        let compute = |key, decide: &dyn Fn(Option<u64>) -> Operation| {
            let decide = &mut |old: Option<&Value>| scripted(decide(old.map(Value::number)));
            Reply::Computed(map.compute(key, decide))
        };
        match self {
            Op::Get => found(map.get(&key)),
            Op::GetBorrowed => found(map.get_borrowed(&id)),
            Op::GetKeyValue => found(map.get_key_value(&key).map(value_of)),
            Op::ContainsKey => Reply::Present(map.contains_key(&key)),
            Op::Insert(new) => found(map.insert(key, value(new))),
            Op::TryInsert(new) => {
                let result = map.try_insert(key, value(new));
                Reply::Tried(result.map(Value::number).map_err(|error| error.0.number()))
            }
            Op::GetOrInsertWith(new) => found(Some(
                map.get_or_insert_with(key, &mut || scripted(value(new))),
            )),
            Op::TryInsertWith(new) => {
                let result = map.try_insert_with(key, &mut || scripted(value(new)));
                Reply::Tried(result.map(Value::number).map_err(Value::number))
            }
            Op::InsertIfEven(new) => map
                .insert_if(key, value(new), &mut |old| scripted(old.number() % 2 == 0))
                .map_or_else(|current| Reply::Tried(Err(current.number())), found),
            Op::UpdateOrInsert(number) => found(Some(map.update_or_insert_with(
                key,
                &mut |old| scripted(value(combine(old.number(), number))),
                &mut || scripted(value(number)),
            ))),
            Op::Update(number) => found(map.update(key, &mut |old| {
                scripted(value(combine(old.number(), number)))
            })),
            Op::ComputeInsert(number) => compute(key, &|old| {
                Operation::Insert(value(old.map_or(number, |old| combine(old, number))))
            }),
            Op::ComputeRemove => compute(key, &|_| Operation::Remove),
            Op::ComputeKeep => compute(key, &|_| Operation::Keep),
            Op::Remove => found(map.remove(&key)),
            Op::RemoveEntry => found(map.remove_entry(&key).map(value_of)),
            Op::RemoveIfEven => {
                found(map.remove_if(&key, &mut |_, value| scripted(value.number() % 2 == 0)))
            }
        }
    }
}

/// Marks the end of a closure for the thread's script.
pub(super) fn scripted<T>(result: T) -> T {
    consult_script(Call::Closure);
    result
}

/// Also checks that the key has not been dropped.
fn value_of<'a>((key, value): (&Key, &'a Value)) -> &'a Value {
    key.id();
    value
}

/// A generator for the given case of a test. `RP_TEST_SEED` moves every test to other cases.
pub fn seeded(case: u64) -> Rng {
    let base = std::env::var("RP_TEST_SEED").map_or(0, |text| {
        text.parse::<u32>()
            .expect("RP_TEST_SEED is a number below 2^32")
    });
    Rng::with_seed((u64::from(base) << 32) ^ case)
}

/// Inserts each id as its own value.
pub(super) fn fill(map: &dyn Pinned, ids: Range<u64>, drops: DropCounter) {
    for id in ids {
        map.insert(Key::tracked(id, drops), Value::tracked(id, drops));
    }
}

/// What [`fill`] puts into a map.
pub(super) fn model_of(ids: Range<u64>) -> Model {
    ids.map(|id| (id, id)).collect()
}

/// Reads a map at rest, and checks that its validator, iterator, lookups and length agree.
#[track_caller]
pub(super) fn contents(map: &dyn Subject) -> Model {
    map.validate();
    let pinned = map.pin();
    let mut model = Model::new();
    for (key, value) in pinned.iter() {
        assert_eq!(
            model.insert(key.id(), value.number()),
            None,
            "{key:?} is yielded twice"
        );
        assert_eq!(
            pinned.get(key),
            Some(value),
            "{key:?} is yielded but not found"
        );
    }
    assert_eq!(
        (map.len(), map.is_empty()),
        (model.len(), model.is_empty()),
        "the length is wrong"
    );
    model
}

impl Fixture {
    pub(super) fn filled(
        &self,
        hashing: Hashing,
        len: u64,
        drops: DropCounter,
    ) -> Box<dyn Subject> {
        let map = (self.new)(hashing);
        fill(&*map.pin_without_hook(), 0..len, drops);
        map
    }

    /// Runs a test whose maps are gone when it returns, and checks that it leaks nothing.
    #[track_caller]
    pub(super) fn counting_drops(&self, test: impl FnOnce(DropCounter)) {
        let drops = DropCounter::new();
        test(drops);
        (self.barrier)();
        drops.assert_all_dropped();
    }
}
