//! Rows in which threads run a mix of lookups and writes on a filled map, and their checks.

use std::cell::LazyCell;
use std::hint::black_box;
use std::rc::Rc;
use std::time::{Duration, Instant};

use super::workload::Workload;
use super::{Driver, MapKind, Op, Popularity, Recipe, Tally};
use crate::Result;
use crate::harness::{BATCH, Case, Contender, Worker, check, run_workers};
use crate::results::Unit;

/// How the lookups of a row without writes follow each other.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Lookups {
    /// Each takes a guard. The processor can overlap their cache misses.
    Independent,
    /// Each takes a guard and waits for the last one's answer, as in a request that makes one lookup.
    OneAtATime,
    /// They are independent, and a batch shares one guard.
    UnderOneGuard,
}

/// Which operations of a mix have their latency recorded.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Timing {
    Lookups,
    Writes,
}

const PERCENTILES: [(&str, f64); 4] = [
    ("p50", 0.5),
    ("p99", 0.99),
    ("p99.9", 0.999),
    ("worst", 1.0),
];
/// A round ends early once a thread has recorded this many latencies.
const MOST_LATENCIES: usize = 1 << 20;

pub(crate) struct Mix {
    pub(crate) recipe: Recipe,
    pub(crate) threads: usize,
    pub(crate) kinds: Vec<MapKind>,
}

impl Mix {
    /// Completes `case` as a row of operations a second.
    pub(crate) fn throughput(self, case: Case, lookups: Lookups) -> Case {
        let threads = self.threads;
        let metric = if self.recipe.has_writes() {
            "operations"
        } else {
            "lookups"
        };
        self.enter(
            case.metric(metric, Unit::PerSecond),
            move |map, workload, length| {
                Ok(vec![throughput(map, workload, threads, lookups, length)?])
            },
        )
    }

    /// Completes `case` as a row of latency percentiles.
    pub(crate) fn latency(self, case: Case, timing: Timing) -> Case {
        let threads = self.threads;
        let case =
            (PERCENTILES.iter()).fold(case, |case, (name, _)| case.metric(name, Unit::Nanoseconds));
        self.enter(case, move |map, workload, length| {
            latency(map, workload, threads, timing, length)
        })
    }

    pub(super) fn enter(
        self,
        mut case: Case,
        round: impl Fn(&dyn Driver, &Workload, Duration) -> Result<Vec<f64>> + Copy + 'static,
    ) -> Case {
        if self.recipe.has_writes() {
            case = self
                .kinds
                .iter()
                .filter_map(|kind| kind.write_note)
                .fold(case, Case::note);
        }
        let workload = Rc::new(LazyCell::new(move || Workload::new(self.recipe)));
        case.contenders(self.kinds.into_iter().map(|kind| {
            let build = match kind.build {
                Ok(build) => build,
                Err(reason) => return Contender::skipped(kind.label, reason),
            };
            let workload = Rc::clone(&workload);
            Contender::new(kind.label, move || {
                let map = build(&workload.contents());
                if workload.recipe.has_writes() {
                    check_writes(&*map, &workload)?;
                }
                map.settle();
                Ok(Box::new(move |length| round(&*map, &workload, length)))
            })
        }))
    }
}

/// Shows that each kind of write has its effect, which a timed mix can show only statistically.
fn check_writes(map: &dyn Driver, workload: &Workload) -> Result<()> {
    use Op::{Insert, Lookup, Remove};
    let script = [
        (Remove, 0, 1),
        (Lookup, 0, 0),
        (Remove, 0, 0),
        (Insert, 0, 0),
        (Lookup, 1, 0),
    ];
    for &token in workload.contents().tokens.iter().take(64) {
        for (op, hits, removed) in script {
            let (found, expected) = (
                map.apply(&[token], &[op]),
                Tally {
                    hits,
                    removed,
                    wrong: 0,
                },
            );
            check!(found == expected, "{op:?} gave {found:?}, not {expected:?}");
        }
    }
    Ok(())
}

#[derive(Default)]
struct Done {
    batches: u64,
    tally: Tally,
    hits_if_unchanged: u64,
}

impl Done {
    fn add(&mut self, tally: Tally, hits_if_unchanged: u64) {
        self.batches += 1;
        self.tally += tally;
        self.hits_if_unchanged += hits_if_unchanged;
    }

    fn check(&self, recipe: &Recipe) -> Result<()> {
        let Tally {
            hits,
            removed,
            wrong,
        } = self.tally;
        check!(wrong == 0, "a lookup returned another key's value");
        if !recipe.has_writes() {
            let expected = self.hits_if_unchanged;
            check!(
                hits == expected,
                "{hits} lookups hit, where {expected} should"
            );
        } else if recipe.popularity == Popularity::Uniform && recipe.entries >= 1000 {
            // Lookups and removes succeed as often as keys are present. The margin is far beyond
            // chance, which a few hot keys or a tiny map would not allow.
            let tried = (self.batches * BATCH as u64) as f64 * (1.0 - recipe.inserts);
            let (found, expected) = ((hits + removed) as f64, tried * recipe.occupancy());
            let margin = 0.1 * tried + 8.0 * tried.sqrt();
            let plausible = (found - expected).abs() <= margin;
            check!(
                plausible,
                "found {found} keys, where about {expected:.0} are present"
            );
        }
        Ok(())
    }
}

