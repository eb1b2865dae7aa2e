//! Misuse, reclamation, and user code that panics or calls back in.

use std::cmp::Ordering;
use std::sync::Arc;

use rp_list::{Link, LinkErrorKind, LinkState};
use rp_testkit::{
    Call, DropCounter, OnDrop, allocations_in, catch_panic, consult_script, drops_on_this_thread,
    eventually, panic_at_nth_call, panic_message, quiet_panic, with_watchdog,
};
use urcu_core::Domain;

use super::{Flavour, Object, Spare, Tested, TestedBy, ids, object};

fn filled(drops: DropCounter, len: u64) -> Tested {
    (0..len).map(|id| object(drops, id)).collect()
}

fn by_id(a: &Object, b: &Object) -> Ordering {
    consult_script(Call::Closure);
    a.id.cmp(&b.id)
}

#[test]
fn an_object_sits_in_one_list_for_each_link() {
    let (drops, guard) = (DropCounter::new(), Flavour::start_read());
    let (main, spare) = (filled(drops, 3), TestedBy::<Spare>::default());
    for member in main.iter(&guard) {
        spare
            .push_front(main.to_arc(member).unwrap(), &guard)
            .unwrap();
    }
    assert!(spare.iter(&guard).map(|object| *object.id).eq([2, 1, 0]));
    assert!(main.remove(spare.front(&guard).unwrap(), &guard));
    assert_eq!((ids(&main), spare.iter(&guard).count()), (vec![0, 1], 3));
}

#[test]
fn a_removed_object_can_be_linked_again_after_a_barrier() {
    let (list, one) = (Tested::default(), object(DropCounter::new(), 1));
    let guard = Flavour::start_read();
    list.push_back(one.clone(), &guard).unwrap();
    list.clear(&guard);
    let refused = list.push_back(one, &guard).unwrap_err();
    assert_eq!(refused.kind, LinkErrorKind::Retiring);
    assert!(refused.to_string().contains("barrier()"));
    drop(guard);
    Flavour::barrier();
    list.push_back(refused.object, &Flavour::start_read())
        .unwrap();
    assert_eq!(ids(&list), [1]);
}

#[test]
fn a_walk_goes_on_from_removed_members() {
    let (drops, guard) = (DropCounter::new(), Flavour::start_read());
    let list = filled(drops, 5);
    let mut walk = list.iter(&guard).map(|object| *object.id);
    assert_eq!(walk.next(), Some(0));
    list.retain(|object| *object.id > 2, &guard);
    assert!(walk.filter(|&id| id > 2).eq([3, 4]));
}

#[test]
fn linking_and_walking_allocate_nothing() {
    let (drops, guard) = (DropCounter::new(), Flavour::start_read());
    let (list, [a, b, c, d]) = (Tested::default(), [1, 2, 3, 4].map(|id| object(drops, id)));
    let allocations = allocations_in(|| {
        list.push_back(b.clone(), &guard).unwrap();
        list.push_front(a, &guard).unwrap();
        list.insert_sorted_by(d, by_id, &guard).unwrap();
        list.insert_after(&b, c, &guard).unwrap();
        assert!(list.iter(&guard).map(|object| *object.id).eq(1..=4));
    });
    assert_eq!(allocations, 0);
}

#[test]
fn removed_members_outlive_the_guard_and_are_dropped_on_another_thread() {
    let (drops, guard) = (DropCounter::new(), Flavour::start_read());
    let (list, dropped_here) = (filled(drops, 4), drops_on_this_thread());
    let popped = list.pop_front(&guard).unwrap();
    list.replace(list.front(&guard).unwrap(), object(drops, 9), &guard)
        .unwrap();
    list.clear(&guard);
    assert_eq!((*popped.id, drops.live()), (0, 5));
    drop(guard);
    eventually("all are dropped", || drops.live() == 0);
    assert_eq!(drops_on_this_thread(), dropped_here);
}

#[test]
fn dropping_a_long_list_inside_a_section_drops_its_members_at_once() {
    let (drops, _guard) = (DropCounter::new(), Flavour::start_read());
    drop(filled(drops, 100_000));
    drops.assert_all_dropped();
}

