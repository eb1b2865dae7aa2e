//! `move_over`'s guarantees under real threads, and its behaviour with hostile user code.

use std::hash::BuildHasher;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::thread;

use rp_hash::{HashMap, MoveError, start_read};
use rp_testkit::{
    Answer, Call, DropCounter, Hashing, Key, Value, at_nth_call, panic_at_nth_call, panic_message,
    with_script, with_watchdog,
};

use crate::move_key::{Stop, colliding_map, ids};

const TARGET: u64 = 0;
const FIRST_DRAFT: u64 = 100;

/// Version after version is written under its own number and moved over the target, beside a reader.
fn save(map: &HashMap<u64, u64, Hashing>, meddle: impl Fn() + Sync) {
    const STABLE_KEYS: u64 = 8;
    const SIGHTINGS: u64 = 200;
    const SAVES: u64 = 20_000;
    (&*map).extend((0..STABLE_KEYS).map(|key| (key, FIRST_DRAFT)));
    let (written, done) = (AtomicU64::new(FIRST_DRAFT), AtomicBool::new(false));
    thread::scope(|scope| {
        scope.spawn(|| {
            let _stop_the_reader = Stop(&done);
            for draft in (FIRST_DRAFT + 1..).take_while(|_| !done.load(SeqCst)) {
                let guard = start_read();
                map.insert(draft, draft, &guard);
                written.store(draft, SeqCst);
                let outcome = map.move_over(&draft, TARGET, &guard);
                assert_eq!(outcome, Ok((&draft, Some(&(draft - 1)))));
                meddle();
            }
        });
        let _stop_the_saver = Stop(&done);
        let (mut sightings, mut last_seen) = (0, 0);
        while (sightings < SIGHTINGS || last_seen < SAVES) && !done.load(SeqCst) {
            let guard = start_read();
            let draft = written.load(SeqCst);
            let has_left = !map.contains_key(&draft, &guard);
            let saved = *map.get(&TARGET, &guard).expect("the target is missing");
            assert!(!has_left || saved >= draft, "found under neither name");
            assert_eq!(map.get(&saved, &guard), None, "found under both names");
            assert!(map.contains_key(&(saved % STABLE_KEYS), &guard));
            if saved.is_multiple_of(16) {
                let yielded = map.keys(&guard).filter(|&&key| key < STABLE_KEYS).count();
                assert_eq!(yielded as u64, STABLE_KEYS);
            }
            sightings += u64::from(saved != last_seen);
            last_seen = saved;
        }
    });
    assert_eq!(map.len() as u64, STABLE_KEYS);
}

#[test]
fn the_guarantees_hold_between_buckets_within_one_and_within_a_hash() {
    for (buckets, hashing) in [
        (4, Hashing::Mixed),
        (1, Hashing::Mixed),
        (4, Hashing::Constant(3)),
    ] {
        save(
            &HashMap::with_fixed_buckets_and_hasher(buckets, hashing),
            || (),
        );
    }
}

#[test]
fn the_guarantees_hold_while_the_map_resizes() {
    let map = HashMap::with_hasher(Hashing::Mixed);
    save(&map, || match fastrand::u8(..8) {
        0 => map.reserve(40, &start_read()),
        1 => map.shrink_to_fit(&start_read()),
        _ => {}
    });
}

#[test]
fn each_value_is_displaced_once_or_is_left() {
    const EACH: u64 = 5000;
    let map = HashMap::<u64, u64, _>::with_hasher(Hashing::Mixed);
    let writer = |seed: u64| {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut handed_back = Vec::<u64>::new();
        for value in seed * EACH..(seed + 1) * EACH {
            let guard = start_read();
            handed_back.extend(map.insert(rng.u64(..6), value, &guard));
            let outcome = map.move_over(&rng.u64(..6), rng.u64(..6), &guard);
            handed_back.extend(outcome.ok().and_then(|(_, displaced)| displaced));
        }
        handed_back
    };
    let mut values = Vec::new();
    with_watchdog(|| {
        thread::scope(|scope| {
            for thread in [0, 1, 2].map(|seed| scope.spawn(move || writer(seed))) {
                values.extend(thread.join().unwrap());
            }
        });
    });
    assert_eq!(values.len() + map.len(), 3 * EACH as usize);
    values.extend(map.into_values());
    values.sort_unstable();
    assert_eq!(values, Vec::from_iter(0..3 * EACH));
}

#[test]
fn a_map_that_moves_have_emptied_shrinks() {
    let map = HashMap::<u32, ()>::from_iter((0..10_000).map(|key| (key, ())));
    let guard = start_read();
    assert!((1..10_000).all(|old| map.move_over(&old, 0, &guard).is_ok()));
    assert_eq!(map.len(), 1);
    assert!(map.capacity(&guard) < 1000);
}

