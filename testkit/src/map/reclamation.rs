//! Promises 2, 3 and 5: what readers and writers never do, and when entries are dropped.

use std::cell::RefCell;
use std::sync::{Arc, mpsc};

use super::model::{HASHINGS, Op, contents, fill, model_of};
use super::{Fixture, Pinned, Subject};
use crate::{
    Answer, DropCounter, Hashing, Key, OnDrop, Value, allocations_in, drops_on_this_thread,
    eventually, on_another_thread, spawn, with_script,
};

pub fn lookups_neither_allocate_nor_drop(fixture: &Fixture) {
    fixture.counting_drops(|drops| {
        for hashing in HASHINGS {
            let map = (fixture.new)(hashing);
            let pinned = map.pin();
            // Looking at every length catches a lookup that helps a resize along.
            for len in 0..70 {
                let drops_before = drops_on_this_thread();
                let allocations = allocations_in(|| {
                    for key in (0..=len).map(Key::new) {
                        let present = key.id() < len;
                        assert_eq!(pinned.get(&key).is_some(), present);
                        assert_eq!(pinned.get_key_value(&key).is_some(), present);
                        assert_eq!(pinned.contains_key(&key), present);
                    }
                });
                assert_eq!((allocations, drops_on_this_thread()), (0, drops_before));
                fill(&*pinned, len..len + 1, drops);
            }
        }
    });
}

pub fn readers_pass_a_writer_that_is_paused_at_any_call(fixture: &Fixture) {
    fixture.counting_drops(|drops| {
        let map = fixture.filled(Hashing::Constant(0), 3, drops);
        let read = || {
            let pinned = map.pin();
            assert!(pinned.contains_key(&Key::new(0)) && pinned.contains_key(&Key::new(1)));
            assert_eq!(pinned.keys().filter(|key| key.id() < 2).count(), 2);
        };
        let pause = |_| {
            on_another_thread(read);
            Answer::Truth
        };
        with_script(pause, || {
            let writes = [
                (Op::Insert(1), 1),
                (Op::Update(1), 1),
                (Op::Insert(1), 3),
                (Op::Remove, 2),
            ];
            for (op, id) in writes {
                op.apply(&*map.pin_without_hook(), id, drops);
            }
        });
    });
}

/// Replaces and removes `0..100` in every way, and grows and shrinks the map.
fn churn(map: &dyn Subject, drops: DropCounter) {
    for (id, op) in (0..100).zip(Op::all(7).into_iter().cycle()) {
        op.apply(&*map.pin(), id, drops);
    }
    fill(&*map.pin_without_hook(), 100..1500, drops);
    map.pin().retain(&mut |key, _| key.id() < 10);
    map.pin().clear();
}

fn assert_entries_outlive(pinned: &dyn Pinned, writes: impl FnOnce()) {
    let held = Vec::from_iter(pinned.iter());
    assert_eq!(held.len(), 100);
    writes();
    assert!(held.iter().all(|(key, value)| key.id() == value.number()));
}

pub fn writes_under_a_guard_leave_its_references_valid(fixture: &Fixture) {
    fixture.counting_drops(|drops| {
        let map = fixture.filled(Hashing::Mixed, 100, drops);
        assert_entries_outlive(&*map.pin(), || churn(&*map, drops));
    });
}

pub fn a_stalled_reader_holds_up_no_operation(fixture: &Fixture) {
    fixture.counting_drops(|drops| {
        let map = fixture.filled(Hashing::Mixed, 100, drops);
        assert_entries_outlive(&*map.pin(), || on_another_thread(|| churn(&*map, drops)));
    });
}

