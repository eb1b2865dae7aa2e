//! How work and memory grow with a map.

use std::iter::repeat;
use std::ops::Range;

use super::{Fixture, Subject};
use crate::{
    Answer, Hashing, Key, Value, allocations_in, eventually, in_child_process, live_bytes,
    with_script,
};

/// What a map does with its index when its entries go.
#[derive(Clone, Copy, Debug)]
pub enum Scaling {
    /// Its memory follows its length.
    Shrinks,
    /// It frees its entries and keeps its buckets.
    KeepsBuckets,
}

fn insert_all(map: &dyn Subject, ids: Range<u64>) {
    let map = map.pin_without_hook();
    ids.for_each(|id| _ = map.insert(Key::new(id), Value::new(id)));
}

fn remove_all(map: &dyn Subject, ids: Range<u64>) {
    let map = map.pin_without_hook();
    ids.for_each(|id| assert!(map.remove(&Key::new(id)).is_some()));
}

/// Counts what a test can count: calls into the keys, and allocations.
pub fn filling_from_an_iterator_under_one_guard_is_linear(fixture: &Fixture, _: Scaling) {
    let work_per_entry = |len| {
        let (source, target) = ((fixture.new)(Hashing::Mixed), (fixture.new)(Hashing::Mixed));
        insert_all(&*source, 0..len);
        let (source, pinned) = (source.pin(), target.pin_without_hook());
        let copy = || {
            source
                .iter()
                .for_each(|(k, v)| _ = pinned.insert(k.clone(), v.clone()))
        };
        let mut calls = 0;
        let count = |_| {
            calls += 1;
            Answer::Truth
        };
        let allocations = allocations_in(|| with_script(count, copy));
        assert_eq!(target.len() as u64, len);
        (calls + allocations) as f64 / len as f64
    };
    let (small, large) = (work_per_entry(1000), work_per_entry(50_000));
    assert!(
        large < 3.0 * small,
        "the work for each entry grew from {small} to {large}"
    );
}

pub fn retain_ends_though_its_closure_keeps_inserting(fixture: &Fixture, _: Scaling) {
    const LEN: u64 = 1500;
    const EACH: u64 = 6;
    let map = (fixture.new)(Hashing::Mixed);
    insert_all(&*map, 0..LEN);
    let mut shown = Vec::new();
    map.pin_without_hook().retain(&mut |key, _| {
        let calls = shown.len() as u64;
        assert!(calls <= (1 + EACH) * LEN, "it might never end");
        insert_all(&*map, LEN + calls * EACH..LEN + (calls + 1) * EACH);
        shown.push(key.id());
        key.id() >= LEN
    });
    assert_eq!(map.len() as u64, shown.len() as u64 * EACH);
    shown.retain(|&id| id < LEN);
    shown.sort_unstable();
    assert_eq!(shown, Vec::from_iter(0..LEN));
}

pub fn sweeps_list_only_part_of_a_map(fixture: &Fixture, _: Scaling) {
    const LEN: usize = 40_000;
    in_child_process(|| {
        let map = (fixture.new)(Hashing::Mixed);
        insert_all(&*map, 0..LEN as u64);
        (fixture.barrier)();
        let (before, mut most, mut shown) = (live_bytes(), 0, 0);
        map.pin_without_hook().retain(&mut |_, _| {
            (most, shown) = (most.max(live_bytes()), shown + 1);
            true
        });
        let mut clones = map.iter_cloned();
        assert_eq!((clones.by_ref().take(10).count(), shown), (10, LEN));
        let extra = most.max(live_bytes()).saturating_sub(before);
        // A list of them all would take a pointer for each at least.
        assert!(extra < LEN * size_of::<usize>() / 3, "{extra} bytes");
    });
}

pub fn a_small_map_does_not_swell_with_use(fixture: &Fixture, _: Scaling) {
    in_child_process(|| {
        let before = live_bytes();
        let maps = Vec::from_iter((0..2000).map(|_| (fixture.new)(Hashing::Mixed)));
        maps.iter().for_each(|map| insert_all(&**map, 0..1));
        let fresh = live_bytes() - before;
        for (map, id) in maps.iter().flat_map(|map| repeat(&**map).zip(1..100)) {
            insert_all(map, id..id + 1);
            remove_all(map, id..id + 1);
        }
        (fixture.barrier)();
        // The caches give up their blocks only once the domain goes idle.
        eventually("the maps are as small as they were", || {
            live_bytes() - before < fresh + fresh / 2
        });
    });
}

