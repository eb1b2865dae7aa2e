//! The `bustle` crate's harness, with the three mixes by which conc-map-bench compares Rust's maps.

mod tables;

use std::collections::HashMap;
use std::panic::{self, AssertUnwindSafe};
use std::sync::{Arc, RwLock};

use bustle::{Collection, CollectionHandle, Mix, Workload};

use self::tables::Table;
use super::Experiment;
use crate::Result;
use crate::harness::{Case, Contender, Label, Rival, Settings, Target, os};
use crate::maps::{Hasher, Sharded, kinds};
use crate::output::numbers::count;
use crate::results::{Mode, Unit};

pub(crate) const EXPERIMENT: Experiment = Experiment {
    id: "bustle",
    title: "bustle: a harness that is not ours",
    about: "The bustle crate makes the keys, sizes and fills the map, runs the threads, checks each \
        answer and keeps the time. Its threads share no keys. Keys and values are u64, each \
        operation takes its own guard, and an update adds one. Its clock does not charge for \
        background work on a spare core, so by default there is a thread for each core.",
    cases,
};

struct Recipe {
    id: &'static str,
    /// Per cent of reads, inserts, removes and updates.
    shares: [u8; 4],
    prefill: f64,
}

const RECIPES: [Recipe; 3] = [
    Recipe {
        id: "read-heavy",
        shares: [98, 1, 1, 0],
        prefill: 0.75,
    },
    Recipe {
        id: "exchange",
        shares: [10, 40, 40, 10],
        prefill: 0.75,
    },
    Recipe {
        id: "rapid-growth",
        shares: [5, 80, 5, 10],
        prefill: 0.0,
    },
];

const USUAL_CAPACITY: usize = 1 << 21;
/// What bustle itself chooses.
const FULL_CAPACITY: usize = 1 << 25;
/// bustle refuses to run on fewer.
const KEYS_A_THREAD: usize = 8;

fn cases(settings: &Settings) -> Result<Vec<Case>> {
    let sweep = match settings.threads[..] {
        [] => vec![os::cores()],
        _ => settings.threads.clone(),
    };
    let rows = |recipe| sweep.iter().map(move |&n| case(settings, recipe, n));
    Ok(RECIPES.iter().flat_map(rows).collect())
}

fn case(settings: &Settings, recipe: &Recipe, threads: usize) -> Case {
    let wanted = match settings.mode {
        Mode::Full => FULL_CAPACITY,
        _ => USUAL_CAPACITY,
    };
    let least = (KEYS_A_THREAD * threads).next_power_of_two();
    let capacity_log2 = settings.entries(wanted).max(least).ilog2();
    let [read, insert, remove, update] = recipe.shares;
    let mix = Mix {
        read,
        insert,
        remove,
        update,
        upsert: 0,
    };
    let workload = *Workload::new(threads, mix)
        .initial_capacity_log2(capacity_log2 as u8)
        .prefill_fraction(recipe.prefill);

    let title = format!(
        "{read}% reads, {insert}% inserts, {remove}% removes, {update}% updates; room for {}, {}% full",
        count(1 << capacity_log2),
        100.0 * recipe.prefill
    );
    let id = format!("bustle/{}", recipe.id);
    Case::new(id, title, threads, settings.fixed_work_schedule())
        .in_thread_sweep()
        .metric("operations", Unit::PerSecond)
        .contenders(contenders(workload))
        .target(Target::reported(kinds::FLAT_MAP, Rival::BestPeer))
        .target(Target::reported(kinds::HASH_MAP, Rival::BestPeer))
        .note(kinds::SCC_INDEX_WRITE_NOTE)
}