#[test]
fn a_missing_source_and_a_move_onto_itself_change_nothing() {
    let (map, guard) = (HashMap::from([(1, "one")]), start_read());
    let before = map.get(&1, &guard).unwrap();
    for new in [1, 2] {
        let refusal = Err(MoveError::SourceMissing(new));
        assert_eq!(map.move_over(&2, new, &guard), refusal);
    }
    let (moved, displaced) = map.move_over(&1, 1, &guard).unwrap();
    assert!(std::ptr::eq(moved, before) && displaced.is_none());
    assert_eq!(map.len(), 1);
}

#[test]
fn a_panic_at_any_call_leaves_both_entries_where_they_were() {
    let drops = DropCounter::new();
    let map = colliding_map(drops);
    let attempt = || _ = map.move_over(&Key::new(1), Key::tracked(0, drops), &start_read());
    let panics = (0..).take_while(|&n| panic_at_nth_call(n, attempt));
    assert!(panics.inspect(|_| assert_eq!(ids(&map), [0, 1, 2])).count() > 3);
    assert_eq!(ids(&map), [0, 2]);
    assert_eq!(map.get(&0_u64, &start_read()), Some(&Value::new(1)));
    drop(map);
    urcu_core::barrier();
    drops.assert_all_dropped();
}

#[test]
fn any_call_may_write_the_target() {
    for (new, n) in [0, 7]
        .into_iter()
        .flat_map(|new| (0..16).map(move |n| (new, n)))
    {
        let (map, guard) = (colliding_map(DropCounter::new()), start_read());
        let write = || _ = map.insert(Key::new(new), Value::new(9), &guard);
        let mut displaced = None;
        let attempt = || {
            displaced = map
                .move_over(&Key::new(1), Key::new(new), &guard)
                .unwrap()
                .1
        };
        if at_nth_call(n, write, attempt) {
            assert_eq!(displaced, Some(&Value::new(9)), "call {n}");
        } else {
            assert!(n > 3);
        }
        assert_eq!(map.get(&new, &guard), Some(&Value::new(1)));
        assert_eq!(map.len(), ids(&map).len());
    }
}

#[test]
fn writers_of_the_target_do_not_make_it_clone_again() {
    let (map, guard) = (colliding_map(DropCounter::new()), start_read());
    let mut clones = 0;
    let script = |call| {
        if call == Call::Clone {
            clones += 1;
            map.insert(Key::new(0), Value::new(9), &guard);
        }
        Answer::Truth
    };
    let outcome = with_script(script, || map.move_over(&Key::new(1), Key::new(0), &guard));
    assert_eq!(outcome, Ok((&Value::new(1), Some(&Value::new(9)))));
    assert_eq!(clones, 1);
}

/// A thread's `RetryWatch`es share 64 slots, so the two keys of some of these moves use the same slot.
#[test]
fn a_move_that_loses_only_to_other_threads_is_not_blamed() {
    const LOSSES: u32 = 1100;
    let map = HashMap::<u64, Value, _>::with_hasher(Hashing::Mixed);
    let slot = |key: u64| {
        let token = std::ptr::from_ref(&map).addr() ^ map.hasher().hash_one(key) as usize;
        (token as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 58
    };
    let new = (1..).find(|&key| slot(key) == slot(0)).unwrap();
    let write = || _ = map.insert(0, Value::new(1), &start_read());
    write();
    let mut losses = 0;
    let script = |_| {
        if losses < LOSSES {
            losses += 1;
            thread::scope(|scope| _ = scope.spawn(write));
        }
        Answer::Truth
    };
    assert!(with_script(script, || map
        .move_over(&0, new, &start_read())
        .is_ok()));
    assert_eq!(losses, LOSSES);
}

#[test]
fn an_eq_that_always_writes_the_target_is_told_so() {
    let map = HashMap::with_hasher(Hashing::Mixed);
    (&map).extend([0, 1].map(|id| (Key::new(id), Value::new(id))));
    let guard = start_read();
    let script = |call| {
        if call == Call::Eq {
            map.insert(Key::new(0), Value::new(9), &guard);
        }
        Answer::Truth
    };
    let attempt = || map.move_over(&Key::new(1), Key::new(0), &guard).is_ok();
    let message = panic_message(|| with_script(script, attempt));
    assert!(message.contains("retry for ever"), "{message}");
    assert_eq!(ids(&map), [0, 1]);
}

#[test]
fn lying_keys_get_wrong_answers_at_worst() {
    let drops = DropCounter::new();
    let (map, mut rng) = (colliding_map(drops), fastrand::Rng::with_seed(1));
    let key = |id| Key::tracked(id % 5, drops);
    let script = |_| {
        if rng.bool() {
            Answer::Lie(0)
        } else {
            Answer::Truth
        }
    };
    with_watchdog(|| {
        with_script(script, || {
            for step in 0..2000 {
                let guard = start_read();
                map.insert(key(step), Value::tracked(step, drops), &guard);
                _ = map.move_over(&key(step / 5), key(step / 25), &guard);
            }
        });
    });
    assert_eq!(map.len(), map.into_iter().count());
    urcu_core::barrier();
    drops.assert_all_dropped();
}
