//! Every structure behind one trait, so that the test itself is compiled once.

use std::sync::Arc;

use rp_btree::BTreeMap;
use rp_hash::{FlatMap, HashMap, NameMap, NonBlockingMap, ObjectTable, SplitOrderedMap};
use rp_list::{HList, Link, List, SortedList};
use rp_rbtree::TreeMap;
use rp_testkit::Tracked;
use urcu_core::{Domain, RcuCell};

/// A key, as a value whose drop is counted.
pub(crate) type Item = Tracked<u32>;

/// A set of numbers, with one writer at a time.
pub(crate) trait Subject: Sync {
    fn add(&self, item: Item);
    fn has(&self, key: u32) -> bool;
    fn take_out(&self, key: u32);
    fn scan(&self) -> usize;
}

macro_rules! maps {
    ($($Map:ty: |$number:ident| $key:expr, $value:expr;)*) => {$(
        impl<D: Domain> Subject for $Map {
            fn add(&self, item: Item) {
                let $number = *item;
                self.insert($key, $value(item), &D::start_read());
            }

            fn has(&self, $number: u32) -> bool {
                self.contains_key(&$key, &D::start_read())
            }

            fn take_out(&self, $number: u32) {
                self.remove(&$key, &D::start_read()).unwrap();
            }

            fn scan(&self) -> usize {
                self.iter(&D::start_read()).count()
            }
        }
    )*};
}

type Hasher = std::hash::RandomState;

maps! {
    HashMap<u32, Item, Hasher, D>: |n| n, Item::from;
    NameMap<str, Item, Hasher, D>: |n| n.to_string().as_str(), Item::from;
    FlatMap<u32, u32, Hasher, D>: |n| n, |item: Item| *item;
    FlatMap<u32, Item, Hasher, D>: |n| n, Item::from;
    NonBlockingMap<u32, Item, Hasher, D>: |n| n, Item::from;
    SplitOrderedMap<u32, Item, Hasher, D>: |n| n, Item::from;
    TreeMap<u32, Item, D>: |n| n, Item::from;
    BTreeMap<u32, Item, D>: |n| n, Item::from;
}

impl<D: Domain> Subject for ObjectTable<u32, Item, Hasher, D> {
    fn add(&self, item: Item) {
        self.replace(*item, item);
    }

    fn has(&self, key: u32) -> bool {
        self.read(&key).is_some()
    }

    fn take_out(&self, key: u32) {
        self.remove(&key).unwrap();
    }

    fn scan(&self) -> usize {
        self.iter().count()
    }
}

impl<D: Domain> Subject for SortedList<Item, D> {
    fn add(&self, item: Item) {
        self.insert(item, &D::start_read());
    }

    fn has(&self, key: u32) -> bool {
        self.iter(&D::start_read()).any(|item| **item == key)
    }

    fn take_out(&self, key: u32) {
        self.retain(|item| **item != key, &D::start_read());
    }

    fn scan(&self) -> usize {
        self.iter(&D::start_read()).count()
    }
}

pub(crate) struct Member {
    item: Item,
    link: Link,
}
rp_list::adapter!(pub(crate) Listed = Member { link });

macro_rules! lists {
    ($($List:ident),*) => {$(
        impl<D: Domain> Subject for $List<Listed, D> {
            fn add(&self, item: Item) {
                let member = Arc::new(Member { item, link: Link::new() });
                assert!(self.push_front(member, &D::start_read()).is_ok());
            }

            fn has(&self, key: u32) -> bool {
                self.iter(&D::start_read()).any(|member| *member.item == key)
            }

            fn take_out(&self, key: u32) {
                self.retain(|member| *member.item != key, &D::start_read());
            }

            fn scan(&self) -> usize {
                self.iter(&D::start_read()).count()
            }
        }
    )*};
}

lists!(List, HList);

impl<D: Domain> Subject for RcuCell<Vec<Arc<Item>>, D> {
    fn add(&self, item: Item) {
        self.rp_publish([&self.read()[..], &[Arc::new(item)]].concat());
    }

    fn has(&self, key: u32) -> bool {
        self.read().iter().any(|item| ***item == key)
    }

    fn take_out(&self, key: u32) {
        let mut items = Vec::clone(&self.read());
        items.retain(|item| ***item != key);
        self.rp_publish(items);
    }

    fn scan(&self) -> usize {
        self.read().len()
    }
}
