//! The hash maps and the trees behind [`Map`].

use std::sync::{Mutex, MutexGuard};

use foldhash::fast::FixedState;
use rp_btree::BTreeMap;
use rp_hash::{FlatMap, HashMap, MoveError, NameMap, NonBlockingMap, SplitOrderedMap};
use rp_rbtree::{SingleWriter, TreeMap, TreeReader};
use urcu_core::Domain;

use super::keyed::{Map, MovingMap, Order, Visit, WaitingMap};
use crate::Result;
use crate::torture::flavour::Section;
use crate::torture::ledger::{Sighting, Value};

/// The calls that all maps spell alike, given how to reach one for reading and for writing,
/// and what to make of a key that is written.
macro_rules! map_calls {
    ($this:ident => $reader:expr, $writer:expr) => {
        map_calls!($this => $reader, $writer, |key| key);
    };
    ($this:ident => $reader:expr, $writer:expr, |$key:ident| $given:expr) => {
        fn get(&$this, $key: u32, section: &Section<'_>) -> Option<Sighting> {
            $reader.get(&$given, section.guard()).map(Value::sight)
        }

        fn insert(&$this, $key: u32, value: Value, section: &Section<'_>) -> Option<Sighting> {
            $writer.insert($given, value, section.guard()).map(Value::sight)
        }

        fn increment(&$this, $key: u32, section: &Section<'_>) -> Option<Sighting> {
            let mut replaced = None;
            let increment = |old: &Value| {
                replaced = Some(old.sight());
                old.successor()
            };
            $writer.update($given, increment, section.guard())?;
            replaced
        }

        fn remove(&$this, $key: u32, section: &Section<'_>) -> Option<Sighting> {
            $writer.remove(&$given, section.guard()).map(Value::sight)
        }

        fn len(&$this, _section: &Section<'_>) -> usize {
            $reader.len()
        }
    };
}

macro_rules! hash_map {
    ($Map:ident<$K:ty>, |$key:ident| $given:expr $(, $extra:item)?) => {
        impl<D: Domain> Map for $Map<$K, Value, FixedState, D> {
            map_calls!(self => self, self, |$key| $given);

            fn scan(&self, _backwards: bool, visit: Visit<'_>, section: &Section<'_>) -> Order {
                self.values(section.guard()).map(Value::sight).for_each(visit);
                Order::Any
            }

            fn resize(&self, additional: Option<usize>, section: &Section<'_>) {
                match additional {
                    Some(additional) => self.reserve(additional, section.guard()),
                    None => self.shrink_to_fit(section.guard()),
                }
            }

            $($extra)?
        }
    };
}

macro_rules! moving_map {
    ($Map:ident<$K:ty>, |$key:ident| $given:expr) => {
        hash_map!(
            $Map<$K>,
            |$key| $given,
            fn as_moving(&self) -> Option<&dyn MovingMap> {
                Some(self)
            }
        );

        impl<D: Domain> MovingMap for $Map<$K, Value, FixedState, D> {
            fn move_key(&self, old: u32, $key: u32, section: &Section<'_>) -> Result<()> {
                let new = $given;
                let $key = old;
                let moved = self.move_key(&$given, new, section.guard());
                moved.map(drop).or_else(refused)
            }

            fn move_over(
                &self,
                old: u32,
                $key: u32,
                section: &Section<'_>,
            ) -> Result<Option<Sighting>> {
                let new = $given;
                let $key = old;
                let moved = self.move_over(&$given, new, section.guard());
                moved
                    .map(|(_, displaced)| displaced.map(Value::sight))
                    .or_else(refused)
            }
        }
    };
}

hash_map!(FlatMap<u32>, |key| key);
hash_map!(SplitOrderedMap<u32>, |key| key);
hash_map!(NonBlockingMap<u32>, |key| key);
moving_map!(HashMap<u32>, |key| key);
moving_map!(NameMap<[u8]>, |key| &name(key));

/// Its lengths span the sizes of block that are recycled, and one that is not.
fn name(key: u32) -> Vec<u8> {
    key.to_le_bytes().repeat(1 + key as usize % 9 * 8)
}

fn refused<T, K>(error: MoveError<K>) -> Result<T> {
    Err(format!("a move was refused: {error}").into())
}

fn scan_tree<'g>(
    values: impl DoubleEndedIterator<Item = &'g Value>,
    backwards: bool,
    visit: Visit<'_>,
) -> Order {
    let values = values.map(Value::sight);
    if backwards {
        values.rev().for_each(visit);
        Order::Descending
    } else {
        values.for_each(visit);
        Order::Ascending
    }
}

macro_rules! tree {
    ($Map:ident<$K:ty>, |$key:ident| $given:expr) => {
        impl<D: Domain> Map for $Map<$K, Value, D> {
            map_calls!(self => self, self, |$key| $given);

            fn scan(&self, backwards: bool, visit: Visit<'_>, section: &Section<'_>) -> Order {
                scan_tree(self.values(section.guard()), backwards, visit)
            }
        }
    };
}

tree!(TreeMap<u32>, |key| key);
// Boxed keys, so that each separator that is removed must leave the inner nodes too.
tree!(BTreeMap<String>, |key| format!("{key:020}"));

pub(super) struct OneWriter<D: Domain> {
    /// Never contended. It only lends `&mut` to the one thread that writes.
    writer: Mutex<SingleWriter<u32, Value, D>>,
    reader: TreeReader<u32, Value, D>,
}

impl<D: Domain> OneWriter<D> {
    pub(super) fn new(domain: D) -> Self {
        let writer = TreeMap::new_in(domain).into_single_writer();
        Self {
            reader: writer.reader(),
            writer: Mutex::new(writer),
        }
    }

    fn writer(&self) -> MutexGuard<'_, SingleWriter<u32, Value, D>> {
        self.writer.lock().expect("a panic ends the round")
    }
}

impl<D: Domain> Map for OneWriter<D> {
    map_calls!(self => self.reader, self.writer());

    fn scan(&self, backwards: bool, visit: Visit<'_>, section: &Section<'_>) -> Order {
        scan_tree(self.reader.values(section.guard()), backwards, visit)
    }

    fn as_waiting(&self) -> Option<&dyn WaitingMap> {
        Some(self)
    }
}

impl<D: Domain> WaitingMap for OneWriter<D> {
    fn remove_and_wait(&self, key: u32) -> Option<Value> {
        self.writer().remove_and_wait(&key)
    }
}
