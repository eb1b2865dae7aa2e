//! `ArcCell`: a guard keeps its value on any thread, and no update is lost. It ignores the flavour.

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::sync::{Arc, Mutex, PoisonError};

use urcu_core::{ArcCell, ArcCellOption, ArcGuard};

use super::Subject;
use crate::Result;
use crate::harness::check;
use crate::torture::flavour::Section;
use crate::torture::ledger::Value;
use crate::torture::turn::Turn;

pub(super) struct ArcCells {
    /// It is given new values, the counter's, and none.
    overwritten: ArcCellOption<Value>,
    counter: ArcCell<Value>,
    /// How many updates of `counter` have returned.
    increments: AtomicU32,
    /// Guards that one reader leaves for another to drop.
    passed_on: [Mutex<Option<ArcGuard<Arc<Value>>>>; 12],
}

impl ArcCells {
    pub(super) fn new() -> Self {
        Self {
            overwritten: ArcCellOption::empty(),
            counter: ArcCell::from_pointee(Value::new(0, 0)),
            increments: AtomicU32::new(0),
            passed_on: Default::default(),
        }
    }
}

/// The caller keeps `value` alive, with no help from its section.
fn check_alive(value: &Value, turn: &mut Turn) -> Result<()> {
    turn.hold(value.sight().serial);
    turn.check_ages()
}

impl Subject for ArcCells {
    fn read(&self, _: &Section<'_>, turn: &mut Turn) -> Result<()> {
        let least = self.increments.load(Acquire);
        let (counter, other) = (self.counter.load(), self.overwritten.load());
        turn.dawdle();
        let count = counter.sight().count;
        check!(count >= least, "read {count} after {least} updates");
        other
            .as_deref()
            .map_or(Ok(()), |value| check_alive(value, turn))?;
        check_alive(&counter, turn)?;
        if turn.one_in(64) {
            let place = &self.passed_on[turn.rng.usize(..self.passed_on.len())];
            let earlier = (place.lock().unwrap_or_else(PoisonError::into_inner)).replace(counter);
            earlier.map_or(Ok(()), |guard| check_alive(&guard, turn))?;
        }
        Ok(())
    }

    fn write(&self, _: &Section<'_>, turn: &mut Turn) -> Result<()> {
        match turn.rng.u8(..6) {
            0 => self.overwritten.store(None),
            1 => self.overwritten.store(Some(Arc::new(Value::new(0, 0)))),
            2 => self.overwritten.store(Some(self.counter.load_full())),
            _ => {
                let increment = |old: &Arc<Value>| {
                    turn.dawdle();
                    old.successor()
                };
                self.counter.rcu(increment).sight().serial.mark_replaced();
                self.increments.fetch_add(1, Release);
            }
        }
        Ok(())
    }

    fn finish(&self, _: &Section<'_>) -> Result<()> {
        let count = self.counter.load().sight().count;
        let updates = self.increments.load(Acquire);
        check!(count == updates, "{updates} updates added up to {count}");
        Ok(())
    }
}
