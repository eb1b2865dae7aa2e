//! The roster. Each use of a map with new key or value types costs compile time, so rows with
//! strings enter only the peers that could win them.

use std::collections::{BTreeMap, HashMap};
use std::sync::RwLock;

use super::driver::{GetMany, read_only};
use super::peers::Sharded;
use super::{Hasher, Key, MapKind, Value};
use crate::harness::Label;

pub(crate) const HASH_MAP: Label = Label::ours("rp_hash::HashMap");
pub(crate) const NAME_MAP: Label = Label::ours("rp_hash::NameMap");
pub(crate) const NAME_GET_MANY: Label = Label::ours("rp_hash::NameMap, get_many");
pub(crate) const GET_MANY: Label = Label::ours("rp_hash::HashMap, get_many");
pub(crate) const FLAT_MAP: Label = Label::ours("rp_hash::FlatMap");
pub(crate) const FLAT_GET_MANY: Label = Label::ours("rp_hash::FlatMap, get_many");
pub(crate) const SPLIT_ORDERED: Label = Label::ours("rp_hash::SplitOrderedMap");
pub(crate) const NON_BLOCKING: Label = Label::ours("rp_hash::NonBlockingMap");
pub(crate) const OBJECT_TABLE: Label = Label::ours("rp_hash::ObjectTable");
pub(crate) const TREE_MAP: Label = Label::ours("rp_rbtree::TreeMap");
pub(crate) const BTREE_MAP: Label = Label::ours("rp_btree::BTreeMap");

pub(crate) const PAPAYA: Label = Label::peer("papaya");
pub(crate) const FLURRY: Label = Label::peer("flurry");
pub(crate) const DASHMAP: Label = Label::peer("dashmap");
pub(crate) const DASHMAP_4096: Label = Label::peer("dashmap, 4,096 shards");
pub(crate) const SCC_MAP: Label = Label::peer("scc::HashMap");
pub(crate) const SCC_INDEX: Label = Label::peer("scc::HashIndex");
pub(crate) const SCC_TREE: Label = Label::peer("scc::TreeIndex");
pub(crate) const HORDE: Label = Label::peer("horde");
pub(crate) const LEAPFROG: Label = Label::peer("leapfrog");
pub(crate) const SKIPLIST: Label = Label::peer("crossbeam-skiplist");
pub(crate) const MASSTREE: Label = Label::peer("masstree");
pub(crate) const ARCTIC: Label = Label::peer("arctic-map");
pub(crate) const LOCKED_HASH: Label = Label::peer("RwLock<HashMap>");
pub(crate) const LOCKED_TREE: Label = Label::peer("RwLock<BTreeMap>");

pub(crate) const HASH_LIMIT: Label = Label::limit("std HashMap, unsynchronised");
pub(crate) const TREE_LIMIT: Label = Label::limit("std BTreeMap, unsynchronised");

pub(crate) fn hash_map<K: Key, V: Value>() -> MapKind {
    MapKind::of::<rp_hash::HashMap<K, V, Hasher>, K, V>(HASH_MAP)
}

pub(crate) fn name_map() -> MapKind {
    MapKind::of::<rp_hash::NameMap<str, u64, Hasher>, _, _>(NAME_MAP)
}

pub(crate) fn get_many() -> MapKind {
    MapKind::new(GET_MANY, GetMany::<rp_hash::HashMap<_, _, _>>::build)
}

pub(crate) fn flat_map<V: Value>() -> MapKind {
    MapKind::of::<rp_hash::FlatMap<u64, V, Hasher>, _, _>(FLAT_MAP)
}

pub(crate) fn flat_get_many() -> MapKind {
    MapKind::new(FLAT_GET_MANY, GetMany::<rp_hash::FlatMap<_, _, _>>::build)
}

/// The peers that keep their entries in the table and read them without a lock.
pub(crate) fn flat_peers() -> Vec<MapKind> {
    vec![
        MapKind::of::<horde::SyncTable<u64, u64, Hasher>, _, _>(HORDE)
            .with_write_note("horde does less: its insert leaves a present key alone."),
        MapKind::of::<leapfrog::LeapMap<u64, u64, Hasher>, _, _>(LEAPFROG),
    ]
}

pub(crate) fn split_ordered() -> MapKind {
    MapKind::of::<rp_hash::SplitOrderedMap<u64, u64, Hasher>, _, _>(SPLIT_ORDERED)
}

