//! Writers that race with other writers, or whose own closures write.

use std::cell::Cell;
use std::cmp::Ordering;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::thread;

use fastrand::Rng;
use rp_btree::{BTreeMap, Comparable, Equivalent, Operation, start_read};
use rp_testkit::{
    Answer, DropCounter, Key, Tracked, on_another_thread, with_script, with_watchdog,
};

use crate::SLOTS;
use crate::ordered::scale::key_calls_in;
use crate::ordered::stress::run_together;

#[test]
fn a_closure_runs_once_however_often_its_leaf_is_rebuilt() {
    let map = BTreeMap::<u64, u64>::from_iter((0..5).map(|key| (key * 100, 0)));
    // One key is present and one absent.
    for key in [200, 250] {
        let mut calls = 0;
        let decide = |old: Option<&u64>| {
            calls += 1;
            let others = || (0..500).filter(|other| other % 50 != 0);
            others().for_each(|other| _ = map.insert(other, 0, &start_read()));
            others().for_each(|other| _ = map.remove(&other, &start_read()));
            Operation::Insert(old.map_or(7, |old| old + 7))
        };
        map.compute(key, decide, &start_read());
        assert_eq!((calls, map.get(&key, &start_read())), (1, Some(&7)));
    }
}

#[test]
fn a_closure_runs_again_if_its_entry_was_replaced_between_rebuilds() {
    for rebuilds in 0..3 * SLOTS {
        let (map, mut seen) = (BTreeMap::from([(0, 0), (1, 0)]), Vec::new());
        let change = |&old: &u64| {
            if seen.is_empty() {
                for key in [0, 1, 0] {
                    (0..=rebuilds).for_each(|_| _ = map.insert(key, 5, &start_read()));
                }
            }
            seen.push(old);
            old + 1
        };
        assert_eq!(map.update(1, change, &start_read()), Some(&6));
        assert_eq!(seen, [0, 5]);
    }
}

#[test]
fn a_leaf_that_has_ceased_to_be_an_edge_is_merged_when_it_is_sparse() {
    for survivors in 1..6 {
        let map = BTreeMap::from([(0, 0), (1000, 0)]);
        let mut is_first_call = true;
        let surround = |_: &u64, _: &u64| {
            if std::mem::take(&mut is_first_call) {
                (1..2000)
                    .filter(|&key| key != 1000)
                    .for_each(|key| _ = map.insert(key, 0, &start_read()));
                (970..1030 - survivors)
                    .filter(|&key| key != 1000 && key % 9 > survivors)
                    .for_each(|key| _ = map.remove(&key, &start_read()));
            }
            true
        };
        assert!(map.remove_if(&1000, surround, &start_read()).is_some());
        map.validate();
    }
}

/// So a writer that is paused in the user's code holds up no other, even in its own leaf.
#[test]
fn no_lock_is_held_during_a_comparison() {
    const LEN: u64 = 5 * SLOTS as u64;
    let map = BTreeMap::<Key, ()>::new();
    let lock_every_node = |_| {
        on_another_thread(|| map.lock_each_node());
        Answer::Truth
    };
    with_watchdog(|| {
        with_script(lock_every_node, || {
            (0..LEN).for_each(|id| _ = map.insert(Key::new(id * 7 % LEN), (), &start_read()));
            (0..LEN).for_each(|id| _ = map.remove(&Key::new(id), &start_read()));
        });
    });
    assert!(map.is_empty());
}

#[test]
fn an_append_compares_a_boxed_key_once_for_each_level() {
    let map = BTreeMap::<Key, ()>::from_iter((0..1000).map(|id| (Key::new(id), ())));
    let append = |id| _ = map.insert(Key::new(id), (), &start_read());
    let comparisons = key_calls_in(|| (1000..2000).for_each(append)) as usize;
    // A split above the leaves costs another search.
    assert!(comparisons <= 1200 * map.shape().len(), "{comparisons}");
}

#[test]
fn a_locked_leaf_holds_up_no_writer_of_another() {
    let map = BTreeMap::<u64, u64>::from_iter((0..10 * SLOTS as u64).map(|key| (key, 0)));
    let write = || (1000..3000).for_each(|key| _ = map.insert(key, 0, &start_read()));
    with_watchdog(|| map.with_first_leaf_locked(|| on_another_thread(write)));
    assert_eq!(map.len(), 2000 + 10 * SLOTS);
}

#[test]
fn a_shared_queue_hands_each_entry_out_once() {
    const EACH: usize = 10_000;
    let (queue, next) = (BTreeMap::new(), AtomicU64::new(0));
    let work = || {
        let mut taken = Vec::new();
        for _ in 0..EACH / 100 {
            (0..100).for_each(|_| _ = queue.insert(next.fetch_add(1, Relaxed), (), &start_read()));
            // This thread's hundred entries are in the queue, unless another thread has taken them and left
            // its own.
            taken.extend((0..100).map(|_| *queue.pop_first(&start_read()).unwrap().0));
        }
        taken
    };
    let mut taken = thread::scope(|scope| {
        [(); 3]
            .map(|()| scope.spawn(work))
            .map(|thread| thread.join().unwrap())
            .concat()
    });
    taken.sort_unstable();
    assert!(taken.into_iter().eq(0..3 * EACH as u64));
    assert_eq!(queue.shape(), [[0]]);
}

#[test]
fn racing_splits_merges_and_clears_leave_a_valid_tree_and_drop_everything() {
    const KEYS: u64 = 10 * (SLOTS * SLOTS) as u64;
    for has_clears in [false, true] {
        let drops = DropCounter::new();
        let map = BTreeMap::<Key, Tracked<u64>>::new();
        let write = |rng: &mut Rng| {
            let (start, is_adding) = (rng.u64(..KEYS), rng.bool());
            for id in start..start + rng.u64(..KEYS / 4) {
                match is_adding {
                    true => _ = map.insert(Key::tracked(id, drops), drops.track(id), &start_read()),
                    false => assert!(
                        map.remove(&id, &start_read())
                            .is_none_or(|value| **value == id)
                    ),
                }
            }
            if has_clears && rng.u8(..20) == 0 {
                map.clear(&start_read());
            }
        };
        run_together(
            3000 / SLOTS,
            vec![Box::new(write), Box::new(write), Box::new(write)],
        );
        map.validate();
        urcu_core::barrier();
        assert_eq!(drops.live(), 2 * map.len());
    }
}

#[test]
fn an_order_that_always_points_at_a_separator_cannot_keep_a_write_going() {
    /// Equals the first key that it meets in a search, and is below all other keys.
    struct Chaser(Cell<Option<u64>>);

    impl Equivalent<Key> for Chaser {
        fn equivalent(&self, key: &Key) -> bool {
            self.compare(key).is_eq()
        }
    }

    impl Comparable<Key> for Chaser {
        fn compare(&self, key: &Key) -> Ordering {
            match self.0.get() {
                None => self.0.set(Some(key.id())),
                Some(id) if id == key.id() => self.0.set(None),
                Some(_) => return Ordering::Less,
            }
            Ordering::Equal
        }
    }

    // Each length gives two inner nodes below the root: the first with narrow nodes, the second with wide
    // ones.
    for len in [30, 500] {
        let drops = DropCounter::new();
        let map = BTreeMap::<_, _>::from_iter((0..len).map(|id| (Key::tracked(id, drops), ())));
        with_watchdog(|| {
            assert!(
                map.remove(&Chaser(Cell::new(None)), &start_read())
                    .is_some()
            )
        });
        assert_eq!(map.into_iter().count() as u64, len - 1);
        urcu_core::barrier();
        drops.assert_all_dropped();
    }
}
