//! Bounds that compare only the first part of a key.

use std::cmp::Ordering;
use std::ops::Bound::{Included, Unbounded};
use std::ops::RangeBounds;

use equivalent::{Comparable, Equivalent};
use rp_testkit::{Key, Value};
use urcu_core::start_read;

use super::model::{assert_same_from_both_ends, random_range};
use super::seeded;
use crate::{Map, WIDTH};

/// Enough columns for a row to fill several nodes.
const COLUMNS: u64 = 8 * WIDTH;
const ROWS: u64 = 20;

/// Equals every key in one row.
struct Row(u64);

fn row_of(key: &impl std::borrow::Borrow<u64>) -> u64 {
    key.borrow() / COLUMNS
}

macro_rules! check {
    ($test:ident, $K:ty, $V:ty, $entry:expr) => {
        impl Equivalent<$K> for Row {
            fn equivalent(&self, key: &$K) -> bool {
                self.0 == row_of(key)
            }
        }

        impl Comparable<$K> for Row {
            fn compare(&self, key: &$K) -> Ordering {
                self.0.cmp(&row_of(key))
            }
        }

        #[test]
        fn $test() {
            let (rng, guard) = (&mut seeded(0), &start_read());
            let map = Map::<$K, $V>::from_iter((0..ROWS * COLUMNS).map($entry));
            // Rows of every length, and separators whose entries have gone.
            map.retain(|key, _| rng.u64(..4) < row_of(key) % 5, guard);
            for _ in 0..200 {
                let rows = random_range(rng, ROWS);
                let (low, high) = (rows.0.map(Row), rows.1.map(Row));
                let inside = |rows: (_, _)| {
                    map.iter(guard)
                        .filter(move |(key, _)| rows.contains(&row_of(*key)))
                };
                let first = inside((rows.0, Unbounded)).next();
                let last = inside((Unbounded, rows.1)).next_back();
                assert_eq!(map.lower_bound(low.as_ref(), guard), first);
                assert_eq!(map.upper_bound(high.as_ref(), guard), last);
                if let (Included(low), Included(high)) = (&low, &high) {
                    assert_eq!(
                        (map.ceiling(low, guard), map.floor(high, guard)),
                        (first, last)
                    );
                }
                let range = (low.as_ref(), high.as_ref());
                assert_same_from_both_ends(rng, map.range_by::<Row, _>(range, guard), inside(rows));
                let clones = inside(rows).map(|(key, value)| (key.to_owned(), value.to_owned()));
                assert_same_from_both_ends(rng, map.range_cloned_by::<Row, _>(range), clones);
            }
        }
    };
}

check!(
    a_row_of_copy_keys_is_found_from_either_end,
    u64,
    u64,
    |id| (id, id)
);
check!(
    a_row_of_other_keys_is_found_from_either_end,
    Key,
    Value,
    |id| (Key::new(id), Value::new(id))
);
