//! Walking the entries in order, from both ends, while the tree changes.
//!
//! Each end takes a leaf's entries at one moment, as a [`Run`], and moves its limit past them. An end never
//! meets a key twice, since the leaves along its path have fixed ranges. So it compares keys only with the
//! other end's limit, and only once for each leaf.

use std::marker::PhantomData;
use std::ops::Bound::{self, Excluded, Included, Unbounded};

use equivalent::Comparable;
use rp_ordered::{self as front, Probe, Side};

use super::outermost::outermost;
use super::path::Path;
use crate::node::{EntryRef, Kind, Leaf, Link, Node, Run, always_copy};

/// How many leaves a scan prefetches ahead of the one that it reads.
const LOOK_AHEAD: usize = 4;

/// What is left of a scan is the entries in the two ends' runs, and the entries in the tree between the two
/// ends' limits.
pub(crate) struct Scan<'g, K, V, D> {
    /// `None` once nothing is left between the limits.
    root: Option<Node<'g, K, V>>,
    /// Indexed by [`Side`].
    ends: [End<'g, K, V>; 2],
    domain: PhantomData<fn() -> D>,
}

struct End<'g, K, V> {
    /// Entries that this end has read from a leaf and not yet yielded.
    run: Run<'g, K, V>,
    limit: Bound<&'g K>,
    /// The outermost entry of a range, if it was found when the scan was made. This end's first step yields
    /// it. Its key is still within the limits, so that a scan from the other end reads the entry afresh.
    first: Option<EntryRef<'g, K, V>>,
    /// The leaf to read next, which `path` leads to. `None` until the end is first used.
    next: Option<Leaf<'g, K, V>>,
    path: Path<'g, K, V>,
}

always_copy!(End<K, V>);

impl<K, V, D> Clone for Scan<'_, K, V, D> {
    fn clone(&self) -> Self {
        Self { ..*self }
    }
}

