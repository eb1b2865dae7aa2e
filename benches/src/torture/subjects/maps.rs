//! The hash maps and the tree behind [`Map`].

use std::sync::{Mutex, MutexGuard};

use foldhash::fast::FixedState;
use rp_hash::{HashMap, NonBlockingMap, SplitOrderedMap};
use rp_rbtree::{SingleWriter, TreeMap, TreeReader};
use urcu_core::Domain;

use super::keyed::{Map, MovingMap, Order, Visit, WaitingMap};
use crate::Result;
use crate::torture::flavour::Section;
use crate::torture::ledger::{Sighting, Value};

/// The calls that all maps spell alike, given how to reach one for reading and for writing.
macro_rules! map_calls {
    ($this:ident => $reader:expr, $writer:expr) => {
        fn get(&$this, key: u32, section: &Section<'_>) -> Option<Sighting> {
            $reader.get(&key, section.guard()).map(Value::sight)
        }

        fn insert(&$this, key: u32, value: Value, section: &Section<'_>) -> Option<Sighting> {
            $writer.insert(key, value, section.guard()).map(Value::sight)
        }

        fn increment(&$this, key: u32, section: &Section<'_>) -> Option<Sighting> {
            let mut replaced = None;
            let increment = |old: &Value| {
                replaced = Some(old.sight());
                old.successor()
            };
            $writer.update(key, increment, section.guard())?;
            replaced
        }

        fn remove(&$this, key: u32, section: &Section<'_>) -> Option<Sighting> {
            $writer.remove(&key, section.guard()).map(Value::sight)
        }

        fn len(&$this, _section: &Section<'_>) -> usize {
            $reader.len()
        }
    };
}

macro_rules! hash_map {
    ($Map:ident $(, $extra:item)?) => {
        impl<D: Domain> Map for $Map<u32, Value, FixedState, D> {
            map_calls!(self => self, self);

            fn scan(&self, _backwards: bool, visit: Visit<'_>, section: &Section<'_>) -> Order {
                self.values(section.guard()).for_each(visit);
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

hash_map!(SplitOrderedMap);
hash_map!(NonBlockingMap);
hash_map!(
    HashMap,
    fn as_moving(&self) -> Option<&dyn MovingMap> {
        Some(self)
    }
);

impl<D: Domain> MovingMap for HashMap<u32, Value, FixedState, D> {
    fn move_key(&self, old: u32, new: u32, section: &Section<'_>) -> Result<()> {
        match self.move_key(&old, new, section.guard()) {
            Ok(_) => Ok(()),
            Err(error) => Err(format!("a move was refused: {error}").into()),
        }
    }
}

fn scan_tree<'g>(
    values: impl DoubleEndedIterator<Item = &'g Value>,
    backwards: bool,
    visit: Visit<'_>,
) -> Order {
    if backwards {
        values.rev().for_each(visit);
        Order::Descending
    } else {
        values.for_each(visit);
        Order::Ascending
    }
}

impl<D: Domain> Map for TreeMap<u32, Value, D> {
    map_calls!(self => self, self);

    fn scan(&self, backwards: bool, visit: Visit<'_>, section: &Section<'_>) -> Order {
        scan_tree(self.values(section.guard()), backwards, visit)
    }
}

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
