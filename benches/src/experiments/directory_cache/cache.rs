//! The renamers and the readers, and how a reader can tell that a guarantee was broken.
//!
//! Files with an odd number are bystanders. Of the others, most go back and forth between two names.
//! The rest are *saved*: each new version is written under the other name and moved over the old.

use std::hint::black_box;
use std::iter::Sum;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};

use crossbeam_utils::CachePadded;

use super::directories::{Directory, Order};
use crate::harness::{BATCH, Worker};

/// Plain lookups between two probes of a rename.
const LOOKUPS_A_PROBE: usize = 32;
/// One movable file in this many is saved.
pub(super) const SAVED_ONE_IN: usize = 8;
/// A file is its number, below its version.
const VERSION_SHIFT: u32 = 24;
const _: () = assert!(super::MOST_NAMES < 1 << VERSION_SHIFT);

/// Each file's own name, and the other name of each movable one.
pub(super) struct Files {
    own: Vec<String>,
    other: Vec<String>,
}

impl Files {
    pub(super) fn new(names: &[String]) -> Self {
        // No path ends in a NUL, so the other name is always free.
        let other = names
            .iter()
            .step_by(2)
            .map(|name| format!("{name}\0"))
            .collect();
        Self {
            own: names.into(),
            other,
        }
    }

    pub(super) fn movable(&self) -> usize {
        self.other.len()
    }

    /// The `nth` rename of a movable file, counted from one. The zeroth is how it starts.
    #[inline]
    fn rename(&self, movable: usize, nth: u64) -> Rename<'_> {
        let (own, other) = (&self.own[2 * movable], &self.other[movable]);
        let (old, new) = if is_saved(2 * movable) || nth.is_multiple_of(2) {
            (other, own)
        } else {
            (own, other)
        };
        let version = if is_saved(2 * movable) { nth } else { 0 };
        let file = version << VERSION_SHIFT | (2 * movable) as u64;
        Rename { old, new, file }
    }
}

struct Rename<'f> {
    old: &'f str,
    new: &'f str,
    file: u64,
}

fn is_saved(number: usize) -> bool {
    number % (2 * SAVED_ONE_IN) == 2
}

#[derive(Clone, Copy, Default)]
pub(super) struct Counts {
    pub(super) lookups: u64,
    pub(super) renames: u64,
    pub(super) probes: u64,
    pub(super) neither: u64,
    pub(super) both: u64,
    pub(super) bystanders: u64,
    pub(super) bystanders_lost: u64,
    pub(super) targets: u64,
    pub(super) targets_missing: u64,
    pub(super) wrong: u64,
}

impl Counts {
    #[inline]
    fn note_lookup(&mut self, number: usize, answer: Option<u64>) {
        let is_another = |file| file % (1 << VERSION_SHIFT) != number as u64;
        self.lookups += 1;
        self.wrong += u64::from(answer.is_some_and(is_another));
    }

    /// `answer` is for the file's own name, which a saved file never leaves.
    #[inline]
    fn note_target(&mut self, number: usize, answer: Option<u64>) {
        self.targets += u64::from(is_saved(number));
        self.targets_missing += u64::from(is_saved(number) & answer.is_none());
    }
}

impl<'a> Sum<&'a Self> for Counts {
    fn sum<I: Iterator<Item = &'a Self>>(counts: I) -> Self {
        counts.fold(Self::default(), |a, b| Self {
            lookups: a.lookups + b.lookups,
            renames: a.renames + b.renames,
            probes: a.probes + b.probes,
            neither: a.neither + b.neither,
            both: a.both + b.both,
            bystanders: a.bystanders + b.bystanders,
            bystanders_lost: a.bystanders_lost + b.bystanders_lost,
            targets: a.targets + b.targets,
            targets_missing: a.targets_missing + b.targets_missing,
            wrong: a.wrong + b.wrong,
        })
    }
}

/// Which of its calls a map is given.
#[derive(Clone, Copy)]
pub(super) struct Calls {
    pub(super) order: Order,
    /// Whether plain lookups go through `get_many`.
    pub(super) are_batched: bool,
}

/// A map from each file's present name to the file.
pub(super) struct Cache<M> {
    map: M,
    calls: Calls,
    /// For each movable file, how many renames have begun. Only the file's one renamer writes it.
    begun: Vec<AtomicU64>,
    /// For each renamer, the movable file that it is at.
    at: Vec<CachePadded<AtomicUsize>>,
}

impl<M: Directory> Cache<M> {
    pub(super) fn new(files: &Files, renamers: usize, calls: Calls) -> Self {
        let map = M::with_capacity(files.own.len());
        for (number, name) in (0..).zip(&files.own) {
            map.put(name, number);
        }
        Self {
            map,
            calls,
            begun: (0..files.movable()).map(|_| AtomicU64::new(0)).collect(),
            at: (0..renamers).map(|_| CachePadded::default()).collect(),
        }
    }

    pub(super) fn settle(&self) {
        self.map.settle();
    }

    /// Renames this worker's share of the movable files, in random order, until the round ends.
    pub(super) fn rename_files(&self, files: &Files, worker: &mut Worker<'_>) -> Counts {
        let (me, renamers) = (worker.index, self.at.len());
        let share = (files.movable() - me).div_ceil(renamers);
        let mut counts = Counts::default();
        while worker.running() {
            let movables: [_; BATCH / 16] =
                std::array::from_fn(|_| me + renamers * worker.rng.usize(..share));
            // Loads the bookkeeping, whose cache misses would otherwise stand between two renames.
            for &movable in &movables {
                let nth = self.begun[movable].load(Ordering::Relaxed);
                black_box((
                    nth,
                    files.own[2 * movable].len(),
                    files.other[movable].len(),
                ));
            }
            for movable in movables {
                self.rename(files, me, movable, &mut counts);
            }
        }
        counts
    }