impl<'g, K: Ord, V, D> Scan<'g, K, V, D> {
    #[inline]
    pub(super) fn new(root: Option<Node<'g, K, V>>, [low, high]: [Bound<&'g K>; 2]) -> Self {
        let end = |limit| End {
            run: Run::EMPTY,
            limit,
            first: None,
            next: None,
            path: Path::EMPTY,
        };
        Self {
            root,
            ends: [end(low), end(high)],
            domain: PhantomData,
        }
    }

    /// A scan that outlives its limits, because it finds its two ends at once.
    #[inline]
    pub(super) fn range<Q: Comparable<K> + ?Sized>(
        root: &Link<'g, K, V>,
        limits: [Bound<&Q>; 2],
    ) -> Self {
        let mut scan = Self::new(root.read(), [Unbounded; 2]);
        // An end with no limit should stay without one, so that a scan towards that end compares no keys.
        match limits {
            [Unbounded, Unbounded] => {}
            [Unbounded, high] => scan.find_ends(root, Side::Right, high, Unbounded),
            [low, high] => scan.find_ends(root, Side::Left, low, high),
        }
        scan
    }

    /// Reads the first run from `side`. Unless that run reaches the end of the range, it then finds the other
    /// end's first entry. The keys of those entries become the scan's limits.
    #[inline(always)]
    fn find_ends<Q: Comparable<K> + ?Sized>(
        &mut self,
        root: &Link<'g, K, V>,
        side: Side,
        limit: Bound<&Q>,
        far_limit: Bound<&Q>,
    ) {
        let Some(top) = self.root else { return };
        let end = &mut self.ends[side as usize];
        let view = end.seek(top, side, limit).view();
        match end.path.first_run(root, view, side, limit) {
            Some(run) => self.begin_run(side, run, far_limit),
            None => self.root = None,
        }
        if self.root.is_none() {
            return;
        }
        let farthest =
            outermost(root, !side, far_limit).filter(|entry| side.admits(limit, entry.key()));
        let other = &mut self.ends[!side as usize];
        other.first = farthest;
        match (farthest, far_limit) {
            (None, _) => (self.ends[side as usize].run, self.root) = (Run::EMPTY, None),
            (Some(_), Unbounded) => {}
            (Some(entry), _) => other.limit = Included(entry.key()),
        }
    }

    /// Gives the end on `side` the part of `run` that is within `far_limit`, and moves that end's path to the
    /// next leaf. `run` is from the leaf that the path leads to now. If a comparison panics, no entry is
    /// lost.
    #[inline(always)]
    fn begin_run<Q: Comparable<K> + ?Sized>(
        &mut self,
        side: Side,
        mut run: Run<'g, K, V>,
        far_limit: Bound<&Q>,
    ) {
        let end = &mut self.ends[side as usize];
        end.path.prefetch_ahead(side, LOOK_AHEAD);
        let is_last = run.cut(!side, far_limit);
        end.run = run;
        end.next = if is_last {
            None
        } else {
            end.path.advance(side)
        };
        if end.next.is_none() {
            self.root = None;
        }
        if let Some(farthest) = run.peek(!side) {
            end.limit = Excluded(farthest.key());
        }
    }

    /// Takes the next entry for an end whose run is empty.
    #[inline(never)]
    fn next_after_run<const FROM_LEFT: bool>(&mut self) -> Option<EntryRef<'g, K, V>> {
        let side = if FROM_LEFT { Side::Left } else { Side::Right };
        if self.ends[side as usize].next.is_none()
            && let Some(first) = self.first_beside_other_end(side)
        {
            return self.take_first(side, first);
        }
        while let Some(root) = self.root {
            let end = &mut self.ends[side as usize];
            let run = match end.next {
                Some(leaf) => leaf.view().all(),
                None => end
                    .seek(root, side, end.limit)
                    .view()
                    .within(side, end.limit),
            };
            self.begin_run(side, run, self.ends[!side as usize].limit);
            if let Some(entry) = self.ends[side as usize].run.take(side) {
                return Some(entry);
            }
        }
        let other = &mut self.ends[!side as usize];
        other.first = None;
        other.run.take(side)
    }

    /// The outermost entry on `side`, if the end on that side has yet to take it and the other end has
    /// already read a run.
    #[inline]
    fn first_beside_other_end(&self, side: Side) -> Option<EntryRef<'g, K, V>> {
        let [end, other] = [side, !side].map(|side| &self.ends[side as usize]);
        end.first.or_else(|| {
            let root = self
                .root
                .filter(|_| other.next.is_some() && matches!(end.limit, Unbounded))?;
            { Path::EMPTY }.seek_edge(root, side).view().outermost(side)
        })
    }

    /// Takes `first` as the first entry from `side`. The other end's run was read at another moment, so it
    /// may reach as far as `first` or farther, and is then cut short. `None` if the other end has already
    /// yielded such a key.
    fn take_first(&mut self, side: Side, first: EntryRef<'g, K, V>) -> Option<EntryRef<'g, K, V>> {
        let limit = Excluded(first.key());
        let mut rest = self.ends[!side as usize].run;
        let is_inside = |entry: EntryRef<'g, K, V>| side.admits(limit, entry.key());
        while rest.peek(side).is_some_and(|entry| !is_inside(entry)) {
            rest.take(side);
        }
        let is_new = !rest.is_empty() || rest.preceding(!side).is_none_or(is_inside);
        self.ends[!side as usize].run = rest;
        let end = &mut self.ends[side as usize];
        (end.first, end.limit) = (None, limit);
        is_new.then_some(first)
    }
}

impl<'g, K, V> End<'g, K, V> {
    /// Walks to the leaf where the end begins, and prefetches the leaves that follow.
    #[inline(always)]
    fn seek<Q: Comparable<K> + ?Sized>(
        &mut self,
        root: Node<'g, K, V>,
        side: Side,
        limit: Bound<&Q>,
    ) -> Leaf<'g, K, V> {
        let leaf = self.path.seek_limit(root, side, limit);
        (1..LOOK_AHEAD).for_each(|distance| self.path.prefetch_ahead(side, distance));
        leaf
    }
}

impl<'g, K: Ord, V, D> front::Scan for Scan<'g, K, V, D> {
    type Entry = EntryRef<'g, K, V>;

    #[inline(always)]
    fn next_from(&mut self, side: Side) -> Option<EntryRef<'g, K, V>> {
        self.ends[side as usize]
            .run
            .take(side)
            .or_else(|| match side {
                Side::Left => self.next_after_run::<true>(),
                Side::Right => self.next_after_run::<false>(),
            })
    }

    /// Divides the scan at the middle separator of the highest node that has any separators strictly inside
    /// the limits.
    fn split_off(&mut self) -> Option<Self> {
        let [low, high] = self.ends.map(|end| end.limit);
        let mut node = self.root?;
        while let Kind::Inner(inner) = node.kind() {
            let first = match low {
                Included(key) | Excluded(key) => inner.route(Probe::exact(key)),
                Unbounded => 0,
            };
            let inside = (inner.separators().skip(first))
                .take_while(|key| Side::Right.admits(high, key.get()))
                .count();
            if inside > 0 {
                let middle = inner.separator(first + inside / 2).get();
                self.ends[Side::Right as usize].limit = Excluded(middle);
                return Some(Self::new(self.root, [Included(middle), high]));
            }
            node = inner.child(first);
        }
        None
    }
}
