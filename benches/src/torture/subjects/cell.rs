//! `RcuCell`: a reader sees every update that has returned, and no update is lost.

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::{Acquire, Release};

use urcu_core::{Domain, RcuCell};

use super::Subject;
use crate::Result;
use crate::harness::check;
use crate::torture::flavour::Section;
use crate::torture::ledger::Value;
use crate::torture::turn::Turn;

pub(super) struct Cells<D: Domain> {
    overwritten: RcuCell<Value, D>,
    counter: RcuCell<Value, D>,
    /// How many updates of `counter` have returned.
    increments: AtomicU32,
}

impl<D: Domain> Cells<D> {
    pub(super) fn new(domain: D) -> Self {
        Self {
            overwritten: RcuCell::new_in(Value::new(0, 0), domain),
            counter: RcuCell::new_in(Value::new(0, 0), domain),
            increments: AtomicU32::new(0),
        }
    }
}

impl<D: Domain> Subject for Cells<D> {
    fn read(&self, section: &Section<'_>, turn: &mut Turn) -> Result<()> {
        turn.hold(self.overwritten.rp_read(section.guard()).sight().serial);
        let least = self.increments.load(Acquire);
        let seen = self.counter.rp_read(section.guard()).sight();
        turn.hold(seen.serial);
        let count = seen.count;
        check!(count >= least, "read {count} after {least} updates");
        Ok(())
    }

    fn write(&self, section: &Section<'_>, turn: &mut Turn) -> Result<()> {
        match turn.rng.u8(..4) {
            0 => self.overwritten.rp_publish(Value::new(0, 0)),
            1 => {
                let old = self.overwritten.swap(Value::new(0, 0), section.guard());
                old.sight().serial.mark_replaced();
            }
            _ => {
                let mut replaced = None;
                let increment = |old: &Value| {
                    replaced = Some(old.sight().serial);
                    turn.dawdle();
                    old.successor()
                };
                self.counter.update(increment, section.guard());
                replaced.ok_or("update ran no closure")?.mark_replaced();
                self.increments.fetch_add(1, Release);
            }
        }
        Ok(())
    }

    fn finish(&self, section: &Section<'_>) -> Result<()> {
        let count = self.counter.rp_read(section.guard()).sight().count;
        let updates = self.increments.load(Acquire);
        check!(count == updates, "{updates} updates added up to {count}");
        Ok(())
    }
}
