//! Reading a leaf as it was at one moment. Nothing here waits, writes or allocates.

use std::cmp::Ordering::Equal;
use std::hint::select_unpredictable;
use std::ops::{Bound, Range};

use equivalent::Comparable;
use rp_ordered::{Probe, Side};

use super::abbreviated_key::{AbbreviatedKey, Prefix};
use super::item::{Item, KeyRef, SingleOwner};
use super::order::Order;
use super::search::search_boxed;
use super::{Leaf, always_copy};

/// A leaf's entries at one moment.
///
/// # Invariants
///
/// The slots that `order` names are written, are visible to this thread, and have items that are live for
/// `'g`.
pub(crate) struct View<'g, K, V> {
    leaf: Leaf<'g, K, V>,
    order: Order,
}

/// A reference to one entry of a leaf.
///
/// # Invariants
///
/// A [`View`] of the leaf named the slot. So the slot is written, and its items are live for `'g`.
pub(crate) struct EntryRef<'g, K, V> {
    leaf: Leaf<'g, K, V>,
    slot: usize,
}

always_copy!(View<K, V>);
always_copy!(EntryRef<K, V>);

impl<K, V> PartialEq for View<'_, K, V> {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.leaf.node() == other.leaf.node() && self.order == other.order
    }
}

impl<'g, K, V> View<'g, K, V> {
    /// # Safety
    ///
    /// The invariant holds.
    #[inline]
    pub(super) unsafe fn new(leaf: Leaf<'g, K, V>, order: Order) -> Self {
        Self { leaf, order }
    }

    #[inline]
    pub(crate) fn leaf(self) -> Leaf<'g, K, V> {
        self.leaf
    }

    #[inline]
    pub(super) fn order(self) -> Order {
        self.order
    }

    #[inline]
    pub(crate) fn len(self) -> usize {
        self.order.len()
    }

    #[inline]
    pub(crate) fn entry(self, rank: usize) -> EntryRef<'g, K, V> {
        assert!(rank < self.len());
        self.in_slot(self.order.slot(rank))
    }

    #[inline]
    pub(crate) fn outermost(self, side: Side) -> Option<EntryRef<'g, K, V>> {
        self.all().take(side)
    }

    #[inline]
    pub(crate) fn all(self) -> Run<'g, K, V> {
        Run::new(self, 0..self.len())
    }

    /// The entries within a range's `limit` on `side`. The limit must be in the leaf's range of keys.
    #[inline(always)]
    pub(crate) fn within(
        self,
        side: Side,
        limit: Bound<&(impl Comparable<K> + ?Sized)>,
    ) -> Run<'g, K, V> {
        let Some(probe) = Probe::at_limit::<K>(side, limit) else {
            return self.all();
        };
        let found = self.search(probe);
        let (Ok(rank) | Err(rank)) = found;
        match side {
            Side::Left => Run::new(self, rank..self.len()),
            Side::Right => Run::new(self, 0..rank + usize::from(found.is_ok())),
        }
    }

    pub(crate) fn entries(self) -> impl Iterator<Item = EntryRef<'g, K, V>> {
        (0..self.len()).map(move |rank| self.entry(rank))
    }

    /// `slot` must be one that the order names. The order's padding names such a slot too, unless the order
    /// is empty.
    #[inline(always)]
    fn in_slot(self, slot: usize) -> EntryRef<'g, K, V> {
        EntryRef {
            leaf: self.leaf,
            slot,
        }
    }

    /// The rank of the entry for `probe`, or else the rank that such an entry would get. The probe must be in
    /// the leaf's range.
    #[inline(always)]
    pub(crate) fn search(
        self,
        probe: Probe<'_, impl Comparable<K> + ?Sized>,
    ) -> Result<usize, usize> {
        if self.len() == 0 {
            return Err(0);
        }
        let (keys, slot) = (self.leaf.keys(), |rank| self.order.slot(rank));
        if !keys.cells.is_inline {
            // SAFETY: by the invariant, the order names a written slot for each of its ranks.
            return unsafe { search_boxed(self.leaf.0, keys, probe, self.len(), slot) };
        }
        // SAFETY: by the invariant each rank names a written slot. So does the padding, since the order is
        // not empty.
        let key_at = |rank| unsafe { keys.cells.get(slot(rank)) }.get();
        let mut rank = 0;
        for step in STEPS {
            rank = select_unpredictable(probe.reaches(key_at(rank + step)), rank + step, rank);
        }
        rank = rank.min(self.len() - 1);
        match probe.compare(key_at(rank)) {
            Equal => Ok(rank),
            order => Err(rank + usize::from(order.is_gt())),
        }
    }

    /// Like [`search`](Self::search), but takes fewer instructions, since it need not work out a rank.
    #[inline(always)]
    pub(crate) fn find(self, key: &(impl Comparable<K> + ?Sized)) -> Option<EntryRef<'g, K, V>> {
        let keys = self.leaf.keys().cells;
        if !keys.is_inline || self.len() == 0 {
            return self
                .search(Probe::exact(key))
                .ok()
                .map(|rank| self.entry(rank));
        }
        // SAFETY: the order is not empty, so by the invariant its ranks and its padding all name written
        // slots.
        let compare = |rest: Order| key.compare(unsafe { keys.get(rest.slot(0)) }.get());
        let mut rest = self.order;
        for step in STEPS {
            let further = rest.skip(step);
            rest = select_unpredictable(compare(further).is_ge(), further, rest);
        }
        compare(rest).is_eq().then_some(self.in_slot(rest.slot(0)))
    }
}

