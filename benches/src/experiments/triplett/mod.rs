//! rcuhashbash, from Triplett, McKenney and Walpole, "Scalable Concurrent Hash Tables via
//! Relativistic Programming".

mod rivals;

use std::time::Duration;

use rp_hash::{HashMap, start_read};

use self::rivals::{BucketLocks, SequenceLock, TableLock};
use super::Experiment;
use super::baselines::{ReadersFirst, SpinLock};
use crate::Result;
use crate::harness::{
    BATCH, Case, Contender, Label, Settings, Timed, Worker, check, run_workers, settle_rcu,
};
use crate::maps::Hasher;
use crate::output::numbers::count;
use crate::results::Unit;

pub(crate) const EXPERIMENT: Experiment = Experiment {
    id: "triplett",
    title: "Triplett: the cross-link move (rcuhashbash)",
    about: "4,096 entries lie in 1,024 fixed buckets. Each thread looks up a random key below \
        8,192, or tries to move one such key to another; a move that finds no source or an \
        occupied target counts too. The rivals relink a node where ours copies it. Triplett \
        finds that with mostly reads the cross-link move wins, followed by the sequence lock, \
        bucket locks and table locks, and that at 1:1 bucket locks win.",
    cases,
};

const BUCKETS: usize = 1024;
const ENTRIES: u64 = 4096;
const KEYS: u64 = 2 * ENTRIES;

trait Table: Sync + 'static {
    /// With the keys below [`ENTRIES`], each with itself as its value.
    fn filled() -> Self;
    fn get(&self, key: u64) -> Option<u64>;
    fn move_key(&self, old: u64, new: u64) -> bool;
    fn settle(&self) {}
}

impl Table for HashMap<u64, u64, Hasher> {
    fn filled() -> Self {
        let map = Self::with_fixed_buckets_and_hasher(BUCKETS, Hasher::default());
        (0..ENTRIES).for_each(|key| _ = map.insert(key, key, &start_read()));
        map
    }

    #[inline]
    fn get(&self, key: u64) -> Option<u64> {
        self.get(&key, &start_read()).copied()
    }

    fn move_key(&self, old: u64, new: u64) -> bool {
        self.move_key(&old, new, &start_read()).is_ok()
    }

    fn settle(&self) {
        settle_rcu();
    }
}

fn cases(settings: &Settings) -> Result<Vec<Case>> {
    let schedule = settings.paper_schedule(10, Duration::from_secs(30));
    let mut cases = Vec::new();
    for lookups_a_move in [999_999, 999, 1] {
        let id = format!("triplett/{lookups_a_move}-to-1");
        let title = format!("Lookups to moves {}:1", count(lookups_a_move as usize));
        cases.extend(settings.thread_sweep().into_iter().map(|threads| {
            let team = Team {
                threads,
                lookups_a_move,
            };
            Case::new(&id, &title, threads, schedule)
                .in_thread_sweep()
                .metric("lookups", Unit::PerSecond)
                .metric("moves", Unit::PerSecond)
                .contenders([
                    team.enter::<HashMap<_, _, _>>(Label::ours("cross-link move")),
                    team.enter::<SequenceLock>(Label::peer("RCU, sequence lock")),
                    team.enter::<BucketLocks<SpinLock<()>>>(Label::peer("bucket spinlocks")),
                    team.enter::<BucketLocks<ReadersFirst<()>>>(Label::peer("bucket rwlocks")),
                    team.enter::<TableLock<SpinLock<()>>>(Label::peer("table spinlock")),
                    team.enter::<TableLock<ReadersFirst<()>>>(Label::peer("table rwlock")),
                ])
        }));
    }
    Ok(cases)
}

#[derive(Clone, Copy)]
struct Team {
    threads: usize,
    lookups_a_move: u32,
}

#[derive(Default)]
struct Done {
    lookups: u64,
    hits: u64,
    moves: u64,
    moved: u64,
}

impl Team {
    fn enter<T: Table>(self, label: Label) -> Contender {
        Contender::new(label, move || {
            let table = T::filled();
            Ok(Box::new(move |length| {
                let timed = run_workers(
                    self.threads,
                    length,
                    || table.settle(),
                    |w| self.work(&table, w),
                )?;
                check_round(&table, &timed)?;
                Ok(vec![
                    timed.per_second(|d| d.lookups),
                    timed.per_second(|d| d.moves),
                ])
            }))
        })
    }

    fn work(self, table: &impl Table, worker: &mut Worker<'_>) -> Done {
        let move_below = u32::MAX / (self.lookups_a_move + 1);
        let (mut done, mut rng) = (Done::default(), worker.rng.fork());
        while worker.running() {
            for _ in 0..BATCH {
                // One draw gives the choice and both keys.
                let bits = rng.u64(..);
                let (key, other) = ((bits >> 32) % KEYS, (bits >> 48) % KEYS);
                if (bits as u32) < move_below {
                    done.moves += 1;
                    done.moved += u64::from(table.move_key(key, other));
                } else {
                    done.lookups += 1;
                    done.hits += u64::from(table.get(key).is_some());
                }
            }
        }
        done
    }
}

/// Half the keys are always present, so half the lookups hit and a quarter of the moves succeed.
fn check_round(table: &impl Table, timed: &Timed<Done>) -> Result<()> {
    let is_near = |count: u64, tries: u64, share: f64| {
        let (count, tries) = (count as f64, tries as f64);
        (count - tries * share).abs() <= 8.0 * tries.sqrt() + 0.01 * tries
    };
    let (hits, lookups) = (timed.total(|d| d.hits), timed.total(|d| d.lookups));
    check!(
        is_near(hits, lookups, 0.5),
        "{hits} of {lookups} lookups hit, not half"
    );
    let (moved, moves) = (timed.total(|d| d.moved), timed.total(|d| d.moves));
    check!(
        is_near(moved, moves, 0.25),
        "{moved} of {moves} moves succeeded, not a quarter"
    );

    let mut values: Vec<u64> = (0..KEYS).filter_map(|key| table.get(key)).collect();
    values.sort_unstable();
    check!(
        values.into_iter().eq(0..ENTRIES),
        "the moves lost or doubled an entry"
    );
    Ok(())
}
