//! How full the nodes are after each pattern of writes.

use rp_btree::{BTreeMap, start_read};
use rp_testkit::Key;

use crate::SLOTS;
use crate::ordered::seeded;

/// Enough for three levels of inner nodes.
const LEN: u64 = 100 * (SLOTS * SLOTS) as u64;

type Map = BTreeMap<u64, u64>;

fn filled(keys: impl Iterator<Item = u64>) -> Map {
    let mut map = Map::new();
    map.extend(keys.map(|key| (key, key)));
    map.validate();
    map
}

fn leaves(map: &Map) -> usize {
    map.shape().last().map_or(0, Vec::len)
}

#[test]
fn sorted_inserts_fill_all_but_one_slot_of_their_leaves() {
    for map in [filled(0..LEN), filled((0..LEN).rev())] {
        let shape = map.shape();
        assert!(shape.len() >= 4, "the test is too small");
        assert!(leaves(&map) <= LEN as usize / (SLOTS - 1) + 1);
        let parents = &shape[shape.len() - 2];
        let widest = parents.iter().max().unwrap();
        assert!(
            parents.iter().filter(|&len| len + 2 < *widest).count() <= 1,
            "{parents:?}"
        );
    }
}

#[test]
fn sorted_input_fills_every_slot() {
    for len in [LEN, LEN + 1, 32 * 32 * 15 + 1] {
        let map = Map::from_sorted((0..len).map(|key| (key, key))).unwrap();
        map.validate();
        assert_eq!(leaves(&map), (len as usize).div_ceil(SLOTS));
    }
}

#[test]
fn a_queue_stays_as_small_as_its_entries() {
    const QUEUED: u64 = 1000;
    for is_ascending in [true, false] {
        let key = |number: u64| if is_ascending { number } else { !number };
        let map = filled((0..QUEUED).map(key));
        for number in QUEUED..LEN {
            let guard = &start_read();
            map.insert(key(number), 0, guard);
            let oldest = if is_ascending {
                map.pop_first(guard)
            } else {
                map.pop_last(guard)
            };
            assert_eq!(*oldest.unwrap().0, key(number - QUEUED));
        }
        map.validate();
        assert!(leaves(&map) <= QUEUED as usize / (SLOTS - 1) + 2);
        assert!(map.shape().len() <= filled(0..QUEUED).shape().len() + 1);
    }
}

#[test]
fn a_tree_that_is_emptied_in_any_order_shrinks_to_one_leaf() {
    let mut shuffled = Vec::from_iter(0..LEN);
    seeded(0).shuffle(&mut shuffled);
    let inwards = (0..LEN).map(|step| {
        if step % 2 == 0 {
            step / 2
        } else {
            LEN - 1 - step / 2
        }
    });
    let inwards = Vec::from_iter(inwards);
    for order in [
        &shuffled,
        &inwards,
        &inwards.iter().rev().copied().collect(),
    ] {
        let map = filled(shuffled.iter().copied());
        for (step, key) in order.iter().enumerate() {
            assert_eq!(map.remove(key, &start_read()), Some(key));
            if step % (LEN as usize / 20) == 0 {
                map.validate();
            }
        }
        assert_eq!(map.shape(), [[0]]);
    }
}

#[test]
fn overwrites_add_no_leaf() {
    let mut shuffled = Vec::from_iter(0..LEN / 10);
    seeded(0).shuffle(&mut shuffled);
    let collected = shuffled.iter().map(|&key| (key, key)).collect();
    for map in [
        collected,
        filled(0..LEN / 10),
        filled(shuffled.iter().copied()),
    ] {
        let before = map.shape();
        for &key in shuffled.iter().cycle().take(3 * shuffled.len()) {
            assert!(map.insert(key, 0, &start_read()).is_some());
        }
        map.validate();
        assert_eq!(map.shape(), before);
    }
}

/// Overwriting a boxed key that is also a separator moves a boundary, which can split a leaf.
#[test]
#[cfg_attr(urcu_small_nodes, ignore = "three slots leave none free")]
fn overwrites_of_boxed_keys_add_few_leaves() {
    const LEN: u64 = 3000;
    let mut rng = seeded(0);
    let orders: [&mut dyn FnMut(u64) -> u64; 3] =
        [&mut |n| n % LEN, &mut |n| !n % LEN, &mut |_| rng.u64(..LEN)];
    for order in orders {
        let map = BTreeMap::<_, _>::from_iter((0..LEN).map(|id| (Key::new(id), ())));
        let before = map.shape().last().unwrap().len();
        (0..10 * LEN).for_each(|n| _ = map.insert(Key::new(order(n)), (), &start_read()));
        map.validate();
        let after = map.shape().last().unwrap().len();
        assert!(4 * after <= 5 * before, "{before} leaves became {after}");
    }
}
