//! Deciding when nodes split and merge, and where.
//!
//! The tree is reshaped *before* the write that needs it, one complete change at a time. If a parent has no
//! room for a change, or no child to spare, the parent is changed instead, and the write then tries again. So
//! the tree is always valid, and none of the user's code has to run once a write has taken effect.
//!
//! A boxed key can be both an entry's key and a separator. Before such a key is removed or replaced, the
//! *boundary* that it marks between two nodes is moved, so that the key can be dropped with its entry.

use rp_ordered::{Intent, Side};
use urcu_core::Domain;

use super::edit::Writable;
use super::replace::Reshaper;
use crate::node::sizes::{INNER, LEAF, Sizes};
use crate::node::{KeyRef, Locked, LockedLeaf, Node, Place};

/// How many boundaries one write may move. A write needs a few moves for each level. An inconsistent `Ord`
/// could lead it from one separator to the next for ever, so after this many moves the key stays a separator.
const MAX_BOUNDARY_MOVES: u32 = 256;

/// Where a write must try again, when its leaf could not take it.
pub(super) enum Retry {
    /// The leaf has been replaced, and the place can be followed into its successors.
    InSuccessor,
    /// The path is out of date, through this thread's change or another's, so the write must search again.
    FromRoot,
}

impl<'g, K: Send + 'static, V, D: Domain> Reshaper<'_, 'g, K, V, D> {
    /// Hands `leaf` back if it can take a write at `place`. Otherwise it makes at most one change towards
    /// that, and says where to try again.
    #[inline]
    pub(super) fn prepare(
        &self,
        leaf: LockedLeaf<'g, K, V>,
        place: Place<'g, K, V>,
        intent: Intent,
    ) -> Result<Writable<'g, K, V>, Retry> {
        let has_spare = match intent {
            Intent::Put => leaf.has_room(),
            Intent::Remove => place.view.len() > LEAF.min_len,
        };
        match has_spare
            && place
                .entry()
                .is_none_or(|entry| !entry.key_ref().is_shared())
        {
            true => Ok(Writable { leaf, link: None }),
            false => self.reshape(leaf, place, intent),
        }
    }

    /// The slow path of [`prepare`](Self::prepare).
    #[inline(never)]
    fn reshape(
        &self,
        leaf: LockedLeaf<'g, K, V>,
        place: Place<'g, K, V>,
        intent: Intent,
    ) -> Result<Writable<'g, K, V>, Retry> {
        let (node, len) = (place.view.leaf().node(), place.view.len());
        if self.link_at(0).read() != Some(node) {
            return Err(Retry::FromRoot);
        }
        let separating = place
            .entry()
            .and_then(|entry| self.level_separated_by(entry.key_ref()));
        let outcome = if let Some(level) = separating {
            // A key that is removed or replaced must not stay as a separator, or its destructor would be
            // delayed.
            drop(leaf);
            self.boundary_moves.set(self.boundary_moves.get() + 1);
            self.move_left_boundary(level)
        } else if intent == Intent::Remove && !self.can_spare_one(0, len) {
            drop(leaf);
            self.rebalance_with_smaller_sibling(0)
        } else if intent == Intent::Remove || leaf.has_room() {
            return Ok(Writable { leaf, link: None });
        } else if place.rank.is_ok() {
            // An overwrite adds no entry, so it must not add a leaf.
            let link = Some(self.lock_link_to(node).ok_or(Retry::FromRoot)?);
            return Ok(Writable { leaf, link });
        } else if len <= LEAF.rebuild_limit {
            self.replace([leaf.into_node()], 0, len)
        } else {
            let (Ok(rank) | Err(rank)) = place.rank;
            self.split(leaf.into_node(), rank)
        };
        Err(outcome.unwrap_or(Retry::FromRoot))
    }

    /// Whether the path's node at `level` may lose one of its `len` entries or children.
    fn can_spare_one(&self, level: usize, len: usize) -> bool {
        let sizes = Sizes::at_level(level);
        let is_at_edge = || {
            [Side::Left, Side::Right]
                .iter()
                .any(|&side| self.path.is_at_edge(level, side))
        };
        len > sizes.min_len
            || self.path.step(level).is_none()
            || (len > sizes.min_len_at_edge && is_at_edge())
    }

    /// The level at which `key` is the separator to the left of the path's node. `None` if there is no such
    /// level, or if this write may move no more boundaries.
    fn level_separated_by(&self, key: KeyRef<'g, K>) -> Option<usize> {
        if !key.is_shared() || self.boundary_moves.get() == MAX_BOUNDARY_MOVES {
            return None;
        }
        let mut steps = self.path.steps_from(0);
        steps.position(|(parent, index)| index > 0 && parent.separator(index - 1).is_same_key(key))
    }

    /// Splits a node in half, or splits its parent if that is full. At the tree's edges it splits nearer to
    /// `rank`, where the write arrives, so that writes in key order leave full nodes behind.
    fn split(&self, locked: Locked<'g, K, V>, rank: usize) -> Option<Retry> {
        let (level, len) = (locked.node().level(), locked.node().len());
        let step = self.path.step(level);
        if let Some((parent, index)) = step.filter(|(parent, _)| parent.len() == INNER.max_len) {
            drop(locked);
            return self.split_if_full(parent.node(), index);
        }
        let min_len = Sizes::at_level(level).min_len_at_edge;
        let smallest = |side| {
            if self.path.is_at_edge(level, side) {
                min_len
            } else {
                len / 2
            }
        };
        let left_len = rank.clamp(smallest(Side::Left), len - smallest(Side::Right));
        self.replace([locked], step.map_or(0, |(_, index)| index), left_len)
    }

    fn split_if_full(&self, node: Node<'g, K, V>, rank: usize) -> Option<Retry> {
        self.split(node.lock().filter(|_| is_full(node))?, rank)
    }

    /// Moves the boundary on the left of the path's node at `level`. That sends the separator down a level,
    /// or out of the inner nodes if `level` is zero.
    fn move_left_boundary(&self, level: usize) -> Option<Retry> {
        let (parent, index) = self.path.step(level)?;
        let right = parent.child(index);
        // The boundary between two full nodes cannot move.
        match is_full(parent.child(index - 1)) && is_full(right) {
            true => self.split_if_full(right, right.len() / 2),
            false => {
                self.rebalance_siblings(level, index - 1, Sizes::at_level(level).rebuild_limit)
            }
        }
    }

    fn rebalance_with_smaller_sibling(&self, level: usize) -> Option<Retry> {
        let (parent, index) = self.path.step(level)?;
        let len_of = |index| parent.child(index).len();
        let is_left_smaller =
            index + 1 == parent.len() || (index > 0 && len_of(index - 1) < len_of(index + 1));
        // A node this small is at an edge, where the rest of it is about to be removed. So the merged node
        // may as well be full.
        let sizes = Sizes::at_level(level);
        let limit = if len_of(index) <= sizes.min_len_at_edge {
            sizes.max_len
        } else {
            sizes.rebuild_limit
        };
        self.rebalance_siblings(level, index - usize::from(is_left_smaller), limit)
    }

    /// Merges the children `first` and `first + 1` of the parent of the path's node at `level`, if they have
    /// no more than `limit` entries or children in all. Otherwise it shares their contents out evenly, at a
    /// new boundary. If the parent cannot spare a child, it rebalances the parent instead.
    fn rebalance_siblings(&self, level: usize, first: usize, limit: usize) -> Option<Retry> {
        let (parent, _) = self.path.step(level)?;
        if !self.can_spare_one(level + 1, parent.len()) {
            return self.rebalance_with_smaller_sibling(level + 1);
        }
        let old = [parent.child(first).lock()?, parent.child(first + 1).lock()?];
        let [left, right] = old.each_ref().map(|locked| locked.node().len());
        let total = left + right;
        let left_len = match total / 2 {
            _ if total <= limit => total,
            // The separator between them must change, because `move_left_boundary` relies on that.
            half if half == left => Sizes::at_level(level).max_len.min(half + 1),
            half => half,
        };
        self.replace(old, first, left_len)
    }
}

fn is_full<K, V>(node: Node<'_, K, V>) -> bool {
    node.len() == Sizes::at_level(node.level()).max_len
}
