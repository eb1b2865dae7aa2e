//! Scans and `clear`, in tables that change size or whose keys have changed.

use std::hash::{Hash, Hasher};
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use rp_hash::{FlatMap, HashMap, NonBlockingMap, SplitOrderedMap, start_read};
use rp_testkit::{Answer, Hashing, Key, panic_at_nth_call, with_script};

/// A key with a bug: it can change while it is in a map.
#[derive(Clone)]
struct Changing(Arc<AtomicU64>);

impl Hash for Changing {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.0.load(Relaxed).hash(hasher);
    }
}

impl PartialEq for Changing {
    fn eq(&self, other: &Self) -> bool {
        self.0.load(Relaxed) == other.0.load(Relaxed)
    }
}

impl Eq for Changing {}

macro_rules! sweep_tests {
    ($($module:ident: $Map:ident;)*) => {$(mod $module {
        use super::*;

        /// The scan is begun in a large table, and goes on in the smallest that the map will take.
        #[test]
        fn a_cloning_scan_outlasts_the_loss_of_nearly_all_the_room() {
            for (len, taken) in [(3, 0), (3, 1), (60, 7), (60, 31)] {
                let map = $Map::<u64, (), Hashing>::from_iter((0..len).map(|key| (key, ())));
                map.reserve(100_000 + 9000 * taken, &start_read());
                let mut scan = map.iter_cloned().map(|(key, ())| key);
                let mut seen = Vec::from_iter(scan.by_ref().take(taken));
                map.shrink_to_fit(&start_read());
                seen.extend(scan.by_ref().take(10));
                map.reserve(1000, &start_read());
                seen.extend(scan);
                seen.sort_unstable();
                assert_eq!(seen, Vec::from_iter(0..len));
            }
        }

        /// Some of these lengths leave a resize unfinished, and the longer ones start another.
        #[test]
        fn clear_removes_keys_that_have_changed() {
            for len in [1, 10, 1000].into_iter().chain((2300..2400).step_by(6)) {
                let map = $Map::<Changing, (), Hashing>::default();
                let ids = Vec::from_iter((0..len).map(|id| Arc::new(AtomicU64::new(id))));
                (&map).extend(ids.iter().map(|id| (Changing(Arc::clone(id)), ())));
                ids.iter().for_each(|id| _ = id.fetch_add(len, Relaxed));
                map.clear(&start_read());
                assert_eq!((map.len(), map.iter(&start_read()).count()), (0, 0), "of {len}");
            }
        }
    })*};
}

sweep_tests! {
    hash_map: HashMap;
    flat_map: FlatMap;
    non_blocking_map: NonBlockingMap;
    split_ordered_map: SplitOrderedMap;
}

/// Otherwise taking the first entry would compare every pair of them.
#[test]
fn a_scan_of_an_unchanged_chain_compares_no_keys() {
    let map = HashMap::with_hasher(Hashing::Constant(0));
    (&map).extend((0..100).map(|id| (Key::new(id), ())));
    map.reserve(0, &start_read());
    let refuse = |_| -> Answer { panic!("a key was called") };
    assert_eq!(with_script(refuse, || map.iter(&start_read()).count()), 100);
}

/// The scan begins between two arrays whose lengths are far apart.
#[test]
fn a_cloning_scan_finds_every_key_during_a_large_reserve() {
    for len in [3, 270] {
        let map = FlatMap::with_capacity_and_hasher(len as usize, Hashing::Mixed);
        (&map).extend((0..len).map(|id| (Key::new(id), ())));
        assert!(panic_at_nth_call(1, || map.reserve(500_000, &start_read())));
        assert_eq!(map.iter_cloned().count() as u64, len);
    }
}
