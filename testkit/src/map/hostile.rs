//! Promise 1: the user's code panics, lies and calls back in.

use std::sync::Arc;

use super::model::{HASHINGS, Model, Op, contents, fill, model_of, scripted, seeded};
use super::{Fixture, Pinned, Subject};
use crate::{
    Answer, Call, DropCounter, Hashing, Key, Value, at_nth_call, catch_panic, panic_at_nth_call,
    quiet_panic, with_script,
};

const LEN: u64 = 6;

pub fn a_panic_at_any_call_leaves_an_operation_done_or_undone(fixture: &Fixture) {
    fixture.counting_drops(|drops| {
        for hashing in [Hashing::Mixed, Hashing::Constant(0)] {
            for (op, id) in Op::all(100).into_iter().flat_map(|op| [(op, 2), (op, LEN)]) {
                let before = model_of(0..LEN);
                let mut after = before.clone();
                op.apply_to_model(&mut after, id);
                for n in 0.. {
                    let map = fixture.filled(hashing, LEN, drops);
                    if !panic_at_nth_call(n, || _ = op.apply(&*map.pin(), id, drops)) {
                        break;
                    }
                    let mut model = contents(&*map);
                    assert!(
                        model == before || model == after,
                        "{op:?}, call {n}: {model:?}"
                    );
                    let reply = op.apply(&*map.pin(), id, drops);
                    assert_eq!(reply, op.apply_to_model(&mut model, id), "{op:?}, call {n}");
                }
            }
        }
    });
}

/// Reaches the calls that resizing and rebalancing make.
pub fn a_panic_at_any_call_while_growing_and_draining(fixture: &Fixture) {
    fixture.counting_drops(|drops| {
        let map = (fixture.new)(Hashing::Mixed);
        let mut model = Model::new();
        let mut ids = Vec::from_iter(0..70);
        for op in [Op::Insert(1), Op::Remove] {
            seeded(model.len() as u64).shuffle(&mut ids);
            for &id in &ids {
                let before = model.clone();
                op.apply_to_model(&mut model, id);
                let mut n = 0;
                while panic_at_nth_call(n, || _ = op.apply(&*map.pin_without_hook(), id, drops)) {
                    let now = contents(&*map);
                    assert!(now == before || now == model, "{op:?} of {id}, call {n}");
                    n += 1;
                }
                assert_eq!(contents(&*map), model);
            }
        }
    });
}

pub fn a_panic_at_any_call_of_a_bulk_operation(fixture: &Fixture) {
    type Bulk = fn(&Fixture, &mut dyn Subject, DropCounter);
    fn entries(drops: DropCounter) -> Vec<(Key, Value)> {
        let entry = |id| (Key::tracked(id, drops), Value::tracked(id, drops));
        [3, 9, 1, 9, 8].map(entry).into()
    }
    let operations: [Bulk; 7] = [
        |_, map, _| map.pin().retain(&mut |key, _| scripted(key.id() % 2 == 0)),
        |_, map, _| map.pin().clear(),
        |_, map, _| map.pin().iter().for_each(drop),
        |_, map, _| drop(map.clone_map()),
        |_, map, _| assert!(map.equals(map)),
        |_, map, drops| map.extend(entries(drops)),
        |fixture, _, drops| drop((fixture.collect)(entries(drops))),
    ];
    fixture.counting_drops(|drops| {
        for hashing in [Hashing::Mixed, Hashing::Constant(0)] {
            for operation in operations {
                for n in 0.. {
                    let mut map = fixture.filled(hashing, LEN, drops);
                    if !panic_at_nth_call(n, || operation(fixture, &mut *map, drops)) {
                        break;
                    }
                    assert!(contents(&*map).iter().all(|(id, number)| id == number));
                    fill(&*map.pin(), 0..10, drops);
                    assert_eq!(contents(&*map), model_of(0..10));
                }
            }
        }
    });
}

pub fn an_iterator_goes_on_after_a_panic(fixture: &Fixture) {
    fixture.counting_drops(|drops| {
        let map = fixture.filled(Hashing::Constant(0), 20, drops);
        let pinned = map.pin();
        assert_no_panic_costs_an_entry(20, || pinned.iter().map(|(key, _)| key.id()));
    });
}

