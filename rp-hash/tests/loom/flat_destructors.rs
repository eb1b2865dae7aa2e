//! `FlatMap` of entries that are cloned and dropped: a slot's drop, its reuse, and its array's release.

use std::cell::RefCell;
use std::ptr;
use std::rc::Rc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use loom::cell::UnsafeCell;
use loom::thread;
use rp_hash::{FlatMap, start_read};
use rp_testkit::Hashing;
use urcu_core::barrier;

use crate::race::race;

type Map = FlatMap<u64, Value, Hashing>;

/// Loom cannot see a slot's bytes, so each value has a cell that says whether it is alive. Loom
/// reports a use that is not ordered before the drop.
struct Value {
    number: u64,
    is_alive: Rc<UnsafeCell<bool>>,
}

// SAFETY: loom runs one thread at a time, and reports any race on the cell.
unsafe impl Send for Value {}
// SAFETY: as above.
unsafe impl Sync for Value {}

loom::lazy_static! {
    /// The address and the cell of each value that has been dropped.
    static ref DROPPED: RefCell<Vec<(usize, Rc<UnsafeCell<bool>>)>> = RefCell::default();
}

impl Value {
    fn new(number: u64) -> Self {
        let is_alive = Rc::new(UnsafeCell::new(true));
        Self { number, is_alive }
    }

    fn number(&self) -> u64 {
        // SAFETY: loom runs one thread at a time.
        let is_alive = self.is_alive.with(|is_alive| unsafe { *is_alive });
        assert!(is_alive, "a value was used after its drop");
        self.number
    }

    /// Whether another value was dropped in this one's place. Loom checks that the drop came first.
    fn has_a_predecessor(&self) -> bool {
        let dropped = DROPPED.borrow();
        let here = (dropped.iter()).find(|(address, _)| *address == ptr::from_ref(self).addr());
        here.map(|(_, is_alive)| is_alive.with_mut(|_| ()))
            .is_some()
    }
}

impl Clone for Value {
    fn clone(&self) -> Self {
        Self::new(self.number())
    }
}

impl Drop for Value {
    fn drop(&mut self) {
        // SAFETY: loom runs one thread at a time.
        let was_alive = self
            .is_alive
            .with_mut(|is_alive| unsafe { is_alive.replace(false) });
        assert!(was_alive, "a value was dropped twice");
        // The list also keeps the cell for a late reader to find.
        let record = (ptr::from_ref(self).addr(), Rc::clone(&self.is_alive));
        DROPPED.borrow_mut().push(record);
    }
}

/// The keys below `len`, each with itself as its value, in one group. From the eighth on they have spilled.
fn crowded(len: u64) -> Map {
    // Creates `DROPPED` now. A thread that created it later would seem to order the other threads after
    // itself.
    DROPPED.borrow_mut().clear();
    let map = Map::with_capacity_and_hasher(if len < 4 { 1 } else { 14 }, Hashing::Constant(0));
    (&map).extend((0..len).map(|key| (key, Value::new(key))));
    map
}

fn get(map: &Map, key: u64) -> Option<u64> {
    map.get(&key, &start_read()).map(Value::number)
}

fn grow(map: &Map) {
    let guard = start_read();
    map.reserve(map.capacity(&guard), &guard);
}

/// The grace period can start while the writer has the lock, and the reader after that.
#[test]
fn a_slot_is_dropped_only_after_its_readers() {
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound.get_or_insert(2);
    builder.check(|| {
        let map = Rc::new(crowded(1));
        let for_reader = Rc::clone(&map);
        let dropper = thread::spawn(barrier);
        let reader = thread::spawn(move || get(&for_reader, 0));
        map.remove(&0, &start_read());
        dropper.join().unwrap();
        reader.join().unwrap();
        barrier();
    });
}

#[test]
fn the_originals_of_a_migration_are_dropped_only_after_their_readers() {
    let grow_and_drop = |map: &Map| (grow(map), barrier());
    for (len, key) in [(1, 0), (8, 7)] {
        let check = move |_: &Map, _, seen| assert_eq!(seen, Some(key));
        race(
            1,
            move || crowded(len),
            grow_and_drop,
            move |map| get(map, key),
            check,
        );
    }
}

#[test]
fn a_slot_is_reused_only_after_its_drop() {
    static WAS_REUSED: AtomicBool = AtomicBool::new(false);
    let with_a_pending_slot = || {
        let map = crowded(1);
        map.remove(&0, &start_read());
        map
    };
    let insert = |map: &Map| {
        if map
            .get_or_insert(1, Value::new(1), &start_read())
            .has_a_predecessor()
        {
            WAS_REUSED.store(true, Relaxed);
        }
    };
    let check = |map: &Map, (), ()| assert_eq!(get(map, 1), Some(1));
    race(2, with_a_pending_slot, |_| barrier(), insert, check);
    assert!(WAS_REUSED.load(Relaxed));
}

/// The runtime tells loom of each use of the array's storage, and of its end.
#[test]
fn an_array_is_released_after_its_pending_slots() {
    for map_goes_first in [true, false] {
        let mut builder = loom::model::Builder::new();
        builder.preemption_bound.get_or_insert(2);
        builder.check(move || {
            let map = crowded(3);
            (0..2).for_each(|key| _ = map.remove(&key, &start_read()));
            let drop_map = move || drop(map);
            let mut steps: [Box<dyn FnOnce()>; 2] = [Box::new(drop_map), Box::new(barrier)];
            steps.rotate_left(usize::from(map_goes_first));
            let [second, first] = steps;
            let other = thread::spawn(second);
            first();
            other.join().unwrap();
        });
    }
}

#[test]
fn a_value_is_taken_beside_a_migration() {
    let take = |map: &Map| map.remove_and_wait(&0).map(|value| value.number());
    let grow_and_drop = |map: &Map| (grow(map), barrier());
    let check = |map: &Map, taken, _| assert_eq!((taken, get(map, 0)), (Some(0), None));
    race(1, || crowded(1), take, grow_and_drop, check);
}

/// The new value can arrive in a node after the old one has been cloned.
#[test]
fn a_replace_beside_a_migration_is_kept() {
    let replace = |map: &Map| {
        map.insert(0, Value::new(5), &start_read())
            .map(Value::number)
    };
    let check = |map: &Map, (), old| assert_eq!((old, get(map, 0)), (Some(0), Some(5)));
    race(2, || crowded(1), grow, replace, check);
}
