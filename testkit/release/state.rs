//! A user's saved state, with a field of each type that a release could serialise.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rp_btree::{BTreeMap, BTreeSet};
use rp_hash::{FlatMap, HashMap, HashSet, NameMap, NonBlockingMap, ObjectTable, SplitOrderedMap};
use rp_list::{HList, Link, List, SortedList, adapter};
use rp_rbtree::{TreeMap, TreeSet};
use serde::{Deserialize, Serialize};
use urcu_core::RcuCell;

/// Enough that each table has resized.
pub(crate) fn numbers() -> impl Iterator<Item = u64> {
    (0..40).map(|n| n * n * n).chain([u64::MAX])
}

pub(crate) fn names() -> impl Iterator<Item = (String, u64)> {
    let awkward = ["", "µ/\"\\\n\0🦀"].map(|name| (name.to_owned(), 7));
    numbers().map(|n| (format!("key {n}"), n)).chain(awkward)
}

pub(crate) fn paths() -> impl Iterator<Item = (PathBuf, u64)> {
    numbers().map(|n| (format!("/srv/µ/{n}").into(), n))
}

pub(crate) fn pairs() -> impl Iterator<Item = (u64, Option<i8>)> {
    numbers().map(|n| (n, (n % 3 != 0).then_some(n as i8)))
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Job {
    pub(crate) id: u64,
    #[serde(skip)]
    link: Link,
}
adapter!(pub(crate) Queued = Job { link });

/// The state of `1a53c9a`. The parameters let later types open the same fields.
#[derive(Serialize, Deserialize)]
pub(crate) struct State<
    Names = HashMap<String, u64>,
    Pairs = NonBlockingMap<u64, Option<i8>>,
    Ordered = TreeMap<String, u64>,
    OrderedSet = TreeSet<u64>,
> {
    pub(crate) cell: RcuCell<Vec<u64>>,
    pub(crate) hash_map: Names,
    pub(crate) hash_set: HashSet<u64>,
    pub(crate) non_blocking: Pairs,
    pub(crate) split_ordered: SplitOrderedMap<String, u64>,
    pub(crate) object_table: ObjectTable<String, u64>,
    pub(crate) tree_map: Ordered,
    pub(crate) tree_set: OrderedSet,
    pub(crate) list: List<Queued>,
    pub(crate) hlist: HList<Queued>,
    pub(crate) sorted_list: SortedList<u64>,
}

impl State {
    pub(crate) fn sample() -> Self {
        let link = Link::new;
        let jobs = || numbers().map(|id| Arc::new(Job { id, link: link() }));
        Self {
            cell: RcuCell::new(numbers().collect()),
            hash_map: names().collect(),
            hash_set: numbers().collect(),
            non_blocking: pairs().collect(),
            split_ordered: names().collect(),
            object_table: names().collect(),
            tree_map: names().collect(),
            tree_set: numbers().collect(),
            list: jobs().collect(),
            hlist: jobs().collect(),
            sorted_list: numbers().collect(),
        }
    }
}

/// The state of `6969193`, which could serialise four more types.
#[derive(Serialize, Deserialize)]
pub(crate) struct SecondState {
    pub(crate) first_types: State,
    pub(crate) name_map: NameMap<str, u64>,
    pub(crate) path_map: NameMap<Path, u64>,
    pub(crate) flat_map: FlatMap<u64, Option<i8>>,
    pub(crate) btree_map: BTreeMap<String, u64>,
    pub(crate) btree_set: BTreeSet<u64>,
}

impl SecondState {
    pub(crate) fn sample() -> Self {
        Self {
            first_types: State::sample(),
            name_map: names().collect(),
            path_map: paths().collect(),
            flat_map: pairs().collect(),
            btree_map: names().collect(),
            btree_set: numbers().collect(),
        }
    }
}
