//! Loom models of the queue and of a record's change of owner, with no barrier around them.
//!
//! Through the public API a light barrier follows each of these steps. Under loom that is a full
//! fence, which would hide a weak ordering that `Memb` cannot afford.

use std::sync::Arc;

use loom::cell::UnsafeCell;
use loom::thread;

use super::{Callback, Queue};
use crate::engine::{Engine, Record};

/// A model fails if two threads use it without being ordered.
#[derive(Default)]
struct Unshared(UnsafeCell<()>);

// SAFETY: it holds no data.
unsafe impl Sync for Unshared {}

impl Unshared {
    fn touch(&self) {
        self.0.with_mut(|_| ());
    }
}

fn push_touch(queue: &Queue, data: &Arc<Unshared>) {
    let data = Arc::clone(data);
    // SAFETY: each model has one producer.
    unsafe { queue.push(Callback::from_closure(move || data.touch())) };
}

fn drain(queue: &Queue) {
    if let Some(end) = queue.gather() {
        // SAFETY: each model has one consumer at a time, and no readers to wait for.
        unsafe { queue.run_next(end - queue.taken(), |callback| callback.run()) };
    }
}

#[test]
fn a_callback_sees_what_came_before_its_push() {
    loom::model(|| {
        let queue = Arc::new(Queue::new());
        let consumer = thread::spawn({
            let queue = Arc::clone(&queue);
            move || drain(&queue)
        });
        for _ in 0..3 {
            let data = Arc::<Unshared>::default();
            data.touch();
            push_touch(&queue, &data);
        }
        consumer.join().unwrap();
        drain(&queue);
        assert_eq!(queue.done(), 3);
    });
}

#[test]
fn whoever_sees_a_callback_done_sees_what_it_did() {
    loom::model(|| {
        let (queue, data) = (Arc::new(Queue::new()), Arc::default());
        push_touch(&queue, &data);
        let consumer = thread::spawn({
            let queue = Arc::clone(&queue);
            move || drain(&queue)
        });
        if queue.done() == 1 {
            data.touch();
        }
        consumer.join().unwrap();
    });
}

/// A thread that `sees_release` of a record must also see what its owner did before that.
fn model_release(sees_release: fn(&Engine, &Record) -> bool) {
    loom::model(move || {
        let (engine, data) = (
            Arc::new(Engine::new("Model", false)),
            Arc::<Unshared>::default(),
        );
        let record = engine.records.claim(|_| false);
        let observer = thread::spawn({
            let data = Arc::clone(&data);
            move || {
                if sees_release(&engine, record) {
                    data.touch();
                }
            }
        });
        data.touch();
        record.release();
        observer.join().unwrap();
    });
}

#[test]
fn a_records_next_owner_sees_what_the_last_one_did() {
    model_release(|engine, record| std::ptr::eq(engine.records.claim(|_| false), record));
}

#[test]
fn a_scan_that_skips_a_record_sees_what_its_owner_did() {
    model_release(|engine, _| engine.records.iter().next().is_none());
}

/// A record without an owner is drained and unlisted while a new thread takes it and retires.
#[test]
fn unlisting_hides_no_callback() {
    loom::model(|| {
        let (engine, data) = (Arc::new(Engine::new("Model", false)), Arc::default());
        let visit = |engine: &Engine| {
            let record = engine.records.claim(|_| false);
            push_touch(&record.queue, &data);
            record.release();
        };
        let drain_all = |engine: &Engine| engine.records.iter().for_each(|r| drain(&r.queue));
        visit(&engine);
        let watcher = thread::spawn({
            let engine = Arc::clone(&engine);
            move || {
                drain_all(&engine);
                engine.records.unlist_drained();
            }
        });
        visit(&engine);
        watcher.join().unwrap();
        drain_all(&engine);
        assert_eq!(Arc::strong_count(&data), 1, "a callback has not run");
        engine.records.unlist_drained();
        assert_eq!(engine.records.iter().count(), 0);
    });
}

#[test]
fn threads_that_add_a_page_together_get_a_record_each() {
    loom::model(|| {
        let engine = Arc::new(Engine::new("Model", false));
        let claim = |engine: &Engine| std::ptr::from_ref(engine.records.claim(|_| false)).addr();
        // These fill the first page.
        let _ = (claim(&engine), claim(&engine));
        let other = thread::spawn({
            let engine = Arc::clone(&engine);
            move || claim(&engine)
        });
        assert_ne!(claim(&engine), other.join().unwrap());
        assert_eq!(engine.records.iter().count(), 4);
    });
}
