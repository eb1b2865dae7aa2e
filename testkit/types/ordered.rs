//! The traits and features of an ordered map and its set. It is compiled once for each tree.

use std::collections::{BTreeMap, BTreeSet};

use rp_testkit::{DropCounter, Key};
use urcu_core::start_read;

use super::{Map, Set};

#[test]
fn a_set_has_the_standard_traits() {
    let mut set = Set::from(BTreeSet::from([3, 1]));
    let copy = set.clone();
    set.extend([2, 3]);
    set.extend(&[5]);
    assert_eq!(format!("{set:?} {copy:?}"), "{1, 2, 3, 5} {1, 3}");
    assert_eq!(copy, Set::from([1, 3, 1]));
    assert_ne!(copy, Set::default());
}

#[test]
fn a_map_converts_from_std_and_extends_from_references() {
    let source = BTreeMap::from([(1, 'a'), (2, 'b')]);
    let mut extended = Map::new();
    extended.extend(&source);
    assert_eq!(extended, Map::from(source));
}

#[test]
fn a_set_keeps_the_key_that_it_has() {
    let (set, guard) = (Set::new(), &start_read());
    assert!(set.insert(Key::new(1).stamped(10), guard));
    assert!(!set.insert(Key::new(1).stamped(20), guard));
    assert_eq!(set.get(&1, guard).map(Key::stamp), Some(10));
}

#[test]
fn retain_judges_each_key_once() {
    let set = Set::<_>::from_iter(0..200);
    let map = Map::<_, _>::from_iter((0..200).map(|key| (key, key)));
    let mut judged = Vec::new();
    let mut keep = |&key: &u32| {
        judged.push(key);
        key % 7 == 0
    };
    set.retain(&mut keep, &start_read());
    map.retain(|key, _| keep(key), &start_read());
    assert!(judged.into_iter().eq((0..200).chain(0..200)));
    assert_eq!((set.len(), map.len()), (29, 29));
}

#[test]
fn a_cloned_iterator_goes_on_by_itself() {
    let (set, guard) = (Set::from([1, 2, 3, 4]), &start_read());
    let mut original = set.iter(guard);
    assert_eq!(
        (original.next(), original.next_back()),
        (Some(&1), Some(&4))
    );
    assert!(original.clone().eq(&[2, 3]));
    assert_eq!(original.last(), Some(&3));
}

#[test]
fn an_iterator_may_cross_catch_unwind_and_borrows_its_guard_only_while_it_is_used() {
    let (map, guard) = (Map::from([(1, 1)]), start_read());
    let (mut entries, keys) = (map.iter(&guard), map.keys(&guard));
    assert_eq!(std::panic::catch_unwind(move || keys.count()).unwrap(), 1);
    assert!(entries.next().is_some());
    drop(guard);
}

#[test]
fn string_ranges_take_str_bounds() {
    use std::ops::Bound::{Excluded, Included};
    let set = Set::from(["ant", "bee", "cat"].map(String::from));
    let guard = &start_read();
    assert!(
        set.range::<str, _>((Included("b"), Excluded("c")), guard)
            .eq(["bee"])
    );
    assert_eq!(set.range::<str, _>(.., guard).count(), 3);
}

#[test]
fn a_half_used_owning_iterator_knows_its_length_and_drops_the_rest() {
    let drops = DropCounter::new();
    let map = Map::<_, _>::from_iter((0..50).map(|id| (Key::tracked(id, drops), drops.track(id))));
    let mut values = map.into_values();
    assert_eq!(
        (*values.next().unwrap(), *values.next_back().unwrap()),
        (0, 49)
    );
    assert_eq!((values.len(), drops.live()), (48, 96));
    drop(values);
    drops.assert_all_dropped();
}

