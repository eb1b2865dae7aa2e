//! The API and the standard traits, on one thread.

use std::collections::BTreeMap;

use super::Fixture;
use super::model::{HASHINGS, Model, Op, contents, fill, model_of, seeded};
use crate::{Hashing, Key, Value};

pub fn every_operation_on_present_and_absent_keys(fixture: &Fixture) {
    fixture.counting_drops(|drops| {
        for hashing in HASHINGS.into_iter().chain([Hashing::Constant(0)]) {
            for op in Op::all(100) {
                for (len, id) in [(0, 0), (1, 0), (5, 2), (5, 3), (5, 7), (5, u64::MAX)] {
                    let map = fixture.filled(hashing, len, drops);
                    let mut model = model_of(0..len);
                    let context = format!("{op:?} on key {id} of {len} with {hashing:?}");
                    let reply = op.apply(&*map.pin(), id, drops);
                    assert_eq!(reply, op.apply_to_model(&mut model, id), "{context}");
                    assert_eq!(contents(&*map), model, "{context}");
                }
            }
        }
    });
}

pub fn random_operations_match_std(fixture: &Fixture) {
    for (case, key_count) in (0..9).zip([4, 40, 300, 40].into_iter().cycle()) {
        fixture.counting_drops(|drops| {
            let mut rng = seeded(case);
            let map = (fixture.new)(HASHINGS[case as usize % HASHINGS.len()]);
            let mut model = Model::new();
            for step in 0..900 {
                let id = rng.u64(..key_count);
                // Tides of inserts and removes make the map grow and shrink.
                let op = match (step / 300, rng.bool()) {
                    (0, true) => Op::Insert(step),
                    (2, true) => Op::Remove,
                    _ => Op::random(&mut rng),
                };
                let reply = op.apply(&*map.pin(), id, drops);
                assert_eq!(
                    reply,
                    op.apply_to_model(&mut model, id),
                    "case {case}, step {step}"
                );
                if rng.u32(..200) == 0 {
                    let keep = |id: u64, number: u64| !(id ^ number).is_multiple_of(4);
                    map.pin()
                        .retain(&mut |key, value| keep(key.id(), value.number()));
                    model.retain(|&id, &mut number| keep(id, number));
                }
                if rng.u32(..1000) == 0 {
                    map.pin().clear();
                    model.clear();
                }
                map.validate();
                if model.len() < 8 || step % 16 == 0 {
                    assert_eq!(contents(&*map), model, "case {case}, step {step}");
                }
            }
        });
    }
}

pub fn a_large_map_grows_and_drains(fixture: &Fixture) {
    const LEN: u64 = 5000;
    fixture.counting_drops(|drops| {
        let map = fixture.filled(Hashing::Mixed, LEN, drops);
        assert_eq!(contents(&*map), model_of(0..LEN));
        for id in 0..LEN - 3 {
            assert_eq!(
                map.pin_without_hook().remove(&Key::new(id)),
                Some(&Value::new(id))
            );
        }
        assert_eq!(contents(&*map), model_of(LEN - 3..LEN));
    });
}

pub fn insert_replaces_the_key_and_try_insert_hands_it_back(fixture: &Fixture) {
    let map = (fixture.new)(Hashing::Mixed);
    let map = map.pin();
    let key = |stamp| Key::new(1).stamped(stamp);
    let stored_stamp = || map.get_key_value(&key(0)).unwrap().0.stamp();

    map.insert(key(1), Value::new(10));
    map.insert(key(2), Value::new(20));
    assert_eq!(stored_stamp(), 2);

    let (current, refused_key, refused) = *map.try_insert(key(3), Value::new(30)).unwrap_err();
    assert_eq!(
        (current.number(), refused_key.stamp(), refused.number()),
        (20, 3, 30)
    );
    map.get_or_insert_with(key(4), &mut || panic!("the key is present"));
    assert_eq!(stored_stamp(), 2);
    assert_eq!(map.remove_entry(&key(5)).unwrap().0.stamp(), 2);

    assert_eq!(
        map.update(key(6), &mut |_| panic!("the key is absent")),
        None
    );
    assert_eq!(
        map.remove_if(&key(7), &mut |_, _| panic!("the key is absent")),
        None
    );
    map.try_insert(key(8), Value::new(80)).unwrap();
    assert_eq!(stored_stamp(), 8);
}

pub fn keys_values_retain_and_clear(fixture: &Fixture) {
    fixture.counting_drops(|drops| {
        for hashing in HASHINGS {
            let map = fixture.filled(hashing, 50, drops);
            let pinned = map.pin();
            let sorted = |mut numbers: Vec<u64>| {
                numbers.sort_unstable();
                numbers
            };
            let all = Vec::from_iter(0..50);
            assert_eq!(sorted(pinned.keys().map(Key::id).collect()), all);
            assert_eq!(sorted(pinned.values().map(Value::number).collect()), all);
            let (at_least, at_most) = pinned.iter().size_hint();
            assert!(at_least <= 50 && at_most.is_none_or(|at_most| at_most >= 50));

            let mut visited = Vec::new();
            pinned.retain(&mut |key, _| {
                visited.push(key.id());
                key.id() < 20
            });
            assert_eq!(sorted(visited), all);
            assert_eq!(contents(&*map), model_of(0..20));

            pinned.clear();
            assert_eq!(contents(&*map), Model::new());
            fill(&*pinned, 10..30, drops);
            assert_eq!(contents(&*map), model_of(10..30));
        }
    });
}

