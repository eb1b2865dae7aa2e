//! Michael's search, insert and delete, and a replace in the same style.

use std::cmp::Ordering;
use std::fmt;

use urcu_core::{Domain, Guard, Memb, Unlinked};

use super::edge::{Edge, Next, Node, Target};
use super::{Anchor, Probe};

/// Where [`Anchor::seek`] stopped. See the [module's example](super).
#[derive(Debug)]
#[must_use]
pub enum Position<'g, T, D: Domain = Memb> {
    /// At the target.
    Occupied(Occupied<'g, T, D>),
    /// At the gap where the target would go.
    Vacant(Vacant<'g, T, D>),
}

/// An item that was in the list when it was found.
pub struct Occupied<'g, T, D: Domain = Memb> {
    /// The gap just before the node, so its `current` leads to `node`.
    gap: Vacant<'g, T, D>,
    node: &'g Node<T, D>,
    start: &'g Anchor<T, D>,
}

/// A gap between two neighbours, as it was when it was found.
pub struct Vacant<'g, T, D: Domain = Memb> {
    /// The paper's `prev`.
    previous: &'g Next<T, D>,
    /// The paper's `cur`. It is unmarked, so an exchange that expects it fails once `previous` has been
    /// marked.
    current: Edge<'g, T, D>,
    guard: &'g Guard<D>,
}

impl<T: Send + Sync + 'static, D: Domain> Anchor<T, D> {
    /// The paper's `Find`: stops before the first live node or anchor that `locate` does not call
    /// `Less`, having unlinked every marked node up to there. It calls `restarted` on starting again.
    #[inline]
    fn search<'g>(
        &'g self,
        mut locate: impl FnMut(Edge<'g, T, D>) -> Ordering,
        mut restarted: impl FnMut(),
        guard: &'g Guard<D>,
    ) -> Position<'g, T, D> {
        let mut gap = Vacant::at(&self.next, guard);
        loop {
            match gap.current.target() {
                Target::Node(node) => {
                    let next = node.next.load(guard);
                    if next.is_marked() {
                        if gap.unlink(next) {
                            gap.current = next.unmarked();
                        } else {
                            restarted();
                            gap = Vacant::at(&self.next, guard);
                        }
                        continue;
                    }
                    match locate(gap.current) {
                        Ordering::Less => (gap.previous, gap.current) = (&node.next, next),
                        Ordering::Equal => {
                            let start = self;
                            return Position::Occupied(Occupied { gap, node, start });
                        }
                        Ordering::Greater => return Position::Vacant(gap),
                    }
                }
                Target::Anchor(anchor) if locate(gap.current).is_lt() => {
                    gap = Vacant::at(&anchor.next, guard);
                }
                _ => return Position::Vacant(gap),
            }
        }
    }

    #[inline]
    pub(super) fn seek_with<'g>(
        &'g self,
        probe: &mut impl Probe<T>,
        restarted: impl FnMut(),
        guard: &'g Guard<D>,
    ) -> Position<'g, T, D> {
        let locate = |edge: Edge<'g, T, D>| match edge.target() {
            Target::Node(node) => probe.locate(&node.item),
            Target::Anchor(anchor) if probe.passes_anchor(|| anchor.rank()) => Ordering::Less,
            _ => Ordering::Greater,
        };
        self.search(locate, restarted, guard)
    }

    /// Unlinks the marked nodes that lie before `bound`, running no user code.
    #[cold]
    fn unlink_marked_before<'g>(&'g self, mut bound: Edge<'g, T, D>, guard: &'g Guard<D>) {
        let locate = |edge| {
            while edge != bound {
                // A bound that is itself removed might never be met, so its successor takes over.
                let Target::Node(node) = bound.target() else {
                    return Ordering::Less;
                };
                let next = node.next.load(guard);
                if !next.is_marked() {
                    return Ordering::Less;
                }
                bound = next.unmarked();
            }
            Ordering::Greater
        };
        let _ = self.search(locate, || (), guard);
    }

    /// Removes the items that `keep` rejects, in one pass, and calls `removed` after each.
    pub(crate) fn retain(
        &self,
        mut keep: impl FnMut(&T) -> bool,
        mut removed: impl FnMut(),
        guard: &Guard<D>,
    ) {
        // The nodes are gathered first, so that a closure which adds items is not shown them for ever.
        let mut walk = self.iter(guard);
        let nodes: Vec<_> = std::iter::from_fn(|| walk.next_node(|_| true)).collect();
        let mut previous = &self.next;
        for (current, node) in nodes {
            let gap = Vacant {
                previous,
                current,
                guard,
            };
            if keep(&node.item) {
                previous = &node.next;
            } else if (Occupied {
                gap,
                node,
                start: self,
            })
            .remove()
            {
                removed();
            }
        }
    }
}

impl<'g, T, D: Domain> Position<'g, T, D> {
    /// The gap just before this position.
    pub(super) fn gap(self) -> Vacant<'g, T, D> {
        match self {
            Self::Occupied(occupied) => occupied.gap,
            Self::Vacant(gap) => gap,
        }
    }
}

