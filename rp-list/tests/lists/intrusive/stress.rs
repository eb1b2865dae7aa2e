//! Readers beside writers, on real threads.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;

use rp_testkit::{DropCounter, with_watchdog};
use urcu_core::Domain;

use super::{Flavour, Object, Tested, ids, object};

const WRITERS: u64 = 2;
const WRITES: usize = 4000;
const WALKS: usize = 500;

/// The objects of ids that divide by ten are only ever replaced; the others come and go.
#[test]
fn walks_stay_sorted_and_see_each_stable_id_once() {
    let drops = DropCounter::new();
    let list = Tested::from_iter((0..10).map(|n| object(drops, n * 10)));
    let walks = AtomicUsize::new(0);
    let write = |random: &mut fastrand::Rng| {
        let (id, guard) = (random.u64(..100), Flavour::start_read());
        let by_id = |a: &Object, b: &Object| a.id.cmp(&b.id);
        match list.iter(&guard).find(|object| *object.id == id) {
            Some(old) if id % 10 == 0 => _ = list.replace(old, object(drops, id), &guard),
            Some(old) => _ = list.remove(old, &guard),
            None if id % 10 == 0 => panic!("{id} is missing"),
            None => list
                .insert_sorted_by(object(drops, id), by_id, &guard)
                .unwrap(),
        }
    };
    with_watchdog(|| {
        thread::scope(|scope| {
            let writers = Vec::from_iter((0..WRITERS).map(|seed| {
                let (write, walks) = (&write, &walks);
                scope.spawn(move || {
                    let mut random = fastrand::Rng::with_seed(seed);
                    let busy = |&done: &usize| done < WRITES || walks.load(Relaxed) < WALKS;
                    (0..).take_while(busy).for_each(|_| write(&mut random));
                })
            }));
            let mut wrong = None;
            while !writers.iter().all(|writer| writer.is_finished()) {
                let seen = ids(&list);
                let stable = seen.iter().copied().filter(|id| id % 10 == 0);
                if !seen.is_sorted() || !stable.eq((0..100).step_by(10)) {
                    wrong = Some(seen);
                }
                walks.fetch_add(1, Relaxed);
            }
            assert_eq!(wrong, None);
        });
    });
    drop(list);
    Flavour::barrier();
    drops.assert_all_dropped();
}

#[test]
fn racing_lists_link_and_pop_each_object_once() {
    let drops = DropCounter::new();
    let objects = Vec::from_iter((0..WRITES as u64).map(|id| object(drops, id)));
    let lists = [Tested::default(), Tested::default()];
    // Keeps popped objects retiring, so that none is linked a second time.
    let _guard = Flavour::start_read();
    let work = |own: &Tested, other: &Tested| {
        let guard = Flavour::start_read();
        let offer = |object: &Arc<Object>| {
            let _ = own.push_back(object.clone(), &guard);
            other.pop_front(&guard).map(|popped| *popped.id)
        };
        Vec::from_iter(objects.iter().filter_map(offer))
    };
    let mut all = thread::scope(|scope| {
        let theirs = scope.spawn(|| work(&lists[0], &lists[1]));
        [work(&lists[1], &lists[0]), theirs.join().unwrap()].concat()
    });
    all.extend(lists.iter().flat_map(ids));
    all.sort_unstable();
    assert!(all.into_iter().eq(0..WRITES as u64));
}
