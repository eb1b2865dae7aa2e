//! `RcuCell`, and the tags of `RpPtr`.

use std::thread;

use rp_testkit::{DropCounter, catch_panic, drops_on_this_thread, panic_message, quiet_panic};
use urcu_core::{Domain, RcuCell, RpPtr, Shared, start_read};

use crate::support::give_it_a_chance;

in_private_domains! {
    a_replaced_value_outlives_its_readers_and_is_dropped_elsewhere,
    concurrent_updates_lose_nothing,
}

fn a_replaced_value_outlives_its_readers_and_is_dropped_elsewhere<D: Domain>() {
    let drops = DropCounter::new();
    let cell = RcuCell::new_in(drops.track(1), D::default());
    let guard = D::start_read();
    let first = cell.rp_read(&guard);
    cell.rp_publish(drops.track(2));
    let second = cell.swap(drops.track(3), &guard);
    let fourth = cell.update(|third| drops.track(**third + 1), &guard);
    give_it_a_chance();
    assert_eq!((**first, **second, **fourth, drops.live()), (1, 2, 4, 4));

    drop(cell);
    assert_eq!(
        drops.live(),
        3,
        "the current value goes with the cell, even inside a section"
    );
    drop(guard);
    D::barrier();
    drops.assert_all_dropped();
    assert_eq!(drops_on_this_thread(), 1);
}

fn concurrent_updates_lose_nothing<D: Domain>() {
    let drops = DropCounter::new();
    let cell = RcuCell::new_in(drops.track(0), D::default());
    let count = || {
        for _ in 0..3000 {
            cell.update(|old| drops.track(**old + 1), &D::start_read());
        }
    };
    thread::scope(|scope| (0..3).for_each(|_| _ = scope.spawn(count)));
    assert_eq!(*cell.into_inner(), 9000);
    D::barrier();
    drops.assert_all_dropped();
}

#[test]
fn an_update_that_panics_or_declines_changes_nothing() {
    let (cell, guard) = (RcuCell::new(1), start_read());
    assert!(catch_panic(|| cell.update(|_| quiet_panic(), &guard)).is_err());
    assert_eq!(cell.try_update(|_| Err("no"), &guard), Err("no"));
    assert_eq!(*cell.update(|old| old + 1, &guard), 2);
}

#[test]
fn an_update_runs_again_after_a_write_from_its_own_closure() {
    let (cell, guard) = (RcuCell::new(1), start_read());
    let change = |&old: &i32| {
        if old == 1 {
            cell.rp_publish(10);
        }
        old + 1
    };
    assert_eq!(*cell.update(change, &guard), 11);
}

#[test]
fn an_update_that_always_defeats_itself_panics_with_the_reason() {
    let drops = DropCounter::new();
    let cell = RcuCell::new(drops.track(()));
    let defeat = |_: &_| {
        cell.rp_publish(drops.track(()));
        drops.track(())
    };
    assert!(panic_message(|| _ = cell.update(defeat, &start_read())).contains("retry for ever"));
    drop(cell);
    urcu_core::barrier();
    drops.assert_all_dropped();
}

#[test]
fn values_of_any_layout_are_aligned_when_recycled() {
    fn check<T: Default + Send + Sync + 'static>() {
        let cell = RcuCell::<T>::default();
        for _ in 0..3 {
            for _ in 0..300 {
                let guard = start_read();
                let old: *const T = cell.swap(T::default(), &guard);
                assert!(std::hint::black_box(old).is_aligned());
            }
            urcu_core::barrier();
        }
    }
    #[derive(Default)]
    #[repr(align(64))]
    struct Aligned<T>(T);

    check::<()>();
    check::<[u8; 3]>();
    check::<[u64; 8]>();
    check::<u128>();
    check::<Aligned<u8>>();
    check::<Aligned<()>>();
}

#[test]
fn the_standard_traits_follow_the_value() {
    let mut cell = RcuCell::<_>::from(vec![1]);
    let clone = cell.clone();
    assert_eq!(cell, clone);
    cell.get_mut().push(2);
    assert_ne!(cell, clone);
    assert_eq!(format!("{cell:?}"), "RcuCell([1, 2])");
}

#[test]
fn tags_never_reach_the_address() {
    let guard = start_read();
    let node = Shared::new(7_u32, &guard);
    let link = RpPtr::new(node.with_tag(1));
    assert_eq!(link.add_tag(2, &guard), node.with_tag(1));
    assert_eq!(
        link.compare_exchange(node, Shared::null(), &guard),
        Err(node.with_tag(3))
    );
    assert!(panic_message(|| link.add_tag(4, &guard)).contains("repr(align)"));

    let tagged = link.swap(Shared::null().with_tag(3), &guard);
    assert_eq!((tagged.get(), tagged.tag()), (Some(&7), 3));
    assert!(link.rp_read(&guard).is_null() && link.rp_read(&guard).get().is_none());
    // SAFETY: the swap removed the only link, which no other thread has seen.
    assert_eq!(unsafe { tagged.into_inner() }, 7);
}
