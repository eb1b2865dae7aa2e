//! What `HashMap` and `FlatMap` have beyond the shared suite.

macro_rules! tests {
    ($($module:ident: $Map:ident;)*) => {$(
        mod $module {
            use rp_hash::{$Map as Map, start_read};
            use rp_testkit::allocations_in;

            #[test]
            fn get_many_answers_as_get_does_and_allocates_nothing() {
                let (map, guard) = (Map::new(), start_read());
                assert_eq!(map.get_many([&1, &2], &guard), [None, None]);
                assert_eq!(map.get_many::<u32, 0>([], &guard), []);
                // Long enough to pass through resizes that take several writes.
                for key in 0..10_000_u32 {
                    map.insert(key * 2, key, &guard);
                    let keys = [0, 1, key, key, key * 2, key * 2 + 2];
                    let expected = keys.map(|key| map.get(&key, &guard));
                    let lookup = || assert_eq!(map.get_many(keys.each_ref(), &guard), expected);
                    assert_eq!(allocations_in(lookup), 0);
                }
            }

            #[test]
            fn reserved_room_is_kept_until_shrink_to_fit() {
                let (map, guard) = (Map::with_capacity(5000), start_read());
                (&map).extend((0..20_000).map(|key| (key, ())));
                map.clear(&guard);
                assert!((5000..20_000).contains(&map.capacity(&guard)));
                map.shrink_to_fit(&guard);
                assert!(map.capacity(&guard) < 16);
            }

            #[test]
            fn rayon_fills_and_reads_every_entry() {
                use rayon::prelude::*;

                let map: Map<u64, u64> = (0..5000_u64).into_par_iter().map(|n| (n, n * 2)).collect();
                (&map).par_extend((5000..6000_u64).into_par_iter().map(|n| (n, n * 2)));
                let guard = start_read();
                assert_eq!(
                    map.par_iter(&guard)
                        .filter(|&(key, value)| key * 2 == *value)
                        .count(),
                    6000
                );
            }
        }
    )*};
}

tests! {
    hash_map: HashMap;
    flat_map: FlatMap;
}
