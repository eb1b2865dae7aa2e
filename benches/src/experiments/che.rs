//! The comparison in Zhaocheng Che, "RCU Hash Table".

use std::cell::{Cell, LazyCell};
use std::hash::{BuildHasher, Hasher};
use std::hint::black_box;
use std::rc::Rc;
use std::sync::{LazyLock, Mutex};
use std::time::{Duration, Instant};

use rp_hash::ObjectTable;

use super::Experiment;
use super::baselines::PlainList;
use crate::Result;
use crate::harness::{Case, Contender, Label, Settings, Worker, check, run_workers, settle_rcu};
use crate::output::numbers::count;
use crate::results::{Mode, Unit};

pub(crate) const EXPERIMENT: Experiment = Experiment {
    id: "che",
    title: "Che: a lock in each object against one mutex",
    about: "5% of the operations insert, 5% remove, and 90% lock an object and work on it; half \
        the keys are present. Che's long chains are had by giving every key one hash, and the \
        last rows show the short chains of an ordinary hasher. Che finds that the table with a \
        lock in each object scales with threads, and that the one with a single mutex does not.",
    cases,
};

/// Objects are counters, so that a lost write shows.
trait Table: Sync + 'static {
    fn with_chains(chains: u64) -> Self;
    fn insert(&self, key: u64) -> bool;
    fn remove(&self, key: u64) -> Option<u64>;
    fn with_object(&self, key: u64, work: impl FnOnce(&mut u64)) -> bool;
    /// The number of objects and the sum of their counters.
    fn totals(&self) -> (u64, u64);
    fn settle(&self) {}
}

/// Gives the keys only so many different hashes.
#[derive(Clone, Copy)]
struct FewHashes {
    count: u64,
    key: u64,
}

impl BuildHasher for FewHashes {
    type Hasher = Self;

    fn build_hasher(&self) -> Self {
        *self
    }
}

impl Hasher for FewHashes {
    fn write(&mut self, bytes: &[u8]) {
        self.key = u64::from_ne_bytes(bytes.try_into().expect("the keys are u64"));
    }

    fn finish(&self) -> u64 {
        crate::maps::Hasher::default().hash_one(self.key % self.count)
    }
}

impl Table for ObjectTable<u64, u64, FewHashes> {
    fn with_chains(count: u64) -> Self {
        Self::with_hasher(FewHashes { count, key: 0 })
    }

    fn insert(&self, key: u64) -> bool {
        self.insert(key, 0).is_ok()
    }

    fn remove(&self, key: u64) -> Option<u64> {
        self.remove(&key)
    }

    fn with_object(&self, key: u64, work: impl FnOnce(&mut u64)) -> bool {
        self.lock(&key)
            .map(|mut object| work(&mut object))
            .is_some()
    }

    fn totals(&self) -> (u64, u64) {
        self.iter().fold((0, 0), |(objects, sum), object| {
            (objects + 1, sum + *object)
        })
    }

    fn settle(&self) {
        settle_rcu();
    }
}

struct OneMutex(Mutex<Vec<PlainList>>);

impl OneMutex {
    fn with_chain<T>(&self, key: u64, work: impl FnOnce(&mut PlainList) -> T) -> T {
        let mut chains = self.0.lock().expect("no holder panics");
        let index = key as usize % chains.len();
        work(&mut chains[index])
    }
}

impl Table for OneMutex {
    fn with_chains(chains: u64) -> Self {
        Self(Mutex::new(
            (0..chains).map(|_| PlainList::default()).collect(),
        ))
    }

    fn insert(&self, key: u64) -> bool {
        self.with_chain(key, |chain| {
            chain.get(key).is_none().then(|| chain.push_front(key, 0))
        })
        .is_some()
    }

    fn remove(&self, key: u64) -> Option<u64> {
        self.with_chain(key, |chain| chain.remove(key))
    }

    fn with_object(&self, key: u64, work: impl FnOnce(&mut u64)) -> bool {
        self.with_chain(key, |chain| chain.get_mut(key).map(work))
            .is_some()
    }

    fn totals(&self) -> (u64, u64) {
        let chains = self.0.lock().expect("no holder panics");
        let objects = chains.iter().flat_map(PlainList::iter);
        objects.fold((0, 0), |(objects, sum), (_, counter)| {
            (objects + 1, sum + counter)
        })
    }
}