    fn rename(&self, files: &Files, renamer: usize, movable: usize, counts: &mut Counts) {
        let nth = self.begun[movable].load(Ordering::Relaxed) + 1;
        let Rename { old, new, file } = files.rename(movable, nth);
        let is_save = is_saved(2 * movable);
        if is_save {
            self.map.put(old, file);
        }
        // Release, for the first load in `probe`: all that comes before this rename is complete.
        self.begun[movable].store(nth, Ordering::Release);
        self.at[renamer].store(movable, Ordering::Relaxed);
        let renamed = match is_save {
            true => self.map.rename_over(old, new, file, self.calls.order),
            false => self.map.rename(old, new, file, self.calls.order),
        };
        counts.renames += 1;
        counts.wrong += u64::from(!renamed);
    }

    /// Looks random files up by their own names until the round ends, probing now and then.
    pub(super) fn look_files_up(&self, files: &Files, worker: &mut Worker<'_>) -> Counts {
        let mut counts = Counts::default();
        while worker.running() {
            for _ in 0..BATCH / LOOKUPS_A_PROBE {
                let numbers: [_; LOOKUPS_A_PROBE] =
                    std::array::from_fn(|_| worker.rng.usize(..files.own.len()));
                self.look_up(files, numbers, &mut counts);
                let movable = self.at[worker.rng.usize(..self.at.len())].load(Ordering::Relaxed);
                self.probe(files, movable, worker.rng.bool(), &mut counts);
            }
        }
        counts
    }

    /// The answers are judged afterwards, so that bookkeeping does not stand between two lookups.
    fn look_up<const N: usize>(&self, files: &Files, numbers: [usize; N], counts: &mut Counts) {
        let mut answers = [None; N];
        if self.calls.are_batched {
            answers = self.map.get_many(numbers.map(|number| &*files.own[number]));
        } else {
            for (answer, &number) in answers.iter_mut().zip(&numbers) {
                *answer = self.map.get(&files.own[number]);
            }
        }
        for (&answer, &number) in answers.iter().zip(&numbers) {
            counts.note_lookup(number, answer);
            let is_bystander = number % 2 == 1;
            counts.bystanders += u64::from(is_bystander);
            counts.bystanders_lost += u64::from(is_bystander & answer.is_none());
            counts.note_target(number, answer);
        }
    }

    /// Looks up both names of a file's latest rename, in one order or the other.
    fn probe(&self, files: &Files, movable: usize, old_first: bool, counts: &mut Counts) {
        let nth = self.begun[movable].load(Ordering::Acquire);
        let Rename { old, new, file } = files.rename(movable, nth);
        let [first, second] = if old_first { [old, new] } else { [new, old] };
        let found = [first, second].map(|name| self.map.get(name));
        for answer in found {
            counts.note_lookup(2 * movable, answer);
        }
        counts.note_target(2 * movable, found[usize::from(old_first)]);
        let found = found.map(|found| found == Some(file));
        // A lookup that saw anything of a later rename acquired its announcement too. Two
        // renames can honestly show either pattern, so that probe is void.
        if self.begun[movable].load(Ordering::Relaxed) == nth {
            counts.probes += 1;
            counts.neither += u64::from(old_first && found == [false, false]);
            counts.both += u64::from(!old_first && found == [true, true]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::directories::PeerKey;
    use super::super::judge;
    use super::*;
    use crate::maps::Hasher;
    use crate::results::Role;

    type Map = dashmap::DashMap<PeerKey, u64, Hasher>;

    /// The breaches that a reader counts when one file has been renamed and another saved, and then
    /// `damage` is done: neither name, both names, bystander lost and target missing.
    fn seen_after(damage: impl Fn(&Map)) -> [u64; 4] {
        let files = Files::new(&["moved", "bystander", "saved"].map(String::from));
        let (cache, mut counts) = (
            Cache::new(&files, 1, super::super::REMOVE_FIRST),
            Counts::default(),
        );
        (0..2).for_each(|movable| cache.rename(&files, 0, movable, &mut counts));
        damage(&cache.map);
        for (movable, old_first) in [(0, true), (0, false), (1, true), (1, false)] {
            cache.probe(&files, movable, old_first, &mut counts);
        }
        cache.look_up(&files, [0, 1, 2], &mut counts);
        judge(&counts, Role::Peer).expect("a peer's breaches are only counted");
        let breaches = [
            counts.neither,
            counts.both,
            counts.bystanders_lost,
            counts.targets_missing,
        ];
        assert_eq!(judge(&counts, Role::Ours).is_ok(), breaches == [0; 4]);
        breaches
    }

    #[test]
    fn each_breach_is_counted_and_fails_our_run() {
        let remove = |name: &'static str| move |map: &Map| assert!(Directory::remove(map, name));
        assert_eq!(seen_after(|_| ()), [0; 4]);
        assert_eq!(seen_after(remove("moved\0")), [1, 0, 0, 0]);
        assert_eq!(seen_after(|map| map.put("moved", 0)), [0, 1, 0, 0]);
        assert_eq!(seen_after(remove("bystander")), [0, 0, 1, 0]);
        assert_eq!(seen_after(remove("saved")), [1, 0, 0, 3]);
        // The draft has gone, and its target still shows the version before.
        assert_eq!(seen_after(|map| map.put("saved", 2)), [1, 0, 0, 0]);
    }
}