#[test]
fn into_iter_frees_each_link() {
    let drops = DropCounter::new();
    let mut rest = filled(drops, 3).into_iter();
    let first = rest.next().unwrap();
    assert_eq!(first.link.state(), LinkState::Free);
    assert_eq!(ids(&Tested::from_iter([first])), [0]);
    drop(rest);
    drops.assert_all_dropped();
}

#[test]
fn extending_with_a_linked_object_panics_with_the_reason() {
    let one = object(DropCounter::new(), 1);
    let message = panic_message(|| Tested::from_iter([one.clone(), one.clone()]));
    assert!(message.contains("already in a list"), "{message}");
    assert_eq!(one.link.state(), LinkState::Free);
}

struct Noisy {
    link: Link,
    _on_drop: OnDrop,
}

rp_list::adapter!(ByNoise = Noisy { link });

fn noisy(action: impl FnOnce() + Send + Sync + 'static) -> Arc<Noisy> {
    Arc::new(Noisy {
        link: Link::new(),
        _on_drop: OnDrop::new(action),
    })
}

#[test]
fn a_panicking_destructor_does_not_stop_the_others() {
    let drops = DropCounter::new();
    let tracked = drops.track(());
    let list = TestedBy::<ByNoise>::from_iter([noisy(|| quiet_panic()), noisy(|| drop(tracked))]);
    assert!(catch_panic(|| drop(list)).is_err());
    drops.assert_all_dropped();
}

#[test]
fn a_destructor_may_use_the_same_list() {
    let list = Arc::new(TestedBy::<ByNoise>::default());
    let same = list.clone();
    let refill = noisy(move || {
        same.push_back(noisy(|| ()), &Flavour::start_read())
            .unwrap()
    });
    list.push_back(refill, &Flavour::start_read()).unwrap();
    list.clear(&Flavour::start_read());
    Flavour::barrier();
    assert!(!list.is_empty());
}

#[test]
fn a_panic_in_any_closure_call_leaves_the_list_usable() {
    let drops = DropCounter::new();
    for n in 0.. {
        let (list, guard) = (filled(drops, 4), Flavour::start_read());
        let panicked = panic_at_nth_call(n, || {
            list.insert_sorted_by(object(drops, 3), by_id, &guard)
                .unwrap();
            list.retain(
                |object| by_id(object, object).is_eq() && *object.id % 2 == 0,
                &guard,
            );
        });
        list.push_back(object(drops, 9), &guard).unwrap();
        assert!(ids(&list).is_sorted());
        if !panicked {
            assert_eq!((n, ids(&list)), (9, vec![0, 2, 9]));
            break;
        }
    }
    Flavour::barrier();
    drops.assert_all_dropped();
}

#[test]
fn a_sorted_insert_notices_what_its_comparison_changed() {
    let (drops, guard) = (DropCounter::new(), Flavour::start_read());
    let list = Tested::from_iter([10, 20, 40].map(|id| object(drops, id)));
    let mut changes = 0;
    let compare = |member: &Object, new: &Object| {
        if *member.id == 40 {
            changes += 1;
            match changes {
                1 => list
                    .insert_before(member, object(drops, 25), &guard)
                    .unwrap(),
                2 => list.retain(|object| *object.id != 25, &guard),
                _ => {}
            }
        }
        by_id(member, new)
    };
    list.insert_sorted_by(object(drops, 30), compare, &guard)
        .unwrap();
    assert_eq!(ids(&list), [10, 20, 30, 40]);
}

#[test]
fn closures_that_keep_changing_the_list_end() {
    with_watchdog(|| {
        let (drops, guard) = (DropCounter::new(), Flavour::start_read());
        let list = filled(drops, 2);
        list.retain(|_| list.push_back(object(drops, 0), &guard).is_ok(), &guard);
        assert_eq!(ids(&list).len(), 4);

        for (at_front, answer) in [(true, Ordering::Greater), (false, Ordering::Less)] {
            let compare = |_: &Object, _: &Object| {
                let push = if at_front {
                    Tested::push_front
                } else {
                    Tested::push_back
                };
                push(&list, object(drops, 0), &guard).unwrap();
                answer
            };
            let message =
                panic_message(|| list.insert_sorted_by(object(drops, 0), compare, &guard));
            assert!(message.contains("for ever"), "{message}");
        }
    });
}
