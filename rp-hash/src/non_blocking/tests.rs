//! Property tests against std's map, with a structural validator run after every step.
//!
//! Writes finish small resizes at once, so the steps also start resizes and copy single slots directly.
//! That leaves the table as stalled threads would: frozen, half copied, several arrays deep.

use std::collections::{BTreeMap, HashMap, HashSet};

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use urcu_core::{Guard, Memb, start_read};

use super::array::{Array, GROUP_SIZE, Slot};
use super::entries::deref_non_null;
use super::sizing;
use super::slot::{KeyState, SlotKey, ValueState};
use super::table::OpenTable;
use crate::table::{Entry, Table, TablePut, TableWrite};

type TestTable = OpenTable<u16, u32, Memb>;

#[derive(Clone, Copy, Debug)]
enum Step {
    Insert(u16),
    Remove(u16),
    Reserve(usize),
    ShrinkToFit,
    /// Links an array of `GROUP_SIZE << n` slots, which may be far too small, after the newest array.
    StartResize(u8),
    /// Freezes a key's slot in the root, and maybe copies it without marking it moved.
    StallCopy(u16, bool),
}

fn steps() -> impl Strategy<Value = Vec<Step>> {
    let key = || 0..120_u16;
    let step = prop_oneof![
        24 => key().prop_map(Step::Insert),
        12 => key().prop_map(Step::Remove),
        1 => (0..200_usize).prop_map(Step::Reserve),
        1 => Just(Step::ShrinkToFit),
        6 => (0..6_u8).prop_map(Step::StartResize),
        12 => (key(), any::<bool>()).prop_map(|(key, copied)| Step::StallCopy(key, copied)),
    ];
    prop::collection::vec(step, 0..300)
}

struct Harness<'t> {
    table: &'t TestTable,
    model: BTreeMap<u16, u32>,
    /// Keys that are equal modulo this have one hash.
    hashes: u16,
}

impl Harness<'_> {
    fn hash(&self, key: u16) -> u64 {
        u64::from(key % self.hashes).wrapping_pow(7)
    }

    fn apply(&mut self, step: Step, value: u32, guard: &Guard) {
        let table = self.table;
        match step {
            Step::Insert(key) => {
                let current = table.find(self.hash(key), &key, guard);
                let old = self.model.insert(key, value);
                assert_eq!(current.map(|entry| *entry.value()), old);
                let written = match current {
                    Some(entry) => table
                        .replace(self.hash(key), entry, key, value, guard)
                        .is_ok(),
                    None => table
                        .insert_absent(self.hash(key), key, value, guard)
                        .is_ok(),
                };
                assert!(written);
                assert!(table.insert_absent(self.hash(key), key, 0, guard).is_err());
                assert!(!current.is_some_and(|stale| table.remove(self.hash(key), stale, guard)));
            }
            Step::Remove(key) => {
                let current = table.find(self.hash(key), &key, guard);
                let removed =
                    current.is_some_and(|entry| table.remove(self.hash(key), entry, guard));
                assert_eq!(removed, self.model.remove(&key).is_some());
                assert!(current.is_none_or(|stale| {
                    table.replace(self.hash(key), stale, key, 0, guard).is_err()
                }));
            }
            Step::Reserve(additional) => {
                table.reserve(additional, |&key| self.hash(key), guard);
                assert!(table.capacity(guard) >= table.len() + additional);
                assert!(!table.help_resize(guard));
            }
            Step::ShrinkToFit => {
                table.shrink_to_fit(|&key| self.hash(key), guard);
                let slots = table.root(guard).map_or(0, Array::slots);
                assert!(slots <= sizing::slots_to_fit(table.len()));
                assert!(!table.help_resize(guard));
            }
            Step::StartResize(size) => {
                if let Some(root) = table.root(guard) {
                    let newest = root.with_successors(guard).last().unwrap();
                    table.install(&newest.next, GROUP_SIZE << size, guard);
                }
            }
            Step::StallCopy(key, copied) => {
                self.stall_copy(SlotKey::new(self.hash(key)), copied, guard);
            }
        }
    }

    fn stall_copy(&self, key: SlotKey, copied: bool, guard: &Guard) {
        if let Some(root) = self.table.root(guard)
            && let Some(next) = root.successor(guard)
            && let Some(source) = root.slot_of(key)
            && let live @ ValueState::Live(entries) = source.value().load(guard)
        {
            assert!(
                source
                    .value()
                    .change(live, ValueState::Frozen(entries), guard)
            );
            if copied {
                let target = self.table.claim_from(next, key, guard);
                assert!(target.value().change(ValueState::Unwritten, live, guard));
            }
        }
    }

    fn check_contents(&self, guard: &Guard) {
        assert_eq!(self.table.len(), self.model.len());
        for key in 0..120 {
            let found = self.table.find(self.hash(key), &key, guard);
            assert_eq!(found.map(Entry::value), self.model.get(&key));
        }
        let entries = self.table.iter(guard);
        let mut entries = Vec::from_iter(entries.map(|entry| (entry.key(), entry.value())));
        entries.sort_unstable();
        assert_eq!(entries, Vec::from_iter(&self.model));
    }

    /// Checks the invariants that `OpenTable`, `Array` and the state machine declare.
    fn validate(&self, guard: &Guard) {
        let Some(root) = self.table.root(guard) else {
            return;
        };
        // For each hash whose authoritative slot has been met: the nodes that a copy of that slot may hold.
        let mut authoritative = HashMap::new();
        for (depth, array) in root.with_successors(guard).enumerate() {
            for (key, slot) in validate_keys(array, guard) {
                let state = slot.value().load(guard);
                let nodes = match state {
                    ValueState::Live(entries) | ValueState::Frozen(entries) => {
                        Vec::from_iter(entries.nodes(guard).map(|node| deref_non_null(node).key))
                    }
                    _ => Vec::new(),
                };
                assert!(nodes.iter().all(|&k| SlotKey::new(self.hash(k)) == key));
                let frozen = matches!(state, ValueState::Frozen(_));
                if frozen || matches!(state, ValueState::Moved) {
                    assert!(depth == 0 && array.successor(guard).is_some());
                }
                if !matches!(state, ValueState::Moved) {
                    let copy = frozen.then(|| nodes.clone());
                    if let Some(allowed) = authoritative.insert(key, copy) {
                        assert_eq!(Some(nodes), allowed, "two authoritative slots for one hash");
                    }
                }
            }
        }
    }
}

