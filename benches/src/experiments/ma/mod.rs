//! The comparison in Shuaicheng Ma, "Lock-Free Extensible Hash Tables Implementation using STM".

mod stm_lists;
mod stm_table;
#[cfg(test)]
mod tests;

use std::fmt;

use rp_hash::{SplitOrderedMap, start_read};

use self::stm_lists::{VersionA, VersionB};
use self::stm_table::StmTable;
use super::Experiment;
use crate::Result;
use crate::harness::{Case, Contender, Label, Settings, Worker, check, run_workers, settle_rcu};
use crate::maps::{Hasher, kinds};
use crate::results::{Mode, Unit};

pub(crate) const EXPERIMENT: Experiment = Experiment {
    id: "ma",
    title: "Ma: the split-ordered table against transactional memory",
    about: "Each thread does 50,000 operations (500 under --quick) on a table that starts empty, \
        with 8,192 keys. STM A is the lock-free list with transactional loads and stores, and \
        STM B a sequential list likewise, both on fast-stm. The lock-free table has no \
        transactions, and does a group's operations one by one. Aborts are a percentage of \
        committed transactions. Ma finds that A aborts much less than B in transactions of one \
        operation, and that they converge as transactions grow.",
    cases,
};

const KEYS: u64 = 8192;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Op {
    Add,
    Remove,
    Contains,
}

/// The percentages of adds and removes; the rest are lookups.
#[derive(Clone, Copy)]
pub(super) struct Profile {
    adds: u8,
    removes: u8,
}

pub(super) const PROFILES: [Profile; 3] = [
    Profile {
        adds: 10,
        removes: 2,
    },
    Profile {
        adds: 33,
        removes: 33,
    },
    Profile {
        adds: 88,
        removes: 2,
    },
];

impl Profile {
    pub(super) fn id(self) -> String {
        format!("{}-{}-{}", self.adds, self.removes, self.lookups())
    }

    pub(super) fn shares(self) -> (f64, f64) {
        (
            f64::from(self.adds) / 100.0,
            f64::from(self.removes) / 100.0,
        )
    }

    fn lookups(self) -> u8 {
        100 - self.adds - self.removes
    }

    fn draw(self, rng: &mut fastrand::Rng) -> Op {
        match rng.u8(..100) {
            drawn if drawn < self.adds => Op::Add,
            drawn if drawn < self.adds + self.removes => Op::Remove,
            _ => Op::Contains,
        }
    }
}

impl fmt::Display for Profile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{}% add, {}% remove, {}% contains",
            self.adds,
            self.removes,
            self.lookups()
        )
    }
}

trait Set: Sync + 'static {
    fn new() -> Self;
    /// Does `ops`, stores whether each succeeded in `answers`, and returns the number of aborts.
    fn transact(&self, ops: &[(Op, u64)], answers: &mut [bool]) -> u64;
    /// Walks the set, which must be at rest.
    fn count_keys(&self) -> usize;
    fn settle(&self) {}
}

fn size_change(ops: &[(Op, u64)], answers: &[bool]) -> isize {
    let succeeded = ops.iter().zip(answers).filter(|(_, answer)| **answer);
    succeeded
        .map(|((op, _), _)| isize::from(*op == Op::Add) - isize::from(*op == Op::Remove))
        .sum()
}

impl Set for SplitOrderedMap<u64, (), Hasher> {
    fn new() -> Self {
        Self::with_hasher(Hasher::default())
    }

    fn transact(&self, ops: &[(Op, u64)], answers: &mut [bool]) -> u64 {
        let guard = start_read();
        for ((op, key), answer) in ops.iter().zip(answers) {
            *answer = match op {
                Op::Add => self.try_insert(*key, (), &guard).is_ok(),
                Op::Remove => self.remove(key, &guard).is_some(),
                Op::Contains => self.contains_key(key, &guard),
            };
        }
        0
    }

    fn count_keys(&self) -> usize {
        self.iter(&start_read()).count()
    }

    fn settle(&self) {
        settle_rcu();
    }
}

fn cases(settings: &Settings) -> Result<Vec<Case>> {
    let operations = if settings.mode == Mode::Quick {
        500
    } else {
        50_000
    };
    let mut cases = Vec::new();
    for profile in PROFILES {
        for size in [1, 5, 10] {
            let id = format!("ma/{}/size-{size}", profile.id());
            let title = format!("{profile}, in transactions of {size}");
            cases.extend(settings.thread_sweep().into_iter().map(|threads| {
                let team = Team {
                    threads,
                    profile,
                    size,
                    transactions: (operations / size) as u64,
                };
                Case::new(&id, &title, threads, settings.fixed_work_schedule())
                    .in_thread_sweep()
                    .metric("operations", Unit::PerSecond)
                    .metric("aborts", Unit::Percent)
                    .contenders([
                        team.enter::<SplitOrderedMap<_, _, _>>(kinds::SPLIT_ORDERED),
                        team.enter::<StmTable<VersionA>>(Label::peer("STM A")),
                        team.enter::<StmTable<VersionB>>(Label::peer("STM B")),
                    ])
            }));
        }
    }
    Ok(cases)
}

#[derive(Clone, Copy)]
struct Team {
    threads: usize,
    profile: Profile,
    size: usize,
    transactions: u64,
}

#[derive(Default)]
struct Done {
    aborts: u64,
    size_change: isize,
}

impl Team {
    fn enter<S: Set>(self, label: Label) -> Contender {
        let round = move |length| {
            let set = S::new();
            let timed = run_workers(
                self.threads,
                length,
                || set.settle(),
                |w| self.work(&set, w),
            )?;
            let expected: isize = timed.outputs.iter().map(|done| done.size_change).sum();
            let keys = set.count_keys() as isize;
            check!(
                keys == expected,
                "it holds {keys} keys, where its answers add up to {expected}"
            );
            let aborts = timed.total(|done| done.aborts) as f64;
            Ok(vec![
                timed.per_second(|_| self.transactions * self.size as u64),
                100.0 * aborts / timed.total(|_| self.transactions) as f64,
            ])
        };
        Contender::new(label, move || Ok(Box::new(round)))
    }

    fn work(self, set: &impl Set, worker: &mut Worker<'_>) -> Done {
        let (mut ops, mut answers) = (vec![(Op::Contains, 0); self.size], vec![false; self.size]);
        let mut done = Done::default();
        worker.start();
        for _ in 0..self.transactions {
            ops.fill_with(|| (self.profile.draw(&mut worker.rng), worker.rng.u64(..KEYS)));
            done.aborts += set.transact(&ops, &mut answers);
            done.size_change += size_change(&ops, &answers);
        }
        done
    }
}
