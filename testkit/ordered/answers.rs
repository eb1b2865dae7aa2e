//! The searches whose answers must have been true at some moment, while writes go on.

use std::collections::BTreeMap;
use std::ops::Bound::{self, Excluded, Included, Unbounded};
use std::ops::RangeBounds;
use std::thread;

use fastrand::Rng;
use rp_testkit::{Answer, Clock, Key, Timed, Value, is_linearizable, with_script, with_watchdog};
use urcu_core::start_read;

use super::model::random_range;
use super::seeded;
use crate::{Map, WIDTH};

/// Few enough that every entry is written often, in a tree of several nodes.
const KEYS: u64 = 12 * WIDTH.div_ceil(2);

type Pair = (u64, u64);
type Model = BTreeMap<u64, u64>;

fn pair((key, value): (&Key, &Value)) -> Pair {
    (key.id(), value.number())
}

fn filled() -> (Map<Key, Value>, Model) {
    let ids = || (0..KEYS).step_by(2);
    let map = Map::from_iter(ids().map(|id| (Key::new(id), Value::new(0))));
    (map, ids().map(|id| (id, 0)).collect())
}

/// A search for the first or the last entry of a range.
#[derive(Clone, Copy, Debug)]
struct Search {
    call: Call,
    range: (Bound<u64>, Bound<u64>),
    is_for_last: bool,
}

#[derive(Clone, Copy, Debug)]
enum Call {
    /// `first`, `last`, `floor`, `ceiling` or a bound.
    Neighbour,
    Range,
    RangeCloned,
    Iter,
    IterCloned,
}

impl Search {
    fn random(rng: &mut Rng) -> Self {
        use Call::*;
        let calls = [
            Neighbour,
            Neighbour,
            Neighbour,
            Range,
            Range,
            RangeCloned,
            Iter,
            IterCloned,
        ];
        let (call, is_for_last) = (calls[rng.usize(..calls.len())], rng.bool());
        let (low, high) = random_range(rng, KEYS);
        let range = match (call, low) {
            (Iter | IterCloned, _) => (Unbounded, Unbounded),
            (Neighbour, _) if is_for_last => (Unbounded, high),
            (Neighbour, _) => (low, Unbounded),
            // Short ranges are the ones that writes empty.
            (_, Included(start)) => (low, Excluded(start + rng.u64(..6))),
            _ => (low, high),
        };
        Self {
            call,
            range,
            is_for_last,
        }
    }

    fn end_of<T>(self, mut entries: impl DoubleEndedIterator<Item = T>) -> Option<T> {
        if self.is_for_last {
            entries.next_back()
        } else {
            entries.next()
        }
    }

    fn in_model(self, model: &Model) -> Option<Pair> {
        let inside = model.iter().filter(|(id, _)| self.range.contains(id));
        self.end_of(inside).map(|(&id, &number)| (id, number))
    }

    fn in_map(self, map: &Map<Key, Value>) -> Option<Pair> {
        let (guard, range) = (
            &start_read(),
            (self.range.0.map(Key::new), self.range.1.map(Key::new)),
        );
        let owned = |(key, value)| pair((&key, &value));
        match self.call {
            Call::Neighbour => match (self.is_for_last, &range) {
                (false, (Unbounded, _)) => map.first(guard),
                (false, (Included(key), _)) => map.ceiling(key, guard),
                (false, (low, _)) => map.lower_bound(low.as_ref(), guard),
                (true, (_, Unbounded)) => map.last(guard),
                (true, (_, Included(key))) => map.floor(key, guard),
                (true, (_, high)) => map.upper_bound(high.as_ref(), guard),
            }
            .map(pair),
            Call::Range => self.end_of(map.range(range, guard)).map(pair),
            Call::RangeCloned => self.end_of(map.range_cloned(range)).map(owned),
            Call::Iter => self.end_of(map.iter(guard)).map(pair),
            Call::IterCloned => self.end_of(map.iter_cloned()).map(owned),
        }
    }
}

/// Makes a few writes close to `centre`, and passes the contents to `after_each` after each write.
fn write_near(
    centre: u64,
    rng: &mut Rng,
    map: &Map<Key, Value>,
    model: &mut Model,
    mut after_each: impl FnMut(&Model),
) {
    for _ in 0..rng.u8(..4) {
        let (id, number) = ((centre + rng.u64(..9)).saturating_sub(4), rng.u64(..));
        if rng.u8(..4) != 0 && model.remove(&id).is_some() {
            map.remove(&id, &start_read());
        } else {
            model.insert(id, number);
            map.insert(Key::new(id), Value::new(number), &start_read());
        }
        after_each(model);
    }
}

