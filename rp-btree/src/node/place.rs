//! Following an entry, or a gap between two entries, through later writes to its leaf and through the leaf's
//! successors.
//!
//! That takes no comparison of keys. So writes to other keys in the leaf do not make a writer search again,
//! or run its closure again.

use super::{EntryRef, Leaf, LockedLeaf, View, always_copy};

/// The result of a search in a leaf: an entry, or the gap where the key would go.
pub(crate) struct Place<'g, K, V> {
    pub(crate) view: View<'g, K, V>,
    /// `Ok` with the entry's rank, or `Err` with the rank that a key in the gap would get.
    pub(crate) rank: Result<usize, usize>,
}

always_copy!(Place<K, V>);

impl<'g, K, V> Place<'g, K, V> {
    #[inline]
    pub(crate) fn entry(self) -> Option<EntryRef<'g, K, V>> {
        self.rank.ok().map(|rank| self.view.entry(rank))
    }

    /// Locks the leaf that has this place now, and brings the place up to date. `None` if the entry has
    /// been replaced or removed, or if the keys on either side of the gap are no longer the same.
    #[inline]
    pub(crate) fn lock(&mut self) -> Option<LockedLeaf<'g, K, V>> {
        loop {
            let leaf = self.view.leaf();
            let locked = leaf.lock();
            let now = leaf.view();
            if now.order() != self.view.order() {
                *self = self.in_later_view(now)?;
            }
            match locked {
                Some(locked) => return Some(locked),
                None => *self = self.in_successor()?,
            }
        }
    }

    /// The same place in `now`, a later view of the same leaf. The leaf must be locked or closed, so that its
    /// history covers `now`.
    #[cold]
    fn in_later_view(self, now: View<'g, K, V>) -> Option<Self> {
        let gap = match self.rank {
            Ok(rank) => return Self::of_slot(now, self.view.order().slot(rank)),
            Err(gap) => gap,
        };
        let history = now.leaf().history();
        let neighbours = |view: View<'g, K, V>, gap: usize| {
            let origin =
                |rank| (rank < view.len()).then(|| history.origin(view.order().slot(rank)));
            (gap.checked_sub(1).and_then(origin), origin(gap))
        };
        let then = neighbours(self.view, gap);
        let gap = (0..=now.len()).find(|&gap| neighbours(now, gap) == then)?;
        Some(Self {
            view: now,
            rank: Err(gap),
        })
    }

    fn of_slot(view: View<'g, K, V>, slot: usize) -> Option<Self> {
        let rank = (0..view.len()).find(|&rank| view.order().slot(rank) == slot)?;
        Some(Self {
            view,
            rank: Ok(rank),
        })
    }

    /// The same place in the leaf's successors. `self.view` must be the last view that the leaf had. `None`
    /// if the tree was cleared, or if the entry was overwritten as the leaf was copied.
    fn in_successor(self) -> Option<Self> {
        let Successors {
            entries_before,
            overwritten,
            left,
            right,
        } = self.view.leaf().successors()?;
        if self.rank == Ok(overwritten) {
            return None;
        }
        let (Ok(rank) | Err(rank)) = self.rank;
        let rank = entries_before + rank;
        // The gap between two successors is below their separator, and so belongs to the left one.
        let (view, rank) = match rank < left.len() + usize::from(self.rank.is_err()) {
            true => (left, rank),
            false => (right?, rank - left.len()),
        };
        let rank = if self.rank.is_ok() {
            Ok(rank)
        } else {
            Err(rank)
        };
        Some(Self { view, rank })
    }
}

/// The one or two leaves that took over a leaf's entries, viewed as they were when they were built.
pub(super) struct Successors<'g, K, V> {
    /// How many of their entries came from the old leaf's left sibling.
    pub(super) entries_before: usize,
    /// The rank in the old leaf of the entry that was overwritten in the copy. If none was, it is too large
    /// to be a rank.
    pub(super) overwritten: usize,
    pub(super) left: View<'g, K, V>,
    pub(super) right: Option<View<'g, K, V>>,
}

impl<'g, K, V> EntryRef<'g, K, V> {
    /// Whether `later` is this entry, or a copy of it in a leaf that has replaced this entry's leaf.
    pub(crate) fn is_same_entry(self, later: Self) -> bool {
        let (later_leaf, later_slot) = later.leaf_and_slot();
        let next = |&(leaf, slot): &(Leaf<'g, K, V>, usize)| {
            // Check this first: only if the leaf has successors is the view below sure to be its last.
            leaf.successors()?;
            Some(
                Place::of_slot(leaf.view(), slot)?
                    .in_successor()?
                    .entry()?
                    .leaf_and_slot(),
            )
        };
        std::iter::successors(Some(self.leaf_and_slot()), next)
            .any(|(leaf, slot)| leaf.node() == later_leaf.node() && slot == later_slot)
    }
}
