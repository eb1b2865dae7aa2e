//! The scan behind `iter_cloned` and `range_cloned`. It clones a batch of entries in one read section, and
//! holds no section between batches.

use std::collections::VecDeque;
use std::marker::PhantomData;
use std::ops::Bound::{self, Excluded, Included, Unbounded};
use std::{iter, mem};

use equivalent::Comparable;
use urcu_core::Domain;

use crate::{Entry, Scan, Side, Tree};

/// The most entries that a scan clones in one read section.
const LARGEST_BATCH: usize = 128;

/// Clones of a tree's entries, from either end.
#[derive(Debug)]
pub struct ClonedScan<'t, K, V, D, T> {
    tree: &'t T,
    has_found_ends: bool,
    /// Indexed by [`Side`]: the entries that are cloned and not yet yielded, outermost first.
    batches: [VecDeque<(K, V)>; 2],
    /// Indexed by [`Side`]: the limits of the keys that lie between the two batches, and so have yet to be
    /// cloned. `None` once no such key is left.
    limits: Option<[Bound<K>; 2]>,
    /// The last entry of a range, which was found when the scan was made. The first step from the right
    /// yields it. Its key is still within `limits`, so that a scan from the left clones the entry afresh.
    last: Option<(K, V)>,
    /// Indexed by [`Side`].
    cycle_detectors: [CycleDetector<K>; 2],
    /// The size of the next batch. It starts at one and doubles, so that the cost per entry is the same
    /// whether the caller takes one entry or all of them.
    batch_len: usize,
    domain: PhantomData<fn() -> D>,
}

impl<'t, K: Ord + Clone, V: Clone, D: Domain, T: Tree<K, V, D>> ClonedScan<'t, K, V, D, T> {
    /// A scan of all the entries. It finds its ends as [`range`](Self::range) does, but not until its first step.
    pub fn all(tree: &'t T) -> Self {
        Self {
            has_found_ends: false,
            ..Self::new(tree, None)
        }
    }

    /// A scan of the entries within two limits. It cannot keep the borrowed limits, so it clones the first
    /// and the last entry at once, and uses their keys as its limits.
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
        // Forget `last` once this end has reached it. Only the final entry of a batch can have done so.
        if let Some((last, _)) = self.last.as_ref().filter(|_| near.len() <= 1)
            && near.front().is_none_or(|(key, _)| key.cmp(last).is_ge())
        {
            self.last = None;
        }
        let near = near.pop_front();
        near.or_else(|| self.batches[!side as usize].pop_back())
    }

    /// Takes `last`, and keeps the left end from yielding that key too.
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

    /// Clones the next batch from `side`. It changes nothing in the scan until the user's `Ord` and `Clone`
    /// have all returned, so a panic in them loses no entry.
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
/// Each batch begins with a search for the key that ended the previous one. So an `Ord` or `Clone` that is
/// inconsistent could otherwise lead the scan back over the same entries for ever.
#[derive(Debug)]
struct CycleDetector<K> {
    /// An earlier limit of this end. Each checkpoint is kept for twice as many batches as the one before, so
    /// in the end a checkpoint lasts for a whole circle.
    checkpoint: Bound<K>,
    batches: u64,
}

impl<K: Ord> CycleDetector<K> {
    const START: Self = Self {
        checkpoint: Unbounded,
        batches: 0,
    };

    /// Whether `key` is the checkpoint. It compares in both directions and looks for the same answer, because
    /// an inconsistent `Ord` may never answer `Equal`.
    fn is_checkpoint(&self, key: &K) -> bool {
        matches!(&self.checkpoint, Excluded(checkpoint) if key.cmp(checkpoint) == checkpoint.cmp(key))
    }

    /// Counts a batch. `limit` is the one that the batch began at.
    fn count_batch(&mut self, limit: Bound<K>) {
        self.batches += 1;
        if self.batches.is_power_of_two() {
            self.checkpoint = limit;
        }
    }
}
