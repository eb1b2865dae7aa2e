//! Stops one writer before each of its atomic writes in turn, and has another thread use the map.
//!
//! Run with `RUSTFLAGS="--cfg urcu_stepped" cargo test -p rp-hash --test lock_freedom`.

#![cfg(all(urcu_stepped, not(loom)))]

use std::collections::BTreeMap;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use rp_hash::{HashMap, NonBlockingMap, SplitOrderedMap, start_read};
use rp_testkit::{Hashing, PATIENCE};
use urcu_core::sync::stepped::with_hook;

/// What the test needs of a map, with a read section for each call.
trait Map: Sync {
    fn new(hashing: Hashing) -> Self;
    fn get(&self, key: u64) -> Option<u64>;
    fn insert(&self, key: u64, value: u64) -> Option<u64>;
    fn remove(&self, key: u64) -> Option<u64>;
    fn reserve(&self, additional: usize);
    fn shrink_to_fit(&self);
    fn entries(&self) -> Vec<(u64, u64)>;
    fn len(&self) -> usize;
}

macro_rules! impl_map {
    ($($map:ident),*) => {$(
        impl Map for $map<u64, u64, Hashing> {
            fn new(hashing: Hashing) -> Self {
                Self::with_hasher(hashing)
            }
            fn get(&self, key: u64) -> Option<u64> {
                self.get(&key, &start_read()).copied()
            }
            fn insert(&self, key: u64, value: u64) -> Option<u64> {
                self.insert(key, value, &start_read()).copied()
            }
            fn remove(&self, key: u64) -> Option<u64> {
                self.remove(&key, &start_read()).copied()
            }
            fn reserve(&self, additional: usize) {
                self.reserve(additional, &start_read());
            }
            fn shrink_to_fit(&self) {
                self.shrink_to_fit(&start_read());
            }
            fn entries(&self) -> Vec<(u64, u64)> {
                self.iter(&start_read()).map(|(&key, &value)| (key, value)).collect()
            }
            fn len(&self) -> usize {
                self.len()
            }
        }
    )*};
}

impl_map!(HashMap, NonBlockingMap, SplitOrderedMap);

/// Both threads write this key. Every other key belongs to one of them.
const CONTESTED: u64 = 1000;
const FIRST_VALUE: u64 = 1;
const VICTIMS_VALUE: u64 = 2;
const SURVIVORS_VALUES: [u64; 2] = [3, 4];

const VICTIMS_KEYS: std::ops::Range<u64> = 500..530;
const SURVIVORS_KEYS: std::ops::Range<u64> = 0..150;

/// What the thread that gets stopped is doing.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Work {
    FirstInsert,
    Insert,
    Replace,
    Remove,
    GrowByInserting,
    Reserve,
    Shrink,
}

impl Work {
    const ALL: [Self; 7] = [
        Self::FirstInsert,
        Self::Insert,
        Self::Replace,
        Self::Remove,
        Self::GrowByInserting,
        Self::Reserve,
        Self::Shrink,
    ];

    /// Fills `map`, and returns the uncontested entries and the contested key's value.
    fn prepare(self, map: &impl Map) -> (BTreeMap<u64, u64>, Option<u64>) {
        if self == Self::FirstInsert {
            return (BTreeMap::new(), None);
        }
        if self == Self::Shrink {
            map.reserve(100);
        }
        let entries = BTreeMap::from_iter((0..10).map(|key| (key, key)));
        let contested = (self != Self::Insert).then_some(FIRST_VALUE);
        for (key, value) in entries
            .clone()
            .into_iter()
            .chain(contested.map(|v| (CONTESTED, v)))
        {
            assert_eq!(map.insert(key, value), None);
        }
        (entries, contested)
    }

    fn writes_contested_key(self) -> bool {
        matches!(self, Self::FirstInsert | Self::Insert | Self::Replace)
    }

    /// Returns the contested key's value, if this took one out.
    fn run(self, map: &impl Map) -> Option<u64> {
        match self {
            Self::FirstInsert | Self::Insert | Self::Replace => {
                return map.insert(CONTESTED, VICTIMS_VALUE);
            }
            Self::Remove => return map.remove(CONTESTED),
            Self::GrowByInserting => {
                VICTIMS_KEYS.for_each(|key| assert_eq!(map.insert(key, key), None));
            }
            Self::Reserve => map.reserve(40),
            Self::Shrink => map.shrink_to_fit(),
        }
        None
    }
}

/// Reads, writes and resizes several times over, checking each result against `model`. Returns the
/// values that it took out of the contested key.
fn survive(map: &impl Map, model: &mut BTreeMap<u64, u64>) -> Vec<u64> {
    let mut taken = Vec::new();
    assert_holds(map, model);
    if model.is_empty() {
        assert_eq!(map.len(), usize::from(map.get(CONTESTED).is_some()));
    }
    taken.extend(map.insert(CONTESTED, SURVIVORS_VALUES[0]));
    assert_eq!(map.get(CONTESTED), Some(SURVIVORS_VALUES[0]));
    for key in SURVIVORS_KEYS {
        assert_eq!(map.insert(key, key + 1), model.insert(key, key + 1));
    }
    assert_holds(map, model);
    // Most of the first keys go, so that a stopped copier has something to bring back by mistake.
    for key in SURVIVORS_KEYS.filter(|key| key % 7 != 0) {
        assert_eq!(map.remove(key), model.remove(&key));
    }
    taken.extend(map.remove(CONTESTED));
    assert_eq!(map.get(CONTESTED), None);
    assert_holds(map, model);
    map.shrink_to_fit();
    map.reserve(200);
    assert_eq!(map.insert(CONTESTED, SURVIVORS_VALUES[1]), None);
    assert_holds(map, model);
    taken
}

