//! The three lists behind [`Map`], each kept in the order of its keys.

use std::sync::{Arc, Mutex, MutexGuard};

use rp_list::{HList, Link, LinkErrorKind, List, SortedList};
use urcu_core::Domain;

use super::keyed::{KEYS, Kind, Map, Order, Visit};
use crate::torture::flavour::Section;
use crate::torture::ledger::{Sighting, Value};

pub(super) struct Item {
    value: Value,
    link: Link,
}

rp_list::adapter!(pub(super) ByKey = Item { link });

impl Item {
    fn new(value: Value) -> Arc<Self> {
        let link = Link::new();
        Arc::new(Self { value, link })
    }
}

pub(super) struct Intrusive<L> {
    list: L,
    /// Each key's member. Writers of different keys meet only inside the list.
    members: Vec<Mutex<Option<Arc<Item>>>>,
}

impl<L> Intrusive<L> {
    pub(super) fn new(list: L) -> Self {
        let members = (0..KEYS).map(|_| Mutex::new(None)).collect();
        Self { list, members }
    }

    fn member(&self, key: u32) -> MutexGuard<'_, Option<Arc<Item>>> {
        let member = self.members[key as usize].lock();
        member.expect("a panic ends the round")
    }

    /// The member for `key`, if that is one which stays. Its writers lock no second key.
    fn anchor(&self, key: u32) -> Option<MutexGuard<'_, Option<Arc<Item>>>> {
        (key < KEYS && Kind::of(key).stays()).then(|| self.member(key))
    }
}

macro_rules! intrusive {
    ($List:ident, $len:expr) => {
        impl<D: Domain> Map for Intrusive<$List<ByKey, D>> {
            fn get(&self, key: u32, section: &Section<'_>) -> Option<Sighting> {
                let items = self.list.iter(section.guard());
                items
                    .map(|item| item.value.sight())
                    .find(|seen| seen.key == key)
            }

            fn insert(&self, key: u32, value: Value, section: &Section<'_>) -> Option<Sighting> {
                let (list, guard, new) = (&self.list, section.guard(), Item::new(value));
                let mut member = self.member(key);
                let old = member.replace(Arc::clone(&new));
                let linked = if let Some(old) = &old {
                    list.replace(old, new, guard)
                } else if let Some(Some(before)) = self.anchor(key.wrapping_sub(1)).as_deref() {
                    list.insert_after(before, new, guard)
                } else if let Some(Some(after)) = self.anchor(key + 1).as_deref() {
                    list.insert_before(after, new, guard)
                } else if key == KEYS - 1 {
                    list.push_back(new, guard)
                } else {
                    list.insert_sorted_by(new, |a, b| a.value.cmp(&b.value), guard)
                };
                linked.expect("a new object can be linked");
                old.map(|old| old.value.sight())
            }

            fn increment(&self, key: u32, section: &Section<'_>) -> Option<Sighting> {
                let mut member = self.member(key);
                let new = Item::new(member.as_ref()?.value.successor());
                let old = member.replace(Arc::clone(&new))?;
                self.list.replace(&old, new, section.guard()).ok()?;
                Some(old.value.sight())
            }

            fn remove(&self, key: u32, section: &Section<'_>) -> Option<Sighting> {
                let mut member = self.member(key);
                let (old, guard) = (member.take()?, section.guard());
                assert!(self.list.remove(&old, guard), "a member can be removed");
                let seen = old.value.sight();
                let again = self.list.push_front(old, guard).map_err(|error| error.kind);
                assert_eq!(
                    again,
                    Err(LinkErrorKind::Retiring),
                    "a link was freed early"
                );
                Some(seen)
            }

            fn scan(&self, _backwards: bool, visit: Visit<'_>, section: &Section<'_>) -> Order {
                let items = self.list.iter(section.guard());
                items.for_each(|item| visit(item.value.sight()));
                Order::Ascending
            }

            fn len(&self, section: &Section<'_>) -> usize {
                let len: fn(&$List<ByKey, D>, &Section<'_>) -> usize = $len;
                len(&self.list, section)
            }
        }
    };
}

intrusive!(List, |list, _| list.len());
intrusive!(HList, |list, section| list.iter(section.guard()).count());

pub(super) struct Sorted<D: Domain> {
    list: SortedList<Value, D>,
    /// A set has no atomic update. Other writes race freely, with increments too.
    incrementing: Mutex<()>,
}

impl<D: Domain> Sorted<D> {
    pub(super) fn new(domain: D) -> Self {
        Self {
            list: SortedList::new_in(domain),
            incrementing: Mutex::new(()),
        }
    }
}

impl<D: Domain> Map for Sorted<D> {
    fn get(&self, key: u32, section: &Section<'_>) -> Option<Sighting> {
        self.list.get(&key, section.guard()).map(Value::sight)
    }

    fn insert(&self, _key: u32, value: Value, section: &Section<'_>) -> Option<Sighting> {
        self.list.replace(value, section.guard()).map(Value::sight)
    }

    fn increment(&self, key: u32, section: &Section<'_>) -> Option<Sighting> {
        let _alone = self.incrementing.lock();
        let new = self.list.get(&key, section.guard())?.successor();
        self.insert(key, new, section)
    }

    fn remove(&self, key: u32, section: &Section<'_>) -> Option<Sighting> {
        self.list.take(&key, section.guard()).map(Value::sight)
    }

    fn scan(&self, _backwards: bool, visit: Visit<'_>, section: &Section<'_>) -> Order {
        self.list
            .iter(section.guard())
            .map(Value::sight)
            .for_each(visit);
        Order::Ascending
    }

    fn len(&self, _section: &Section<'_>) -> usize {
        self.list.len()
    }
}
