//! The move's three guarantees under real threads, and its behaviour with hostile user code.

use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::thread;

use rp_hash::{HashMap, MoveError, start_read};
use rp_testkit::{
    Answer, Call, DropCounter, Hashing, Key, Value, at_nth_call, panic_at_nth_call, panic_message,
    with_script, with_watchdog,
};

const STABLE_KEYS: u64 = 12;
const FIRST_NAME: u64 = 100;

/// One entry is renamed from each number to the next, while a reader chases it.
fn chase(map: &HashMap<u64, u64, Hashing>, meddle: impl Fn() + Sync) {
    const SIGHTINGS: u64 = 200;
    const MOVES: u64 = 20_000;
    (&*map).extend((0..STABLE_KEYS).chain([FIRST_NAME]).map(|key| (key, key)));
    // The entry's name is `target` or the number before.
    let target = AtomicU64::new(FIRST_NAME);
    let done = AtomicBool::new(false);
    thread::scope(|scope| {
        scope.spawn(|| {
            while !done.load(SeqCst) {
                let old = target.fetch_add(1, SeqCst);
                assert_eq!(map.move_key(&old, old + 1, &start_read()), Ok(&FIRST_NAME));
                meddle();
            }
        });
        let _stop_the_mover = Stop(&done);
        let (mut sightings, mut last_seen) = (0, 0);
        while sightings < SIGHTINGS || last_seen < MOVES {
            let guard = start_read();
            let mut name = target.load(SeqCst) - 1;
            while map.get(&name, &guard).is_none() {
                assert!(name < target.load(SeqCst), "found under neither name");
                name += 1;
            }
            assert_eq!(
                map.get(&(name - 1), &guard),
                None,
                "found under the new name, then the old"
            );
            let stable = name % STABLE_KEYS;
            assert_eq!(
                map.get(&stable, &guard),
                Some(&stable),
                "another key was disturbed"
            );
            if name.is_multiple_of(16) {
                let yielded = map.keys(&guard).filter(|&&key| key < STABLE_KEYS).count();
                assert_eq!(yielded as u64, STABLE_KEYS);
            }
            sightings += u64::from(name != last_seen);
            last_seen = name;
        }
    });
}

pub(crate) struct Stop<'a>(pub(crate) &'a AtomicBool);

impl Drop for Stop<'_> {
    fn drop(&mut self) {
        self.0.store(true, SeqCst);
    }
}

#[test]
fn the_guarantees_hold_between_buckets() {
    chase(
        &HashMap::with_fixed_buckets_and_hasher(4, Hashing::Mixed),
        || (),
    );
}

#[test]
fn the_guarantees_hold_within_a_bucket_and_within_a_hash() {
    chase(
        &HashMap::with_fixed_buckets_and_hasher(1, Hashing::Mixed),
        || (),
    );
    chase(&HashMap::with_hasher(Hashing::Constant(3)), || ());
}

#[test]
fn the_guarantees_hold_while_the_map_resizes() {
    let map = HashMap::with_hasher(Hashing::Mixed);
    chase(&map, || match fastrand::u8(..8) {
        0 => map.reserve(40, &start_read()),
        1 => map.shrink_to_fit(&start_read()),
        _ => {}
    });
}

#[test]
fn racing_moves_and_resizes_keep_every_entry() {
    let map = HashMap::<u64, u64, _>::with_hasher(Hashing::Mixed);
    (&map).extend((0..8).map(|key| (key, key)));
    let mover = |seed| {
        let mut rng = fastrand::Rng::with_seed(seed);
        for _ in 0..20_000 {
            let guard = start_read();
            match rng.u8(..50) {
                0 => map.reserve(rng.usize(..200), &guard),
                1 => map.shrink_to_fit(&guard),
                _ => _ = map.move_key(&rng.u64(..16), rng.u64(..16), &guard),
            }
        }
    };
    with_watchdog(|| {
        thread::scope(|scope| (0..4).for_each(|seed| _ = scope.spawn(move || mover(seed))));
    });
    let mut values = Vec::from_iter(map.into_iter().map(|(_, value)| value));
    values.sort_unstable();
    assert_eq!(values, Vec::from_iter(0..8));
}

/// Keys 0, 1 and 2, all with one hash.
pub(crate) fn colliding_map(drops: DropCounter) -> HashMap<Key, Value, Hashing> {
    let map = HashMap::with_hasher(Hashing::Constant(1));
    (&map).extend((0..3).map(|id| (Key::tracked(id, drops), Value::tracked(id, drops))));
    map
}

pub(crate) fn ids(map: &HashMap<Key, Value, Hashing>) -> Vec<u64> {
    let mut ids = Vec::from_iter(map.keys(&start_read()).map(Key::id));
    ids.sort_unstable();
    ids
}

#[test]
fn a_panic_at_any_call_leaves_the_entry_where_it_was() {
    let drops = DropCounter::new();
    let map = colliding_map(drops);
    let attempt = || _ = map.move_key(&Key::new(1), Key::tracked(7, drops), &start_read());
    let panics = (0..).take_while(|&n| panic_at_nth_call(n, attempt));
    assert!(panics.inspect(|_| assert_eq!(ids(&map), [0, 1, 2])).count() > 3);
    assert_eq!(ids(&map), [0, 2, 7]);
    drop(map);
    urcu_core::barrier();
    drops.assert_all_dropped();
}

#[test]
fn any_call_may_take_the_target() {
    for n in 0.. {
        let map = colliding_map(DropCounter::new());
        let guard = start_read();
        let take_target = || _ = map.insert(Key::new(7), Value::new(7), &guard);
        let mut outcome = Ok(());
        let attempt = || outcome = map.move_key(&Key::new(1), Key::new(7), &guard).map(drop);
        if !at_nth_call(n, take_target, attempt) {
            assert!(n > 3 && outcome.is_ok());
            break;
        }
        assert!(matches!(outcome, Err(MoveError::TargetOccupied(_))));
        assert_eq!(ids(&map), [0, 1, 2, 7]);
    }
}

#[test]
fn a_clone_that_always_replaces_the_source_is_told_so() {
    let map = colliding_map(DropCounter::new());
    let guard = start_read();
    let script = |call| {
        if call == Call::Clone {
            map.insert(Key::new(1), Value::new(1), &guard);
        }
        Answer::Truth
    };
    let attempt = || map.move_key(&Key::new(1), Key::new(7), &guard).is_ok();
    let message = panic_message(|| with_script(script, attempt));
    assert!(message.contains("retry for ever"), "{message}");
    assert_eq!(ids(&map), [0, 1, 2]);
}

#[test]
fn results_cannot_outlive_their_guard() {
    let program = |call| {
        format!(
            "let map = rp_hash::HashMap::<u8, u8>::new(); let guard = rp_hash::start_read();
             let result = map.{call}; HOLE; drop(result);"
        )
    };
    let mut suite = rp_testkit::compile_fail!("move_key");
    for (name, call) in [
        ("moved", "move_key(&1, 2, &guard)"),
        ("displaced", "move_over(&1, 2, &guard).unwrap().1"),
        ("many", "get_many([&1], &guard)"),
    ] {
        for owner in ["guard", "map"] {
            suite = suite.case(
                &format!("{name}_past_{owner}"),
                "E0505",
                &program(call),
                &format!("drop({owner})"),
                "",
            );
        }
    }
    suite.run();
}
