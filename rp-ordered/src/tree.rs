//! What a tree provides to the front end.

use std::ops::Bound;

use equivalent::Comparable;
use urcu_core::{Domain, Guard, Unlinked};

use crate::Side;

/// A key and its value, as they were found within a read section.
pub trait Entry<'g, K: 'g, V: 'g>: Copy {
    /// The stored key.
    fn key(self) -> &'g K;

    /// The value.
    fn value(self) -> &'g V;

    /// Both.
    #[inline]
    fn pair(self) -> (&'g K, &'g V) {
        (self.key(), self.value())
    }

    /// Whether `later` is this entry, which the tree may have copied but no write has replaced.
    fn is_same_entry(self, later: Self) -> bool;
}

/// The entries between two limits, which close in as entries are taken.
pub trait Scan: Clone {
    /// An [`Entry`].
    type Entry;

    /// Takes the outermost remaining entry on `side`. After one `None` there are no more.
    fn next_from(&mut self, side: Side) -> Option<Self::Entry>;

    /// Divides a scan that has not begun, and returns its upper part, unless it is too small.
    fn split_off(&mut self) -> Option<Self>;
}

/// A tree's entries by value.
pub trait Drain<K, V> {
    /// How many are left.
    fn remaining(&self) -> usize;

    /// Takes the outermost one on `side`.
    fn next_from(&mut self, side: Side) -> Option<(K, V)>;
}

/// What retires nothing. No read waits.
pub trait Tree<K, V, D: Domain>: Sized {
    /// What its searches find.
    type Entry<'g>: Entry<'g, K, V>
    where
        Self: 'g,
        K: 'g,
        V: 'g;

    /// Its walk in key order.
    type Scan<'g>: Scan<Entry = Self::Entry<'g>>
    where
        Self: 'g,
        K: Ord + 'g,
        V: 'g;

    /// A tree of `entries`, whose keys ascend strictly. It compares none.
    fn from_ascending(entries: Vec<(K, V)>) -> Self;

    /// The entry for `key`.
    fn find<'g>(
        &'g self,
        key: &(impl Comparable<K> + ?Sized),
        guard: &'g Guard<D>,
    ) -> Option<Self::Entry<'g>>;

    /// The outermost entry on `side` of those within `limit`, as it was at one moment of the call.
    fn outermost<'g, Q: Comparable<K> + ?Sized>(
        &'g self,
        side: Side,
        limit: Bound<&Q>,
        guard: &'g Guard<D>,
    ) -> Option<Self::Entry<'g>>;

    /// The first and the last entry within `limits`, or `None` if there was none at some moment. Each was
    /// true at a moment of its own, so the first may come after the last.
    #[inline]
    fn ends<'g, Q: Comparable<K> + ?Sized>(
        &'g self,
        limits: [Bound<&Q>; 2],
        guard: &'g Guard<D>,
    ) -> Option<[Self::Entry<'g>; 2]>
    where
        K: 'g,
        V: 'g,
    {
        let end = |side: Side| {
            let entry = self.outermost(side, limits[side as usize], guard)?;
            (!side)
                .admits(limits[!side as usize], entry.key())
                .then_some(entry)
        };
        Some([end(Side::Left)?, end(Side::Right)?])
    }

    /// A scan that borrows its limits, the lower one first. Only at an end with no limit is its first step
    /// sure to be an [`outermost`](Self::outermost) entry.
    fn scan_within<'g>(&'g self, limits: [Bound<&'g K>; 2], guard: &'g Guard<D>) -> Self::Scan<'g>
    where
        K: Ord;

    /// A scan that outlives its limits. It therefore finds its [`ends`](Self::ends) at once, and their keys
    /// stand in for the limits.
    fn scan_range<'g, Q: Comparable<K> + ?Sized>(
        &'g self,
        limits: [Bound<&Q>; 2],
        guard: &'g Guard<D>,
    ) -> Self::Scan<'g>
    where
        K: Ord;

    /// A scan of all the entries.
    #[inline]
    fn scan<'g>(&'g self, guard: &'g Guard<D>) -> Self::Scan<'g>
    where
        K: Ord,
    {
        self.scan_within([Bound::Unbounded; 2], guard)
    }
}

/// The writes. None waits for readers.
pub trait TreeWrite<K, V: 'static, D: Domain>: Tree<K, V, D> {
    /// One write in progress.
    type Cursor<'g>: Cursor<'g, K, V, D, Entry = Self::Entry<'g>>
    where
        Self: 'g,
        K: 'g;

    /// A cursor that has yet to [`seek`](Cursor::seek).
    fn cursor<'g>(&'g self, guard: &'g Guard<D>) -> Self::Cursor<'g>;

    /// Removes the outermost entry on `side`. If one is `expected`, it removes no other.
    fn pop<'g>(
        &'g self,
        side: Side,
        expected: Option<Self::Entry<'g>>,
        guard: &'g Guard<D>,
    ) -> Option<Self::Entry<'g>>;

    /// Removes every entry in one step.
    fn clear(&self, guard: &Guard<D>);

    /// `entry` as it is now, if [`Entry::is_same_entry`] could not follow it through a copy.
    fn find_again<'g>(&'g self, entry: Self::Entry<'g>, _guard: &'g Guard<D>) -> Self::Entry<'g> {
        entry
    }
}

/// Which of [`Edit`]'s methods will follow.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Intent {
    /// [`Edit::put`].
    Put,
    /// [`Edit::remove`] or [`Edit::detach`].
    Remove,
}

/// How a write runs: search as a reader, decide, lock, check that the search still holds, change.
/// So no lock is held while the user's `Ord` or closure runs.
pub trait Cursor<'g, K: 'g, V: 'static, D: Domain> {
    /// What it finds.
    type Entry: Entry<'g, K, V>;

    /// The right to make one change.
    type Edit<'c>: Edit<'g, K, V, D>
    where
        Self: 'c;

    /// Moves to the entry for `key`, or to where it would go.
    fn seek(&mut self, key: &(impl Comparable<K> + ?Sized));

    /// The entry at the cursor.
    fn found(&self) -> Option<Self::Entry>;

    /// Whether the cursor finds what it did `earlier`: the same entry, or none again.
    fn still_finds(&self, earlier: Option<Self::Entry>) -> bool {
        match (earlier, self.found()) {
            (None, None) => true,
            (Some(then), Some(now)) => then.is_same_entry(now),
            _ => false,
        }
    }

    /// Locks, provided that the key which was sought still has the entry that was found, or still has
    /// none. Otherwise the cursor is left at the key, for the caller to decide anew.
    fn edit(
        &mut self,
        key: &(impl Comparable<K> + ?Sized),
        intent: Intent,
    ) -> Option<Self::Edit<'_>>;
}

/// One change at a [`Cursor`].
pub trait Edit<'g, K, V: 'static, D: Domain> {
    /// Adds an entry or replaces the one that was found. Returns the value in its new home.
    fn put(self, key: K, value: V) -> &'g V;

    /// Removes the entry that was found.
    fn remove(self);

    /// Like [`remove`](Self::remove), but keeps the value for the caller.
    fn detach(self) -> Unlinked<V, D>;
}
