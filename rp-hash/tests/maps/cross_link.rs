//! `HashMap` under the shared suite, and what only it has besides the move.

use rp_hash::HashMap;
use rp_testkit::panic_message;
use urcu_core::{Memb, start_read};

rp_testkit::map_conformance! {
    mod memb;
    map = HashMap<Key, Value, Hashing, Memb>;
    domain = Memb;
    new = HashMap::with_hasher;
    scaling = Shrinks;
}

rp_testkit::map_conformance! {
    mod always_resizing;
    map = HashMap<Key, Value, Hashing, Memb>;
    domain = Memb;
    new = HashMap::with_hasher;
    after_write = |map, guard| match fastrand::bool() {
        true => map.reserve(map.len() + 16, guard),
        false => map.shrink_to_fit(guard),
    };
}

rp_testkit::map_conformance! {
    mod fixed_buckets;
    map = HashMap<Key, Value, Hashing, Memb>;
    domain = Memb;
    new = |hashing| HashMap::with_fixed_buckets_and_hasher_in(64, hashing, Memb);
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
