//! Readers beside writers, on real threads.

use std::thread;

use rp_list::SortedList;
use rp_testkit::DropCounter;
use urcu_core::Domain;

use super::{Item, in_every_flavour, item, keys};

const THREADS: u64 = 4;
const STEPS: u64 = 10_000;

/// Runs `work` on each thread and gathers what they return.
fn race(work: impl Fn(u64) -> Vec<u64> + Sync) -> Vec<u64> {
    thread::scope(|scope| {
        let work = &work;
        let threads = Vec::from_iter((0..THREADS).map(|index| scope.spawn(move || work(index))));
        threads
            .into_iter()
            .flat_map(|thread| thread.join().unwrap())
            .collect()
    })
}

/// Keys that divide by four are only ever replaced; the others come and go.
fn stable_keys_are_always_seen_and_each_item_is_handed_back_once<D: Domain>() {
    let drops = DropCounter::new();
    let list = SortedList::<Item, D>::from_iter((0..4).map(|n| item(drops, n * 4, u64::MAX)));
    let mut serials = race(|thread| {
        let mut random = fastrand::Rng::with_seed(thread);
        let mut handed_back = Vec::new();
        for serial in thread * STEPS..(thread + 1) * STEPS {
            let (key, guard) = (random.u64(..16), D::start_read());
            let old = list.replace(item(drops, key, serial), &guard);
            let taken = list.take(&(random.u64(..16) | 1), &guard);
            handed_back.extend(old.into_iter().chain(taken).map(|item| *item.serial));

            assert!(list.contains(&(key / 4 * 4), &guard));
            let seen = keys(&list);
            assert!(seen.is_sorted_by(|a, b| a < b), "{seen:?}");
            assert_eq!(
                seen.iter().filter(|&key| key % 4 == 0).count(),
                4,
                "{seen:?}"
            );
        }
        handed_back
    });
    D::barrier();
    assert_eq!(drops.live(), list.len(), "a removed item is still linked");
    serials.extend(list.into_iter().map(|item| *item.serial));
    serials.sort_unstable();
    assert!(
        serials
            .into_iter()
            .eq((0..THREADS * STEPS).chain([u64::MAX; 4]))
    );
}

fn racing_pops_get_each_item_once<D: Domain>() {
    let list = SortedList::<u64, D>::default();
    let mut popped = race(|thread| {
        let push_and_pop = |step| {
            let guard = D::start_read();
            assert!(list.insert(step * THREADS + thread, &guard));
            *list.pop_first(&guard).expect("each pop follows an insert")
        };
        (0..STEPS).map(push_and_pop).collect()
    });
    popped.sort_unstable();
    assert!(popped.into_iter().eq(0..THREADS * STEPS) && list.is_empty());
}

in_every_flavour!(
    stable_keys_are_always_seen_and_each_item_is_handed_back_once,
    racing_pops_get_each_item_once,
);