fn contenders(work: Workload) -> Vec<Contender> {
    vec![
        enter::<rp_hash::FlatMap<_, _, Hasher>>(kinds::FLAT_MAP, work),
        enter::<rp_hash::HashMap<_, _, Hasher>>(kinds::HASH_MAP, work),
        enter::<rp_hash::NonBlockingMap<_, _, Hasher>>(kinds::NON_BLOCKING, work),
        enter::<rp_hash::SplitOrderedMap<_, _, Hasher>>(kinds::SPLIT_ORDERED, work),
        enter::<rp_hash::ObjectTable<_, _, Hasher>>(kinds::OBJECT_TABLE, work),
        enter::<papaya::HashMap<_, _, Hasher>>(kinds::PAPAYA, work),
        enter::<Sharded<_, _>>(kinds::DASHMAP, work),
        enter::<scc::HashIndex<_, _, Hasher>>(kinds::SCC_INDEX, work),
        enter::<scc::HashMap<_, _, Hasher>>(kinds::SCC_MAP, work),
        enter::<flurry::HashMap<_, _, Hasher>>(kinds::FLURRY, work),
        enter::<leapfrog::LeapMap<_, _, Hasher>>(kinds::LEAPFROG, work),
        enter::<RwLock<HashMap<_, _, Hasher>>>(kinds::LOCKED_HASH, work),
    ]
}

fn enter<T: Table>(label: Label, workload: Workload) -> Contender {
    Contender::new(label, move || {
        Ok(Box::new(move |_| Ok(vec![throughput::<T>(workload)?])))
    })
}

fn throughput<T: Table>(workload: Workload) -> Result<f64> {
    // Or a round would be spared the page faults that the one before it has paid for.
    os::trim_heap();
    let run = AssertUnwindSafe(|| workload.run_silently::<Handle<T>>());
    let measurement = panic::catch_unwind(run).map_err(|_| "bustle found a wrong answer")?;
    Ok(measurement.throughput)
}

/// Settles its table as the last handle goes, so that no work spills into the next round.
struct Settling<T: Table>(T);

impl<T: Table> Drop for Settling<T> {
    fn drop(&mut self) {
        self.0.settle();
    }
}

struct Handle<T: Table>(Arc<Settling<T>>);

impl<T: Table> Collection for Handle<T> {
    type Handle = Self;

    fn with_capacity(capacity: usize) -> Self {
        Self(Arc::new(Settling(T::with_capacity(capacity))))
    }

    fn pin(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

impl<T: Table> CollectionHandle for Handle<T> {
    type Key = u64;

    #[inline]
    fn get(&mut self, key: &u64) -> bool {
        let table = &self.0.0;
        // The value is read, as a user would.
        std::hint::black_box(table.get::<4>(key, &table.guard())).is_some()
    }

    #[inline]
    fn insert(&mut self, key: &u64) -> bool {
        self.0.0.insert_zero(*key)
    }

    #[inline]
    fn remove(&mut self, key: &u64) -> bool {
        let table = &self.0.0;
        table.remove(key, &table.guard())
    }

    #[inline]
    fn update(&mut self, key: &u64) -> bool {
        self.0.0.add_one(*key)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::maps::Map;

    type Honest = RwLock<HashMap<u64, u64, Hasher>>;

    /// Says that it has inserted a key, and has not.
    struct Forgetful(Honest);

    impl Map<u64, u64> for Forgetful {
        type Guard<'a> = ();

        fn with_capacity(capacity: usize) -> Self {
            Self(Map::with_capacity(capacity))
        }

        fn guard(&self) {}

        fn get<const SITE: u8>(&self, key: &u64, (): &()) -> Option<u64> {
            Map::get::<SITE>(&self.0, key, &())
        }

        fn insert(&self, _: u64, _: u64, (): &()) {}

        fn remove(&self, key: &u64, (): &()) -> bool {
            Map::remove(&self.0, key, &())
        }
    }

    impl Table for Forgetful {
        fn insert_zero(&self, _: u64) -> bool {
            true
        }

        fn add_one(&self, key: u64) -> bool {
            self.0.add_one(key)
        }
    }

    #[test]
    fn a_wrong_answer_fails_the_round() {
        let workload = *Workload::new(2, Mix::uniform()).initial_capacity_log2(10);
        assert!(throughput::<Honest>(workload).unwrap() > 0.0);
        assert!(throughput::<Forgetful>(workload).is_err());
    }
}