fn centre_of(bound: Bound<u64>, edge: u64) -> u64 {
    match bound {
        Included(id) | Excluded(id) => id,
        Unbounded => edge,
    }
}

/// The key's `Ord` makes the writes, so that a failure can be repeated.
#[test]
fn a_search_that_writes_overtake_gives_an_answer_that_was_true() {
    let (rng, (map, mut model)) = (&mut seeded(0), filled());
    for _ in 0..3000 {
        let search = Search::random(rng);
        let centre = match search.is_for_last {
            false => centre_of(search.range.0, 0),
            true => centre_of(search.range.1, KEYS),
        };
        let mut truths = vec![search.in_model(&model)];
        let write = |_| {
            if truths.len() < 20 {
                write_near(centre, rng, &map, &mut model, |model| {
                    truths.push(search.in_model(model))
                });
            }
            Answer::Truth
        };
        let answer = with_script(write, || search.in_map(&map));
        assert!(
            truths.contains(&answer),
            "{search:?} gave {answer:?}, not one of {truths:?}"
        );
    }
}

/// A row of entries is removed from its far end, so the nearest goes last. None of the others is ever the
/// answer.
#[test]
fn a_search_never_gives_an_entry_that_was_always_behind_another() {
    let rng = &mut seeded(0);
    for _ in 0..1000 {
        let (map, is_for_last, count) = (Map::new(), rng.bool(), rng.u64(2..8));
        // Keys are named by their distance from the end at which the search begins.
        let key = |distance| Key::new(if is_for_last { 32 - distance } else { distance });
        let mut distances = Vec::from_iter(0..32);
        rng.shuffle(&mut distances);
        for distance in distances {
            map.insert(key(distance), Value::new(distance), &start_read());
        }
        let (limit, mut comparisons_left) = (rng.u64(..24), rng.i32(1..6));
        let remove_inwards = |_| {
            comparisons_left -= 1;
            if comparisons_left == 0 {
                for distance in (limit + 1..=limit + count).rev() {
                    map.remove(&key(distance), &start_read());
                }
            }
            Answer::Truth
        };
        let (bound, guard) = (key(limit), &start_read());
        let answer = with_script(remove_inwards, || match is_for_last {
            false => map.lower_bound(Excluded(&bound), guard),
            true => map.upper_bound(Excluded(&bound), guard),
        });
        let distance = answer.unwrap().1.number() - limit;
        assert!(
            distance == 1 || distance == count + 1,
            "{distance} of {count}"
        );
    }
}

/// After one step from one end of a range, the first step from the other end gives an entry that was the
/// outermost at some moment, unless the first step has taken that entry or passed it.
#[test]
fn a_range_has_two_true_ends() {
    let (rng, (map, mut model)) = (&mut seeded(0), filled());
    for case in 0..2000 {
        let (range, call) = (random_range(rng, KEYS), Call::Range);
        let second = Search {
            call,
            range,
            is_for_last: rng.bool(),
        };
        let centre = [centre_of(range.0, 0), centre_of(range.1, KEYS)][rng.usize(..2)];
        let mut truths = vec![second.in_model(&model)];
        let write = |_| {
            if truths.len() < 20 {
                write_near(centre, rng, &map, &mut model, |model| {
                    truths.push(second.in_model(model))
                });
            }
            Answer::Truth
        };
        let take_both =
            |entries: &mut dyn DoubleEndedIterator<Item = Pair>| match second.is_for_last {
                true => (entries.next(), entries.next_back()),
                false => (entries.next_back(), entries.next()),
            };
        let keys = (range.0.map(Key::new), range.1.map(Key::new));
        let (taken, answer) = with_script(write, || match case % 2 {
            0 => take_both(&mut map.range(keys, &start_read()).map(pair)),
            _ => take_both(
                &mut map
                    .range_cloned(keys)
                    .map(|(key, value)| pair((&key, &value))),
            ),
        });
        let is_remaining = |&(id, _): &Pair| {
            taken.is_some_and(|(taken, _)| id != taken && (id > taken) == second.is_for_last)
        };
        let was_true = truths
            .iter()
            .any(|truth| truth.filter(is_remaining) == answer);
        assert!(
            was_true,
            "{second:?} gave {answer:?} after {taken:?}, with {truths:?}"
        );
    }
}

