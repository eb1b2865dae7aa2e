//! Promise 4 and atomicity, with real threads.

use std::sync::Barrier;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;
use std::time::Duration;

use fastrand::Rng;

use super::Fixture;
use super::model::{HASHINGS, Op, Reply, contents, fill, model_of, seeded};
use crate::{
    Answer, Clock, Hashing, Key, Timed, Value, is_linearizable, on_another_thread, with_script,
};

/// Runs `work` on `count` threads that start together. Each naps at one in `nap_one_in` of its
/// calls into keys and closures, so that operations overlap even on one core.
fn race<R: Send>(count: u64, nap_one_in: u32, work: impl Fn(u64, &mut Rng) -> R + Sync) -> Vec<R> {
    let start = Barrier::new(count as usize);
    let run = |index| {
        let mut naps = Rng::new();
        let nap = |_| {
            if naps.u32(..nap_one_in) == 0 {
                thread::sleep(Duration::from_micros(1));
            }
            Answer::Truth
        };
        start.wait();
        with_script(nap, || work(index, &mut seeded(index)))
    };
    on_threads(count, &run)
}

/// `run` is erased, as in [`crate::spawn`].
fn on_threads<R: Send>(count: u64, run: &(dyn Fn(u64) -> R + Sync)) -> Vec<R> {
    thread::scope(|scope| {
        let threads = Vec::from_iter((0..count).map(|index| scope.spawn(move || run(index))));
        threads
            .into_iter()
            .map(|thread| thread.join().unwrap())
            .collect()
    })
}

/// Counts a thread as finished even if it panics, so that the others do not run for ever.
struct Finish<'a>(&'a AtomicUsize);

impl Drop for Finish<'_> {
    fn drop(&mut self) {
        self.0.fetch_add(1, Relaxed);
    }
}

pub fn stable_keys_are_found_and_yielded_once_during_writes(fixture: &Fixture) {
    const SPACING: u64 = 8;
    const IDS: u64 = 16 * SPACING;
    let stable = Vec::from_iter((0..IDS).step_by(SPACING as usize));
    let is_gone = |id: u64| id % SPACING == 1;
    for hashing in HASHINGS {
        fixture.counting_drops(|drops| {
            let map = fixture.filled(hashing, IDS, drops);
            map.pin().retain(&mut |key, _| !is_gone(key.id()));
            let writers_finished = AtomicUsize::new(0);

            let write = |index: u64, rng: &mut Rng| {
                let _finish = Finish(&writers_finished);
                for op in [Op::Remove, Op::Insert(0)].repeat(4) {
                    for id in (0..IDS).filter(|id| id % SPACING > 1 && id % 2 == index) {
                        op.apply(&*map.pin(), id, drops);
                        let replace = if rng.bool() {
                            Op::Insert(0)
                        } else {
                            Op::Update(0)
                        };
                        replace.apply(&*map.pin(), stable[rng.usize(..stable.len())], drops);
                    }
                }
            };
            let read = || {
                let pinned = map.pin();
                for &id in &stable {
                    let value = pinned.get(&Key::new(id));
                    value
                        .unwrap_or_else(|| panic!("stable key {id} is missing"))
                        .number();
                }
                let mut seen = Vec::from_iter(pinned.keys().map(Key::id));
                assert!(
                    !seen.iter().any(|&id| is_gone(id)),
                    "an absent key is in {seen:?}"
                );
                seen.retain(|id| id % SPACING == 0);
                seen.sort_unstable();
                assert_eq!(seen, stable);
                assert!(map.len() < 100 * IDS as usize, "the length is wild");
            };
            race(4, 400, |index, rng| {
                if index < 2 {
                    return write(index, rng);
                }
                read();
                while writers_finished.load(Relaxed) < 2 {
                    read();
                }
            });
            assert_eq!(contents(&*map).len() as u64, IDS - IDS / SPACING);
        });
    }
}

pub fn each_value_raced_onto_one_key_is_handed_back_once(fixture: &Fixture) {
    const WRITES: u64 = 500;
    fixture.counting_drops(|drops| {
        let map = (fixture.new)(Hashing::Mixed);
        let handed_back = race(3, 30, |index, rng| {
            let mut numbers = Vec::new();
            for number in index * WRITES..(index + 1) * WRITES {
                if rng.u8(..25) == 0 {
                    numbers.extend(
                        map.remove_and_wait(&Key::new(0))
                            .as_ref()
                            .map(Value::number),
                    );
                }
                let map = map.pin();
                let previous = map.insert(Key::tracked(0, drops), Value::tracked(number, drops));
                numbers.extend(previous.map(Value::number));
                if rng.bool() {
                    numbers.extend(map.remove(&Key::new(0)).map(Value::number));
                }
            }
            numbers
        });
        let mut numbers = handed_back.concat();
        numbers.extend(contents(&*map).values());
        numbers.sort_unstable();
        assert_eq!(numbers, Vec::from_iter(0..3 * WRITES));
    });
}

