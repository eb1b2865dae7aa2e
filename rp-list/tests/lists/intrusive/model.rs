//! Random operations on two lists that compete for one link, against `VecDeque`s.

use std::collections::VecDeque;
use std::sync::Arc;

use rp_list::{LinkErrorKind, LinkState};
use rp_testkit::DropCounter;
use urcu_core::Domain;

use super::{Flavour, Object, Tested, ids, object};

const OBJECTS: u64 = 12;

/// Checks the order, and through `to_arc` each member's backward link.
fn validate(list: &Tested, model: &VecDeque<u64>, objects: &[Arc<Object>]) {
    assert_eq!(*model, ids(list));
    assert_eq!(list.is_empty(), model.is_empty());
    for object in objects {
        let is_member = model.contains(&object.id);
        assert_eq!(list.contains(object), is_member);
        assert_eq!(
            list.to_arc(object).map(|found| *found.id),
            is_member.then(|| *object.id)
        );
    }
}

/// One operation on the list and its model. `refusal` is why `new` cannot be linked, if so.
fn step(
    random: &mut fastrand::Rng,
    (list, model): (&Tested, &mut VecDeque<u64>),
    (named, new): (&Object, &Arc<Object>),
    refusal: Option<LinkErrorKind>,
) {
    let guard = Flavour::start_read();
    let at = model.iter().position(|id| *id == *named.id);
    let id = |object: &Object| *object.id;
    let choice = random.u8(..40);
    let (outcome, index) = match choice {
        0..4 => (list.push_front(new.clone(), &guard), Some(0)),
        4..8 => (list.push_back(new.clone(), &guard), Some(model.len())),
        8..14 => (
            list.insert_after(named, new.clone(), &guard),
            at.map(|at| at + 1),
        ),
        14..20 => (list.insert_before(named, new.clone(), &guard), at),
        20..26 => (list.replace(named, new.clone(), &guard), at),
        26..32 => (
            list.insert_sorted_by(new.clone(), |a, b| (id(a) / 2).cmp(&(id(b) / 2)), &guard),
            Some(
                model
                    .iter()
                    .take_while(|&other| other / 2 <= id(new) / 2)
                    .count(),
            ),
        ),
        32..36 => {
            let removed = at.and_then(|at| model.remove(at));
            return assert_eq!(list.remove(named, &guard), removed.is_some());
        }
        36 => return assert_eq!(list.pop_front(&guard).map(id), model.pop_front()),
        37 => return assert_eq!(list.pop_back(&guard).map(id), model.pop_back()),
        38 => {
            model.retain(|id| id % 3 != 0);
            return list.retain(|object| id(object) % 3 != 0, &guard);
        }
        _ => {
            model.clear();
            return list.clear(&guard);
        }
    };
    let outcome = outcome.map_err(|error| {
        assert!(Arc::ptr_eq(&error.object, new));
        error.kind
    });
    match (index, refusal) {
        (None, _) => assert_eq!(outcome, Err(LinkErrorKind::NotAMember)),
        (_, Some(refusal)) => assert_eq!(outcome, Err(refusal)),
        (Some(index), None) => {
            assert_eq!(outcome, Ok(()));
            if (20..26).contains(&choice) {
                model.remove(index);
            }
            model.insert(index, id(new));
        }
    }
}

#[test]
fn random_operations_match_vec_deque() {
    for seed in 0..20 {
        let mut random = fastrand::Rng::with_seed(seed);
        let drops = DropCounter::new();
        let objects = Vec::from_iter((0..OBJECTS).map(|id| object(drops, id)));
        let mut lists = [Tested::default(), Tested::default()];
        let mut models = [VecDeque::new(), VecDeque::new()];
        for _ in 0..12 {
            // While this is held, whatever has been linked and is now in no list is retiring.
            let guard = Flavour::start_read();
            let mut used = Vec::new();
            for _ in 0..25 {
                used.extend(models.iter().flatten().copied());
                let [named, new] = [(); 2].map(|()| random.choice(&objects).unwrap());
                let refusal = if models.iter().any(|model| model.contains(&*new.id)) {
                    Some(LinkErrorKind::AlreadyLinked)
                } else {
                    used.contains(&*new.id).then_some(LinkErrorKind::Retiring)
                };
                let which = random.usize(..2);
                step(
                    &mut random,
                    (&lists[which], &mut models[which]),
                    (named, new),
                    refusal,
                );
                validate(&lists[0], &models[0], &objects);
                validate(&lists[1], &models[1], &objects);
            }
            drop(guard);
            Flavour::barrier();
            // A list is known by its id, not by its address.
            lists.swap(0, 1);
            models.swap(0, 1);
        }
        drop(lists);
        assert!(
            objects
                .iter()
                .all(|object| object.link.state() == LinkState::Free)
        );
        drop(objects);
        drops.assert_all_dropped();
    }
}