pub(crate) fn non_blocking<K: Key>() -> MapKind {
    MapKind::of::<rp_hash::NonBlockingMap<K, u64, Hasher>, K, _>(NON_BLOCKING)
}

pub(crate) fn papaya<K: Key, V: Value>() -> MapKind {
    MapKind::of::<papaya::HashMap<K, V, Hasher>, K, V>(PAPAYA)
}

pub(crate) fn dashmap<K: Key, V: Value>() -> MapKind {
    MapKind::of::<Sharded<K, V>, K, V>(DASHMAP)
}

pub(crate) fn dashmap_4096() -> MapKind {
    MapKind::of::<Sharded<String, u64, 4096>, _, _>(DASHMAP_4096)
}

pub(crate) const SCC_INDEX_WRITE_NOTE: &str =
    "scc::HashIndex does less: its insert leaves a present key alone.";

pub(crate) fn scc_index<K: Key, V: Value>() -> MapKind {
    MapKind::of::<scc::HashIndex<K, V, Hasher>, K, V>(SCC_INDEX)
        .with_write_note(SCC_INDEX_WRITE_NOTE)
}

pub(crate) fn hash_limit<K: Key, V: Value>() -> MapKind {
    MapKind::new(HASH_LIMIT, |contents| {
        read_only(
            contents,
            #[inline(always)]
            |map: &HashMap<K, V, Hasher>, key| map.get(key),
        )
    })
}

/// `HashMap` and the peers that lead some row.
pub(crate) fn leading_hash_maps<K: Key, V: Value>() -> Vec<MapKind> {
    vec![
        hash_map::<K, V>(),
        papaya::<K, V>(),
        dashmap::<K, V>(),
        scc_index::<K, V>(),
        MapKind::of::<scc::HashMap<K, V, Hasher>, K, V>(SCC_MAP),
    ]
}

/// `HashMap` and all its peers.
pub(crate) fn hash_maps<K: Key>() -> Vec<MapKind> {
    let mut kinds = leading_hash_maps::<K, u64>();
    kinds.push(MapKind::of::<flurry::HashMap<K, u64, Hasher>, K, _>(FLURRY));
    kinds.push(MapKind::of::<RwLock<HashMap<K, u64, Hasher>>, K, _>(
        LOCKED_HASH,
    ));
    kinds
}

/// All our hash maps of integers, and the peers that take any key.
pub(crate) fn every_hash_map() -> Vec<MapKind> {
    let mut kinds = hash_maps::<u64>();
    kinds.splice(
        1..1,
        [flat_map::<u64>(), split_ordered(), non_blocking::<u64>()],
    );
    kinds
}

pub(crate) fn btree_map<K: Key>() -> MapKind {
    MapKind::of::<rp_btree::BTreeMap<K, u64>, K, _>(BTREE_MAP)
}

/// Both our trees, and the peers that take any key.
pub(crate) fn trees<K: Key>() -> Vec<MapKind> {
    vec![
        MapKind::of::<rp_rbtree::TreeMap<K, u64>, K, _>(TREE_MAP),
        btree_map::<K>(),
        MapKind::of::<crossbeam_skiplist::SkipList<K, u64>, K, _>(SKIPLIST),
        MapKind::of::<scc::TreeIndex<K, u64>, K, _>(SCC_TREE)
            .with_write_note("scc::TreeIndex does less: its insert leaves a present key alone."),
        MapKind::of::<RwLock<BTreeMap<K, u64>>, K, _>(LOCKED_TREE),
    ]
}

#[cfg(feature = "radix-peers")]
pub(crate) fn radix_trees<K: super::radix_peers::RadixKey>() -> Vec<MapKind> {
    vec![
        MapKind::of::<masstree::MassTree<u64>, K, _>(MASSTREE),
        MapKind::of::<K::Arctic, K, _>(ARCTIC),
    ]
}

#[cfg(not(feature = "radix-peers"))]
#[allow(
    clippy::extra_unused_type_parameters,
    reason = "it stands in for the one above"
)]
pub(crate) fn radix_trees<K>() -> Vec<MapKind> {
    let missing = |label| MapKind::missing(label, "build with `--features radix-peers`");
    vec![missing(MASSTREE), missing(ARCTIC)]
}

pub(crate) fn tree_limit() -> MapKind {
    MapKind::new(TREE_LIMIT, |contents| {
        read_only(contents, |map: &BTreeMap<u64, u64>, key| map.get(key))
    })
}
