//! Random operations against a `BTreeSet`.

use std::collections::BTreeSet;

use rp_list::SortedList;
use rp_testkit::DropCounter;
use urcu_core::Domain;

use super::{Item, in_every_flavour, item};

fn random_operations_match_btree_set<D: Domain>() {
    for seed in 0..20 {
        let mut random = fastrand::Rng::with_seed(seed);
        let (drops, model_drops) = (DropCounter::new(), DropCounter::new());
        let (list, mut model) = (SortedList::<Item, D>::default(), BTreeSet::new());
        let owned = |item: Option<Item>| item.as_ref().map(Item::pair);
        for serial in 0..500 {
            let (key, guard) = (random.u64(..24), D::start_read());
            let (new, twin) = (item(drops, key, serial), item(model_drops, key, serial));
            match random.u8(..40) {
                0..14 => assert_eq!(list.insert(new, &guard), model.insert(twin)),
                14..26 => {
                    assert_eq!(
                        list.replace(new, &guard).map(Item::pair),
                        owned(model.replace(twin))
                    );
                }
                26..30 => assert_eq!(list.remove(&key, &guard), model.remove(&key)),
                30..34 => assert_eq!(
                    list.take(&key, &guard).map(Item::pair),
                    owned(model.take(&key))
                ),
                34..37 => assert_eq!(
                    list.pop_first(&guard).map(Item::pair),
                    owned(model.pop_first())
                ),
                37..39 => {
                    list.retain(|item| item.key % 3 != key % 3, &guard);
                    model.retain(|item| item.key % 3 != key % 3);
                }
                _ => {
                    list.clear(&guard);
                    model.clear();
                }
            }
            assert!(
                list.iter(&guard)
                    .map(Item::pair)
                    .eq(model.iter().map(Item::pair))
            );
            assert_eq!(
                (list.len(), list.is_empty()),
                (model.len(), model.is_empty())
            );
            assert_eq!(list.first(&guard), model.first());
            assert!((0..24).all(|key| list.get(&key, &guard) == model.get(&key)));
        }
        D::barrier();
        assert_eq!(drops.live(), model.len(), "a removed item is still linked");
        assert!(list.into_iter().eq(model));
        drops.assert_all_dropped();
    }
}

in_every_flavour!(random_operations_match_btree_set);
