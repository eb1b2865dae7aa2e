//! One structure in one flavour: rounds until the time is up and enough work has been done.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use fastrand::Rng;
use urcu_core::Domain;

use super::flavour::{Flavour, in_domain};
use super::ledger::Ledger;
use super::round::{Crew, Round};
use super::subjects::Subject;
use super::tally::Tally;
use crate::Result;
use crate::harness::check;

/// Rounds are short, so that creating, dropping and auditing a structure are tortured too.
const LONGEST_ROUND: Duration = Duration::from_secs(2);
const SHORTEST_ROUND: Duration = Duration::from_millis(50);
const PROGRESS_INTERVAL: Duration = Duration::from_millis(100);

pub(super) struct Trial<'a> {
    /// Makes a structure from a seed.
    pub(super) build: &'a dyn Fn(u64) -> Box<dyn Subject>,
    pub(super) flavour: Flavour,
    pub(super) crew: Crew,
    pub(super) seed: u64,
    pub(super) length: Duration,
    /// How long after its length it may go on to make up for too little work.
    pub(super) overtime: Duration,
    /// How long after the end of a round its threads count as hung.
    pub(super) patience: Duration,
}

impl Trial<'_> {
    /// Tells `show` now and then what fraction of the time has passed.
    pub(super) fn run(&self, show: &mut dyn FnMut(f64)) -> (Tally, Result<()>) {
        let mut tally = Tally::default();
        let verdict = self.rounds(&mut tally, show);
        (tally, verdict)
    }

    fn rounds(&self, tally: &mut Tally, show: &mut dyn FnMut(f64)) -> Result<()> {
        let started = Instant::now();
        let mut tick = || show(started.elapsed().div_duration_f64(self.length).min(1.0));
        let mut rng = Rng::with_seed(self.seed);
        loop {
            let elapsed = started.elapsed();
            // What is left or, in overtime, the overrun: a slow machine gets ever longer rounds.
            let length = elapsed.abs_diff(self.length);
            let length = length.clamp(SHORTEST_ROUND, LONGEST_ROUND);
            self.round(length, rng.fork(), tally, &mut tick)?;

            let Some(overrun) = started.elapsed().checked_sub(self.length) else {
                continue;
            };
            let Some(shortfall) = tally.shortfall() else {
                return Ok(());
            };
            check!(overrun < self.overtime, "too little work: {shortfall}");
        }
    }

    /// The round runs on a thread that can be abandoned, since a hung one cannot be stopped.
    fn round(
        &self,
        length: Duration,
        mut rng: Rng,
        tally: &mut Tally,
        tick: &mut dyn FnMut(),
    ) -> Result<()> {
        let ledger = Ledger::open();
        let round = Round::new((self.build)(rng.u64(..)), self.flavour);
        let (crew, (sender, outcome)) = (self.crew, mpsc::channel());
        thread::Builder::new()
            .spawn(move || drop(sender.send(round.run(crew, length, rng))))
            .map_err(|error| format!("cannot start a thread: {error}"))?;

        // Counting ticks, not reading the clock: a suspended process has not hung.
        let ticks = (length + self.patience).div_duration_f64(PROGRESS_INTERVAL);
        for _ in 0..ticks.ceil() as u64 {
            tick();
            match outcome.recv_timeout(PROGRESS_INTERVAL) {
                Ok((done, verdict)) => {
                    *tally += done;
                    return verdict.and_then(|()| ledger.audit());
                }
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return Err("cleaning up panicked".into()),
            }
        }
        let stats = in_domain!(self.flavour, D => D::stats());
        let patience = self.patience;
        Err(
            format!("hung: threads were still busy {patience:?} after their round; {stats:?}")
                .into(),
        )
    }
}
