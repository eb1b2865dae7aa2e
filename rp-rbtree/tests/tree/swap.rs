//! The single writer's removal by swapping: compared with the shared map's removal, and raced with a reader.

use std::thread;

use fastrand::Rng;
use rp_rbtree::TreeMap;
use rp_testkit::{DropCounter, Tracked};
use urcu_core::{Domain, Mb, Memb};

use crate::ordered::model::{self, should_insert};
use crate::ordered::seeded;
use crate::ordered::stress::{KEYS, read_round, run_together, stable_map};

#[test]
fn the_swap_builds_the_same_trees_as_the_path_copy() {
    urcu_core::domain!(Private: Mb);
    for (case, keys) in (0..).zip(model::KEYS) {
        println!("case {case}");
        let rng = &mut seeded(case);
        let (mut swapped, copied) = (TreeMap::new_in(Private), TreeMap::new_in(Private));
        for step in 0..1200 {
            let key = rng.u64(..keys);
            let mut writer = swapped.into_single_writer();
            if should_insert(rng, step, keys) {
                let guard = &Private::start_read();
                assert_eq!(
                    writer.insert(key, step, guard),
                    copied.insert(key, step, guard)
                );
            } else {
                let expected = copied.remove(&key, &Private::start_read()).copied();
                assert_eq!(writer.remove_and_wait(&key), expected);
            }
            swapped = writer.try_into_map().unwrap();
            swapped.validate();
            if keys < 100 || step % 50 == 0 {
                assert_eq!(swapped.shape(), copied.shape());
            }
        }
        assert_eq!(swapped, copied);
    }
}

#[test]
fn a_reader_beside_a_swapping_writer() {
    urcu_core::domain!(Private: Memb);
    let drops = DropCounter::new();
    let mut writer = stable_map::<Private>(drops).into_single_writer();
    let reader = writer.reader();
    let read = move |rng: &mut Rng| {
        read_round!(reader, Private, rng);
        // Lets a busy machine switch threads outside the section, where it holds up no swap.
        thread::yield_now();
    };
    let write = move |rng: &mut Rng| {
        let key = rng.u64(..KEYS) | 1;
        match writer.remove_and_wait(&key) {
            Some(value) => assert_eq!(*value, key),
            None => _ = writer.insert(key, drops.track(key), &Private::start_read()),
        }
    };
    run_together(600, vec![Box::new(read), Box::new(write)]);
    drops.assert_all_dropped();
}
