//! Walking the entries in order, from both ends, while the tree changes.
//!
//! Each end keeps a stack of the nodes that it has yet to visit. A rotation can bring keys that are
//! already behind it back under a node on that stack, so it yields a key only if that lies beyond
//! the last one.

use std::ops::Bound::{self, Excluded, Included, Unbounded};

use urcu_core::{Domain, Guard};

use super::{NodeRef, Side, Tree};

/// The entries between two limits, which close in as entries are taken.
pub(crate) struct Scan<'g, K, V, D> {
    /// Indexed by [`Side`].
    ends: [End<'g, K, V, D>; 2],
}

struct End<'g, K, V, D> {
    limit: Bound<&'g K>,
    /// A subtree that comes before everything on the stack, and may reach outside the limit.
    unsearched: Option<NodeRef<'g, K, V, D>>,
    /// Nodes whose outer subtrees are done or are higher on the stack.
    stack: Vec<NodeRef<'g, K, V, D>>,
}

impl<K, V, D: Domain> Tree<K, V, D> {
    pub(crate) fn scan<'g>(&'g self, guard: &'g Guard<D>) -> Scan<'g, K, V, D> {
        self.scan_within([Unbounded; 2], guard)
    }

    pub(crate) fn scan_within<'g>(
        &'g self,
        [low, high]: [Bound<&'g K>; 2],
        guard: &'g Guard<D>,
    ) -> Scan<'g, K, V, D> {
        Scan::new(self.root(guard).read(), low, high)
    }

    /// A scan from the key of `first` to that of `last`; empty if either is missing.
    pub(crate) fn scan_between<'g>(
        &'g self,
        first: Option<NodeRef<'g, K, V, D>>,
        last: Option<NodeRef<'g, K, V, D>>,
        guard: &'g Guard<D>,
    ) -> Scan<'g, K, V, D> {
        match first.zip(last) {
            Some(ends) => self.scan_within([ends.0, ends.1].map(|end| Included(end.key())), guard),
            None => Scan::new(None, Unbounded, Unbounded),
        }
    }
}

impl<'g, K, V, D> Scan<'g, K, V, D> {
    fn new(root: Option<NodeRef<'g, K, V, D>>, low: Bound<&'g K>, high: Bound<&'g K>) -> Self {
        Self {
            ends: [low, high].map(|limit| End {
                limit,
                unsearched: root,
                stack: Vec::new(),
            }),
        }
    }
}

impl<'g, K: Ord, V: 'g, D: Domain> Scan<'g, K, V, D> {
    /// Takes the outermost remaining entry on `side`.
    #[inline]
    pub(crate) fn next_from(&mut self, side: Side) -> Option<NodeRef<'g, K, V, D>> {
        let far_limit = self.ends[!side as usize].limit;
        let end = &mut self.ends[side as usize];
        match end.next(side) {
            Some(node) if is_inside(far_limit, !side, node.key()) => {
                end.limit = Excluded(node.key());
                Some(node)
            }
            _ => {
                self.finish();
                None
            }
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

    /// Divides a scan that has not begun at the highest node inside its limits, which goes to the
    /// returned upper part. `None` if the lower part would have nothing to do.
    #[cfg(feature = "rayon")]
    pub(crate) fn split_off(&mut self) -> Option<Self> {
        let [low, high] = &mut self.ends;
        let root = low.unsearched;
        let above_low = match low.limit {
            Included(key) => Excluded(key),
            limit => limit,
        };
        let mut node = root?;
        loop {
            node = if !is_inside(above_low, Side::Left, node.key()) {
                node.child(Side::Right)?
            } else if !is_inside(high.limit, Side::Right, node.key()) {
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
    fn next(&mut self, side: Side) -> Option<NodeRef<'g, K, V, D>> {
        loop {
            if self.unsearched.is_some() {
                self.search(side);
            }
            let node = self.stack.pop()?;
            let mut inner = node.child(!side);
            if !is_inside(self.limit, side, node.key()) {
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

    /// Stacks the way down `unsearched` to the limit.
    fn search(&mut self, side: Side) {
        /// Enough for most trees, so that a scan allocates once.
        const STACK_CAPACITY: usize = 32;
        if self.stack.capacity() == 0 {
            self.stack.reserve(STACK_CAPACITY);
        }
        while let Some(node) = self.unsearched {
            self.unsearched = if is_inside(self.limit, side, node.key()) {
                self.stack.push(node);
                node.child(side)
            } else {
                node.child(!side)
            };
        }
    }
}

/// Whether `key` is within a range's `limit` on `side`.
#[inline]
fn is_inside<K: Ord>(limit: Bound<&K>, side: Side, key: &K) -> bool {
    match (limit, side) {
        (Unbounded, _) => true,
        (Included(low), Side::Left) => key.cmp(low).is_ge(),
        (Excluded(low), Side::Left) => key.cmp(low).is_gt(),
        (Included(high), Side::Right) => key.cmp(high).is_le(),
        (Excluded(high), Side::Right) => key.cmp(high).is_lt(),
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
