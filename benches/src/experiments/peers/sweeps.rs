//! Visiting every entry of a map, as a sweep for expired entries does.

use std::hint::black_box;
use std::iter::from_fn;
use std::time::Duration;

use rp_hash::{
    FlatMap, HashMap, NameMap, NonBlockingMap, ObjectTable, SplitOrderedMap, start_read,
};

use crate::experiments::Size;
use crate::harness::{Case, Contender, Label, Rival, Settings, Target, Worker, check, run_workers};
use crate::maps::{Hasher, kinds};
use crate::output::numbers::count;
use crate::results::Unit;

#[derive(Clone, Copy)]
pub(super) enum Sweep {
    Scan,
    /// It keeps every entry.
    Retain,
}

/// A map in which each number below its length is the value of one key. Both sweeps add them up.
trait Swept: Sync + 'static {
    fn with_len(len: u64) -> Self;
    fn scan(&self) -> u64;
    fn retain(&self) -> u64;
}

/// Adds to `sum` in a way that the compiler cannot vectorise or drop, and keeps the entry.
#[inline(always)]
fn add(sum: &mut u64, value: u64) -> bool {
    *sum += black_box(value);
    true
}

macro_rules! swept {
    ($($Map:ty, $key:expr, |$map:ident, $sum:ident| $values:expr, $retain:expr;)*) => {$(
        impl Swept for $Map {
            fn with_len(len: u64) -> Self {
                (0..len).map($key).zip(0..len).collect()
            }

            fn scan(&self) -> u64 {
                let ($map, mut sum) = (self, 0);
                for value in $values {
                    add(&mut sum, *value);
                }
                sum
            }

            fn retain(&self) -> u64 {
                let ($map, mut $sum) = (self, 0);
                $retain;
                $sum
            }
        }
    )*};
}

macro_rules! swept_under_a_guard {
    ($($Map:ty, $key:expr;)*) => {
        swept!($($Map, $key, |map, sum| map.values(&start_read()),
            map.retain(|_, value| add(&mut sum, *value), &start_read());)*);
    };
}

swept_under_a_guard! {
    HashMap<u64, u64, Hasher>, u64::from;
    NameMap<str, u64, Hasher>, |id| format!("/sessions/{id}");
    FlatMap<u64, u64, Hasher>, u64::from;
    NonBlockingMap<u64, u64, Hasher>, u64::from;
    SplitOrderedMap<u64, u64, Hasher>, u64::from;
}

swept! {
    ObjectTable<u64, u64, Hasher>, u64::from, |map, sum| map.read_iter(),
        map.retain(|_, value| add(&mut sum, *value));
    dashmap::DashMap<u64, u64, Hasher>, u64::from, |map, sum| map.iter(),
        map.retain(|_, value| add(&mut sum, *value));
    papaya::HashMap<u64, u64, Hasher>, u64::from, |map, sum| map.pin().values(),
        map.pin().retain(|_, value| add(&mut sum, *value));
    scc::HashIndex<u64, u64, Hasher>, u64::from,
        |map, sum| map.iter(&scc::Guard::new()).map(|entry| entry.1),
        map.retain_sync(|_, value| add(&mut sum, *value));
}

fn contender<M: Swept>(label: Label, len: u64, sweep: Sweep) -> Contender {
    Contender::new(label, move || {
        let map = M::with_len(len);
        let sweep = match sweep {
            Sweep::Scan => M::scan,
            Sweep::Retain => M::retain,
        };
        Ok(Box::new(move |length: Duration| {
            let work = |worker: &mut Worker<'_>| {
                let sums = from_fn(|| worker.running().then(|| sweep(&map)));
                sums.fold((0, 0), |(sweeps, total), sum| (sweeps + 1, total + sum))
            };
            let timed = run_workers(1, length, || (), work)?;
            let (sweeps, total) = (timed.total(|done| done.0), timed.total(|done| done.1));
            check!(
                total == sweeps * (0..len).sum::<u64>(),
                "a sweep missed an entry"
            );
            Ok(vec![timed.per_second(|done| done.0 * len)])
        }))
    })
}

pub(super) fn case(settings: &Settings, size: Size, sweep: Sweep) -> Case {
    let len = settings.entries(size.1) as u64;
    let name = match sweep {
        Sweep::Scan => "scan",
        Sweep::Retain => "retain",
    };
    // The aims are for scans. dashmap's `retain` locks a whole shard at a time, and is far ahead.
    let target = |ours, rival, reach| match sweep {
        Sweep::Scan => Target::new(ours, Rival::One(rival), reach),
        Sweep::Retain => Target::reported(ours, Rival::One(rival)),
    };
    let against_papaya = |ours| Target::reported(ours, Rival::One(kinds::PAPAYA));
    let of_papaya = if size.1 < 10_000 { 0.2 } else { 0.5 };
    Case::new(
        format!("sweeps/{}/{name}", size.0),
        format!("Sweep {} entries with a {name}", count(len as usize)),
        1,
        settings.target_schedule(),
    )
    .metric("entries", Unit::PerSecond)
    .contenders([
        contender::<HashMap<_, _, _>>(kinds::HASH_MAP, len, sweep),
        contender::<NameMap<_, _, _>>(kinds::NAME_MAP, len, sweep),
        contender::<FlatMap<_, _, _>>(kinds::FLAT_MAP, len, sweep),
        contender::<NonBlockingMap<_, _, _>>(kinds::NON_BLOCKING, len, sweep),
        contender::<SplitOrderedMap<_, _, _>>(kinds::SPLIT_ORDERED, len, sweep),
        contender::<ObjectTable<_, _, _>>(kinds::OBJECT_TABLE, len, sweep),
        contender::<papaya::HashMap<_, _, _>>(kinds::PAPAYA, len, sweep),
        contender::<dashmap::DashMap<_, _, _>>(kinds::DASHMAP, len, sweep),
        contender::<scc::HashIndex<_, _, _>>(kinds::SCC_INDEX, len, sweep),
    ])
    .target(target(kinds::FLAT_MAP, kinds::SCC_INDEX, 0.8))
    .target(target(kinds::HASH_MAP, kinds::PAPAYA, of_papaya))
    .target(against_papaya(kinds::NAME_MAP))
    .target(against_papaya(kinds::NON_BLOCKING))
    .target(against_papaya(kinds::SPLIT_ORDERED))
    .target(target(kinds::OBJECT_TABLE, kinds::DASHMAP, 0.4))
    .note("Nothing is removed. NameMap's keys are short strings, and the others' are integers.")
}
