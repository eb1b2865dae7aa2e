//! Click's table. Its smallest array is one group of eight slots, copied as one chunk.

use rp_hash::{NonBlockingMap, start_read};
use rp_testkit::Hashing;

use crate::race::race;

const HASHINGS: [Hashing; 2] = [Hashing::Mixed, Hashing::Constant(7)];

struct Map(NonBlockingMap<u64, u64, Hashing>);

impl Map {
    fn new(hashing: Hashing, entries: &[(u64, u64)]) -> Self {
        let map = Self(NonBlockingMap::with_hasher(hashing));
        for &(key, value) in entries {
            map.insert(key, value);
        }
        map
    }

    fn get(&self, key: u64) -> Option<u64> {
        self.0.get(&key, &start_read()).copied()
    }

    fn insert(&self, key: u64, value: u64) -> Option<u64> {
        self.0.insert(key, value, &start_read()).copied()
    }

    fn remove(&self, key: u64) -> Option<u64> {
        self.0.remove(&key, &start_read()).copied()
    }

    /// Moves everything from an array of eight slots to one of sixteen.
    fn grow(&self) {
        self.0.reserve(7, &start_read());
    }

    fn assert_holds(&self, expected: &[(u64, u64)]) {
        let guard = start_read();
        let mut entries = Vec::from_iter(self.0.iter(&guard).map(|(&key, &value)| (key, value)));
        entries.sort_unstable();
        assert_eq!(entries, expected);
        assert_eq!(self.0.len(), expected.len());
    }
}

#[test]
fn insert_against_insert_of_one_key() {
    // The first race is also for the first array.
    for (before, others) in [(&[][..], 0), (&[(0, 0)], 1)] {
        race(
            2,
            move || Map::new(Hashing::Mixed, before),
            |map| map.insert(1, 10),
            |map| map.insert(1, 20),
            move |map, left, right| {
                let last = match (left, right) {
                    (None, Some(10)) => 20,
                    (Some(20), None) => 10,
                    outcome => panic!("no order of the inserts gives {outcome:?}"),
                };
                map.assert_holds(&[(0, 0), (1, last)][1 - others..]);
            },
        );
    }
}

#[test]
fn insert_against_insert_of_another_key() {
    for hashing in HASHINGS {
        race(
            2,
            move || Map::new(hashing, &[(0, 0)]),
            |map| assert_eq!((map.insert(1, 10), map.get(1)), (None, Some(10))),
            |map| assert_eq!((map.insert(2, 20), map.get(2)), (None, Some(20))),
            |map, (), ()| map.assert_holds(&[(0, 0), (1, 10), (2, 20)]),
        );
    }
}

#[test]
fn replace_against_remove() {
    for hashing in HASHINGS {
        race(
            2,
            move || Map::new(hashing, &[(0, 0), (1, 10)]),
            |map| map.insert(1, 20),
            |map| map.remove(1),
            |map, replaced, removed| match (replaced, removed) {
                (Some(10), Some(20)) => map.assert_holds(&[(0, 0)]),
                (None, Some(10)) => map.assert_holds(&[(0, 0), (1, 20)]),
                outcome => panic!("no order of the writes gives {outcome:?}"),
            },
        );
    }
}

#[test]
fn lookup_during_a_copy() {
    race(
        2,
        || Map::new(Hashing::Mixed, &[(1, 10)]),
        |map| {
            map.grow();
            urcu_core::barrier();
        },
        |map| assert_eq!(map.get(1), Some(10)),
        |map, (), ()| map.assert_holds(&[(1, 10)]),
    );
}

#[test]
fn scan_during_a_copy() {
    const ENTRIES: &[(u64, u64)] = &[(1, 10), (2, 20)];
    race(
        2,
        || Map::new(Hashing::Mixed, ENTRIES),
        Map::grow,
        |map| map.assert_holds(ENTRIES),
        |map, (), ()| map.assert_holds(ENTRIES),
    );
}

#[test]
fn replace_during_a_copy() {
    race(
        2,
        || Map::new(Hashing::Mixed, &[(1, 10)]),
        Map::grow,
        |map| assert_eq!((map.insert(1, 20), map.get(1)), (Some(10), Some(20))),
        |map, (), ()| map.assert_holds(&[(1, 20)]),
    );
}

#[test]
fn insert_during_a_copy() {
    race(
        2,
        || Map::new(Hashing::Mixed, &[(1, 10)]),
        Map::grow,
        |map| assert_eq!((map.insert(2, 20), map.get(2)), (None, Some(20))),
        |map, (), ()| map.assert_holds(&[(1, 10), (2, 20)]),
    );
}

/// While the copier holds a frozen entry, its key is removed and a second resize sheds the tombstone.
/// That takes one preemption.
#[test]
fn stalled_copier_brings_nothing_back() {
    race(
        1,
        || Map::new(Hashing::Mixed, &[(1, 10)]),
        Map::grow,
        |map| {
            assert_eq!(map.remove(1), Some(10));
            map.0.shrink_to_fit(&start_read());
        },
        |map, (), ()| map.assert_holds(&[]),
    );
}
