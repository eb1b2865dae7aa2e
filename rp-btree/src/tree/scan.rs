//! Walking the entries in order, from both ends, while the tree changes.
//!
//! Each end takes a leaf's entries at one moment, and moves its limit past them. It never meets a key
//! twice, since the leaves along its path have fixed ranges. So it compares keys only with the other
//! end's limit, and once for each leaf.

use std::marker::PhantomData;
use std::ops::Bound::{self, Excluded, Included, Unbounded};

use equivalent::Comparable;
use rp_ordered::{self as front, Side};

use super::path::Path;
use crate::node::{Found, Kind, Leaf, Node, Run, View, always_copy};

/// How many leaves a scan asks for ahead of the one that it reads.
const LOOK_AHEAD: usize = 4;

/// The entries of the two ends' runs, and those in the tree between their limits.
pub(crate) struct Scan<'g, K, V, D> {
    /// `None` once nothing is left between the limits.
    root: Option<Node<'g, K, V>>,
    /// Indexed by [`Side`].
    ends: [End<'g, K, V>; 2],
    domain: PhantomData<fn() -> D>,
}

struct End<'g, K, V> {
    run: Run<'g, K, V>,
    limit: Bound<&'g K>,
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
            next: None,
            path: Path::EMPTY,
        };
        Self {
            root,
            ends: [end(low), end(high)],
            domain: PhantomData,
        }
    }

    /// Reads the first run at once, after which a key of it stands in for `low`.
    #[inline]
    pub(super) fn starting_at<Q: Comparable<K> + ?Sized>(
        root: Option<Node<'g, K, V>>,
        low: Bound<&Q>,
        high: Bound<&'g K>,
    ) -> Self {
        let mut scan = Self::new(root, [Unbounded, high]);
        if !matches!(low, Unbounded) {
            scan.refill(Side::Left, low);
        }
        scan
    }

    /// Gives the end a run of entries, unless there are no more between the limits. `start` is where
    /// an unused end begins. If a comparison panics, no entry is lost.
    #[inline(always)]
    fn refill<Q: Comparable<K> + ?Sized>(&mut self, side: Side, start: Bound<&Q>) {
        let far_limit = self.ends[!side as usize].limit;
        let end = &mut self.ends[side as usize];
        while let Some(root) = self.root {
            let (view, near) = match end.next {
                Some(leaf) => {
                    let view = leaf.view();
                    (view, boundary::<K, V, K>(view, side, Unbounded))
                }
                None => {
                    let view = end.path.seek_limit(root, side, start).view();
                    (1..LOOK_AHEAD).for_each(|distance| end.path.prefetch_ahead(side, distance));
                    (view, boundary(view, side, start))
                }
            };
            end.path.prefetch_ahead(side, LOOK_AHEAD);
            let key_at = |edge| view.outermost(edge).map(Found::key);
            let is_within = |edge| key_at(edge).is_none_or(|key| (!side).admits(far_limit, key));
            let is_last = !is_within(!side);
            let far = match is_last {
                false => boundary::<K, V, K>(view, !side, Unbounded),
                // A leaf can be searched only for keys in its own range.
                true if !is_within(side) => near,
                true => boundary(view, !side, far_limit),
            };
            end.run = match side {
                Side::Left => Run::new(view, near..far),
                Side::Right => Run::new(view, far..near),
            };
            end.next = if is_last {
                None
            } else {
                end.path.advance(side)
            };
            if end.next.is_none() {
                self.root = None;
            }
            if let Some(key) = key_at(!side).filter(|_| !end.run.is_empty()) {
                end.limit = Excluded(key);
                return;
            }
        }
    }

    #[inline(never)]
    fn next_after_run<const FROM_LEFT: bool>(&mut self) -> Option<Found<'g, K, V>> {
        let side = if FROM_LEFT { Side::Left } else { Side::Right };
        self.refill(side, self.ends[side as usize].limit);
        let own = self.ends[side as usize].run.take(side);
        own.or_else(|| self.ends[!side as usize].run.take(side))
    }
}

impl<'g, K: Ord, V, D> front::Scan for Scan<'g, K, V, D> {
    type Entry = Found<'g, K, V>;

    #[inline(always)]
    fn next_from(&mut self, side: Side) -> Option<Found<'g, K, V>> {
        self.ends[side as usize]
            .run
            .take(side)
            .or_else(|| match side {
                Side::Left => self.next_after_run::<true>(),
                Side::Right => self.next_after_run::<false>(),
            })
    }

    /// Divides it at the middle separator of the highest node that has any strictly inside the limits.
    fn split_off(&mut self) -> Option<Self> {
        let [low, high] = self.ends.map(|end| end.limit);
        let mut node = self.root?;
        while let Kind::Inner(inner) = node.kind() {
            let first = match low {
                Included(key) | Excluded(key) => inner.route(key),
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

/// The first entry of a scan that comes from `side` and begins at `limit`.
#[inline]
pub(super) fn first_from<'g, K, V, Q: Comparable<K> + ?Sized>(
    root: Node<'g, K, V>,
    side: Side,
    limit: Bound<&Q>,
) -> Option<Found<'g, K, V>> {
    let mut path = Path::EMPTY;
    let view = path.seek_limit(root, side, limit).view();
    let near = boundary(view, side, limit);
    let mut run = match side {
        Side::Left => Run::new(view, near..view.len()),
        Side::Right => Run::new(view, 0..near),
    };
    // A leaf that has siblings is never empty.
    run.take(side)
        .or_else(|| path.advance(side)?.view().outermost(side))
}

/// Where the ranks that are within `limit` begin, on the left, or end, on the right.
#[inline(always)]
fn boundary<K, V, Q: Comparable<K> + ?Sized>(
    view: View<'_, K, V>,
    side: Side,
    limit: Bound<&Q>,
) -> usize {
    let (key, is_after_key) = match (limit, side) {
        (Unbounded, Side::Left) => return 0,
        (Unbounded, Side::Right) => return view.len(),
        (Included(key), _) => (key, side == Side::Right),
        (Excluded(key), _) => (key, side == Side::Left),
    };
    view.search(key)
        .map_or_else(|gap| gap, |rank| rank + usize::from(is_after_key))
}