pub(super) fn throughput(
    map: &dyn Driver,
    workload: &Workload,
    threads: usize,
    lookups: Lookups,
    length: Duration,
) -> Result<f64> {
    let work = |worker: &mut Worker<'_>| {
        let mut done = Done::default();
        for (tokens, hits) in workload.batches(&mut worker.rng) {
            if !worker.running() {
                break;
            }
            let tally = match lookups {
                _ if workload.recipe.has_writes() => {
                    map.apply(tokens, workload.ops(&mut worker.rng))
                }
                Lookups::Independent => map.look_up(tokens),
                Lookups::OneAtATime => map.look_up_one_at_a_time(tokens),
                Lookups::UnderOneGuard => map.look_up_held(tokens),
            };
            done.add(tally, hits);
        }
        done
    };
    let settle = || {
        if workload.recipe.has_writes() {
            map.settle();
        }
    };
    let timed = run_workers(threads, length, settle, work)?;
    timed
        .outputs
        .iter()
        .try_for_each(|done| done.check(&workload.recipe))?;
    Ok(timed.per_second(|done| done.batches * BATCH as u64))
}

fn latency(
    map: &dyn Driver,
    workload: &Workload,
    threads: usize,
    timing: Timing,
    length: Duration,
) -> Result<Vec<f64>> {
    let work = |worker: &mut Worker<'_>| {
        // Written once beforehand, so that no page fault is taken for a slow operation.
        let mut nanoseconds = black_box(vec![u32::MAX; MOST_LATENCIES]);
        nanoseconds.clear();
        let mut done = Done::default();
        for (tokens, hits) in workload.batches(&mut worker.rng) {
            if !worker.running() || nanoseconds.len() + BATCH > MOST_LATENCIES {
                break;
            }
            let mut tally = Tally::default();
            for (&token, &op) in tokens.iter().zip(workload.ops(&mut worker.rng)) {
                let start = ((op == Op::Lookup) == (timing == Timing::Lookups)).then(Instant::now);
                tally += map.apply(&[token], &[op]);
                let elapsed = start.map(|start| start.elapsed().as_nanos());
                nanoseconds.extend(elapsed.map(|n| u32::try_from(n).unwrap_or(u32::MAX)));
            }
            done.add(tally, hits);
        }
        (done, nanoseconds)
    };
    let mut all = Vec::new();
    for (done, nanoseconds) in run_workers(threads, length, || map.settle(), work)?.outputs {
        done.check(&workload.recipe)?;
        all.extend(nanoseconds);
    }
    check!(!all.is_empty(), "no operation was timed");
    Ok(PERCENTILES
        .map(|(_, share)| percentile(&mut all, share).into())
        .into())
}

/// The least sample that `share` of them do not exceed.
fn percentile(samples: &mut [u32], share: f64) -> u32 {
    let rank = (samples.len() as f64 * share).ceil() as usize;
    *samples.select_nth_unstable(rank - 1).1
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::maps::kinds;

    /// A map that skips one kind of operation.
    struct Shirker(Box<dyn Driver>, Op);

    impl Driver for Shirker {
        fn apply(&self, tokens: &[u64], ops: &[Op]) -> Tally {
            let kept = tokens.iter().zip(ops).filter(|(_, op)| **op != self.1);
            let (tokens, ops): (Vec<u64>, Vec<Op>) = kept.unzip();
            self.0.apply(&tokens, &ops)
        }
    }

    #[test]
    fn a_map_that_does_less_is_caught() {
        let build = kinds::dashmap::<u64, u64>().build.unwrap();
        for percent_writes in [0.0, 10.0] {
            let workload = Workload::new(Recipe::new(1000, percent_writes));
            let shirker = |op| Shirker(build(&workload.contents()), op);
            let round = |map| throughput(map, &workload, 1, Lookups::Independent, Duration::ZERO);
            let (honest, blind) = (build(&workload.contents()), shirker(Op::Lookup));
            round(&*honest).unwrap();
            assert!(round(&blind).is_err());
            assert!(check_writes(&shirker(Op::Insert), &workload).is_err());
            assert!(check_writes(&shirker(Op::Remove), &workload).is_err());
        }
    }

    #[test]
    fn percentiles_are_by_nearest_rank() {
        let mut samples: Vec<u32> = (1..=1000).rev().collect();
        let found = PERCENTILES.map(|(_, share)| percentile(&mut samples, share));
        assert_eq!(found, [500, 990, 999, 1000]);
    }
}
