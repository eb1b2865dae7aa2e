//! `ArcCell`. Each thread has one slot for its guards here. Loom fails a model that leaks an `Arc`.

use loom::sync::Arc;
use loom::thread;
use urcu_core::{ArcCell, ArcCellOption, ArcGuard};

use crate::support::{Unsynchronised, explore, spawn};

/// A model fails if a use of it is not ordered between its making and its drop.
struct Value(Unsynchronised);

impl Drop for Value {
    fn drop(&mut self) {
        self.0.increment();
    }
}

fn value() -> Arc<Value> {
    let value = Value(Unsynchronised::default());
    value.0.increment();
    Arc::new(value)
}

fn use_and_release(guard: ArcGuard<Arc<Value>>) {
    assert_eq!(guard.0.get(), 1);
}

/// Runs each of `parts` on a thread of its own, and lets each go first in turn.
fn race<T: 'static>(preemptions: usize, prepare: fn() -> T, parts: &'static [fn(&T)]) {
    for first in 0..parts.len() {
        explore(preemptions, move || {
            let shared = std::sync::Arc::new(prepare());
            let others = (1..parts.len()).map(|later| parts[(first + later) % parts.len()]);
            let others = Vec::from_iter(others.map(|part| spawn(&shared, part)));
            parts[first](&shared);
            others.into_iter().for_each(|other| other.join().unwrap());
        });
    }
}

fn cell() -> ArcCell<Value> {
    ArcCell::new(value())
}

fn load(cell: &ArcCell<Value>) {
    use_and_release(cell.load());
}

fn store(cell: &ArcCell<Value>) {
    cell.store(value());
}

#[test]
fn a_load_against_a_store() {
    race(3, cell, &[load, store]);
}

#[test]
fn a_load_with_no_free_slot_against_a_store() {
    fn load_twice(cell: &ArcCell<Value>) {
        [cell.load(), cell.load()]
            .into_iter()
            .for_each(use_and_release);
    }
    race(2, cell, &[load_twice, store]);
}

/// A cell, and a guard from the first thread's slot.
struct Loaded(
    ArcCell<Value>,
    std::sync::Mutex<Option<ArcGuard<Arc<Value>>>>,
);

fn loaded() -> Loaded {
    let cell = cell();
    let guard = cell.load();
    Loaded(cell, Some(guard).into())
}

fn release(Loaded(_, guard): &Loaded) {
    let guard = guard.lock().unwrap().take();
    use_and_release(guard.unwrap());
}

#[test]
fn releasing_against_a_store() {
    race(3, loaded, &[release, |loaded| store(&loaded.0)]);
}

/// Meanwhile the slot's own thread uses it again, for the same value or the next.
#[test]
fn releasing_on_another_thread() {
    explore(2, || {
        let shared = std::sync::Arc::new(loaded());
        let others = [release, |loaded: &Loaded| store(&loaded.0)].map(|part| spawn(&shared, part));
        let again = shared.0.load();
        others.into_iter().for_each(|other| other.join().unwrap());
        store(&shared.0);
        use_and_release(again);
    });
}

#[test]
fn two_stores_race_beside_a_load() {
    race(1, cell, &[load, store, store]);
}

/// Both stores take the same value out, and only one may give its holder a reference.
#[test]
fn two_stores_of_one_value_race_for_its_holder() {
    fn put_back(Loaded(cell, _): &Loaded) {
        cell.store(cell.load_full());
    }
    race(2, loaded, &[put_back, put_back]);
}

#[test]
fn dropping_a_cell_against_a_release() {
    explore(3, || {
        let cell = cell();
        let guard = cell.load();
        let holder = thread::spawn(|| use_and_release(guard));
        drop(cell);
        holder.join().unwrap();
    });
}

#[test]
fn two_stores_give_an_empty_cell_one_id() {
    fn store_and_load(cell: &ArcCellOption<Value>) {
        cell.store(Some(value()));
        assert_eq!(cell.load().as_ref().unwrap().0.get(), 1);
    }
    race(2, ArcCellOption::empty, &[store_and_load, store_and_load]);
}