pub fn a_stalled_reader_holds_up_memory_but_no_operation(fixture: &Fixture) {
    fixture.counting_drops(|drops| {
        let originals = DropCounter::new();
        let map = fixture.filled(Hashing::Mixed, 0, drops);
        for id in 0..100 {
            map.pin_without_hook()
                .insert(Key::tracked(id, drops), Value::tracked(id, originals));
        }
        // A map that clones its values as it grows has retired some already.
        (fixture.barrier)();
        let dropped = originals.dropped();
        let write = || {
            churn(&*map, drops);
            drop(fixture.filled(Hashing::Mixed, 100, drops).clone_map());
        };
        assert_entries_outlive(&*map.pin(), || {
            on_another_thread(write);
            assert_eq!(originals.dropped(), dropped);
        });
        eventually("the removed values are dropped", || originals.live() == 0);
    });
}

pub fn retired_values_are_dropped_unprompted_on_another_thread(fixture: &Fixture) {
    let drops = DropCounter::new();
    let map = (fixture.new)(Hashing::Mixed);
    let write = || {
        let drops_before = drops_on_this_thread();
        let value = || Value::tracked(0, drops);
        for id in 0..600 {
            let map = map.pin();
            map.insert(Key::new(id % 20), value());
            match id % 7 {
                0 => _ = map.remove(&Key::new(id % 20)),
                1 => _ = map.update(Key::new(id % 20), &mut |_| value()),
                _ if id % 100 == 50 => map.retain(&mut |key, _| key.id() < 5),
                _ if id % 100 == 99 => map.clear(),
                _ => {}
            }
        }
        assert_eq!(
            drops_on_this_thread(),
            drops_before,
            "a value was dropped in the user's call"
        );
    };
    write();
    eventually("an idle thread's values are dropped", || {
        drops.live() == map.len()
    });
    on_another_thread(write);
    eventually("an exited thread's values are dropped", || {
        drops.live() == map.len()
    });
}

pub fn dropping_a_map_drops_its_entries_at_once(fixture: &Fixture) {
    // Some of these lengths leave a resize half done.
    let lengths = (0..70).chain([100, 130, 200, 260, 520, 1030]);
    let filled = |len| {
        let drops = DropCounter::new();
        (fixture.filled(Hashing::Mixed, len, drops), drops)
    };
    let maps = Vec::from_iter(lengths.map(filled));
    // A tree retires copies of its keys as it grows.
    (fixture.barrier)();
    let _section = (fixture.start_read)();
    for (map, drops) in maps {
        drop(map);
        drops.assert_all_dropped();
    }
}

pub fn dropping_a_map_leaves_the_entries_of_others_alone(fixture: &Fixture) {
    fixture.counting_drops(|drops| {
        let map = fixture.filled(Hashing::Mixed, 100, drops);
        assert_entries_outlive(&*map.pin(), || {
            map.pin().clear();
            let other = fixture.filled(Hashing::Mixed, 100, drops);
            other.pin().retain(&mut |key, _| key.id() < 50);
        });
    });
}

pub fn a_thread_local_destructor_may_use_the_map(fixture: &Fixture) {
    thread_local! {
        static FIRST: RefCell<Option<OnDrop>> = const { RefCell::new(None) };
        static LAST: RefCell<Option<OnDrop>> = const { RefCell::new(None) };
    }
    fixture.counting_drops(|drops| {
        let map = Arc::<dyn Subject>::from((fixture.new)(Hashing::Mixed));
        let (done, destructors) = mpsc::channel();
        let filler = |ids| {
            let (map, done) = (Arc::clone(&map), done.clone());
            OnDrop::new(move || {
                fill(&*map.pin(), ids, drops);
                drop(map);
                done.send(()).unwrap();
            })
        };
        let (first, middle, last) = (filler(0..20), filler(10..30), filler(20..40));
        // One destructor is registered before the library's own and one after.
        let exiting = spawn(|| {
            FIRST.set(Some(first));
            drop(middle);
            LAST.set(Some(last));
        });
        exiting.join().unwrap();
        assert_eq!(destructors.iter().take(3).count(), 3);
        assert_eq!(contents(&*map), model_of(0..40));
    });
}
