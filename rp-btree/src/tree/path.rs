//! A record of the way down to a leaf. Nodes have no links to parents or siblings, so scans and writers reach
//! those through a path.

use std::ops::Bound;
use std::ops::Range;

use equivalent::Comparable;
use rp_ordered::{Probe, Side};

use crate::node::sizes::MAX_HEIGHT;
use crate::node::{EntryRef, Inner, KeyBounds, Leaf, Link, Node, Place, always_copy, is_inline};

/// The inner nodes from the root to a leaf. Any of them may have left the tree since the path was walked.
pub(super) struct Path<'g, K, V> {
    /// Indexed by level: the parent of the path's node at that level.
    parents: [Option<Inner<'g, K, V>>; MAX_HEIGHT],
    /// Indexed by level: the index of the path's node within that parent.
    indices: [u8; MAX_HEIGHT],
    height: usize,
}

always_copy!(Path<K, V>);

impl<'g, K, V> Path<'g, K, V> {
    pub(super) const EMPTY: Self = Self {
        parents: [None; MAX_HEIGHT],
        indices: [0; MAX_HEIGHT],
        height: 0,
    };

    /// Walks from `root` to the entry for `key`, or to where it would go.
    ///
    /// Keys often arrive in ascending order. So if keys are boxed, which makes comparisons slow, this tries
    /// each node's last key first, for as long as that leads along the tree's right edge.
    #[inline(always)]
    pub(super) fn seek_to_write(
        &mut self,
        root: Node<'g, K, V>,
        key: &(impl Comparable<K> + ?Sized),
    ) -> Place<'g, K, V> {
        let (probe, mut may_be_last) = (Probe::exact(key), !is_inline::<K>());
        self.height = root.level();
        let leaf = self.descend(root, |inner| {
            let last = inner.len() - 1;
            may_be_last = may_be_last && probe.reaches(inner.separator(last - 1).get());
            if may_be_last {
                last
            } else {
                inner.route(probe)
            }
        });
        leaf.prefetch_lock();
        let view = leaf.view();
        let follows = |last: EntryRef<'g, K, V>| key.compare(last.key()).is_gt();
        let rank = match may_be_last && view.outermost(Side::Right).is_some_and(follows) {
            true => Err(view.len()),
            false => view.search(probe),
        };
        Place { view, rank }
    }

    /// Walks from `root` to the leaf where a range's end on `side` is, given the range's `limit` on that
    /// side.
    #[inline(always)]
    pub(super) fn seek_limit<Q: Comparable<K> + ?Sized>(
        &mut self,
        root: Node<'g, K, V>,
        side: Side,
        limit: Bound<&Q>,
    ) -> Leaf<'g, K, V> {
        let Some(probe) = Probe::at_limit::<K>(side, limit) else {
            return self.seek_edge(root, side);
        };
        self.height = root.level();
        self.descend(root, |inner| inner.route(probe))
    }

    /// Walks from `root` to the outermost leaf on `side`.
    pub(super) fn seek_edge(&mut self, root: Node<'g, K, V>, side: Side) -> Leaf<'g, K, V> {
        self.height = root.level();
        self.descend(root, |inner| outermost_index(inner, side))
    }

    #[inline(always)]
    fn descend(
        &mut self,
        from: Node<'g, K, V>,
        mut choose: impl FnMut(Inner<'g, K, V>) -> usize,
    ) -> Leaf<'g, K, V> {
        from.descend(|inner, level| {
            let index = choose(inner);
            (self.parents[level], self.indices[level]) = (Some(inner), index as u8);
            index
        })
    }

    /// The leaf that the path leads to now, unless one of its inner nodes has left the tree.
    pub(super) fn current_leaf(&self, root: &Link<'g, K, V>) -> Option<Leaf<'g, K, V>> {
        let mut node = root.read()?;
        for level in (0..self.height).rev() {
            let (parent, index) = self
                .step(level)
                .filter(|(parent, _)| parent.node() == node)?;
            node = parent.child(index);
        }
        node.as_leaf()
    }

    /// Moves on to the next leaf of a scan that comes from `side`. `None` if there is no further leaf.
    #[inline]
    pub(super) fn advance(&mut self, side: Side) -> Option<Leaf<'g, K, V>> {
        for level in 0.. {
            let (parent, index) = self.step(level)?;
            let next = index_beyond(index, side, 1);
            if next < parent.len() {
                self.indices[level] = next as u8;
                return Some(
                    self.descend(parent.child(next), |inner| outermost_index(inner, side)),
                );
            }
        }
        None
    }

    /// Prefetches the leaf that a scan from `side` will reach after `distance` moves, if that leaf has the
    /// same parent as the current one.
    #[inline]
    pub(super) fn prefetch_ahead(&self, side: Side, distance: usize) {
        if let Some((parent, index)) = self.step(0) {
            parent.prefetch_leaf(index_beyond(index, side, distance));
        }
    }

    /// The parent of the path's node at `level`, and that node's index in it. `None` for the root.
    #[inline]
    pub(super) fn step(&self, level: usize) -> Option<(Inner<'g, K, V>, usize)> {
        let parent = (*self.parents[..self.height].get(level)?)?;
        Some((parent, self.indices[level].into()))
    }

    pub(super) fn steps_from(
        &self,
        level: usize,
    ) -> impl Iterator<Item = (Inner<'g, K, V>, usize)> {
        (level..).map_while(|level| self.step(level))
    }

    /// The bounds of the range that some children of one parent cover together. `siblings` are their indices
    /// in the parent of the path's node at `level`. If that node is the root, there are no bounds.
    pub(super) fn key_bounds(&self, level: usize, siblings: Range<usize>) -> KeyBounds<'g, K> {
        let around = || {
            let lowest = self
                .step(level)
                .map(|(parent, _)| (parent, siblings.clone()));
            let higher = self
                .steps_from(level + 1)
                .map(|(parent, index)| (parent, index..index + 1));
            lowest.into_iter().chain(higher)
        };
        let low = around().find(|(_, children)| children.start > 0);
        let high = around().find(|(parent, children)| children.end < parent.len());
        [
            low.map(|(parent, children)| parent.separator(children.start - 1).get()),
            high.map(|(parent, children)| parent.separator(children.end - 1).get()),
        ]
    }

    /// Whether the path's node at `level` is the outermost of that level on `side`.
    pub(super) fn is_at_edge(&self, level: usize, side: Side) -> bool {
        self.steps_from(level)
            .all(|(parent, index)| index == outermost_index(parent, side))
    }
}

#[inline]
fn outermost_index<K, V>(inner: Inner<'_, K, V>, side: Side) -> usize {
    match side {
        Side::Left => 0,
        Side::Right => inner.len() - 1,
    }
}

/// The index that is `distance` further from `side` than `index`. If that is past either end of the node, the
/// result is too large to be a child's index.
#[inline]
fn index_beyond(index: usize, side: Side, distance: usize) -> usize {
    match side {
        Side::Left => index + distance,
        Side::Right => index.wrapping_sub(distance),
    }
}
