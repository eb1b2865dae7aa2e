//! Reclamation, and an `Ord` or a destructor that panics, lies or calls back in.

use rp_list::SortedList;
use rp_testkit::{
    Answer, DropCounter, OnDrop, allocations_in, at_nth_call, catch_panic, drops_on_this_thread,
    eventually, panic_at_nth_call, panic_message, quiet_panic, with_script,
};
use urcu_core::Domain;

use super::{Item, in_every_flavour, item, keys};

fn filled<D: Domain>(drops: DropCounter, len: u64) -> SortedList<Item, D> {
    (0..len).map(|n| item(drops, n * 10, 0)).collect()
}

fn lookups_and_an_empty_list_allocate_nothing<D: Domain>() {
    let (list, guard) = (filled::<D>(DropCounter::new(), 10), D::start_read());
    let allocations = allocations_in(|| {
        assert!(list.contains(&50, &guard) && !list.contains(&55, &guard));
        assert_eq!(list.iter(&guard).count(), 10);
        assert!(SortedList::<u8, D>::default().is_empty());
    });
    assert_eq!(allocations, 0);
}

fn removed_items_outlive_the_guard_and_are_dropped_on_another_thread<D: Domain>() {
    let (drops, guard) = (DropCounter::new(), D::start_read());
    let (list, dropped_here) = (filled::<D>(drops, 3), drops_on_this_thread());
    let replaced = list.replace(item(drops, 10, 1), &guard).unwrap();
    list.clear(&guard);
    assert_eq!((replaced.pair(), drops.live()), ((10, 0), 4));
    drop(guard);
    eventually("all are dropped", || drops.live() == 0);
    assert_eq!(drops_on_this_thread(), dropped_here);
}

/// A quadratic `collect` or `retain`, or a recursive drop, would not survive this length.
fn a_long_list_is_built_thinned_and_dropped_inside_a_section<D: Domain>() {
    let (drops, guard) = (DropCounter::new(), D::start_read());
    let list = filled::<D>(drops, 100_000);
    list.retain(|item| item.key % 20 == 0, &guard);
    drop(list);
    assert_eq!(drops.live(), 50_000);
}

fn a_panic_in_any_comparison_leaves_the_list_usable<D: Domain>() {
    let drops = DropCounter::new();
    for n in 0.. {
        let (list, guard) = (filled::<D>(drops, 4), D::start_read());
        let panicked = panic_at_nth_call(n, || {
            list.insert(item(drops, 25, 1), &guard);
            list.replace(item(drops, 20, 1), &guard);
            list.remove(&item(drops, 30, 1), &guard);
        });
        assert!(keys(&list).is_sorted() && keys(&list).len() == list.len());
        if !panicked {
            assert_eq!((n, keys(&list)), (12, vec![0, 10, 20, 25]));
            break;
        }
    }
    D::barrier();
    drops.assert_all_dropped();
}

fn a_lying_order_gets_wrong_answers_at_worst<D: Domain>() {
    let (drops, mut lies) = (DropCounter::new(), fastrand::Rng::with_seed(1));
    let list = filled::<D>(drops, 20);
    let writes = || {
        for key in 0..1000 {
            let guard = D::start_read();
            list.insert(item(drops, key, 0), &guard);
            list.replace(item(drops, key, 1), &guard);
            list.remove(&item(drops, key, 2), &guard);
        }
    };
    with_script(|_| Answer::Lie(lies.u64(..)), writes);
    D::barrier();
    assert_eq!((keys(&list).len(), drops.live()), (list.len(), list.len()));
}

