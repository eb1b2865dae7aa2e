//! Scans that hold no read section between their batches.

use std::collections::VecDeque;
use std::marker::PhantomData;
use std::ops::Bound::{self, Excluded, Included, Unbounded};
use std::{iter, mem};

use equivalent::Comparable;
use urcu_core::Domain;

use crate::{Entry, Scan, Side, Tree};

/// The most that a scan clones in one section.
const LARGEST_BATCH: usize = 128;

/// Clones of a tree's entries, from either end.
#[derive(Debug)]
pub struct ClonedScan<'t, K, V, D, T> {
    tree: &'t T,
    has_found_ends: bool,
    /// By [`Side`]: the entries that are cloned and not yet yielded, outermost first.
    batches: [VecDeque<(K, V)>; 2],
    /// By side: the limits of the keys between the batches, until there are none.
    limits: Option<[Bound<K>; 2]>,
    /// What the first step from the right gives, if a range has found it. It is also within the limits, so
    /// that a scan from the left clones it afresh.
    last: Option<(K, V)>,
    /// By side.
    cycle_detectors: [CycleDetector<K>; 2],
    /// It doubles, so that taking one entry is as cheap for each as taking them all.
    batch_len: usize,
    domain: PhantomData<fn() -> D>,
}

impl<'t, K: Ord + Clone, V: Clone, D: Domain, T: Tree<K, V, D>> ClonedScan<'t, K, V, D, T> {
    /// All the entries. It reads nothing until its first step.
    pub fn all(tree: &'t T) -> Self {
        Self {
            has_found_ends: false,
            ..Self::new(tree, None)
        }
    }

    /// The entries within two limits. It clones the first and the last at once, and their keys stand in for
    /// the limits.
    pub fn range<Q: Comparable<K> + ?Sized>(tree: &'t T, limits: [Bound<&Q>; 2]) -> Self {
        let guard = D::start_read();
        let Some([first, last]) = tree.ends(limits, &guard) else {
            return Self::new(tree, None);
        };
        let limits = [Excluded(first.key()), Included(last.key())];
        let mut scan = Self::new(tree, Some(limits.map(Bound::cloned)));
        scan.batches[Side::Left as usize].push_back(clone_of(first));
        scan.last = Some(clone_of(last));
        scan
    }

    fn new(tree: &'t T, limits: Option<[Bound<K>; 2]>) -> Self {
        Self {
            tree,
            has_found_ends: true,
            batches: Default::default(),
            limits,
            last: None,
            cycle_detectors: [CycleDetector::START, CycleDetector::START],
            batch_len: 1,
            domain: PhantomData,
        }
    }

    /// Takes the outermost remaining entry on `side`.
    pub fn next_from(&mut self, side: Side) -> Option<(K, V)> {
        if !self.has_found_ends {
            *self = Self::range::<K>(self.tree, [Unbounded, Unbounded]);
        }
        if side == Side::Right && self.last.is_some() {
            return self.take_last();
        }
        if self.batches[side as usize].is_empty() {
            self.refill(side);
        }
        let near = &mut self.batches[side as usize];
        // Only the final entry of a batch can have reached the range's last.
        if let Some((last, _)) = self.last.as_ref().filter(|_| near.len() <= 1)
            && near.front().is_none_or(|(key, _)| key.cmp(last).is_ge())
        {
            self.last = None;
        }
        let near = near.pop_front();
        near.or_else(|| self.batches[!side as usize].pop_back())
    }

    /// Takes `last`, and keeps the left end from reaching it.
    fn take_last(&mut self) -> Option<(K, V)> {
        let (last, _) = self.last.as_ref()?;
        let limit = Excluded(last.clone());
        let batch = &mut self.batches[Side::Left as usize];
        if batch.back().is_some_and(|(key, _)| key.cmp(last).is_ge()) {
            batch.pop_back();
        }
        if let Some([_, high]) = &mut self.limits {
            *high = limit;
        }
        self.last.take()
    }

    /// It changes nothing until the user's `Ord` and `Clone` have all returned.
    fn refill(&mut self, side: Side) {
        let Some(limits) = &mut self.limits else {
            return;
        };
        let guard = D::start_read();
        let bounds = limits.each_ref().map(Bound::as_ref);
        let mut scan = self.tree.scan_within(bounds, &guard);
        let entries = iter::from_fn(|| scan.next_from(side)).take(self.batch_len);
        let batch = VecDeque::from_iter(entries.map(clone_of));
        drop(scan);
        drop(guard);
        let detector = &mut self.cycle_detectors[side as usize];
        let last_key = batch.get(self.batch_len - 1).map(|(key, _)| key.clone());
        let last_key = last_key.filter(|key| !detector.is_checkpoint(key));
        self.batches[side as usize] = batch;
        self.batch_len = LARGEST_BATCH.min(2 * self.batch_len);
        match last_key {
            Some(key) => {
                detector.count_batch(mem::replace(&mut limits[side as usize], Excluded(key)))
            }
            None => self.limits = None,
        }
    }
}

fn clone_of<'g, K: Clone + 'g, V: Clone + 'g>(entry: impl Entry<'g, K, V>) -> (K, V) {
    (entry.key().clone(), entry.value().clone())
}

/// Finds, by Brent's method, that one end of a scan is going round in a circle.
///
/// Each batch is searched for by key, so an `Ord` or `Clone` that lies could otherwise lead the scan
/// back for ever.
#[derive(Debug)]
struct CycleDetector<K> {
    /// An earlier limit. Each is kept twice as long as the last, so one outlasts any circle.
    checkpoint: Bound<K>,
    batches: u64,
}

impl<K: Ord> CycleDetector<K> {
    const START: Self = Self {
        checkpoint: Unbounded,
        batches: 0,
    };

    /// Asks both ways round, as a lying `Ord` may never answer `Equal`.
    fn is_checkpoint(&self, key: &K) -> bool {
        matches!(&self.checkpoint, Excluded(checkpoint) if key.cmp(checkpoint) == checkpoint.cmp(key))
    }

    fn count_batch(&mut self, limit: Bound<K>) {
        self.batches += 1;
        if self.batches.is_power_of_two() {
            self.checkpoint = limit;
        }
    }
}
