//! Following an entry, or a gap between two, through later writes and rebuilds.
//!
//! It takes no comparison. So a writer is not sent back to its search, or its closure run again,
//! because other keys in its leaf are busy.

use super::{EntryRef, Leaf, LockedLeaf, View, always_copy};

/// The result of a search in a leaf.
pub(crate) struct Place<'g, K, V> {
    pub(crate) view: View<'g, K, V>,
    /// As from [`View::search`].
    pub(crate) rank: Result<usize, usize>,
}

always_copy!(Place<K, V>);

impl<'g, K, V> Place<'g, K, V> {
    #[inline]
    pub(crate) fn entry(self) -> Option<EntryRef<'g, K, V>> {
        self.rank.ok().map(|rank| self.view.entry(rank))
    }

    /// Locks the leaf that has this place now, and brings the place up to date. `None` if the entry has
    /// been replaced or removed, or if the gap's neighbours are other keys than they were.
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

    /// The leaf must be locked or closed, so that its history covers `now`.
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

    /// The view must be its leaf's last. `None` if the tree was cleared, or the heir has overwritten the entry.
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
        // The gap between two heirs is below their separator, and so belongs to the left one.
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

/// Where a leaf's entries went: into one or two leaves, given as they were built.
pub(super) struct Successors<'g, K, V> {
    /// How many of their entries came from its left sibling.
    pub(super) entries_before: usize,
    /// The rank of the one that was replaced on the way, if it has such a rank.
    pub(super) overwritten: usize,
    pub(super) left: View<'g, K, V>,
    pub(super) right: Option<View<'g, K, V>>,
}

impl<'g, K, V> EntryRef<'g, K, V> {
    /// Whether `later` is this entry, or what rebuilds have made of it.
    pub(crate) fn is_same_entry(self, later: Self) -> bool {
        let (later_leaf, later_slot) = later.leaf_and_slot();
        let next = |&(leaf, slot): &(Leaf<'g, K, V>, usize)| {
            // Only a leaf with heirs has had its last write.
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
