//! Taking a value back, beside a reader and beside a writer who may do the unlinking.

use rp_hash::{HashMap, NonBlockingMap, SplitOrderedMap, start_read};
use rp_testkit::Hashing;

use crate::race::race;

macro_rules! models {
    ($($name:ident: $Map:ident;)*) => {$(
        #[test]
        fn $name() {
            type Map = $Map<u64, u64, Hashing>;
            let prepare = || {
                let map = Map::with_capacity_and_hasher(2, Hashing::Constant(0));
                (&map).extend([(1, 10), (2, 20)]);
                map
            };
            let take = |map: &Map| map.remove_and_wait(&1);
            let read = |map: &Map| map.read(&1).map(|value| *value);
            race(2, prepare, take, read, |_, taken, seen| {
                assert!(matches!((taken, seen), (Some(10), None | Some(10))));
            });
            let remove_both = |map: &Map| [2, 1].map(|key| map.remove(&key, &start_read()).copied());
            race(2, prepare, take, remove_both, |map, taken, [second, first]| {
                assert_eq!((taken.xor(first), second, map.len()), (Some(10), Some(20), 0));
            });
        }
    )*};
}

models! {
    of_hash_map: HashMap;
    of_non_blocking_map: NonBlockingMap;
    of_split_ordered_map: SplitOrderedMap;
}
