//! Each map as a directory, through its fastest safe calls. Names arrive as `&str`.

use std::collections::HashMap;
use std::sync::RwLock;

use dashmap::DashMap;
use papaya::Guard as _;
use rp_hash::{NameMap, start_read};
use scc::hash_index::Entry;

use crate::harness::settle_rcu;
use crate::maps::{Hasher, settle_scc};

/// The peers' fastest key that holds any name. A `String` takes a word more of their tables, and an
/// `Arc<str>` two more of its allocation.
pub(super) type PeerKey = Box<str>;

/// The order of a rename's two steps, in a map that cannot take them as one.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Order {
    /// Readers can find the file under neither name.
    RemoveFirst,
    /// Readers can find it under both.
    InsertFirst,
}

impl Order {
    /// Returns whether both steps succeeded.
    #[inline]
    fn take_steps(self, remove: impl FnOnce() -> bool, insert: impl FnOnce() -> bool) -> bool {
        match self {
            Self::RemoveFirst => remove() & insert(),
            Self::InsertFirst => insert() & remove(),
        }
    }
}

/// A map from names to files. Each call takes its own guard.
pub(super) trait Directory: Sync + 'static {
    fn with_capacity(capacity: usize) -> Self;
    fn get(&self, name: &str) -> Option<u64>;
    /// Inserts or replaces.
    fn put(&self, name: &str, file: u64);
    fn remove(&self, name: &str) -> bool;

    fn get_many<const N: usize>(&self, _names: [&str; N]) -> [Option<u64>; N] {
        unreachable!("only our maps are asked for many names at once")
    }

    /// Moves `file` from `old` to `new`, which is free. False if that failed.
    fn rename(&self, old: &str, new: &str, file: u64, order: Order) -> bool {
        order.take_steps(|| self.remove(old), || (self.put(new, file), true).1)
    }

    /// Moves `file` from `old` to `new`, which is taken. False if that failed.
    fn rename_over(&self, old: &str, new: &str, file: u64, order: Order) -> bool {
        self.rename(old, new, file, order)
    }

    /// Frees what writes have left for later.
    fn settle(&self) {}
}

/// `$key` makes what a write takes from a `&str`.
macro_rules! ours {
    ($Map:ty, $key:path) => {
        impl Directory for $Map {
            fn with_capacity(capacity: usize) -> Self {
                Self::with_capacity_and_hasher(capacity, Hasher::default())
            }

            #[inline(always)]
            fn get(&self, name: &str) -> Option<u64> {
                self.get(name, &start_read()).copied()
            }

            fn get_many<const N: usize>(&self, names: [&str; N]) -> [Option<u64>; N] {
                (self.get_many(names, &start_read())).map(Option::<&u64>::copied)
            }

            fn put(&self, name: &str, file: u64) {
                self.insert($key(name), file, &start_read());
            }

            fn remove(&self, name: &str) -> bool {
                self.remove(name, &start_read()).is_some()
            }

            fn rename(&self, old: &str, new: &str, _: u64, _: Order) -> bool {
                self.move_key(old, $key(new), &start_read()).is_ok()
            }

            fn rename_over(&self, old: &str, new: &str, _: u64, _: Order) -> bool {
                let guard = start_read();
                matches!(self.move_over(old, $key(new), &guard), Ok((_, Some(_))))
            }

            fn settle(&self) {
                settle_rcu();
            }
        }
    };
}

ours!(NameMap<str, u64, Hasher>, std::convert::identity);
ours!(rp_hash::HashMap<String, u64, Hasher>, String::from);

impl Directory for papaya::HashMap<PeerKey, u64, Hasher> {
    fn with_capacity(capacity: usize) -> Self {
        Self::with_capacity_and_hasher(capacity, Hasher::default())
    }

    #[inline(always)]
    fn get(&self, name: &str) -> Option<u64> {
        self.get(name, &self.guard()).copied()
    }

