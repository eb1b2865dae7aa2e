//! A search that is overtaken by other writes, which the key's `Ord` makes.

use std::collections::BTreeSet;

use rp_testkit::{Answer, Key, with_script};
use urcu_core::start_read;

use super::seeded;
use crate::{Map, WIDTH};

#[test]
#[cfg_attr(
    urcu_small_nodes,
    ignore = "three slots leave no room to move a boundary away from both keys"
)]
fn a_key_that_is_always_being_replaced_holds_up_no_other() {
    const HEIGHT: usize = if WIDTH == 1 { 4 } else { 5 };
    // A tree of wide nodes also searches again after each split that the two writes call for.
    const SEARCHES: usize = if WIDTH == 1 { 2 } else { 6 };
    let present = || (1..1 << HEIGHT).map(|n| 2 * n);
    for hot in present() {
        for id in (1..2 << HEIGHT).filter(|&id| id != hot) {
            let map = Map::<Key, ()>::from_iter(present().map(|id| (Key::new(id), ())));
            let (guard, mut comparisons) = (start_read(), 0);
            let replace_hot = |_| {
                comparisons += 1;
                map.insert(Key::new(hot), (), &guard);
                Answer::Truth
            };
            let old = with_script(replace_hot, || map.insert(Key::new(id), (), &guard));
            assert_eq!(old.is_some(), id % 2 == 0);
            assert!(
                comparisons <= SEARCHES * HEIGHT,
                "{comparisons} for {id} beside {hot}"
            );
            map.validate();
        }
    }
}

#[test]
fn a_key_that_is_always_being_replaced_holds_up_no_search() {
    const LEN: u64 = 16 * WIDTH;
    let map = Map::<Key, ()>::from_iter((0..LEN).map(|n| (Key::new(2 * n + 2), ())));
    for hot in (2..=2 * LEN).step_by(2) {
        let (guard, mut comparisons) = (start_read(), 0);
        let replace_hot = |_| {
            comparisons += 1;
            assert!(comparisons < 150, "a search beside {hot} does not end");
            map.insert(Key::new(hot), (), &guard);
            Answer::Truth
        };
        let id_of = |found: Option<(&Key, _)>| found.map(|(key, _)| key.id());
        with_script(replace_hot, || {
            assert_eq!(id_of(map.floor(&Key::new(hot + 1), &guard)), Some(hot));
            assert_eq!(id_of(map.ceiling(&Key::new(hot - 1), &guard)), Some(hot));
        });
    }
}

#[test]
fn a_write_lands_in_its_place_whatever_has_changed_on_its_way() {
    const KEYS: u64 = 24 * WIDTH;
    let toggle = |map: &Map<Key, ()>, id| {
        let guard = start_read();
        if map.remove(&id, &guard).is_none() {
            map.insert(Key::new(id), (), &guard);
        }
    };
    for case in 0..300 / WIDTH {
        let (mut rng, map, mut model) = (seeded(case), Map::new(), BTreeSet::new());
        for _ in 0..40 * WIDTH {
            let (id, mut meddlings) = (rng.u64(..KEYS), 3);
            let mut toggled = vec![id];
            let meddle = |call| {
                if call == rp_testkit::Call::Ord && meddlings > 0 && rng.u8(..3) == 0 {
                    meddlings -= 1;
                    let others = (0..6).map(|_| rng.u64(..KEYS)).filter(|&other| other != id);
                    toggled.extend(others.inspect(|&other| toggle(&map, other)));
                }
                Answer::Truth
            };
            with_script(meddle, || toggle(&map, id));
            toggled
                .iter()
                .for_each(|id| _ = model.remove(id) || model.insert(*id));
            assert!(
                map.keys(&start_read())
                    .map(Key::id)
                    .eq(model.iter().copied())
            );
            map.validate();
        }
    }
}