/// Checks one array's key words and tags, and returns its claimed slots.
fn validate_keys<'g>(
    array: &'g Array<u16, u32, Memb>,
    guard: &'g Guard,
) -> Vec<(SlotKey, Slot<'g, u16, u32, Memb>)> {
    let mut claimed = Vec::new();
    for group in 0..array.groups() {
        let mut tags = 0;
        let mut all_claimed = true;
        for lane in 0..GROUP_SIZE {
            let slot = array.slot(group, lane);
            let state = slot.key().load();
            assert!(all_claimed || state == KeyState::Empty, "a gap in a group");
            if let KeyState::Claimed(key) = state {
                assert!(array.slot_of(key).is_some(), "a probe stops short");
                tags |= key.tag().in_lane(lane);
                claimed.push((key, slot));
            } else {
                assert!(state == KeyState::Empty || array.successor(guard).is_some());
                assert!(matches!(slot.value().load(guard), ValueState::Unwritten));
                all_claimed = false;
            }
        }
        assert_eq!(array.tags(group).0, tags);
    }
    let distinct: HashSet<_> = claimed.iter().map(|&(key, _)| key).collect();
    assert_eq!(distinct.len(), claimed.len(), "one hash has two slots");
    assert_eq!(array.claimed.sum(), claimed.len());
    claimed
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 96,
        rng_seed: RngSeed::Fixed(2007),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn behaves_like_a_std_map(
        steps in steps(),
        hashes in prop::sample::select(&[1, 40, 120, 120][..]),
        scan_from in 0..300_usize,
    ) {
        let table = TestTable::with_capacity(0);
        let mut harness = Harness { table: &table, model: BTreeMap::new(), hashes };
        let guard = &start_read();
        let (before, during) = steps.split_at(scan_from.min(steps.len()));
        for (value, &step) in (1..).zip(before) {
            harness.apply(step, value, guard);
            harness.validate(guard);
            harness.check_contents(guard);
        }

        // One scan runs beside the remaining steps.
        let mut scan = table.iter(guard);
        let mut stable = HashSet::<u16>::from_iter(harness.model.keys().copied());
        let mut ever_present = stable.clone();
        let mut scanned = Vec::new();
        for (value, &step) in (1000..).zip(during) {
            harness.apply(step, value, guard);
            harness.validate(guard);
            harness.check_contents(guard);
            stable.retain(|key| harness.model.contains_key(key));
            ever_present.extend(harness.model.keys());
            if value % 4 == 0 {
                scanned.extend(scan.next().map(|entry| *entry.key()));
            }
        }
        scanned.extend(scan.map(|entry| *entry.key()));
        let distinct = HashSet::from_iter(scanned.iter().copied());
        prop_assert_eq!(distinct.len(), scanned.len());
        prop_assert!(stable.is_subset(&distinct) && distinct.is_subset(&ever_present));

        // A real thread never leaves a word frozen.
        if let Some(root) = harness.table.root(guard)
            && (0..root.slots()).any(|index| {
                let state = root.slot(index / GROUP_SIZE, index % GROUP_SIZE).value().load(guard);
                matches!(state, ValueState::Frozen(_))
            })
        {
            harness.table.finish_resize(guard);
        }
        let model = harness.model;
        let owned = Vec::from_iter(table.into_entries());
        prop_assert_eq!(owned.len(), model.len());
        prop_assert_eq!(BTreeMap::from_iter(owned), model);
    }
}