/// The steps of a binary search without branches, which takes or skips each. Their sums reach every rank of a
/// full leaf, and nothing beyond.
const STEPS: [usize; 4] = [7, 4, 2, 1];

impl<'g, K, V> EntryRef<'g, K, V> {
    #[inline(always)]
    pub(crate) fn key_ref(self) -> KeyRef<'g, K> {
        // SAFETY: the invariant.
        unsafe { self.leaf.keys().cells.get(self.slot) }
    }

    #[inline(always)]
    pub(crate) fn value_ref(self) -> Item<'g, V, SingleOwner> {
        // SAFETY: the invariant.
        unsafe { self.leaf.values().get(self.slot) }
    }

    #[inline(always)]
    pub(crate) fn key(self) -> &'g K {
        self.key_ref().get()
    }

    #[inline(always)]
    fn abbreviated_key(self) -> Option<AbbreviatedKey> {
        // SAFETY: the invariant.
        Some(unsafe { self.leaf.keys().abbreviated_keys?.get(self.slot) })
    }

    /// The entry's abbreviated key for a leaf with `prefix`. The key itself is fetched only if the entry's
    /// own leaf has a different prefix.
    #[inline]
    pub(super) fn abbreviated_key_for(self, prefix: Prefix) -> Option<AbbreviatedKey> {
        match prefix == self.leaf.0.prefix() {
            true => self.abbreviated_key(),
            false => prefix.abbreviate(self.key()),
        }
    }

    pub(super) fn leaf_and_slot(self) -> (Leaf<'g, K, V>, usize) {
        (self.leaf, self.slot)
    }
}

/// Consecutive entries of a view, which can be taken from either end.
///
/// # Invariants
///
/// If `start..end` is not empty, there is a `view`, and it has all of those ranks.
pub(crate) struct Run<'g, K, V> {
    view: Option<View<'g, K, V>>,
    start: usize,
    end: usize,
}

always_copy!(Run<K, V>);

impl<'g, K, V> Run<'g, K, V> {
    pub(crate) const EMPTY: Self = Self {
        view: None,
        start: 0,
        end: 0,
    };

    #[inline]
    pub(crate) fn new(view: View<'g, K, V>, ranks: Range<usize>) -> Self {
        Self {
            view: Some(view),
            start: ranks.start,
            end: ranks.end.min(view.len()),
        }
    }

    #[inline(always)]
    pub(crate) fn is_empty(&self) -> bool {
        self.start >= self.end
    }

    /// Leaves out the entries that are beyond `limit` on `side`, and returns whether the view has any such
    /// entries.
    #[inline(always)]
    pub(crate) fn cut(&mut self, side: Side, limit: Bound<&(impl Comparable<K> + ?Sized)>) -> bool {
        let Some(view) = self.view else { return false };
        let is_within = |edge| {
            view.outermost(edge)
                .is_none_or(|entry| side.admits(limit, entry.key()))
        };
        if matches!(limit, Bound::Unbounded) || is_within(side) {
            return false;
        }
        // A leaf can be searched only for keys in its own range.
        let kept = if is_within(!side) {
            view.within(side, limit)
        } else {
            Self::EMPTY
        };
        (self.start, self.end) = (self.start.max(kept.start), self.end.min(kept.end));
        true
    }

    /// The entry that `take` would give.
    #[inline(always)]
    pub(crate) fn peek(mut self, side: Side) -> Option<EntryRef<'g, K, V>> {
        self.take(side)
    }

    /// The entry just outside the run on `side`, if the same view has one.
    pub(crate) fn preceding(self, side: Side) -> Option<EntryRef<'g, K, V>> {
        let view = self.view?;
        match side {
            Side::Left => Self::new(view, 0..self.start),
            Side::Right => Self::new(view, self.end..view.len()),
        }
        .take(!side)
    }

    #[inline(always)]
    pub(crate) fn take(&mut self, side: Side) -> Option<EntryRef<'g, K, V>> {
        if self.is_empty() {
            return None;
        }
        let rank = match side {
            Side::Left => {
                self.start += 1;
                self.start - 1
            }
            Side::Right => {
                self.end -= 1;
                self.end
            }
        };
        // SAFETY: the run was not empty, so by the invariant it has a view.
        let view = unsafe { self.view.unwrap_unchecked() };
        Some(view.in_slot(view.order.slot(rank)))
    }
}
