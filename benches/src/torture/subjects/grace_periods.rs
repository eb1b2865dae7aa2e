//! rcutorture's own test: one pointer, whose old targets age with each grace period.
//!
//! The pointer is a serial number, so a broken flavour gives a histogram here and not a crash.

use std::mem;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{AcqRel, Acquire};
use std::sync::{Arc, Mutex};

use urcu_core::Domain;

use super::Subject;
use crate::Result;
use crate::torture::flavour::{Flavour, Section, Wait, in_domain};
use crate::torture::ledger::{OLDEST, Serial};
use crate::torture::turn::Turn;

pub(super) struct GracePeriods {
    flavour: Flavour,
    current: AtomicUsize,
    pipeline: Arc<Pipeline>,
}

/// Replaced objects that are due another grace period, and that nobody is yet waiting for.
#[derive(Default)]
struct Pipeline(Mutex<Vec<Serial>>);

impl Pipeline {
    fn push(&self, object: Serial) {
        self.0.lock().expect("pushing does not panic").push(object);
    }

    fn take(&self) -> Vec<Serial> {
        mem::take(&mut self.0.lock().expect("pushing does not panic"))
    }

    fn after_grace_period(&self, object: Serial) {
        if object.grow_older() < OLDEST {
            self.push(object);
        }
    }
}

/// The last reference goes after the last callback, when no reader is left.
impl Drop for Pipeline {
    fn drop(&mut self) {
        self.take()
            .into_iter()
            .for_each(|left| _ = left.grow_older());
    }
}

impl GracePeriods {
    pub(super) fn new(flavour: Flavour) -> Self {
        Self {
            flavour,
            current: AtomicUsize::new(Serial::issue().0),
            pipeline: Arc::default(),
        }
    }

    fn replace(&self) -> Serial {
        let old = Serial(self.current.swap(Serial::issue().0, AcqRel));
        old.mark_replaced();
        old
    }
}

impl Subject for GracePeriods {
    fn read(&self, _section: &Section<'_>, turn: &mut Turn) -> Result<()> {
        turn.hold(Serial(self.current.load(Acquire)));
        Ok(())
    }

    fn write(&self, _section: &Section<'_>, turn: &mut Turn) -> Result<()> {
        let old = self.replace();
        if turn.rng.bool() {
            let pipeline = Arc::clone(&self.pipeline);
            let callback = move || pipeline.after_grace_period(old);
            in_domain!(self.flavour, D => D::call_rcu(callback));
        } else {
            self.pipeline.push(old);
        }
        Ok(())
    }

    fn write_and_wait(&self, turn: &mut Turn) -> Result<()> {
        let how = Wait::ALL[turn.rng.usize(..Wait::ALL.len())];
        let earlier = self.pipeline.take();
        // Nothing comes between this store and the wait, which is where a missing fence would tell.
        let latest = self.replace();
        self.flavour.wait(how);
        for object in [latest].into_iter().chain(earlier) {
            self.pipeline.after_grace_period(object);
        }
        Ok(())
    }

    fn finish(&self, _section: &Section<'_>) -> Result<()> {
        let last = Serial(self.current.load(Acquire));
        last.mark_replaced();
        self.pipeline.push(last);
        Ok(())
    }
}
