//! The map API with its types erased.

use std::any::Any;
use std::fmt::Debug;
use std::ops::Deref;

use crate::{Hashing, Key, Value};

type Entries = Vec<(Key, Value)>;

/// Makes the maps under test and reaches their domain.
#[derive(Clone, Copy, Debug)]
pub struct Fixture {
    pub new: fn(Hashing) -> Box<dyn Subject>,
    pub default: fn() -> Box<dyn Subject>,
    pub collect: fn(Entries) -> Box<dyn Subject>,
    pub start_read: fn() -> Box<dyn Any>,
    pub init: fn(),
    pub barrier: fn(),
}

/// A map: the calls that take no guard.
pub trait Subject: Any + Debug + Send + Sync {
    /// Starts a read section. Each write through it is followed by the suite's hook.
    fn pin(&self) -> Box<dyn Pinned + '_>;
    /// Starts a read section for bulk work, which a resize after each write would make quadratic.
    fn pin_without_hook(&self) -> Box<dyn Pinned + '_>;
    fn len(&self) -> usize;
    fn is_empty(&self) -> bool;
    fn read(&self, key: &Key) -> Option<Box<dyn Deref<Target = Value> + '_>>;
    fn iter_cloned(&self) -> Box<dyn Iterator<Item = (Key, Value)> + Send + '_>;
    fn remove_and_wait(&self, key: &Key) -> Option<Value>;
    /// Checks the structure's invariants. No write may be under way.
    fn validate(&self);
    fn clone_map(&self) -> Box<dyn Subject>;
    fn equals(&self, other: &dyn Subject) -> bool;
    fn extend(&mut self, entries: Entries);
    fn into_entries(self: Box<Self>) -> Box<dyn Iterator<Item = (Key, Value)>>;
}

/// A map together with a guard.
pub trait Pinned {
    fn get(&self, key: &Key) -> Option<&Value>;
    fn get_borrowed(&self, id: &u64) -> Option<&Value>;
    fn get_key_value(&self, key: &Key) -> Option<(&Key, &Value)>;
    fn contains_key(&self, key: &Key) -> bool;
    fn insert(&self, key: Key, value: Value) -> Option<&Value>;
    /// The error holds the current value and the refused entry.
    fn try_insert(&self, key: Key, value: Value) -> Result<&Value, Box<(&Value, Key, Value)>>;
    fn get_or_insert_with(&self, key: Key, make: &mut dyn FnMut() -> Value) -> &Value;
    fn try_insert_with(&self, key: Key, make: &mut dyn FnMut() -> Value) -> Result<&Value, &Value>;
    /// The error holds the current value.
    fn insert_if(
        &self,
        key: Key,
        value: Value,
        test: &mut dyn FnMut(&Value) -> bool,
    ) -> Result<Option<&Value>, &Value>;
    fn update_or_insert_with(
        &self,
        key: Key,
        change: &mut dyn FnMut(&Value) -> Value,
        make: &mut dyn FnMut() -> Value,
    ) -> &Value;
    fn update(&self, key: Key, change: &mut dyn FnMut(&Value) -> Value) -> Option<&Value>;
    fn compute(&self, key: Key, decide: &mut dyn FnMut(Option<&Value>) -> Operation) -> Computed;
    fn remove(&self, key: &Key) -> Option<&Value>;
    fn remove_entry(&self, key: &Key) -> Option<(&Key, &Value)>;
    fn remove_if(&self, key: &Key, test: &mut dyn FnMut(&Key, &Value) -> bool) -> Option<&Value>;
    fn retain(&self, keep: &mut dyn FnMut(&Key, &Value) -> bool);
    fn clear(&self);
    fn iter(&self) -> Box<dyn Iterator<Item = (&Key, &Value)> + '_>;
    fn keys(&self) -> Box<dyn Iterator<Item = &Key> + '_>;
    fn values(&self) -> Box<dyn Iterator<Item = &Value> + '_>;
}

/// Mirrors `urcu_core::map::Operation`.
#[derive(Debug)]
pub enum Operation {
    Insert(Value),
    Remove,
    Keep,
}

/// Mirrors `urcu_core::map::Computed`, with the values' numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Computed {
    Inserted(u64),
    Updated { old: u64, new: u64 },
    Removed(u64),
    Unchanged(Option<u64>),
}