/// The first end has cloned entries ahead by then, and the innermost of them was never the map's other end.
#[test]
fn the_second_end_of_a_cloning_iterator_is_not_one_that_the_first_end_kept() {
    for (steps, is_for_last) in (1..8).flat_map(|steps| [(steps, false), (steps, true)]) {
        // Keys are named by their distance from the first end.
        let key = |distance| Key::new(if is_for_last { distance } else { 20 - distance });
        let map = Map::from_iter((0..20).map(|distance| (key(distance), Value::new(distance))));
        let mut entries = map.iter_cloned().map(|(_, value)| value.number());
        let mut step = |is_from_back| match is_from_back {
            true => entries.next_back(),
            false => entries.next(),
        };
        (0..steps).for_each(|distance| assert_eq!(step(!is_for_last), Some(distance)));
        for distance in steps..20 {
            map.remove(&key(distance), &start_read());
        }
        let answer = step(is_for_last);
        assert!(
            matches!(answer, None | Some(19)),
            "{answer:?} after {steps}"
        );
    }
}

#[derive(Clone, Copy, Debug)]
enum Event {
    Insert(Pair),
    Remove(u64, Option<u64>),
    /// The first or the last entry is taken if its value is even.
    PopIf {
        is_last: bool,
        popped: Option<Pair>,
    },
    Search(Search, Option<Pair>),
}

impl Event {
    fn happen(map: &Map<Key, Value>, rng: &mut Rng) -> Self {
        let (id, guard) = (rng.u64(..KEYS), &start_read());
        let is_even = |_: &Key, value: &Value| {
            thread::yield_now();
            value.number().is_multiple_of(2)
        };
        match rng.u8(..8) {
            0..2 => {
                let number = rng.u64(..);
                map.insert(Key::new(id), Value::new(number), guard);
                Self::Insert((id, number))
            }
            2 => Self::Remove(id, map.remove(&id, guard).map(Value::number)),
            3 => {
                let is_last = rng.bool();
                let popped = if is_last {
                    map.pop_last_if(is_even, guard)
                } else {
                    map.pop_first_if(is_even, guard)
                };
                Self::PopIf {
                    is_last,
                    popped: popped.map(pair),
                }
            }
            _ => {
                let search = Search::random(rng);
                Self::Search(search, search.in_map(map))
            }
        }
    }

    /// The contents afterwards, if the event can happen to `model`.
    fn after(&self, model: &Model) -> Option<Model> {
        let mut model = model.clone();
        let is_possible = match *self {
            Self::Insert((id, number)) => {
                model.insert(id, number);
                true
            }
            Self::Remove(id, removed) => model.remove(&id) == removed,
            Self::PopIf { is_last, popped } => {
                let end = if is_last {
                    model.last_entry()
                } else {
                    model.first_entry()
                };
                let end = end.filter(|end| end.get().is_multiple_of(2));
                end.map(|end| end.remove_entry()) == popped
            }
            Self::Search(search, answer) => search.in_model(&model) == answer,
        };
        is_possible.then_some(model)
    }
}

#[test]
fn recorded_histories_of_searches_and_pops_are_linearizable() {
    let ((map, initial), clock) = (filled(), Clock::default());
    let record = |thread| {
        let (rng, mut pauses) = (&mut seeded(thread), seeded(!thread));
        let pause = |_| {
            if pauses.u8(..8) == 0 {
                thread::yield_now();
            }
            Answer::Truth
        };
        with_script(pause, || {
            Vec::from_iter((0..300).map(|_| clock.record(|| Event::happen(&map, rng))))
        })
    };
    let mut history: [Vec<Timed<Event>>; 3] = with_watchdog(|| {
        thread::scope(|scope| {
            [0, 1, 2]
                .map(|thread| scope.spawn(move || record(thread)))
                .map(|thread| thread.join().unwrap())
        })
    });
    let explains = |history: &[_]| {
        is_linearizable(history, initial.clone(), |model, event: &Event| {
            event.after(model)
        })
    };
    assert!(explains(&history), "{history:?}");

    let search = Search::random(&mut seeded(0));
    history[0].push(clock.record(|| Event::Search(search, Some((KEYS, 1)))));
    assert!(
        !explains(&history),
        "the check accepts an entry that nobody wrote"
    );
}