#[test]
fn zero_sized_values_are_dropped_once() {
    use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
    static DROPS: AtomicUsize = AtomicUsize::new(0);
    struct Token;
    impl Drop for Token {
        fn drop(&mut self) {
            DROPS.fetch_add(1, Relaxed);
        }
    }

    let mut map = Map::new();
    map.extend((0..30).map(|key| (key % 20, Token)));
    map.retain(|key, _| key % 2 == 0, &start_read());
    urcu_core::barrier();
    assert_eq!(DROPS.load(Relaxed), 20);
    drop(map);
    assert_eq!(DROPS.load(Relaxed), 30);
}

#[test]
fn a_cloning_scan_ends_when_the_order_is_a_circle() {
    use std::cmp::Ordering;
    const CIRCLE: u16 = 1001;
    /// A sequence number that wraps. Any two are ordered, but three need not be.
    #[derive(Clone, PartialEq, Eq)]
    struct Serial(u16);
    impl Ord for Serial {
        fn cmp(&self, other: &Self) -> Ordering {
            let ahead = (self.0 + CIRCLE + CIRCLE / 2 - other.0) % CIRCLE;
            ahead.cmp(&(CIRCLE / 2))
        }
    }
    impl PartialOrd for Serial {
        fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
            Some(self.cmp(other))
        }
    }

    for stride in [1, CIRCLE - 1, 2, 10, 37] {
        let map = Map::new();
        for n in 0..CIRCLE {
            map.insert(Serial(n.wrapping_mul(stride) % CIRCLE), (), &start_read());
        }
        assert!(map.iter_cloned().nth(100_000).is_none(), "{stride}");
        assert!(map.iter_cloned().nth_back(100_000).is_none(), "{stride}");
    }
}

#[test]
fn json_is_that_of_std() {
    let map: Map<String, Set<u8>> = serde_json::from_str(r#"{"b":[2,1,2],"a":[]}"#).unwrap();
    assert_eq!(
        serde_json::to_string(&map).unwrap(),
        r#"{"a":[],"b":[1,2]}"#
    );
}

mod parallel {
    use rayon::prelude::*;

    use super::*;

    #[test]
    fn a_scan_yields_each_entry_once_and_in_order() {
        for len in [0, 1, 2, 3, 10, 5000] {
            let set: Set<u32> = (0..len).into_par_iter().rev().collect();
            let seen: Vec<u32> = set.par_iter(&start_read()).copied().collect();
            assert!(seen.into_iter().eq(0..len));
        }
    }

    #[test]
    fn a_scan_keeps_its_promises_while_its_own_threads_write() {
        let map: Map<u32, ()> = (0..4000).map(|key| (key, ())).collect();
        let remove_neighbour = |(&key, ()): (&u32, &())| {
            map.remove(&((key * 7 % 4000) | 1), &start_read());
            (key % 2 == 0).then_some(key)
        };
        let stable: Vec<u32> = map
            .par_iter(&start_read())
            .filter_map(remove_neighbour)
            .collect();
        assert!(stable.into_iter().eq((0..4000).step_by(2)));
    }

    #[test]
    fn collect_and_extend_keep_the_last_duplicate() {
        let entries = || (0..1000).into_par_iter().map(|n| (n % 100, n));
        let (collected, mut extended): (Map<_, _>, _) = (entries().collect(), Map::new());
        extended.par_extend(entries());
        assert_eq!(collected, extended);
        assert!(collected.into_values().eq(900..1000));

        let mut set = Set::new();
        set.par_extend(entries().map(|(key, _)| key));
        assert!(set.into_iter().eq(0..100));
    }
}

#[test]
fn a_set_clones_its_keys_from_either_end_without_a_guard() {
    let set = Set::<_>::from_iter(0..500);
    let mut keys = set.iter_cloned();
    assert_eq!((keys.next(), keys.next_back()), (Some(0), Some(499)));
    urcu_core::wait_for_readers();
    rp_testkit::on_another_thread(|| assert!(keys.eq(1..499)));
    assert!(set.range_cloned(100..=400).rev().eq((100..=400).rev()));
    assert_eq!(set.range_cloned(500..).next(), None);
}