impl<'g, T: Send + Sync + 'static, D: Domain> Vacant<'g, T, D> {
    /// The gap after an anchor, whose pointer is never marked.
    #[inline]
    fn at(previous: &'g Next<T, D>, guard: &'g Guard<D>) -> Self {
        let current = previous.load(guard);
        Self {
            previous,
            current,
            guard,
        }
    }

    /// Links `item` here. See the [module's example](super).
    ///
    /// # Errors
    ///
    /// Hands the item back if another write has changed the gap.
    #[inline]
    pub fn insert(self, item: T) -> Result<&'g T, T> {
        let (new, node) = Edge::allocate(item, self.guard);
        if self.fill(new, &node.next) {
            Ok(&node.item)
        } else {
            // SAFETY: the node was never published.
            Err(unsafe { new.into_item() })
        }
    }

    /// Links `new`, whose own pointer is `new_next`.
    #[inline]
    pub(super) fn fill(&self, new: Edge<'_, T, D>, new_next: &Next<T, D>) -> bool {
        new_next.prepare(self.current);
        self.previous.exchange(self.current, new)
    }

    /// Unlinks `current`, which must lead to a node whose own pointer has the value `marked`. Returns
    /// false if the gap has changed.
    #[inline]
    fn unlink(&self, marked: Edge<'g, T, D>) -> bool {
        let unlinked = self.previous.exchange(self.current, marked.unmarked());
        if unlinked && !marked.is_kept() {
            // SAFETY: `previous` was unmarked, so it was in the list, where nothing else led to the node.
            unsafe { self.current.retire(self.guard) };
        }
        unlinked
    }
}

impl<'g, T, D: Domain> Occupied<'g, T, D> {
    /// Returns the item. See the [module's example](super).
    #[inline]
    #[must_use]
    pub fn get(&self) -> &'g T {
        &self.node.item
    }
}

impl<'g, T: Send + Sync + 'static, D: Domain> Occupied<'g, T, D> {
    /// Removes and retires the item. Returns false if another write has removed or replaced it.
    /// See the [module's example](super).
    #[inline]
    #[must_use = "another write may have come first"]
    pub fn remove(self) -> bool {
        self.mark_and_unlink(|successor| successor, false)
    }

    /// Like [`remove`](Self::remove), but does not retire the item. After a grace period, the result
    /// yields what `part` makes of the item.
    pub fn detach<R>(self, part: fn(T) -> R) -> Option<Unlinked<R, D>> {
        let node = Next::end();
        node.prepare(self.gap.current);
        // SAFETY: the node is unlinked and nobody retires it, so after a grace period it is ours.
        let take = move || part(unsafe { node.take().into_item() });
        let removed = self.mark_and_unlink(|successor| successor, true);
        removed.then(|| Unlinked::new(take))
    }

    /// Puts `item`, which should sort the same, in the old item's place, and retires the old item. A
    /// reader that passes sees exactly one of the two.
    ///
    /// # Errors
    ///
    /// Hands `item` back if another write has removed or replaced the old item.
    ///
    /// ```
    /// use rp_list::michael::{Anchor, Position};
    ///
    /// let mut head = Anchor::<(u32, &str)>::head();
    /// let guard = rp_list::start_read();
    /// for name in ["old", "new"] {
    ///     match head.seek(|item: &(u32, &str)| item.0.cmp(&7), 0, &guard) {
    ///         Position::Vacant(gap) => gap.insert((7, name)).unwrap(),
    ///         Position::Occupied(old) => old.replace((7, name)).unwrap(),
    ///     };
    /// }
    /// assert!(head.drain().eq([(7, "new")]));
    /// ```
    #[inline]
    pub fn replace(self, item: T) -> Result<&'g T, T> {
        let (new, node) = Edge::allocate(item, self.gap.guard);
        let choose_next = |successor| {
            node.next.prepare(successor);
            new
        };
        if self.mark_and_unlink(choose_next, false) {
            Ok(&node.item)
        } else {
            // SAFETY: the node was never published.
            Err(unsafe { new.into_item() })
        }
    }

    /// The paper's `Delete`. `choose_next` is given the node's successor and returns what is to follow
    /// the node from the moment that it is marked.
    #[inline]
    fn mark_and_unlink(
        self,
        choose_next: impl Fn(Edge<'g, T, D>) -> Edge<'g, T, D>,
        is_kept: bool,
    ) -> bool {
        let guard = self.gap.guard;
        loop {
            let successor = self.node.next.load(guard);
            if successor.is_marked() {
                return false;
            }
            let new_next = choose_next(successor);
            let marked = new_next.marked(is_kept);
            if self.node.next.exchange(successor, marked) {
                // The node is not left for a later writer, as its item must be dropped promptly.
                if !self.gap.unlink(marked) {
                    self.start.unlink_marked_before(new_next, guard);
                }
                return true;
            }
        }
    }
}

impl<T: fmt::Debug, D: Domain> fmt::Debug for Occupied<'_, T, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Occupied").field(self.get()).finish()
    }
}

impl<T, D: Domain> fmt::Debug for Vacant<'_, T, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Vacant").finish_non_exhaustive()
    }
}
