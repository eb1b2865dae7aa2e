//! The calls that open their own read sections: `read`, `iter_cloned` and `remove_and_wait`.

use std::thread;
use std::time::Duration;

use super::Fixture;
use super::hostile::assert_no_panic_costs_an_entry;
use super::model::{HASHINGS, contents, fill, model_of};
use crate::{
    Answer, Call, Hashing, Key, drops_on_this_thread, eventually, on_another_thread, panic_message,
    with_script,
};

pub fn a_reference_keeps_its_value_and_no_more(fixture: &Fixture) {
    fixture.counting_drops(|drops| {
        let map = fixture.filled(Hashing::Mixed, 1, drops);
        assert!(map.read(&Key::new(1)).is_none());
        (fixture.barrier)();
        let value = map.read(&Key::new(0)).unwrap();
        thread::scope(|scope| {
            map.pin().clear();
            let barrier = scope.spawn(fixture.barrier);
            thread::sleep(Duration::from_millis(5));
            assert!(!barrier.is_finished() && value.number() == 0);
            drop(value);
        });
        assert_eq!(drops.live(), 0);
    });
}

pub fn a_cloning_scan_holds_no_section_and_outlasts_resizes(fixture: &Fixture) {
    for (hashing, len) in HASHINGS.into_iter().zip([600, 300, 20]) {
        fixture.counting_drops(|drops| {
            let map = fixture.filled(hashing, len, drops);
            let (mut scan, mut seen) = (map.iter_cloned(), Vec::new());
            for round in 0..4 {
                let ids = scan
                    .by_ref()
                    .take(len as usize / 5)
                    .map(|(key, _)| key.id());
                on_another_thread(|| seen.extend(ids));
                (fixture.barrier)();
                let pinned = map.pin_without_hook();
                match round % 2 {
                    0 => fill(&*pinned, 0..5 * len, drops),
                    _ => pinned.retain(&mut |key, _| key.id() < len),
                }
            }
            seen.extend(scan.map(|(_, value)| value.number()));
            seen.retain(|&id| id < len);
            seen.sort_unstable();
            assert_eq!(seen, Vec::from_iter(0..len));
        });
    }
}

pub fn a_cloning_scan_goes_on_after_a_panic(fixture: &Fixture) {
    fixture.counting_drops(|drops| {
        let map = fixture.filled(Hashing::Mixed, 10, drops);
        assert_no_panic_costs_an_entry(10, || map.iter_cloned().map(|(key, _)| key.id()));
    });
}

pub fn a_cloning_scan_ends_when_keys_always_lie(fixture: &Fixture) {
    fixture.counting_drops(|drops| {
        let map = fixture.filled(Hashing::Mixed, 300, drops);
        for liar in [Call::Hash, Call::Eq, Call::Ord, Call::Clone] {
            for noise in 0..3 {
                let script = |call| match call == liar {
                    true => Answer::Lie(noise),
                    false => Answer::Truth,
                };
                let ended = with_script(script, || map.iter_cloned().nth(10_000).is_none());
                assert!(ended, "{liar:?} answers {noise}");
            }
        }
    });
}

pub fn remove_and_wait_hands_the_value_over_once_its_reader_has_left(fixture: &Fixture) {
    remove_and_wait_beside_a_reader(fixture, 1);
}

pub fn remove_and_wait_returns_once_its_reader_has_left(fixture: &Fixture) {
    remove_and_wait_beside_a_reader(fixture, 0);
}

fn remove_and_wait_beside_a_reader(fixture: &Fixture, drops_of_a_value: usize) {
    for hashing in HASHINGS {
        fixture.counting_drops(|drops| {
            let map = fixture.filled(hashing, 7, drops);
            let held = map.read(&Key::new(3)).unwrap();
            let remove = || {
                let value = map.remove_and_wait(&Key::new(3)).unwrap();
                let before = drops_on_this_thread();
                assert_eq!(value.number(), 3);
                drop(value);
                assert_eq!(drops_on_this_thread(), before + drops_of_a_value);
            };
            thread::scope(|scope| {
                let remover = scope.spawn(remove);
                eventually("the key has gone", || map.len() == 6);
                thread::sleep(Duration::from_millis(2));
                assert!(!remover.is_finished() && held.number() == 3);
                drop(held);
            });
            assert_eq!(map.remove_and_wait(&Key::new(3)), None);
            assert_eq!(contents(&*map).len(), 6);
        });
    }
}

pub fn remove_and_wait_panics_in_a_section_and_changes_nothing(fixture: &Fixture) {
    fixture.counting_drops(|drops| {
        let (map, _section) = (
            fixture.filled(Hashing::Mixed, 1, drops),
            (fixture.start_read)(),
        );
        for id in [0, 1] {
            let message = panic_message(|| map.remove_and_wait(&Key::new(id)));
            assert!(message.contains("remove_and_wait") && message.contains("drop the guard"));
        }
        assert_eq!(contents(&*map), model_of(0..1));
    });
}
