//! Rounds that need an untouched heap, each run by a new copy of this program.
//!
//! Memory is read as the process's resident size, which counts the allocator's overhead and
//! whatever a map keeps for reuse. In a shared process, one round's leavings would feed the next.

use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use clap::{Args, ValueEnum};

use super::workload::{Workload, scatter};
use super::{Contents, Driver, Lookups, MapKind, Recipe, kinds, mix};
use crate::Result;
use crate::harness::{BATCH, Case, Contender, Worker, check, limits, os, run_workers};
use crate::results::Unit;

/// Inserts between two looks at the clock: too few to hide a pause, enough to hide the clock.
const INSERTS_TIMED_TOGETHER: usize = 16;

#[derive(Clone, Copy, Debug, ValueEnum)]
pub(crate) enum Job {
    /// Fill an empty map.
    Grow,
    /// Fill an empty map, then write to it for a round.
    Churn,
}

impl Job {
    /// Completes `case` as a row of this job.
    pub(crate) fn enter(
        self,
        case: Case,
        kinds: &[MapKind],
        entries: usize,
        threads: usize,
    ) -> Case {
        let case = match self {
            Self::Grow => case
                .metric("inserts", Unit::PerSecond)
                .metric("worst pause", Unit::Nanoseconds)
                .metric("memory an entry", Unit::Bytes),
            Self::Churn => case
                .metric("memory an entry", Unit::Bytes)
                .metric("at its peak", Unit::Bytes),
        };
        let case = case
            .note("Each round runs in a new process, after urcu_core::init.")
            .note("Memory is the growth of its resident size.");
        case.contenders(kinds.iter().map(|kind| {
            if os::resident_bytes().is_none() {
                return Contender::skipped(
                    kind.label,
                    "this system does not report resident memory",
                );
            }
            let map = kind.label.name;
            let round = move |length: Duration| {
                let micros = length.as_micros() as u64;
                Order {
                    job: self,
                    map: map.into(),
                    entries,
                    threads,
                    micros,
                }
                .run_in_child()
            };
            Contender::new(kind.label, move || Ok(Box::new(round)))
        }))
    }
}

/// One round, as the arguments of the hidden `round` subcommand.
#[derive(Debug, Args)]
pub(crate) struct Order {
    job: Job,
    map: String,
    #[arg(value_parser = limits::entries)]
    entries: usize,
    #[arg(value_parser = limits::threads)]
    threads: usize,
    micros: u64,
}

impl Order {
    fn run_in_child(&self) -> Result<Vec<f64>> {
        let job = self.job.to_possible_value().expect("no job is hidden");
        let output = Command::new(std::env::current_exe()?)
            .args(["round", job.get_name(), &self.map])
            .args([
                self.entries.to_string(),
                self.threads.to_string(),
                self.micros.to_string(),
            ])
            .stderr(Stdio::inherit())
            .output()?;
        check!(
            output.status.success(),
            "its process ended with {}",
            output.status
        );
        Ok(serde_json::from_slice(&output.stdout)?)
    }

    /// Runs the round in this process, and returns a sample of each of the job's metrics.
    pub(crate) fn run(&self) -> Result<Vec<f64>> {
        let mut kinds = kinds::every_hash_map()
            .into_iter()
            .chain(kinds::trees::<u64>());
        let kind = kinds.find(|kind| kind.label.name == self.map);
        let build = kind.ok_or("no such map")?.build?;
        let per_entry = |now: Option<u64>, before: Option<u64>| -> Result<f64> {
            let (now, before) = now.zip(before).ok_or("resident memory is unknown")?;
            Ok(now.saturating_sub(before) as f64 / self.entries as f64)
        };

        // Else the first insert would pay for registering with `membarrier`.
        urcu_core::init();
        match self.job {
            Job::Grow => {
                let tokens: Vec<u64> = (0..self.entries).map(scatter).collect();
                let before = os::resident_bytes();
                let map = build(&Contents::default());
                let (rate, pause) = grow(&*map, &tokens, self.threads)?;
                Ok(vec![
                    rate,
                    pause.as_nanos() as f64,
                    per_entry(os::resident_bytes(), before)?,
                ])
            }
            Job::Churn => {
                let workload = Workload::new(Recipe::new(self.entries, 50.0));
                let before = os::resident_bytes();
                let map = build(&Contents::default());
                grow(&*map, workload.contents().tokens, self.threads)?;
                let at_rest = per_entry(os::resident_bytes(), before)?;
                let length = Duration::from_micros(self.micros);
                mix::throughput(&*map, &workload, self.threads, Lookups::Independent, length)?;
                Ok(vec![at_rest, per_entry(os::peak_resident_bytes(), before)?])
            }
        }
    }
}

/// Shares `tokens` among the threads to insert. Returns inserts a second and the worst pause.
fn grow(map: &dyn Driver, tokens: &[u64], threads: usize) -> Result<(f64, Duration)> {
    let work = |worker: &mut Worker<'_>| {
        let mut shares = tokens.chunks(tokens.len().div_ceil(threads));
        let share = shares.nth(worker.index).unwrap_or_default();
        worker.start();
        let (mut last, mut worst) = (Instant::now(), Duration::ZERO);
        for group in share.chunks(INSERTS_TIMED_TOGETHER) {
            map.insert_all(group);
            let now = Instant::now();
            (last, worst) = (now, worst.max(now - last));
        }
        (share.len() as u64, worst)
    };
    let timed = run_workers(threads, Duration::ZERO, || map.settle(), work)?;
    for batch in tokens.chunks(BATCH) {
        let tally = map.look_up(batch);
        check!(
            tally.hits == batch.len() as u64 && tally.wrong == 0,
            "an inserted key was lost"
        );
    }
    let worst = timed
        .outputs
        .iter()
        .map(|(_, worst)| *worst)
        .max()
        .unwrap_or_default();
    Ok((timed.per_second(|(inserts, _)| *inserts), worst))
}
