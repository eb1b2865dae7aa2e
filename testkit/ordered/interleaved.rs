//! A reader that is overtaken by whole writes, at random comparisons.
//!
//! Loom puts one write beside a read. Here there are many, in a repeatable order, because the key's
//! `Ord` makes them.

use std::collections::BTreeSet;
use std::ops::RangeBounds;

use fastrand::Rng;
use rp_testkit::{Answer, Key, with_script};
use urcu_core::start_read;

use super::model::random_range;
use super::seeded;
use crate::{Set, WIDTH};

const KEYS: u64 = 24 * WIDTH;

/// What a read may rely on.
#[derive(Debug)]
struct History {
    always: BTreeSet<u64>,
    ever: BTreeSet<u64>,
}

/// Runs `read` on many small sets while they change, and has `check` judge each result.
fn overtake<R>(read: impl Fn(&Set<Key>, &mut Rng) -> R, check: impl Fn(R, &History) -> bool) {
    for case in 0..150 / WIDTH {
        let (mut rng, mut reader_rng) = (seeded(case), seeded(!case));
        let (set, mut present) = (Set::new(), BTreeSet::new());
        for _ in 0..30 * WIDTH {
            let mut history = History {
                always: present.clone(),
                ever: present.clone(),
            };
            let mut write = |count| {
                for _ in 0..rng.u8(..=count) {
                    let id = rng.u64(..KEYS);
                    if present.insert(id) {
                        set.insert(Key::new(id), &start_read());
                        history.ever.insert(id);
                    } else {
                        set.remove(&id, &start_read());
                        present.remove(&id);
                        history.always.remove(&id);
                    }
                }
                Answer::Truth
            };
            let pace = [1, 3][case as usize % 2];
            let result = with_script(|_| write(pace), || read(&set, &mut reader_rng));
            write(2);
            assert!(check(result, &history), "case {case}: {history:?}");
        }
    }
}

#[test]
fn a_lookup_finds_every_stable_key() {
    overtake(
        |set, rng| {
            let id = rng.u64(..KEYS);
            (id, set.contains(&Key::new(id), &start_read()))
        },
        |(id, found), history| match found {
            true => history.ever.contains(&id),
            false => !history.always.contains(&id),
        },
    );
}

#[test]
fn a_scan_from_either_end_or_both_is_sorted_and_complete() {
    overtake(
        |set, rng| {
            let guard = start_read();
            let range = random_range(rng, KEYS);
            let mut scan = set.range((range.0.map(Key::new), range.1.map(Key::new)), &guard);
            let chance_of_front = rng.u8(..=2);
            let (mut front, mut back) = (Vec::new(), Vec::new());
            loop {
                let (next, seen) = if rng.u8(..2) < chance_of_front {
                    (scan.next(), &mut front)
                } else {
                    (scan.next_back(), &mut back)
                };
                let Some(key) = next else { break };
                seen.push(key.id());
            }
            assert!(scan.next().is_none() && scan.next_back().is_none());
            front.extend(back.into_iter().rev());
            (range, front)
        },
        |(range, seen), history| {
            let mut stable = history.always.iter().filter(|id| range.contains(id));
            seen.is_sorted_by(|a, b| a < b)
                && seen
                    .iter()
                    .all(|id| range.contains(id) && history.ever.contains(id))
                && stable.all(|id| seen.contains(id))
        },
    );
}
