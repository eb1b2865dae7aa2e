//! The layouts of entries that a `BTreeMap` keeps in its leaves, and what it asks of its keys.

use rp_btree::{BTreeMap, BTreeSet, start_read};

#[test]
fn odd_layouts_keep_their_alignment_and_contents() {
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
    #[repr(align(64))]
    struct Aligned<T>(T);

    fn check<K, V>(key: fn(u8) -> K, value: fn(u8) -> V)
    where
        K: Ord + Send + Sync + std::fmt::Debug + 'static,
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

#[test]
fn a_key_needs_no_clone() {
    #[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
    struct Unique(u8);

    let (mut set, guard) = (BTreeSet::new(), &start_read());
    set.extend([2, 1].map(Unique));
    assert!(set.remove(&Unique(2), guard));
    assert!(set.into_iter().eq([Unique(1)]));
}