/// Promises 3 and 4, with the writes placed between an iterator's steps.
pub fn an_iterator_survives_writes_between_its_steps(fixture: &Fixture) {
    const STABLE: u64 = 24;
    // Ids are spread so that the other keys fall between the stable ones in a tree too.
    const SPACING: u64 = 8;
    fixture.counting_drops(|drops| {
        for case in 0..9 {
            let mut rng = seeded(case);
            let map = (fixture.new)(HASHINGS[case as usize % HASHINGS.len()]);
            let (hooked, bulk) = (map.pin(), map.pin_without_hook());
            let is_gone = |id: u64| id % SPACING == 1;
            fill(&*bulk, 0..STABLE * SPACING, drops);
            bulk.retain(&mut |key, _| !is_gone(key.id()));

            let mut stable_seen = Vec::new();
            for (step, (key, _)) in hooked.iter().enumerate() {
                assert!(!is_gone(key.id()), "{key:?} was absent throughout");
                assert!(step < 10_000, "the iterator does not end");
                if key.id() % SPACING != 0 {
                    continue;
                }
                stable_seen.push(key.id());
                let op = if rng.bool() {
                    Op::TryInsert(0)
                } else {
                    Op::Remove
                };
                for id in (0..STABLE * SPACING).filter(|id| id % SPACING > 1) {
                    op.apply(&*bulk, id, drops);
                }
                for id in [key.id(), rng.u64(..STABLE) * SPACING] {
                    Op::Insert(0).apply(&*hooked, id, drops);
                }
            }
            stable_seen.sort_unstable();
            assert_eq!(
                stable_seen,
                Vec::from_iter((0..STABLE).map(|n| n * SPACING)),
                "case {case}"
            );
        }
    });
}

pub fn debug_and_default(fixture: &Fixture) {
    let map = (fixture.default)();
    assert_eq!(contents(&*map), Model::new());
    assert_eq!(format!("{map:?}"), "{}");
    map.pin().insert(Key::new(1), Value::new(2));
    assert_eq!(
        format!("{map:?} {map:#?}"),
        format!("{0:?} {0:#?}", BTreeMap::from([(1, 2)]))
    );
}

pub fn clones_are_equal_and_independent(fixture: &Fixture) {
    fixture.counting_drops(|drops| {
        let map = fixture.filled(Hashing::Mixed, 40, drops);
        let clone = map.clone_map();
        let assert_equal = |expected| {
            assert_eq!(
                (map.equals(&*clone), clone.equals(&*map)),
                (expected, expected)
            );
        };
        assert_equal(true);
        // Another value; one key fewer; as many keys but not the same; the same by another route.
        let steps = [
            (Op::Insert(0), 7),
            (Op::Remove, 7),
            (Op::Insert(7), 99),
            (Op::Remove, 99),
        ];
        for (op, id) in steps {
            op.apply(&*clone.pin(), id, drops);
            assert_equal(false);
        }
        Op::Insert(7).apply(&*clone.pin(), 7, drops);
        assert_equal(true);
        drop(map);
        assert_eq!(contents(&*clone), model_of(0..40));
    });
}

pub fn collect_and_extend_keep_the_last_duplicate(fixture: &Fixture) {
    fixture.counting_drops(|drops| {
        let pairs = |start: u64| (start..start + 100).map(move |n| (n * 7 % (start + 30), n));
        let entry = |(id, number)| (Key::tracked(id, drops), Value::tracked(number, drops));
        let mut map = (fixture.collect)(pairs(0).map(entry).collect());
        let mut model = Model::from_iter(pairs(0));
        assert_eq!(contents(&*map), model);
        map.extend(pairs(20).map(entry).collect());
        model.extend(pairs(20));
        assert_eq!(contents(&*map), model);
    });
}

pub fn into_iter_hands_over_each_entry_once(fixture: &Fixture) {
    fixture.counting_drops(|drops| {
        // Some of these lengths leave a resize half done.
        for len in (0..70).chain([130, 260]) {
            let filled = || {
                let map = fixture.filled(Hashing::Mixed, len + 1, drops);
                map.pin().remove(&Key::new(len));
                map
            };
            let entries = filled()
                .into_entries()
                .map(|(key, value)| (key.id(), value.number()));
            let mut entries = Vec::from_iter(entries);
            entries.sort_unstable();
            assert_eq!(entries, Vec::from_iter(model_of(0..len)));

            let half = len as usize / 2;
            assert_eq!(filled().into_entries().take(half).count(), half);
        }
    });
}
