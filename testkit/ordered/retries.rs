//! A write whose closure writes too: it panics if it defeats itself, and never because of another thread.

use std::sync::mpsc::channel;
use std::thread;

use rp_testkit::{panic_message, with_watchdog};
use urcu_core::start_read;

use crate::{Map, Set};

/// More attempts than a write may lose through its own closure before it panics.
const LOSSES: u64 = 1100;
const HOT: u64 = 0;

fn filled() -> Map<u64, u64> {
    Map::from_iter((HOT..50).map(|key| (key, 0)))
}

/// Gives `write` a closure that writes to other keys. On every call but the last, the closure also has
/// another thread overwrite `HOT`.
fn beside_a_rival(write: impl FnOnce(&Map<u64, u64>, &mut dyn FnMut())) {
    let (map, mut calls) = (&filled(), 0);
    let ((ask, asked), (answer, answered)) = (channel(), channel());
    thread::scope(|scope| {
        scope.spawn(move || {
            for value in asked {
                map.insert(HOT, value, &start_read());
                answer.send(()).unwrap();
            }
        });
        let calls = &mut calls;
        write(map, &mut move || {
            *calls += 1;
            map.insert(HOT + 1, 0, &start_read());
            map.remove(&(HOT + 2), &start_read());
            if *calls <= LOSSES {
                ask.send(*calls).unwrap();
                answered.recv().unwrap();
            }
        });
    });
    assert_eq!(calls, LOSSES + 1);
}

#[test]
fn a_closure_that_writes_other_keys_is_not_blamed_for_a_rival() {
    beside_a_rival(|map, meddle| {
        let increment = |old: &u64| (meddle(), old + 1).1;
        assert_eq!(
            map.update(HOT, increment, &start_read()),
            Some(&(LOSSES + 1))
        );
    });
    beside_a_rival(|map, meddle| {
        let accept = |_: &u64, _: &u64| (meddle(), true).1;
        assert_eq!(map.remove_if(&HOT, accept, &start_read()), Some(&LOSSES));
    });
    beside_a_rival(|map, meddle| {
        let accept = |_: &u64, _: &u64| (meddle(), true).1;
        assert_eq!(
            map.pop_first_if(accept, &start_read()),
            Some((&HOT, &LOSSES))
        );
    });
}

#[track_caller]
fn assert_gives_up<R>(write: impl FnOnce() -> R) {
    let message = with_watchdog(|| panic_message(write));
    assert!(message.contains("for ever"), "{message}");
}

#[test]
fn a_closure_that_writes_its_own_key_among_others_is_stopped() {
    let (map, guard) = (filled(), &start_read());
    let overwrite = |keys: &[u64]| keys.iter().for_each(|&key| _ = map.insert(key, 1, guard));
    assert_gives_up(|| map.update(5, |_| (overwrite(&[4, 4, 5, 6, 6]), 0).1, guard));
    assert_gives_up(|| map.pop_last_if(|_, _| (overwrite(&[48, 49, 48]), true).1, guard));
    let refill = |_: &u64| {
        map.clear(guard);
        overwrite(&[5]);
        0
    };
    assert_gives_up(|| map.update(5, refill, guard));
    map.validate();
}

#[test]
fn a_condition_that_keeps_adding_a_new_first_key_is_stopped() {
    let (set, guard) = (Set::from([u64::MAX]), &start_read());
    assert_gives_up(|| set.pop_first_if(|key| set.insert(key - 1, guard), guard));
    assert!(set.contains(&u64::MAX, guard));
}

#[test]
fn a_pop_judges_again_if_its_entry_is_no_longer_the_first() {
    let (map, guard, mut judged) = (Map::from([(5, 0)]), &start_read(), Vec::<(u64, u64)>::new());
    let mut writes = [(5, 1), (3, 0), (9, 0)].into_iter();
    let accept = |&key: &u64, &value: &u64| {
        judged.push((key, value));
        let (key, value) = writes.next().unwrap();
        map.insert(key, value, guard);
        true
    };
    assert_eq!(map.pop_first_if(accept, guard), Some((&3, &0)));
    assert_eq!(judged, [(5, 0), (5, 1), (3, 0)]);
}
