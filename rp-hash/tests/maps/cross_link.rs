//! `HashMap` under the shared suite, and what only it has besides the move.

use rp_hash::HashMap;
use rp_testkit::{allocations_in, panic_message};
use urcu_core::{Mb, Memb, Qsbr, start_read};

rp_testkit::map_conformance! {
    mod memb;
    map = HashMap<Key, Value, Hashing, Memb>;
    domain = Memb;
    new = HashMap::with_hasher;
    scaling = Shrinks;
}

rp_testkit::map_conformance! {
    mod mb_always_resizing;
    map = HashMap<Key, Value, Hashing, Mb>;
    domain = Mb;
    new = |hashing| HashMap::with_hasher_in(hashing, Mb);
    after_write = |map, guard| match fastrand::bool() {
        true => map.reserve(map.len() + 16, guard),
        false => map.shrink_to_fit(guard),
    };
}

rp_testkit::map_conformance! {
    mod qsbr_fixed_buckets;
    map = HashMap<Key, Value, Hashing, Qsbr>;
    domain = Qsbr;
    new = |hashing| HashMap::with_fixed_buckets_and_hasher_in(64, hashing, Qsbr);
}

rp_testkit::map_type_conformance!(mod types, rp_hash::HashMap, hashed);

#[cfg(feature = "serde")]
rp_testkit::map_serde_conformance!(mod serde_form, rp_hash::HashMap);

#[test]
fn get_many_answers_as_get_does_and_allocates_nothing() {
    let (map, guard) = (HashMap::new(), start_read());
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
fn fixed_buckets_stay_fixed_through_everything() {
    let (map, guard) = (HashMap::with_fixed_buckets(100), start_read());
    (&map).extend((0..1000).map(|key| (key, ())));
    map.reserve(10_000, &guard);
    assert_eq!(map.clone().bucket_count(&guard), 128);
    map.clear(&guard);
    map.shrink_to_fit(&guard);
    assert_eq!(map.bucket_count(&guard), 128);

    assert_eq!(
        HashMap::<u8, u8>::with_fixed_buckets(0).bucket_count(&guard),
        1
    );
    let absurd = panic_message(|| HashMap::<u8, u8>::with_fixed_buckets(usize::MAX / 4));
    assert!(absurd.contains("capacity overflow"), "{absurd}");
}

#[test]
fn reserved_room_is_kept_until_shrink_to_fit() {
    let (map, guard) = (HashMap::with_capacity(5000), start_read());
    (&map).extend((0..20_000).map(|key| (key, ())));
    map.clear(&guard);
    assert!((5000..20_000).contains(&map.capacity(&guard)));
    map.shrink_to_fit(&guard);
    assert!(map.capacity(&guard) < 16);
}

#[cfg(feature = "rayon")]
#[test]
fn rayon_fills_and_reads_every_entry() {
    use rayon::prelude::*;

    let map: HashMap<u64, u64> = (0..5000_u64).into_par_iter().map(|n| (n, n * 2)).collect();
    (&map).par_extend((5000..6000_u64).into_par_iter().map(|n| (n, n * 2)));
    let guard = start_read();
    assert_eq!(
        map.par_iter(&guard)
            .filter(|&(key, value)| key * 2 == *value)
            .count(),
        6000
    );
}
