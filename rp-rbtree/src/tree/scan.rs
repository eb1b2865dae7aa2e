//! Walking the entries in order, from both ends, while the tree changes.
//!
//! Each end keeps a stack of the nodes that it has yet to visit. A rotation can put keys that the end has
//! already passed back under a node on that stack. So an end yields a key only if the key lies beyond the
//! last one that it yielded.
//!
//! For an end, a node's *outer* subtree is the one on that end's side, and its *inner* subtree is the other.

use std::ops::Bound::{self, Excluded, Included};

use rp_ordered as front;
use urcu_core::Domain;

use super::{NodeRef, Side};

/// A walk over the entries between two limits. The limits move inwards as entries are taken.
pub(crate) struct Scan<'g, K, V, D> {
    /// Indexed by [`Side`].
    ends: [End<'g, K, V, D>; 2],
}

struct End<'g, K, V, D> {
    limit: Bound<&'g K>,
    /// The outermost entry of a range, which was found when the scan was made. The first step yields it, and
    /// until then its key is the limit.
    first: Option<NodeRef<'g, K, V, D>>,
    /// A subtree that comes before everything on the stack, and may have keys outside the limit.
    unsearched: Option<NodeRef<'g, K, V, D>>,
    /// Nodes to visit. The outer subtree of each has been visited, or is covered by the nodes higher on the
    /// stack.
    stack: Vec<NodeRef<'g, K, V, D>>,
}

impl<'g, K, V, D> Scan<'g, K, V, D> {
    pub(super) fn new(
        root: Option<NodeRef<'g, K, V, D>>,
        low: Bound<&'g K>,
        high: Bound<&'g K>,
    ) -> Self {
        Self {
            ends: [low, high].map(|limit| End {
                limit,
                first: None,
                unsearched: root,
                stack: Vec::new(),
            }),
        }
    }

    /// A scan from the first of `ends` to the last.
    pub(super) fn between(
        root: Option<NodeRef<'g, K, V, D>>,
        ends: [NodeRef<'g, K, V, D>; 2],
    ) -> Self
    where
        K: 'g,
        V: 'g,
        D: Domain,
    {
        Self {
            ends: ends.map(|first| End {
                limit: Included(first.key()),
                first: Some(first),
                // `End::next` yields `first` only while this is `Some`, so it must be even if the tree is now
                // empty.
                unsearched: root.or(Some(first)),
                stack: Vec::new(),
            }),
        }
    }

    /// Keeps either end from finding keys that are inserted from now on.
    #[cold]
    fn finish(&mut self) {
        for end in &mut self.ends {
            end.unsearched = None;
            end.stack.clear();
        }
    }
}

impl<'g, K: Ord, V: 'g, D: Domain> front::Scan for Scan<'g, K, V, D> {
    type Entry = NodeRef<'g, K, V, D>;

    #[inline]
    fn next_from(&mut self, side: Side) -> Option<NodeRef<'g, K, V, D>> {
        let far_limit = self.ends[!side as usize].limit;
        let end = &mut self.ends[side as usize];
        let next = end.next(side, far_limit);
        match next {
            Some(node) => end.limit = Excluded(node.key()),
            None => self.finish(),
        }
        next
    }

    /// Divides a scan that has not begun at the highest node inside its limits. That node goes to the upper
    /// part, which is returned. `None` if the lower part would be empty.
    fn split_off(&mut self) -> Option<Self> {
        let [low, high] = &mut self.ends;
        let root = low.unsearched;
        let above_low = match low.limit {
            Included(key) => Excluded(key),
            limit => limit,
        };
        let mut node = root?;
        loop {
            node = if !Side::Left.admits(above_low, node.key()) {
                node.child(Side::Right)?
            } else if !Side::Right.admits(high.limit, node.key()) {
                node.child(Side::Left)?
            } else {
                let upper = Self::new(root, Included(node.key()), high.limit);
                high.limit = Excluded(node.key());
                return Some(upper);
            };
        }
    }
}

impl<'g, K: Ord, V: 'g, D: Domain> End<'g, K, V, D> {
    #[inline]
    fn next(&mut self, side: Side, far_limit: Bound<&K>) -> Option<NodeRef<'g, K, V, D>> {
        loop {
            if self.unsearched.is_some() {
                if let Some(first) = self.first {
                    // The two ends were found at different moments, so `first` may lie beyond the other
                    // end's. It is dropped only if the other end has taken a step, which makes its limit
                    // `Excluded`.
                    let is_passed =
                        matches!(far_limit, Excluded(_)) && !(!side).admits(far_limit, first.key());
                    return self.first.take().filter(|_| !is_passed);
                }
                self.search(side);
            }
            let node = *self.stack.last()?;
            let mut inner = node.child(!side);
            let is_new = side.admits(self.limit, node.key());
            if is_new && !(!side).admits(far_limit, node.key()) {
                return None;
            }
            // Pop only after the comparisons, so that a panic in `cmp` loses no entry.
            self.stack.pop();
            if !is_new {
                self.unsearched = inner;
                continue;
            }
            while let Some(next) = inner {
                self.stack.push(next);
                inner = next.child(side);
            }
            return Some(node);
        }
    }

    /// Goes down `unsearched` towards the limit, and pushes the nodes on the way that are within the limit.
    fn search(&mut self, side: Side) {
        /// Enough for most trees, so that a scan allocates once.
        const STACK_CAPACITY: usize = 32;
        if self.stack.capacity() == 0 {
            self.stack.reserve(STACK_CAPACITY);
        }
        while let Some(node) = self.unsearched {
            self.unsearched = if side.admits(self.limit, node.key()) {
                self.stack.push(node);
                node.child(side)
            } else {
                node.child(!side)
            };
        }
    }
}

impl<K, V, D> Clone for Scan<'_, K, V, D> {
    fn clone(&self) -> Self {
        Self {
            ends: self.ends.each_ref().map(|end| End {
                stack: end.stack.clone(),
                ..*end
            }),
        }
    }
}
