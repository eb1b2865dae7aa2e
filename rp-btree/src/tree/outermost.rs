//! Finding the entry at which a range begins, as it was at one moment.
//!
//! One view of a leaf shows all of the leaf's keys at one moment, so it usually has the answer. If the leaf
//! has no key within the limit, the answer is in the next leaf, provided that the first leaf still had no
//! such key while the next was being read.

use std::ops::Bound;

use equivalent::Comparable;
use rp_ordered::Side;

use super::path::Path;
use crate::node::{EntryRef, Link, Run, View};

/// The outermost entry on `side` of those within `limit`.
#[inline]
pub(super) fn outermost<'g, K, V, Q: Comparable<K> + ?Sized>(
    root: &Link<'g, K, V>,
    side: Side,
    limit: Bound<&Q>,
) -> Option<EntryRef<'g, K, V>> {
    let mut path = Path::EMPTY;
    let view = path.seek_limit(root.read()?, side, limit).view();
    path.first_run(root, view, side, limit)?.take(side)
}

impl<'g, K, V> Path<'g, K, V> {
    /// Finds the first leaf from `side` that has entries within `limit`, moves the path to that leaf, and
    /// returns those entries. The path must come straight from `seek_limit`, and `view` must be of the leaf
    /// that this gave.
    #[inline(always)]
    pub(super) fn first_run<Q: Comparable<K> + ?Sized>(
        &mut self,
        root: &Link<'g, K, V>,
        view: View<'g, K, V>,
        side: Side,
        limit: Bound<&Q>,
    ) -> Option<Run<'g, K, V>> {
        let run = view.within(side, limit);
        match run.is_empty() {
            false => Some(run),
            true => self.run_beyond(root, view, side, limit),
        }
    }

    /// Like [`first_run`](Self::first_run), once the view `searched` has been found to have no entry within
    /// `limit`.
    ///
    /// It compares no keys between reading the two leaves and checking that the first is unchanged. Otherwise
    /// a slow `Ord` could make it retry for ever beside a busy leaf. It starts again only after another
    /// thread's write has taken effect.
    #[inline(never)]
    fn run_beyond<Q: Comparable<K> + ?Sized>(
        &mut self,
        root: &Link<'g, K, V>,
        mut searched: View<'g, K, V>,
        side: Side,
        limit: Bound<&Q>,
    ) -> Option<Run<'g, K, V>> {
        while !self.is_at_edge(0, !side) {
            let (view, beyond) = match self.current_leaf(root) {
                Some(leaf) => {
                    let (snapshot, mut onward) = (leaf.snapshot(), *self);
                    let next = onward.advance(side)?.view();
                    let is_unchanged = self
                        .current_leaf(root)
                        .is_some_and(|now| snapshot.is_current(now));
                    (snapshot.view, is_unchanged.then_some((onward, next)))
                }
                None => (self.seek_limit(root.read()?, side, limit).view(), None),
            };
            if view != searched {
                searched = view;
                let run = view.within(side, limit);
                if !run.is_empty() {
                    return Some(run);
                }
            }
            if let Some((onward, next)) = beyond {
                *self = onward;
                // A leaf that has siblings is never empty.
                return Some(next.all());
            }
        }
        None
    }
}
