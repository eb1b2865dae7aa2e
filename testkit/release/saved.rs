//! What a release serialised opens whole, and is still written in the same form.
#![cfg(not(loom))]

mod state;

use rp_btree::{BTreeMap, BTreeSet};
use rp_hash::{FlatMap, NameMap};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use urcu_core::start_read;

use crate::state::{Job, SecondState, State, names, numbers, pairs, paths};

/// The files in which one release saved its state.
struct Saved {
    json: &'static str,
    bincode: &'static [u8],
}

const FIRST: Saved = Saved {
    json: include_str!("1a53c9a/state.json"),
    bincode: include_bytes!("1a53c9a/state.bincode"),
};
const SECOND: Saved = Saved {
    json: include_str!("6969193/state.json"),
    bincode: include_bytes!("6969193/state.bincode"),
};

impl Saved {
    fn opened<T: DeserializeOwned>(&self) -> [T; 2] {
        [
            serde_json::from_str(self.json).unwrap(),
            bincode::deserialize(self.bincode).unwrap(),
        ]
    }

    /// `hash_set` is the JSON pointer of the one array whose order is that of its hashes.
    fn assert_same_form(&self, today: &impl Serialize, hash_set: &str) {
        let in_order = |mut state: Value| {
            let set = state.pointer_mut(hash_set).and_then(Value::as_array_mut);
            set.unwrap().sort_by_key(Value::as_u64);
            state
        };
        assert_eq!(
            in_order(serde_json::to_value(today).unwrap()),
            in_order(serde_json::from_str(self.json).unwrap())
        );
        let bytes = bincode::serialize(today).unwrap();
        assert_eq!(sorted(&bytes), sorted(self.bincode));
    }
}

fn sorted<T: Ord>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut items = Vec::from_iter(items);
    items.sort();
    items
}

fn assert_whole<N, P, O, S>(state: State<N, P, O, S>)
where
    N: IntoIterator<Item = (String, u64)>,
    P: IntoIterator<Item = (u64, Option<i8>)>,
    O: IntoIterator<Item = (String, u64)>,
    S: IntoIterator<Item = u64>,
{
    let (guard, id) = (start_read(), |job: &Job| job.id);
    let (numbers, names) = (Vec::from_iter(numbers()), sorted(names()));
    assert_eq!(*state.cell.rp_read(&guard), numbers);
    assert_eq!(sorted(state.hash_map), names);
    assert_eq!(sorted(state.hash_set), numbers);
    assert_eq!(sorted(state.non_blocking), sorted(pairs()));
    assert_eq!(sorted(state.split_ordered), names);
    assert_eq!(sorted(state.object_table), names);
    assert_eq!(Vec::from_iter(state.tree_map), names);
    assert_eq!(Vec::from_iter(state.tree_set), numbers);
    assert_eq!(Vec::from_iter(state.list.iter(&guard).map(id)), numbers);
    assert_eq!(Vec::from_iter(state.hlist.iter(&guard).map(id)), numbers);
    assert!(state.sorted_list.iter(&guard).eq(&numbers));
}

#[test]
fn each_released_type_opens_whole() {
    FIRST.opened::<State>().into_iter().for_each(assert_whole);
    for state in SECOND.opened::<SecondState>() {
        assert_whole(state.first_types);
        assert_eq!(sorted(state.name_map), sorted(names()));
        assert_eq!(sorted(state.path_map), sorted(paths()));
        assert_eq!(sorted(state.flat_map), sorted(pairs()));
        assert_eq!(Vec::from_iter(state.btree_map), sorted(names()));
        assert_eq!(Vec::from_iter(state.btree_set), sorted(numbers()));
    }
}

#[test]
fn a_later_type_opens_what_the_one_that_it_replaces_saved() {
    type Later =
        State<NameMap<str, u64>, FlatMap<u64, Option<i8>>, BTreeMap<String, u64>, BTreeSet<u64>>;
    FIRST.opened::<Later>().into_iter().for_each(assert_whole);
}

#[test]
fn the_form_is_unchanged_but_for_the_order_of_hashes() {
    FIRST.assert_same_form(&State::sample(), "/hash_set");
    SECOND.assert_same_form(&SecondState::sample(), "/first_types/hash_set");
}
