//! The two ends of a range of keys, and how a search looks for one of them.

use std::cmp::Ordering::{self, Equal, Greater, Less};
use std::ops::{Bound, Not};

use equivalent::{Comparable, Equivalent};
use urcu_core::__private::is_same;

/// An end of a tree or of a range.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    /// Towards smaller keys.
    Left,
    /// Towards greater keys.
    Right,
}

impl Not for Side {
    type Output = Self;

    #[inline]
    fn not(self) -> Self {
        match self {
            Self::Left => Self::Right,
            Self::Right => Self::Left,
        }
    }
}

impl Side {
    /// Whether `key` is within a range's `limit` on this side.
    #[inline]
    pub fn admits<K, Q: Comparable<K> + ?Sized>(self, limit: Bound<&Q>, key: &K) -> bool {
        match (limit, self) {
            (Bound::Unbounded, _) => true,
            (Bound::Included(low), Self::Left) => low.compare(key).is_le(),
            (Bound::Excluded(low), Self::Left) => low.compare(key).is_lt(),
            (Bound::Included(high), Self::Right) => high.compare(key).is_ge(),
            (Bound::Excluded(high), Self::Right) => high.compare(key).is_gt(),
        }
    }
}

/// What a search looks for: a key, or the gap just before or just after all the keys that equal it.
///
/// Several stored keys can equal the caller's key, if that compares only their first part.
#[derive(Debug)]
pub struct Probe<'q, Q: ?Sized> {
    /// The caller's key.
    pub key: &'q Q,
    /// How the probe compares with the stored keys that equal `key`: `Less` to look for the gap before them,
    /// `Greater` for the gap after them, and `Equal` for such a key itself.
    pub tie: Ordering,
}

impl<Q: ?Sized> Clone for Probe<'_, Q> {
    #[inline]
    fn clone(&self) -> Self {
        *self
    }
}

impl<Q: ?Sized> Copy for Probe<'_, Q> {}

impl<'q, Q: ?Sized> Probe<'q, Q> {
    /// Looks for `key` itself.
    #[inline(always)]
    pub fn exact(key: &'q Q) -> Self {
        Self { key, tie: Equal }
    }

    /// Looks for the end on `side` of a range of `K`, given its `limit` on that side. `None` if that is
    /// `Unbounded`.
    #[inline(always)]
    pub fn at_limit<K>(side: Side, limit: Bound<&'q Q>) -> Option<Self> {
        let (key, tie) = match (limit, side) {
            (Bound::Unbounded, _) => return None,
            // A whole key equals at most one stored key, so the search can stop when it meets that.
            (Bound::Included(key), _) if is_same::<Q, K>() => (key, Equal),
            (Bound::Included(key), Side::Left) | (Bound::Excluded(key), Side::Right) => (key, Less),
            (Bound::Included(key) | Bound::Excluded(key), _) => (key, Greater),
        };
        Some(Self { key, tie })
    }

    /// Whether the probe is at or after `key`. This takes fewer instructions than
    /// [`compare`](Comparable::compare).
    #[inline(always)]
    pub fn reaches<K>(self, key: &K) -> bool
    where
        Q: Comparable<K>,
    {
        match self.tie {
            Less => self.key.compare(key).is_gt(),
            _ => self.key.compare(key).is_ge(),
        }
    }
}

impl<K, Q: Comparable<K> + ?Sized> Equivalent<K> for Probe<'_, Q> {
    fn equivalent(&self, key: &K) -> bool {
        self.compare(key).is_eq()
    }
}

impl<K, Q: Comparable<K> + ?Sized> Comparable<K> for Probe<'_, Q> {
    #[inline(always)]
    fn compare(&self, key: &K) -> Ordering {
        self.key.compare(key).then(self.tie)
    }
}
