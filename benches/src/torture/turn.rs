//! One thread's dice, and its record of what it has seen.

use std::time::Duration;
use std::{hint, thread};

use fastrand::Rng;

use super::ledger::{EXPIRED, Serial};
use super::tally::Tally;
use crate::Result;
use crate::harness::check;

pub(super) struct Turn {
    pub(super) rng: Rng,
    pub(super) tally: Tally,
    /// The objects that the open section may still use.
    held: Vec<Serial>,
}

impl Turn {
    pub(super) fn new(rng: Rng) -> Self {
        Self {
            rng,
            tally: Tally::default(),
            held: Vec::new(),
        }
    }

    pub(super) fn one_in(&mut self, odds: u32) -> bool {
        self.rng.u32(..odds) == 0
    }

    /// Notes an object that must not expire before the section ends.
    pub(super) fn hold(&mut self, object: Serial) {
        self.held.push(object);
    }

    /// Mostly nothing, so that races stay tight; rarely long enough for a grace period to try to end.
    pub(super) fn dawdle(&mut self) {
        match self.rng.u32(..4096) {
            0 => thread::sleep(Duration::from_micros(self.rng.u64(..2000))),
            1..4 => thread::yield_now(),
            4..256 => (0..self.rng.u32(..200)).for_each(|_| hint::spin_loop()),
            _ => {}
        }
    }

    /// Reads the ages of the held objects. This is the last thing that a section does.
    pub(super) fn check_ages(&mut self) -> Result<()> {
        let mut oldest = 0;
        for age in self.held.drain(..).map(Serial::age) {
            self.tally.ages[usize::from(age)] += 1;
            oldest = oldest.max(age);
        }
        check!(
            oldest < EXPIRED,
            "a reader saw an object of age {oldest}: a grace period ended early, or the object \
             was retired while it could still be reached"
        );
        Ok(())
    }
}