/// Checks the survivor's keys, by lookup, by iteration and in the length.
fn assert_holds(map: &impl Map, model: &BTreeMap<u64, u64>) {
    for key in SURVIVORS_KEYS {
        assert_eq!(map.get(key), model.get(&key).copied(), "key {key}");
    }
    let mut entries = map.entries();
    entries.retain(|(key, _)| SURVIVORS_KEYS.contains(key));
    entries.sort_unstable();
    assert_eq!(entries, Vec::from_iter(model.clone()));
    assert!(map.len() >= model.len(), "the length leaves out a key");
}

#[derive(Debug, PartialEq)]
enum Trial {
    /// The victim finished without reaching the step.
    TooFewSteps,
    SurvivorFinished,
    SurvivorWaited,
}

/// Runs `body`, and calls `stop` before its write number `step`.
fn stopping_at<R>(step: usize, stop: impl Fn() + 'static, body: impl FnOnce() -> R) -> R {
    let mut steps = 0..;
    let hook = move || {
        if steps.next() == Some(step) {
            stop();
        }
    };
    with_hook(hook, body)
}

fn trial<M: Map>(hashing: Hashing, work: Work, step: usize, patience: Duration) -> Trial {
    let map = &M::new(hashing);
    let (mut model, first_value) = work.prepare(map);
    let (report_stop, stopped) = mpsc::channel();
    let (resume, resumed) = mpsc::channel::<()>();
    let (report_end, ended) = mpsc::channel::<()>();

    let outcome = thread::scope(|scope| {
        let victim = scope.spawn(move || {
            // The promise is about threads that have registered with the domain.
            drop(start_read());
            let stop = move || {
                report_stop.send(()).unwrap();
                resumed.recv().unwrap_err();
            };
            stopping_at(step, stop, || work.run(map))
        });
        stopped.recv().ok()?;
        let survivor = scope.spawn(|| {
            let _reported_by_drop = report_end;
            survive(map, &mut model)
        });
        let waited = ended.recv_timeout(patience) == Err(RecvTimeoutError::Timeout);
        drop(resume);
        let (victims, survivors) = (victim.join().unwrap(), survivor.join());
        Some((waited, victims, survivors))
    });
    let (victim_took, mut taken) = match outcome {
        None => return Trial::TooFewSteps,
        // It ran beside the resumed victim, which its checks do not allow for.
        Some((true, ..)) => return Trial::SurvivorWaited,
        Some((false, victims, survivors)) => (victims, survivors.unwrap()),
    };

    // Each value that the contested key was given came back exactly once, or is still there.
    let left = map.get(CONTESTED);
    taken.extend(victim_took.into_iter().chain(left));
    taken.sort_unstable();
    let victims_value = work.writes_contested_key().then_some(VICTIMS_VALUE);
    let written = first_value.into_iter().chain(victims_value);
    assert_eq!(taken, Vec::from_iter(written.chain(SURVIVORS_VALUES)));

    assert_holds(map, &model);
    model.extend(left.map(|value| (CONTESTED, value)));
    if work == Work::GrowByInserting {
        model.extend(VICTIMS_KEYS.map(|key| (key, key)));
    }
    let mut entries = map.entries();
    entries.sort_unstable();
    assert_eq!(map.len(), model.len());
    assert_eq!(entries, Vec::from_iter(model));
    Trial::SurvivorFinished
}

/// The first step of `work` at which a stopped writer holds another thread up.
fn first_blocking_step<M: Map>(hashing: Hashing, work: Work, patience: Duration) -> Option<usize> {
    for step in 0.. {
        println!("{hashing:?}, {work:?}, step {step}");
        match trial::<M>(hashing, work, step, patience) {
            Trial::SurvivorFinished => {}
            Trial::SurvivorWaited => return Some(step),
            Trial::TooFewSteps => {
                assert!(step > 0, "{work:?} made no hooked write");
                break;
            }
        }
    }
    None
}

fn assert_lock_free<M: Map>() {
    // Starts the callback thread, which a stopped writer could otherwise be in the middle of doing.
    urcu_core::call_rcu(|| ());
    urcu_core::barrier();
    for hashing in [Hashing::Mixed, Hashing::Constant(7)] {
        for work in Work::ALL {
            let step = first_blocking_step::<M>(hashing, work, PATIENCE);
            assert_eq!(step, None, "{work:?} with {hashing:?} blocked others");
        }
    }
}

#[test]
fn non_blocking_map_goes_on_without_a_stopped_writer() {
    assert_lock_free::<NonBlockingMap<_, _, _>>();
}

#[test]
fn split_ordered_map_goes_on_without_a_stopped_writer() {
    assert_lock_free::<SplitOrderedMap<_, _, _>>();
}

/// The control: this map's writers lock a bucket, and the method must notice.
#[test]
fn hash_map_waits_for_a_stopped_writer() {
    let patience = Duration::from_secs(2);
    let step = first_blocking_step::<HashMap<_, _, _>>(Hashing::Mixed, Work::Replace, patience);
    assert!(step.is_some());
}
