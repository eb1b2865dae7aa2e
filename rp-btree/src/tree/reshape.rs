//! When nodes split and merge, and where.
//!
//! Each call makes at most one change, which is complete by itself. If a parent has no room for it, or
//! no child to spare, the parent is changed instead, and the caller searches again.

use rp_rbtree::__front::Side;
use urcu_core::Domain;

use super::replace::{Locked, Site};
use crate::node::sizes::{INNER, LEAF, Sizes};
use crate::node::{KeyRef, LockedLeaf, Node};

/// What a call came to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Progress {
    /// The path's leaf has been replaced by leaves that need nothing more.
    Done,
    /// There may be more to do, and the path is out of date, through this call or another thread's.
    SearchAgain,
}

impl From<Option<()>> for Progress {
    fn from(replaced: Option<()>) -> Self {
        replaced.map_or(Self::SearchAgain, |()| Self::Done)
    }
}

impl<'g, K: Send + 'static, V, D: Domain> Site<'_, 'g, K, V, D> {
    /// Replaces a leaf that has used up its slots, for the sake of a write at `rank`.
    #[inline(never)]
    pub(super) fn make_room(&self, leaf: LockedLeaf<'g, K, V>, rank: usize) -> Progress {
        let leaf = leaf.into_parts();
        match leaf.0.len() {
            len if len <= LEAF.roomy => self.replace([leaf], 0, len).into(),
            _ => self.split(leaf, rank),
        }
    }

    /// At the tree's edges it splits at `rank`, where writes arrive, so that sorted ones leave full nodes.
    fn split(&self, locked: Locked<'g, K, V>, rank: usize) -> Progress {
        let (level, len) = (locked.0.level(), locked.0.len());
        let step = self.path.step(level);
        if let Some((parent, index)) = step.filter(|(parent, _)| parent.len() == INNER.most) {
            drop(locked);
            return self.lock_and_split(parent.node(), index);
        }
        let least = Sizes::at_level(level).least_at_edge;
        let smallest = |side| {
            if self.path.is_at_edge(level, side) {
                least
            } else {
                len / 2
            }
        };
        let left_len = rank.clamp(smallest(Side::Left), len - smallest(Side::Right));
        self.replace([locked], step.map_or(0, |(_, index)| index), left_len)
            .into()
    }

    /// Splits a node if it is still full.
    fn lock_and_split(&self, node: Node<'g, K, V>, rank: usize) -> Progress {
        if let Some(held) = node.lock().filter(|_| is_full(node)) {
            self.split((node, held), rank);
        }
        Progress::SearchAgain
    }

    /// The fewest entries or children that the path's node at `level` should have.
    pub(super) fn least(&self, level: usize) -> usize {
        let sizes = Sizes::at_level(level);
        match [Side::Left, Side::Right]
            .iter()
            .any(|&side| self.path.is_at_edge(level, side))
        {
            true => sizes.least_at_edge,
            false => sizes.least,
        }
    }

    /// Joins the path's leaf to a sibling if it has too few entries. `None` if it has enough.
    pub(super) fn mend_sparse_leaf(&self) -> Option<Progress> {
        let (parent, index) = self.path.step(0)?;
        (parent.child(index).len() < self.least(0)).then(|| self.join_smaller_sibling(0))
    }

    /// Moves `key` a level down, or out of the tree, if it is a separator on the left of the path.
    pub(super) fn dislodge(&self, key: KeyRef<'g, K>) -> Option<Progress> {
        let (level, (parent, index)) = (self.path.steps_from(0).enumerate())
            .find(|(_, (parent, index))| *index > 0 && parent.separator(index - 1).is(key))?;
        let right = parent.child(index);
        // The boundary between two full nodes cannot move.
        Some(match is_full(parent.child(index - 1)) && is_full(right) {
            true => self.lock_and_split(right, right.len() / 2),
            false => self.join(level, index - 1),
        })
    }

    fn join_smaller_sibling(&self, level: usize) -> Progress {
        let (parent, index) = self.path.step(level).expect("the root has no sibling");
        let len_of = |sibling| {
            if sibling < parent.len() {
                parent.child(sibling).len()
            } else {
                usize::MAX
            }
        };
        let is_left_smaller = len_of(index.wrapping_sub(1)) < len_of(index + 1);
        self.join(level, index - usize::from(is_left_smaller))
    }

    /// Merges the children `first` and `first + 1` of the path's parent for `level`, or else shares their
    /// contents out anew.
    fn join(&self, level: usize, first: usize) -> Progress {
        let (parent, _) = self.path.step(level).expect("the root has no sibling");
        let is_root = self.path.step(level + 1).is_none();
        if !is_root && parent.len() <= self.least(level + 1) {
            self.join_smaller_sibling(level + 1);
            return Progress::SearchAgain;
        }
        let [left, right] = [first, first + 1].map(|index| parent.child(index));
        let lock = |node: Node<'g, K, V>| Some((node, node.lock()?));
        let Some(old) = lock(left).and_then(|left| Some([left, lock(right)?])) else {
            return Progress::SearchAgain;
        };
        let (sizes, total) = (Sizes::at_level(level), left.len() + right.len());
        let left_len = if total <= sizes.roomy || left.len() == 0 || right.len() == 0 {
            total
        } else if left.len() == total / 2 {
            // Another boundary, for the sake of `dislodge`.
            sizes.most.min(total / 2 + 1)
        } else {
            total / 2
        };
        match self.replace(old, first, left_len) {
            Some(()) if level == 0 && total >= sizes.least => Progress::Done,
            _ => Progress::SearchAgain,
        }
    }
}

fn is_full<K, V>(node: Node<'_, K, V>) -> bool {
    node.len() == Sizes::at_level(node.level()).most
}