/// Panics at each call of a fresh `scan` in turn. Going on, it must have yielded each of `0..len` once.
pub(super) fn assert_no_panic_costs_an_entry<I: Iterator<Item = u64>>(
    len: u64,
    scan: impl Fn() -> I,
) {
    for n in 0.. {
        let (mut ids, mut seen) = (scan(), Vec::new());
        let mut go_on = || ids.by_ref().for_each(|id| seen.push(id));
        let panicked = panic_at_nth_call(n, &mut go_on);
        go_on();
        seen.sort_unstable();
        assert_eq!(seen, Vec::from_iter(0..len), "call {n}");
        if !panicked {
            break;
        }
    }
}

pub fn lying_keys_get_wrong_answers_at_worst(fixture: &Fixture) {
    for (case, one_lie_in) in (0..9).zip([1, 3, 20, 5].into_iter().cycle()) {
        fixture.counting_drops(|drops| {
            let (mut rng, mut liar) = (seeded(case), seeded(case + 100));
            let script = |_| match liar.u32(..one_lie_in) {
                0 => Answer::Lie(liar.u64(..60)),
                _ => Answer::Truth,
            };
            with_script(script, || {
                let map = (fixture.new)(HASHINGS[case as usize % HASHINGS.len()]);
                for step in 1..=400 {
                    Op::random(&mut rng).apply(&*map.pin(), rng.u64(..60), drops);
                    assert!(map.len() <= step, "the length is wild");
                    if step % 100 == 0 {
                        map.pin()
                            .iter()
                            .for_each(|(key, value)| _ = (key.id(), value.number()));
                        map.pin().retain(&mut |_, value| value.number() % 5 != 0);
                    }
                }
                match case % 4 {
                    0 => map.pin().clear(),
                    1 => drop(map.clone_map()),
                    2 => map.into_entries().for_each(drop),
                    _ => drop(map),
                }
            });
        });
    }
}

/// A refusal explains itself, which a failed assertion or `unwrap` does not.
#[track_caller]
fn assert_is_refusal(message: &str) {
    let accidents = [
        "assertion",
        "unwrap",
        "unreachable",
        "tracked value",
        "overflow",
        "the index",
    ];
    let is_accident = accidents.iter().any(|word| message.contains(word));
    assert!(
        message.len() > 20 && !is_accident,
        "not a reason: {message:?}"
    );
}

pub fn any_call_may_read_the_same_map(fixture: &Fixture) {
    fixture.counting_drops(|drops| {
        for hashing in [Hashing::Mixed, Hashing::Constant(0)] {
            let map = fixture.filled(hashing, LEN, drops);
            let mut model = model_of(0..LEN);
            let read = |_| {
                let pinned = map.pin();
                assert!(pinned.contains_key(&Key::new(0)));
                assert_eq!(pinned.keys().filter(|key| key.id() == 0).count(), 1);
                Answer::Truth
            };
            for (op, id) in Op::all(100).into_iter().flat_map(|op| [(op, 2), (op, LEN)]) {
                let reply = with_script(read, || op.apply(&*map.pin(), id, drops));
                assert_eq!(reply, op.apply_to_model(&mut model, id), "{op:?}");
            }
        }
    });
}

pub fn any_call_may_write_to_the_same_map_or_is_told_why_not(fixture: &Fixture) {
    type Interruption = fn(&dyn Pinned, u64, DropCounter);
    let interruptions: [Interruption; 3] = [
        |map, id, drops| _ = Op::Insert(50).apply(map, id, drops),
        |map, id, drops| _ = Op::Remove.apply(map, id, drops),
        |map, _, drops| fill(map, 100..130, drops),
    ];
    let others = |mut model: Model, id| {
        model.retain(|&other, _| other != id && other < 100);
        model
    };
    fixture.counting_drops(|drops| {
        for (op, id) in Op::all(100).into_iter().flat_map(|op| [(op, 2), (op, LEN)]) {
            for interruption in interruptions {
                for n in 0.. {
                    let map = fixture.filled(Hashing::Constant(0), LEN, drops);
                    let interrupt = || interruption(&*map.pin_without_hook(), id, drops);
                    let operate = || _ = op.apply(&*map.pin_without_hook(), id, drops);
                    match catch_panic(|| at_nth_call(n, interrupt, operate)) {
                        Ok(false) => break,
                        Ok(true) => {}
                        Err(message) => assert_is_refusal(&message),
                    }
                    let expected = others(model_of(0..LEN), id);
                    assert_eq!(others(contents(&*map), id), expected, "{op:?}, call {n}");
                }
            }
        }
    });
}