    fn put(&self, name: &str, file: u64) {
        self.insert(name.into(), file, &self.guard());
    }

    fn remove(&self, name: &str) -> bool {
        self.remove(name, &self.guard()).is_some()
    }

    /// One guard serves both steps.
    fn rename(&self, old: &str, new: &str, file: u64, order: Order) -> bool {
        let (new, guard) = (new.into(), self.guard());
        let insert = || (self.insert(new, file, &guard), true).1;
        order.take_steps(|| self.remove(old, &guard).is_some(), insert)
    }

    fn settle(&self) {
        self.guard().flush();
    }
}

impl Directory for DashMap<PeerKey, u64, Hasher> {
    fn with_capacity(capacity: usize) -> Self {
        Self::with_capacity_and_hasher(capacity, Hasher::default())
    }

    #[inline(always)]
    fn get(&self, name: &str) -> Option<u64> {
        self.get(name).map(|file| *file)
    }

    fn put(&self, name: &str, file: u64) {
        self.insert(name.into(), file);
    }

    fn remove(&self, name: &str) -> bool {
        self.remove(name).is_some()
    }
}

impl Directory for scc::HashIndex<PeerKey, u64, Hasher> {
    fn with_capacity(capacity: usize) -> Self {
        Self::with_capacity_and_hasher(capacity, Hasher::default())
    }

    #[inline(always)]
    fn get(&self, name: &str) -> Option<u64> {
        self.peek(name, &scc::Guard::new()).copied()
    }

    /// Its `insert_sync` would leave a present key alone.
    fn put(&self, name: &str, file: u64) {
        match self.entry_sync(name.into()) {
            Entry::Occupied(mut entry) => entry.update(file),
            Entry::Vacant(entry) => drop(entry.insert_entry(file)),
        }
    }

    fn remove(&self, name: &str) -> bool {
        self.remove_sync(name)
    }

    fn rename(&self, old: &str, new: &str, file: u64, order: Order) -> bool {
        let new = new.into();
        order.take_steps(
            || self.remove_sync(old),
            || self.insert_sync(new, file).is_ok(),
        )
    }

    fn rename_over(&self, old: &str, new: &str, file: u64, order: Order) -> bool {
        order.take_steps(|| self.remove_sync(old), || (self.put(new, file), true).1)
    }

    fn settle(&self) {
        settle_scc();
    }
}

impl Directory for scc::HashMap<PeerKey, u64, Hasher> {
    fn with_capacity(capacity: usize) -> Self {
        Self::with_capacity_and_hasher(capacity, Hasher::default())
    }

    #[inline(always)]
    fn get(&self, name: &str) -> Option<u64> {
        self.read_sync(name, |_, &file| file)
    }

    fn put(&self, name: &str, file: u64) {
        self.upsert_sync(name.into(), file);
    }

    fn remove(&self, name: &str) -> bool {
        self.remove_sync(name).is_some()
    }

    fn settle(&self) {
        settle_scc();
    }
}

impl Directory for RwLock<HashMap<PeerKey, u64, Hasher>> {
    fn with_capacity(capacity: usize) -> Self {
        let hasher = Hasher::default();
        Self::new(HashMap::with_capacity_and_hasher(capacity, hasher))
    }

    #[inline(always)]
    fn get(&self, name: &str) -> Option<u64> {
        self.read().expect("no writer panics").get(name).copied()
    }

    fn put(&self, name: &str, file: u64) {
        let name = name.into();
        self.write().expect("no writer panics").insert(name, file);
    }

    fn remove(&self, name: &str) -> bool {
        let removed = self.write().expect("no writer panics").remove(name);
        removed.is_some()
    }

    /// Both steps under one lock, which makes it atomic.
    fn rename(&self, old: &str, new: &str, file: u64, _: Order) -> bool {
        let new = new.into();
        let mut map = self.write().expect("no writer panics");
        let found = map.remove(old).is_some();
        map.insert(new, file);
        found
    }
}
