//! `rp-bench torture`: the method of Linux's rcutorture, for each flavour and structure.
//!
//! Every object has an age, kept in the `ledger`: 0 while it is linked, 1 once it is replaced, and
//! one more after each grace period. A reader that sees age 2 has proved that one ended early.
//! `subjects` adds each structure's own promises, `round` runs the threads, and `trial` judges them.

mod flavour;
mod ledger;
mod round;
mod subjects;
mod tally;
#[cfg(all(test, not(loom)))]
mod tests;
mod trial;
mod turn;

use std::time::{Duration, Instant};

use clap::{Args, ValueEnum};

use self::flavour::Flavour;
use self::round::Crew;
use self::subjects::Structure;
use self::tally::Tally;
use self::trial::Trial;
use crate::Result;
use crate::harness::Progress;
use crate::output::print;

const MOST_SECONDS: f64 = 30.0 * 24.0 * 3600.0;
/// Both are generous, since a loaded or emulated machine is slow but not wrong.
const OVERTIME: Duration = Duration::from_secs(60);
const PATIENCE: Duration = Duration::from_secs(60);

#[derive(Debug, Args)]
pub(crate) struct Options {
    /// The length of the whole run, shared equally; a trial overruns until it has done enough work
    #[arg(long, default_value = "30", value_parser = seconds, allow_negative_numbers = true)]
    seconds: Duration,
    /// Fixes each thread's choices, though not how threads interleave [default: random]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// The flavours to torture, separated by commas [default: all]
    #[arg(long, alias = "flavor", value_delimiter = ',', ignore_case = true)]
    flavour: Vec<Flavour>,
    /// The structures to torture, separated by commas [default: all]
    #[arg(long, value_delimiter = ',', ignore_case = true)]
    structure: Vec<Structure>,
}

pub(crate) fn run(options: &Options) -> Result<()> {
    let started = Instant::now();
    let seed = options.seed.unwrap_or_else(|| fastrand::u64(..));
    let (flavours, structures) = (chosen(&options.flavour), chosen(&options.structure));
    let trials = flavours.len() * structures.len();
    let length = options.seconds / trials as u32;
    let crew = Crew::for_this_machine();
    print(&opening(seed, crew))?;

    let mut progress = Progress::new(trials);
    let mut total = Tally::default();
    for &structure in &structures {
        for &flavour in &flavours {
            let (structure_name, flavour_name) = (name(&structure), name(&flavour));
            let trial = Trial {
                build: &|seed| structure.build(flavour, seed),
                flavour,
                crew,
                seed,
                length,
                overtime: OVERTIME,
                patience: PATIENCE,
            };
            let (tally, verdict) =
                trial.run(&mut |done| progress.show(&structure_name, &flavour_name, done));
            progress.finish_row();
            print(&tally.line(&structure_name, &flavour_name))?;
            total += tally;
            verdict.map_err(|failure| {
                format!(
                    "FAILED: {failure}. To try again: rp-bench torture --structure \
                     {structure_name} --flavour {flavour_name} --seed {seed}"
                )
            })?;
        }
    }
    print(&format!(
        "{}\nPassed in {:.1} s, with seed {seed}.\n",
        total.line("total", ""),
        started.elapsed().as_secs_f64()
    ))
}

fn opening(seed: u64, crew: Crew) -> String {
    let barrier = match urcu_core::stats().uses_membarrier {
        true => "uses membarrier",
        false => "uses fences, since membarrier is not available",
    };
    format!(
        "Seed {seed}. Memb {barrier}.\n{crew}.\n\
         An object's age is 0 while linked, 1 once replaced, and rises with each grace period.\n\
         A reader that sees age 2 has proved that a grace period ended early.\n\n{}",
        Tally::header()
    )
}

/// Each value that was named, once, or else all of them.
fn chosen<T: ValueEnum + PartialEq>(named: &[T]) -> Vec<T> {
    let wanted = |value: &&T| named.is_empty() || named.contains(value);
    T::value_variants().iter().filter(wanted).cloned().collect()
}

fn name(value: &impl ValueEnum) -> String {
    let value = value.to_possible_value().expect("no variant is skipped");
    value.get_name().into()
}

fn seconds(text: &str) -> Result<Duration> {
    match text.parse() {
        Ok(seconds) if seconds > 0.0 && seconds <= MOST_SECONDS => {
            Ok(Duration::from_secs_f64(seconds))
        }
        _ => Err(format!("expected a number above 0 and at most {MOST_SECONDS}").into()),
    }
}