/// Closures run outside every lock, and the operation stays atomic around what they write.
pub fn a_write_from_a_closure_is_ordered_with_its_operation(fixture: &Fixture) {
    fixture.counting_drops(|drops| {
        for (outer, id) in Op::all(100).into_iter().flat_map(|op| [(op, 2), (op, LEN)]) {
            for inner in [Op::Insert(51), Op::Remove] {
                let map = fixture.filled(Hashing::Mixed, LEN, drops);
                let mut inner_reply = None;
                let script = |call| {
                    if call == Call::Closure && inner_reply.is_none() {
                        inner_reply = Some(inner.apply(&*map.pin(), id, drops));
                    }
                    Answer::Truth
                };
                let outer_reply = with_script(script, || outer.apply(&*map.pin(), id, drops));
                let Some(inner_reply) = inner_reply else {
                    continue;
                };

                let explains = |order: [(Op, _); 2]| {
                    let mut model = model_of(0..LEN);
                    order
                        .iter()
                        .all(|(op, reply)| op.apply_to_model(&mut model, id) == *reply)
                        && model == contents(&*map)
                };
                let (outer, inner) = ((outer, outer_reply), (inner, inner_reply));
                assert!(
                    explains([inner, outer]) || explains([outer, inner]),
                    "{outer:?}, {inner:?}"
                );
            }
        }
    });
}

pub fn an_update_that_keeps_defeating_itself_ends(fixture: &Fixture) {
    fixture.counting_drops(|drops| {
        for op in Op::all(100) {
            for closures_only in [true, false] {
                let map = fixture.filled(Hashing::Mixed, LEN, drops);
                let mut writes = 0;
                let script = |call| {
                    if call == Call::Closure || !closures_only {
                        writes += 1;
                        assert!(
                            writes < 200_000,
                            "assertion failed: {op:?} retries for ever"
                        );
                        Op::Insert(2 * writes).apply(&*map.pin_without_hook(), 2, drops);
                    }
                    Answer::Truth
                };
                let operate = || op.apply(&*map.pin_without_hook(), 2, drops);
                if let Err(message) = catch_panic(|| with_script(script, operate)) {
                    assert_is_refusal(&message);
                }
                fill(&*map.pin(), 0..LEN, drops);
                assert_eq!(contents(&*map), model_of(0..LEN));
            }
        }
    });
}

pub fn retain_of_a_small_map_is_not_shown_what_its_closure_inserts(fixture: &Fixture) {
    fixture.counting_drops(|drops| {
        for hashing in [Hashing::Mixed, Hashing::Constant(0)] {
            let map = fixture.filled(hashing, LEN, drops);
            let pinned = map.pin();
            let mut shown = 0;
            pinned.retain(&mut |_, _| {
                assert!(shown < LEN, "it might never end");
                Op::Insert(1).apply(&*pinned, LEN + shown, drops);
                shown += 1;
                true
            });
            assert_eq!(map.len() as u64, 2 * LEN);
        }
    });
}

pub fn a_panicking_destructor_does_not_stop_the_others(fixture: &Fixture) {
    fixture.counting_drops(|drops| {
        let with_bomb = || {
            let map = fixture.filled(Hashing::Mixed, 20, drops);
            let bomb = Value::tracked(0, drops).on_drop(|| quiet_panic());
            // A resize may leave a clone in its place, and that would not panic.
            map.pin_without_hook().insert(Key::tracked(10, drops), bomb);
            map
        };
        with_bomb().pin().clear();
        let map = with_bomb();
        assert!(
            catch_panic(|| drop(map)).is_err(),
            "the destructor's panic was swallowed"
        );
    });
}

pub fn a_destructor_may_use_the_same_map(fixture: &Fixture) {
    fixture.counting_drops(|drops| {
        let map = Arc::<dyn Subject>::from((fixture.new)(Hashing::Mixed));
        for id in 0..10 {
            let same_map = Arc::clone(&map);
            let refill = move || fill(&*same_map.pin(), 100..101 + id, drops);
            map.pin()
                .insert(Key::new(id), Value::tracked(id, drops).on_drop(refill));
        }
        map.pin().retain(&mut |key, _| key.id() >= 100);
        (fixture.barrier)();
        assert_eq!(contents(&*map), model_of(100..110));
    });
}
