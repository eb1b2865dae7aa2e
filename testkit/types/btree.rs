//! The layouts of entries that a `BTreeMap` keeps in its leaves.

use rp_btree::{BTreeMap, start_read};

#[test]
fn odd_layouts_keep_their_alignment_and_contents() {
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
    #[repr(align(64))]
    struct Aligned<T>(T);

    fn check<K, V>(key: fn(u8) -> K, value: fn(u8) -> V)
    where
        K: Ord + Clone + Send + Sync + std::fmt::Debug + 'static,
        V: PartialEq + Send + Sync + std::fmt::Debug + 'static,
    {
        let (mut map, guard) = (BTreeMap::new(), &start_read());
        map.extend((0..=255).map(|n| (key(n), value(n))));
        assert!(
            map.iter(guard)
                .all(|(k, v)| (&raw const *k).is_aligned() && (&raw const *v).is_aligned())
        );
        assert!(map.into_iter().eq(std::collections::BTreeMap::from_iter(
            (0..=255).map(|n| (key(n), value(n)))
        )));
    }
    check(Aligned, |n| [n; 3]);
    check(|n| [n; 3], |n| Aligned(vec![n]));
    check(|_| (), |_| Aligned(()));
}