/// A clone reserves its room in advance, but the user has not asked it to keep that.
pub fn a_clone_shrinks_as_its_entries_go(fixture: &Fixture, scaling: Scaling) {
    const LEN: u64 = 2000;
    let Scaling::Shrinks = scaling else { return };
    in_child_process(|| {
        let map = (fixture.new)(Hashing::Mixed);
        insert_all(&*map, 0..LEN);
        (fixture.barrier)();
        let before = live_bytes();
        let clones = Vec::from_iter((0..20).map(|_| map.clone_map()));
        let full = live_bytes() - before;
        clones.iter().for_each(|clone| remove_all(&**clone, 1..LEN));
        (fixture.barrier)();
        eventually("the memory is returned", || {
            live_bytes().saturating_sub(before) < full / 25
        });
    });
}

pub fn memory_is_level_under_never_repeated_keys(fixture: &Fixture, _: Scaling) {
    const LIVE: u64 = 1000;
    in_child_process(|| {
        let map = (fixture.new)(Hashing::Mixed);
        insert_all(&*map, 0..LIVE);
        let peak_over = |rounds: Range<u64>| {
            let bytes_after = |round| {
                insert_all(&*map, (round + 1) * LIVE..(round + 2) * LIVE);
                remove_all(&*map, round * LIVE..(round + 1) * LIVE);
                (fixture.barrier)();
                live_bytes()
            };
            rounds.map(bytes_after).max().unwrap()
        };
        let (early, late) = (peak_over(0..20), peak_over(20..120));
        // Less than a word for each key that has passed through.
        assert!(
            late < early + 600_000,
            "memory grew from {early} to {late} bytes"
        );
    });
}

pub fn memory_is_returned_around_scattered_survivors(fixture: &Fixture, scaling: Scaling) {
    const LEN: u64 = 100_000;
    const ONE_IN: u64 = 100;
    in_child_process(|| {
        let map = (fixture.new)(Hashing::Mixed);
        let before = live_bytes();
        insert_all(&*map, 0..LEN);
        (fixture.barrier)();
        // A large array is mapped, and so not counted, though it may hold the entries themselves.
        let full = (live_bytes() - before).max(LEN as usize * size_of::<(Key, Value)>());
        for survivor in (0..LEN).step_by(ONE_IN as usize) {
            remove_all(&*map, survivor + 1..survivor + ONE_IN);
        }
        (fixture.barrier)();
        let allowed = match scaling {
            Scaling::Shrinks => full / 10,
            Scaling::KeepsBuckets => full / 2,
        };
        // The caches give up their blocks only once the domain goes idle.
        eventually("the memory is returned", || {
            live_bytes().saturating_sub(before) < allowed
        });
    });
}

/// A sandbox may kill for it.
#[cfg(target_os = "linux")]
pub fn no_write_opens_a_file(fixture: &Fixture, _: Scaling) {
    crate::without_files(fixture.init, || {
        let map = (fixture.new)(Hashing::Mixed);
        let write = |ids: Range<u64>| {
            insert_all(&*map, ids.clone());
            remove_all(&*map, ids);
        };
        std::thread::scope(|scope| {
            scope.spawn(|| write(0..10_000));
            write(10_000..20_000);
        });
        (fixture.barrier)();
    });
}

/// LeakSanitizer gives the verdict, as the child exits.
#[cfg(urcu_no_recycling)]
pub fn a_static_map_is_no_leak(fixture: &Fixture, _: Scaling) {
    static MAP: std::sync::OnceLock<Box<dyn Subject>> = std::sync::OnceLock::new();

    // On a thread that exits, so that no stack still points at an entry.
    let fill = || {
        insert_all(
            &**MAP.get_or_init(|| (fixture.new)(Hashing::Mixed)),
            0..1000,
        )
    };
    in_child_process(|| crate::on_another_thread(fill));
}