fn cases(settings: &Settings) -> Result<Vec<Case>> {
    let schedule = settings.by_mode((5, Duration::from_millis(80)), (5, Duration::from_secs(5)));
    let shrink = if settings.mode == Mode::Quick { 64 } else { 1 };
    let shapes = [
        ("chain-8k", 1 << 13, true),
        ("chain-32k", 1 << 15, true),
        ("short-chains", 1 << 13, false),
    ];
    let mut cases = Vec::new();
    for (id, objects, one_chain) in shapes {
        let objects = settings.entries(objects / shrink);
        let keys = 2 * objects as u64;
        let (chains, shape) = if one_chain {
            (1, "one chain")
        } else {
            (keys, "short chains")
        };
        // Filling a long chain takes quadratic time, so the rows of one shape share their tables.
        let ours = shared::<ObjectTable<_, _, _>>(keys, chains);
        let mutex = shared::<OneMutex>(keys, chains);
        for micros in [0, 500] {
            let id = format!("che/{id}/work-{micros}us");
            let title = format!("{} objects in {shape}, {micros} µs of work", count(objects));
            cases.extend(settings.thread_sweep().into_iter().map(|threads| {
                let team = Team {
                    threads,
                    keys,
                    micros,
                    rounds: schedule.rounds + usize::from(schedule.warm_up),
                    batch: if one_chain || micros > 0 { 1 } else { 256 },
                };
                Case::new(&id, &title, threads, schedule)
                    .in_thread_sweep()
                    .metric("operations", Unit::PerSecond)
                    .contenders([
                        team.enter(Label::ours("rp_hash::ObjectTable"), Rc::clone(&ours)),
                        team.enter(Label::peer("one mutex"), Rc::clone(&mutex)),
                    ])
            }));
        }
    }
    Ok(cases)
}

/// A table, and the totals that the work done on it so far should have left.
type Audited<T> = (T, Cell<(u64, u64)>);
type Shared<T> = Rc<LazyCell<Audited<T>, Box<dyn FnOnce() -> Audited<T>>>>;

fn shared<T: Table>(keys: u64, chains: u64) -> Shared<T> {
    Rc::new(LazyCell::new(Box::new(move || {
        let table = T::with_chains(chains);
        assert!((0..keys).step_by(2).all(|key| table.insert(key)));
        (table, Cell::new((keys / 2, 0)))
    })))
}

#[derive(Clone, Copy)]
struct Team {
    threads: usize,
    keys: u64,
    micros: u64,
    rounds: usize,
    batch: u64,
}

#[derive(Default)]
struct Done {
    operations: u64,
    inserted: u64,
    removed: u64,
    increments: u64,
    increments_removed: u64,
}

impl Team {
    fn enter<T: Table>(self, label: Label, table: Shared<T>) -> Contender {
        let mut rounds_left = self.rounds;
        let round = move |length| {
            let ((table, expected), steps) = (&**table, self.micros * *STEPS_A_MICROSECOND);
            let (objects, sum) = expected.get();
            let timed = run_workers(
                self.threads,
                length,
                || table.settle(),
                |w| self.work(table, steps, w),
            )?;
            expected.set((
                objects + timed.total(|d| d.inserted) - timed.total(|d| d.removed),
                sum + timed.total(|d| d.increments) - timed.total(|d| d.increments_removed),
            ));
            // Scanning one long chain takes quadratic time too, so it is done once for each row.
            rounds_left -= 1;
            check!(
                rounds_left > 0 || table.totals() == expected.get(),
                "an object or a write to one was lost"
            );
            Ok(vec![timed.per_second(|done| done.operations)])
        };
        Contender::new(label, move || Ok(Box::new(round)))
    }

    fn work(self, table: &impl Table, steps: u64, worker: &mut Worker<'_>) -> Done {
        let mut done = Done::default();
        while worker.running() {
            for _ in 0..self.batch {
                let key = worker.rng.u64(..self.keys);
                match worker.rng.u8(..20) {
                    0 => done.inserted += u64::from(table.insert(key)),
                    1 => {
                        let counter = table.remove(key);
                        done.removed += u64::from(counter.is_some());
                        done.increments_removed += counter.unwrap_or(0);
                    }
                    _ => {
                        let found = table.with_object(key, |counter| {
                            busy_work(steps);
                            *counter += 1;
                        });
                        done.increments += u64::from(found);
                    }
                }
            }
            done.operations += self.batch;
        }
        done
    }
}

/// Work is counted in steps: watching the clock would let a preempted thread's wait pass for work.
#[inline(never)]
fn busy_work(steps: u64) {
    black_box((0..steps).fold(black_box(1u64), |state, step| {
        state.wrapping_mul(state) ^ step
    }));
}

static STEPS_A_MICROSECOND: LazyLock<u64> = LazyLock::new(|| {
    const STEPS: u64 = 100_000;
    let trial = |_| {
        let start = Instant::now();
        busy_work(STEPS);
        start.elapsed().as_nanos() as u64
    };
    1000 * STEPS / (0..20).map(trial).fold(u64::MAX, u64::min).max(1)
});
