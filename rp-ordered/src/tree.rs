//! The traits that a tree implements, so that this crate can build a map and a set on it.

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

    /// The key and the value.
    #[inline]
    fn pair(self) -> (&'g K, &'g V) {
        (self.key(), self.value())
    }

    /// Whether `later` is this same entry. The tree may have copied it to another node, but no write has
    /// replaced it.
    fn is_same_entry(self, later: Self) -> bool;
}

/// A walk over the entries between two limits. The limits move inwards as entries are taken.
pub trait Scan: Clone {
    /// An [`Entry`].
    type Entry;

    /// Takes the outermost remaining entry on `side`. After one `None` there are no more.
    fn next_from(&mut self, side: Side) -> Option<Self::Entry>;

    /// Divides a scan that has not begun: keeps the lower part, and returns the upper. `None` if the scan is
    /// too small to divide.
    fn split_off(&mut self) -> Option<Self>;
}

/// The entries of a tree that is being taken apart, by value.
pub trait Drain<K, V> {
    /// How many entries are left.
    fn remaining(&self) -> usize;

    /// Takes the outermost remaining entry on `side`.
    fn next_from(&mut self, side: Side) -> Option<(K, V)>;
}

/// Building and reading a tree: the operations that retire nothing. No read waits.
pub trait Tree<K, V, D: Domain>: Sized {
    /// An entry that a search or a scan has found.
    type Entry<'g>: Entry<'g, K, V>
    where
        Self: 'g,
        K: 'g,
        V: 'g;

    /// A walk over the entries in key order.
    type Scan<'g>: Scan<Entry = Self::Entry<'g>>
    where
        Self: 'g,
        K: Ord + 'g,
        V: 'g;

    /// A tree of `entries`, whose keys ascend strictly. No keys are compared.
    fn from_ascending(entries: Vec<(K, V)>) -> Self;

    /// The entry for `key`.
    fn find<'g>(
        &'g self,
        key: &(impl Comparable<K> + ?Sized),
        guard: &'g Guard<D>,
    ) -> Option<Self::Entry<'g>>;

    /// The entry within `limit` that was the outermost on `side` at some moment during the call.
    fn outermost<'g, Q: Comparable<K> + ?Sized>(
        &'g self,
        side: Side,
        limit: Bound<&Q>,
        guard: &'g Guard<D>,
    ) -> Option<Self::Entry<'g>>;

    /// The first and the last entry within `limits`, or `None` if the range was empty at some moment. The two
    /// are found at different moments, so the first may have a greater key than the last.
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

    /// A scan that borrows its limits, of which the lower comes first. The first step from an `Unbounded` end
    /// makes the promise of [`outermost`](Self::outermost). The first step from any other end does not.
    fn scan_within<'g>(&'g self, limits: [Bound<&'g K>; 2], guard: &'g Guard<D>) -> Self::Scan<'g>
    where
        K: Ord;

    /// A scan that outlives its limits. It therefore finds its [`ends`](Self::ends) at once, and uses their
    /// keys as its limits.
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

/// Writing to a tree. No write waits for readers.
pub trait TreeWrite<K, V: 'static, D: Domain>: Tree<K, V, D> {
    /// One write in progress.
    type Cursor<'g>: Cursor<'g, K, V, D, Entry = Self::Entry<'g>>
    where
        Self: 'g,
        K: 'g;

    /// A cursor that has yet to [`seek`](Cursor::seek).
    fn cursor<'g>(&'g self, guard: &'g Guard<D>) -> Self::Cursor<'g>;

    /// Removes the outermost entry on `side`. If `expected` is given and is not that entry, it removes
    /// nothing.
    fn pop<'g>(
        &'g self,
        side: Side,
        expected: Option<Self::Entry<'g>>,
        guard: &'g Guard<D>,
    ) -> Option<Self::Entry<'g>>;

    /// Removes every entry in one step.
    fn clear(&self, guard: &Guard<D>);

    /// Finds `entry` again by its key, in a tree where [`Entry::is_same_entry`] might not recognise a copy of
    /// it. Other trees return `entry` itself.
    fn find_again<'g>(&'g self, entry: Self::Entry<'g>, _guard: &'g Guard<D>) -> Self::Entry<'g> {
        entry
    }
}

/// Which of [`Edit`]'s methods the caller of [`Cursor::edit`] will call.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Intent {
    /// [`Edit::put`].
    Put,
    /// [`Edit::remove`] or [`Edit::detach`].
    Remove,
}

/// One write in progress. It searches as a reader does, decides what to do, locks, checks that the result of
/// the search still holds, and makes its change. So no lock is held while the user's `Ord` or closure runs.
pub trait Cursor<'g, K: 'g, V: 'static, D: Domain> {
    /// An entry that the cursor has found.
    type Entry: Entry<'g, K, V>;

    /// The right to make one change.
    type Edit<'c>: Edit<'g, K, V, D>
    where
        Self: 'c;

    /// Moves to the entry for `key`, or to where it would go.
    fn seek(&mut self, key: &(impl Comparable<K> + ?Sized));

    /// The entry at the cursor.
    fn found(&self) -> Option<Self::Entry>;

    /// Whether the cursor finds what it found `earlier`: the same entry, or again no entry.
    fn still_finds(&self, earlier: Option<Self::Entry>) -> bool {
        match (earlier, self.found()) {
            (None, None) => true,
            (Some(then), Some(now)) => then.is_same_entry(now),
            _ => false,
        }
    }

    /// Locks the tree for one change, provided that `key`, which was last passed to `seek`, still has the
    /// entry that was found, or still has no entry. Otherwise it returns `None` and leaves the cursor at what
    /// `key` has now, so that the caller can decide again.
    fn edit(
        &mut self,
        key: &(impl Comparable<K> + ?Sized),
        intent: Intent,
    ) -> Option<Self::Edit<'_>>;
}

/// One change at a [`Cursor`].
pub trait Edit<'g, K, V: 'static, D: Domain> {
    /// Adds an entry, or replaces the one that was found. Returns the value as it is now stored in the tree.
    fn put(self, key: K, value: V) -> &'g V;

    /// Removes the entry that was found.
    fn remove(self);

    /// Like [`remove`](Self::remove), but the caller can take the value after a grace period.
    fn detach(self) -> Unlinked<V, D>;
}
