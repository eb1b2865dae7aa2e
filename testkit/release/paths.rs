//! Released items that cargo-semver-checks can no longer follow, used as the release allowed.

use std::num::NonZero;

use urcu_core::{Domain, Memb, RetryWatch};

#[test]
fn both_trees_give_the_same_error_by_every_path() {
    let unsorted = [(2, ()), (1, ())];
    let error: rp_rbtree::NotSortedError<_> =
        rp_btree::BTreeMap::from_sorted(unsorted).unwrap_err();
    let other: rp_btree::NotSortedError<_> = rp_rbtree::TreeMap::from_sorted(unsorted).unwrap_err();
    assert_eq!(error, other);
    let rp_rbtree::map::NotSortedError { index, items, .. } = error;
    assert_eq!((index, items), (1, unsorted.to_vec()));
}

#[test]
fn a_name_is_all_that_generic_code_needs() {
    fn keys<K: rp_hash::Name + ?Sized>(name: &K) -> Vec<K::Owned> {
        rp_hash::NameMap::<K, u8>::from([(name, 1)])
            .into_keys()
            .collect()
    }
    assert_eq!(keys("name"), ["name"]);
}

#[test]
fn items_that_the_reference_hides_still_work() {
    urcu_core::set_max_callback_threads(NonZero::<usize>::MIN);
    Memb::set_max_callback_threads(NonZero::<usize>::MIN);
    let bytes = [0_u8; 64];
    urcu_core::prefetch(bytes.as_ptr());
    urcu_core::prefer_huge_pages(&bytes);
    RetryWatch::note_write(1);
    RetryWatch::new(1).lost();

    let shared = std::rc::Rc::new(());
    urcu_core::drop_all([shared.clone(), shared.clone()].into_iter());
    assert_eq!(std::rc::Rc::strong_count(&shared), 1);
}
