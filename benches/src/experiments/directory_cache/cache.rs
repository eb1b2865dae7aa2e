//! The renamers and the readers, and how a reader can tell that a guarantee was broken.
//!
//! Files with an even number go back and forth between two names; the others are bystanders.

use std::iter::Sum;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};

use crossbeam_utils::CachePadded;

use crate::harness::{BATCH, Worker};
use crate::maps::Map;

/// Plain lookups between two probes of a rename.
const LOOKUPS_A_PROBE: usize = 32;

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

    /// The old and the new name in the `nth` rename of a movable file, counted from one.
    fn names(&self, movable: usize, nth: u64) -> (&String, &String) {
        let (own, other) = (&self.own[2 * movable], &self.other[movable]);
        if nth.is_multiple_of(2) {
            (other, own)
        } else {
            (own, other)
        }
    }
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
    pub(super) wrong: u64,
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
            wrong: a.wrong + b.wrong,
        })
    }
}

/// A map from each file's present name to its number.
pub(super) struct Cache<M> {
    map: M,
    /// For each movable file, how many renames have begun. Only the file's one renamer writes it.
    begun: Vec<AtomicU64>,
    /// For each renamer, the movable file that it is at.
    at: Vec<CachePadded<AtomicUsize>>,
}

impl<M: Map<String, u64>> Cache<M> {
    pub(super) fn new(files: &Files, renamers: usize) -> Self {
        let map = M::with_capacity(files.own.len());
        for (number, name) in (0..).zip(&files.own) {
            map.insert(name.clone(), number, &map.guard());
        }
        Self {
            map,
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
            for _ in 0..BATCH / 16 {
                self.rename(
                    files,
                    me,
                    me + renamers * worker.rng.usize(..share),
                    &mut counts,
                );
            }
        }
        counts
    }

    fn rename(&self, files: &Files, renamer: usize, movable: usize, counts: &mut Counts) {
        let nth = self.begun[movable].load(Ordering::Relaxed) + 1;
        let (old, new) = files.names(movable, nth);
        let new = new.clone();
        // Release, for the first load in `probe`: the rename before this one is complete.
        self.begun[movable].store(nth, Ordering::Release);
        self.at[renamer].store(movable, Ordering::Relaxed);
        let renamed = self
            .map
            .rename(old, new, 2 * movable as u64, &self.map.guard());
        counts.renames += 1;
        counts.wrong += u64::from(!renamed);
    }

    /// Looks random files up by their own names until the round ends, probing now and then.
    pub(super) fn look_files_up(&self, files: &Files, worker: &mut Worker<'_>) -> Counts {
        let mut counts = Counts::default();
        while worker.running() {
            for _ in 0..BATCH / LOOKUPS_A_PROBE {
                for _ in 0..LOOKUPS_A_PROBE {
                    self.look_up(files, worker.rng.usize(..files.own.len()), &mut counts);
                }
                let movable = self.at[worker.rng.usize(..self.at.len())].load(Ordering::Relaxed);
                self.probe(files, movable, worker.rng.bool(), &mut counts);
            }
        }
        counts
    }

    fn look_up(&self, files: &Files, number: usize, counts: &mut Counts) {
        let found = self.finds(&files.own[number], number, counts);
        let is_bystander = number % 2 == 1;
        counts.bystanders += u64::from(is_bystander);
        counts.bystanders_lost += u64::from(is_bystander & !found);
    }

    /// Looks up both names of a file's latest rename, in one order or the other.
    fn probe(&self, files: &Files, movable: usize, old_first: bool, counts: &mut Counts) {
        let nth = self.begun[movable].load(Ordering::Acquire);
        let (old, new) = files.names(movable, nth);
        let [first, second] = if old_first { [old, new] } else { [new, old] };
        let found = [first, second].map(|name| self.finds(name, 2 * movable, counts));
        // A lookup that saw anything of a later rename acquired its announcement too. Two
        // renames can honestly show either pattern, so that probe is void.
        if self.begun[movable].load(Ordering::Relaxed) == nth {
            counts.probes += 1;
            counts.neither += u64::from(old_first && found == [false, false]);
            counts.both += u64::from(!old_first && found == [true, true]);
        }
    }

    #[inline(always)]
    fn finds(&self, name: &String, number: usize, counts: &mut Counts) -> bool {
        let found = self.map.get(name, &self.map.guard());
        counts.lookups += 1;
        counts.wrong += u64::from(found.is_some_and(|found| found != number as u64));
        found.is_some()
    }
}

#[cfg(test)]
mod tests {
    use super::super::judge;
    use super::*;
    use crate::maps::kinds::Sharded;
    use crate::results::Role;

    /// What a reader counts when a file has been renamed once, and then `damage` is done.
    fn seen_after(damage: impl Fn(&Sharded<String, u64>)) -> (u64, u64, u64, bool) {
        let files = Files::new(&["moved".into(), "bystander".into()]);
        let (cache, mut counts) = (Cache::new(&files, 1), Counts::default());
        cache.rename(&files, 0, 0, &mut counts);
        damage(&cache.map);
        cache.probe(&files, 0, true, &mut counts);
        cache.probe(&files, 0, false, &mut counts);
        cache.look_up(&files, 1, &mut counts);
        judge(&counts, Role::Peer).expect("a peer's breaches are only counted");
        (
            counts.neither,
            counts.both,
            counts.bystanders_lost,
            judge(&counts, Role::Ours).is_ok(),
        )
    }

    #[test]
    fn each_breach_is_counted_and_fails_our_run() {
        let remove =
            |name: &'static str| move |map: &Sharded<_, _>| assert!(map.remove(&name.into(), &()));
        assert_eq!(seen_after(|_| ()), (0, 0, 0, true));
        assert_eq!(seen_after(remove("moved\0")), (1, 0, 0, false));
        assert_eq!(
            seen_after(|map| map.insert("moved".into(), 0, &())),
            (0, 1, 0, false)
        );
        assert_eq!(seen_after(remove("bystander")), (0, 0, 1, false));
    }
}
