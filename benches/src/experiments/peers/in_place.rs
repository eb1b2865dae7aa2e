//! Adding to a value where it lies, under its entry's lock.

use std::iter::from_fn;
use std::time::Duration;

use dashmap::DashMap;
use rp_hash::ObjectTable;

use crate::experiments::Size;
use crate::harness::{
    BATCH, Case, Contender, Label, Rival, Settings, Target, Worker, check, run_workers,
};
use crate::maps::{Hasher, kinds};
use crate::output::numbers::count;
use crate::results::Unit;

trait Counters: Extend<(u64, u64)> + Sync + 'static {
    fn with_capacity(capacity: usize) -> Self;
    fn add_one(&self, key: u64);
    fn add_one_or_insert(&self, key: u64);
    fn total(&self) -> u64;
}

impl Counters for ObjectTable<u64, u64, Hasher> {
    fn with_capacity(capacity: usize) -> Self {
        Self::with_capacity_and_hasher(capacity, Hasher::default())
    }

    #[inline(always)]
    fn add_one(&self, key: u64) {
        *self.lock(&key).expect("every key is present") += 1;
    }

    #[inline(always)]
    fn add_one_or_insert(&self, key: u64) {
        *self.entry(key).or_default() += 1;
    }

    fn total(&self) -> u64 {
        self.iter().map(|count| *count).sum()
    }
}

impl Counters for DashMap<u64, u64, Hasher> {
    fn with_capacity(capacity: usize) -> Self {
        Self::with_capacity_and_hasher(capacity, Hasher::default())
    }

    #[inline(always)]
    fn add_one(&self, key: u64) {
        *self.get_mut(&key).expect("every key is present") += 1;
    }

    #[inline(always)]
    fn add_one_or_insert(&self, key: u64) {
        *self.entry(key).or_default() += 1;
    }

    fn total(&self) -> u64 {
        self.iter().map(|count| *count).sum()
    }
}

fn contender<C: Counters>(
    label: Label,
    entries: u64,
    threads: usize,
    add: impl Fn(&C, u64) + Sync + 'static,
) -> Contender {
    Contender::new(label, move || {
        let (mut counters, mut added) = (C::with_capacity(entries as usize), 0);
        counters.extend((0..entries).map(|key| (key, 0)));
        Ok(Box::new(move |length: Duration| {
            let work = |worker: &mut Worker<'_>| {
                let mut rng = worker.rng.fork();
                let mut batch = || (0..BATCH).for_each(|_| add(&counters, rng.u64(..entries)));
                (from_fn(|| worker.running().then(&mut batch)).count() * BATCH) as u64
            };
            let timed = run_workers(threads, length, || (), work)?;
            added += timed.total(|&done| done);
            check!(counters.total() == added, "an addition was lost");
            Ok(vec![timed.per_second(|&done| done)])
        }))
    })
}

pub(super) fn case(settings: &Settings, size: Size, reach: f64) -> Case {
    let (entries, threads) = (settings.entries(size.1), settings.fixed_threads());
    Case::new(
        format!("object-table/{}/in-place", size.0),
        format!("ObjectTable, {} entries, change in place", count(entries)),
        threads,
        settings.target_schedule(),
    )
    .metric("changes", Unit::PerSecond)
    .contenders([
        contender::<ObjectTable<_, _, _>>(
            kinds::OBJECT_TABLE,
            entries as u64,
            threads,
            Counters::add_one,
        ),
        contender::<DashMap<_, _, _>>(kinds::DASHMAP, entries as u64, threads, Counters::add_one),
    ])
    .target(Target::new(
        kinds::OBJECT_TABLE,
        Rival::One(kinds::DASHMAP),
        reach,
    ))
    .note("Every key is present. Ours calls lock, and dashmap get_mut.")
}

/// What a rate limiter does for one busy client.
pub(super) fn one_key(settings: &Settings) -> Case {
    let title = "ObjectTable, one key and one thread, change in place";
    Case::new(
        "object-table/one-key/in-place",
        title,
        1,
        settings.target_schedule(),
    )
    .metric("changes", Unit::PerSecond)
    .contenders([
        contender::<ObjectTable<_, _, _>>(kinds::OBJECT_TABLE, 1, 1, Counters::add_one_or_insert),
        contender::<DashMap<_, _, _>>(kinds::DASHMAP, 1, 1, Counters::add_one_or_insert),
    ])
    .target(Target::new(
        kinds::OBJECT_TABLE,
        Rival::One(kinds::DASHMAP),
        1.0,
    ))
    .note("Both call entry and or_default.")
}