/// Each pair of writes, with the second made from inside each comparison of the first.
fn any_comparison_may_write_to_the_same_list<D: Domain>() {
    let drops = DropCounter::new();
    let write = |list: &SortedList<Item, D>, key: u64| match key {
        15 | 25 => _ = list.insert(item(drops, key, 1), &D::start_read()),
        20 => _ = list.replace(item(drops, key, 1), &D::start_read()),
        _ => _ = list.remove(&item(drops, key, 1), &D::start_read()),
    };
    let writes = [10, 15, 20, 25, 30];
    for (outer, inner) in writes.into_iter().flat_map(|a| writes.map(|b| (a, b))) {
        let in_turn = filled(drops, 5);
        write(&in_turn, inner);
        write(&in_turn, outer);
        let expected = keys(&in_turn);
        drop(in_turn);
        for n in 0.. {
            let list = filled(drops, 5);
            if !at_nth_call(n, || write(&list, inner), || write(&list, outer)) {
                break;
            }
            assert_eq!(keys(&list), expected, "{inner} in call {n} of {outer}");
            D::barrier();
            assert_eq!((list.len(), drops.live()), (expected.len(), expected.len()));
        }
    }
}

fn a_write_that_keeps_defeating_itself_panics_with_the_reason<D: Domain>() {
    let (drops, guard) = (DropCounter::new(), D::start_read());
    let list = filled::<D>(drops, 1);
    let meddle = |_| {
        list.replace(item(drops, 0, 1), &guard);
        Answer::Truth
    };
    let message = panic_message(|| with_script(meddle, || list.remove(&item(drops, 0, 2), &guard)));
    assert!(message.contains("for ever"), "{message}");
    assert_eq!(keys(&list), [0]);
    // A lookup has nothing to lose, so it ends.
    assert!(with_script(meddle, || list.contains(&item(drops, 0, 2), &guard)));
}

fn a_search_that_keeps_restarting_itself_panics_with_the_reason<D: Domain>() {
    let (drops, guard) = (DropCounter::new(), D::start_read());
    let list = filled::<D>(drops, 2);
    let meddle = |_| {
        list.replace(item(drops, 10, 1), &guard);
        Answer::Truth
    };
    let message = panic_message(|| with_script(meddle, || list.insert(item(drops, 99, 0), &guard)));
    assert!(message.contains("for ever"), "{message}");
    assert_eq!(keys(&list), [0, 10]);
}

in_every_flavour!(
    a_search_that_keeps_restarting_itself_panics_with_the_reason,
    lookups_and_an_empty_list_allocate_nothing,
    removed_items_outlive_the_guard_and_are_dropped_on_another_thread,
    a_long_list_is_built_thinned_and_dropped_inside_a_section,
    a_panic_in_any_comparison_leaves_the_list_usable,
    a_lying_order_gets_wrong_answers_at_worst,
    any_comparison_may_write_to_the_same_list,
    a_write_that_keeps_defeating_itself_panics_with_the_reason,
);

#[test]
fn a_panicking_destructor_does_not_stop_the_others() {
    use rp_list::michael::{Anchor, Position};

    let (drops, guard) = (DropCounter::new(), rp_list::start_read());
    let (mut head, tracked) = (Anchor::head(), drops.track(()));
    for item in [OnDrop::new(|| quiet_panic()), OnDrop::new(|| drop(tracked))] {
        let Position::Vacant(end) = head.seek(|_: &OnDrop| std::cmp::Ordering::Less, 0, &guard)
        else {
            unreachable!("the probe accepts nothing");
        };
        end.insert(item).unwrap();
    }
    assert!(catch_panic(|| drop(head.drain())).is_err());
    drops.assert_all_dropped();
}

#[test]
fn items_of_any_size_and_alignment() {
    #[derive(PartialEq, Eq, PartialOrd, Ord)]
    #[repr(align(256))]
    struct Aligned(u8);

    let guard = rp_list::start_read();
    let aligned = SortedList::<_>::from_iter((0..20).map(Aligned));
    assert!(aligned.remove(&Aligned(7), &guard));
    assert!(
        aligned
            .iter(&guard)
            .all(|item| std::ptr::from_ref(item).is_aligned())
    );
    assert_eq!(SortedList::<()>::from_iter([(), ()]).len(), 1);
}