/// The key comes while the value is being made, and goes again while it is being changed.
pub fn a_first_value_that_loses_its_race_is_not_made_again(fixture: &Fixture) {
    fixture.counting_drops(|drops| {
        let (map, mut made) = ((fixture.new)(Hashing::Mixed), 0);
        let meddle = |op: Op| on_another_thread(|| _ = op.apply(&*map.pin(), 0, drops));
        let mut change = |_: &Value| {
            meddle(Op::Remove);
            Value::tracked(2, drops)
        };
        let mut make = || {
            made += 1;
            meddle(Op::Insert(1));
            Value::tracked(7, drops)
        };
        let pinned = map.pin();
        let value = pinned.update_or_insert_with(Key::new(0), &mut change, &mut make);
        assert_eq!((value.number(), made), (7, 1));
    });
}

pub fn no_update_is_lost(fixture: &Fixture) {
    fixture.counting_drops(|drops| {
        let map = (fixture.new)(Hashing::Mixed);
        race(3, 30, |_, _| {
            for id in (0..500).map(|step| step / 50) {
                let map = map.pin();
                map.get_or_insert_with(Key::tracked(id, drops), &mut || Value::tracked(0, drops));
                let increment = &mut |old: &Value| Value::tracked(old.number() + 1, drops);
                map.update(Key::tracked(id, drops), increment).unwrap();
            }
        });
        assert_eq!(Vec::from_iter(contents(&*map).into_values()), [3 * 50; 10]);
    });
}

pub fn the_length_counts_each_key_that_stays(fixture: &Fixture) {
    let map = (fixture.new)(Hashing::Mixed);
    map.pin().insert(Key::new(0), Value::new(0));
    race(4, 1000, |_, _| {
        let pinned = map.pin_without_hook();
        for _ in 0..2000 {
            pinned.insert(Key::new(1), Value::new(1));
            pinned.remove(&Key::new(1));
            assert!(!map.is_empty());
            assert_ne!(map.len(), 0);
        }
    });
    assert_eq!(map.len(), 1);
}

pub fn writers_of_different_keys_grow_and_drain_a_map_together(fixture: &Fixture) {
    const EACH: u64 = 1000;
    fixture.counting_drops(|drops| {
        let map = (fixture.new)(Hashing::Mixed);
        let share = |index| index * EACH..(index + 1) * EACH;
        race(3, 500, |index, _| {
            fill(&*map.pin_without_hook(), share(index), drops)
        });
        assert_eq!(contents(&*map), model_of(0..3 * EACH));
        race(3, 500, |index, _| {
            for id in share(index) {
                assert_eq!(
                    map.pin_without_hook().remove(&Key::new(id)),
                    Some(&Value::new(id))
                );
            }
        });
        assert_eq!(contents(&*map), model_of(0..0));
    });
}

/// `retain` may remove only a value that it has shown to its closure.
pub fn retain_spares_a_value_that_replaced_the_one_it_judged(fixture: &Fixture) {
    fixture.counting_drops(|drops| {
        let map = fixture.filled(Hashing::Mixed, 1, drops);
        let replace = || _ = Op::Insert(1).apply(&*map.pin(), 0, drops);
        map.pin().retain(&mut |_, value| {
            if value.number() == 0 {
                on_another_thread(replace);
            }
            value.number() != 0
        });
        assert_eq!(contents(&*map).get(&0), Some(&1));
    });
}

pub fn recorded_histories_are_linearizable(fixture: &Fixture) {
    const KEYS: u64 = 3;
    for hashing in HASHINGS {
        fixture.counting_drops(|drops| {
            let map = (fixture.new)(hashing);
            let clock = Clock::default();
            let history = race(4, 20, |_, rng| {
                let mut operate = || {
                    let (op, id) = (Op::random(rng), rng.u64(..KEYS));
                    (id, op, op.apply(&*map.pin(), id, drops))
                };
                Vec::from_iter((0..400).map(|_| clock.record(&mut operate)))
            });
            // A history is linearizable if each key's part of it is.
            for id in 0..KEYS {
                let mut part = history.clone();
                part.iter_mut()
                    .for_each(|thread| thread.retain(|timed| timed.event.0 == id));
                assert!(
                    explains(&part),
                    "key {id} with {hashing:?} is not linearizable: {part:?}"
                );

                part[0].push(clock.record(|| (id, Op::Get, Reply::Value(Some(u64::MAX)))));
                assert!(
                    !explains(&part),
                    "the check accepts a value that nobody wrote"
                );
            }
        });
    }
}

/// A key's id, what was asked of it, and the answer.
type Event = (u64, Op, Reply);

fn explains(history: &[Vec<Timed<Event>>]) -> bool {
    is_linearizable(history, None, |&old, &(_, op, reply)| {
        let (expected, new) = op.expected(old);
        (reply == expected).then_some(new)
    })
}
