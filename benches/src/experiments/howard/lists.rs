//! The contenders: sorted lists of the keys below their length, each with itself as its value.

use std::sync::Arc;

use lock_api::{RawRwLock, RwLock};
use rp_list::{Link, List};
use urcu_core::{Guard, TotallyOrdered, start_read};

use crate::experiments::baselines::PlainList;
use crate::harness::settle_rcu;

pub(super) trait Readable: Sync + 'static {
    fn with_length(length: u64) -> Self;
    fn get(&self, key: u64) -> Option<u64>;
    fn settle(&self) {}
}

pub(super) trait Updatable: Readable {
    /// Finds the key's node and puts a new one in its place. False if that failed.
    fn update(&self, key: u64) -> bool;
}

impl Readable for PlainList {
    fn with_length(length: u64) -> Self {
        let mut list = Self::default();
        (0..length).rev().for_each(|key| list.push_front(key, key));
        list
    }

    fn get(&self, key: u64) -> Option<u64> {
        self.get(key)
    }
}

impl<R: RawRwLock + Sync + 'static> Readable for RwLock<R, PlainList> {
    fn with_length(length: u64) -> Self {
        Self::new(PlainList::with_length(length))
    }

    fn get(&self, key: u64) -> Option<u64> {
        self.read().get(key)
    }
}

impl<R: RawRwLock + Sync + 'static> Updatable for RwLock<R, PlainList> {
    fn update(&self, key: u64) -> bool {
        self.write().replace(key, key)
    }
}

pub(super) struct Item {
    key: u64,
    value: u64,
    link: Link,
}

rp_list::adapter!(pub(super) ByKey = Item { link });

pub(super) type Rp = List<ByKey>;

fn item(key: u64) -> Arc<Item> {
    Arc::new(Item {
        key,
        value: key,
        link: Link::new(),
    })
}

fn replace(list: &Rp, key: u64, guard: &Guard) -> bool {
    let old = list.iter(guard).find(|item| item.key == key);
    old.is_some_and(|old| list.replace(old, item(key), guard).is_ok())
}

impl Readable for Rp {
    fn with_length(length: u64) -> Self {
        let (list, guard) = (Self::new(), start_read());
        assert!(
            (0..length)
                .rev()
                .all(|key| list.push_front(item(key), &guard).is_ok())
        );
        list
    }

    fn get(&self, key: u64) -> Option<u64> {
        self.iter(&start_read())
            .find(|item| item.key == key)
            .map(|item| item.value)
    }

    fn settle(&self) {
        settle_rcu();
    }
}

impl Updatable for Rp {
    fn update(&self, key: u64) -> bool {
        replace(self, key, &start_read())
    }
}

impl Readable for TotallyOrdered<Rp> {
    fn with_length(length: u64) -> Self {
        Self::new(Rp::with_length(length))
    }

    fn get(&self, key: u64) -> Option<u64> {
        Rp::get(self, key)
    }

    fn settle(&self) {
        settle_rcu();
    }
}

impl Updatable for TotallyOrdered<Rp> {
    fn update(&self, key: u64) -> bool {
        self.write(|list, guard| replace(list, key, guard))
    }
}
