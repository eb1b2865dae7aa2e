//! A writer's record of its way down the tree, which takes the place of links to parents.
//!
//! A writer searches before it has the lock, so other writers may change the tree under its path. A path is
//! *current* if its nodes are the ones that its turns lead through in the tree now.

use std::mem;

use arrayvec::ArrayVec;
use equivalent::Comparable;
use urcu_core::Domain;

use super::node::{Link, NodeRef, Side};

/// A red-black tree of `n` nodes is at most `2 * log2(n + 1)` high.
pub(super) const MAX_HEIGHT: usize = 2 * usize::BITS as usize;

/// A node that was passed, and the side by which it was left.
pub(super) type Step<'g, K, V, D> = (NodeRef<'g, K, V, D>, Side);

/// A way from the root to a node, or to the empty link where a node would go.
pub(super) struct Path<'g, K, V, D> {
    root: Link<'g, K, V, D>,
    /// Indexed by depth.
    pub(super) steps: ArrayVec<Step<'g, K, V, D>, MAX_HEIGHT>,
    /// The node that the path leads to, or `None` if its last link was empty.
    pub(super) end: Option<NodeRef<'g, K, V, D>>,
}

impl<'g, K, V, D: Domain> Path<'g, K, V, D> {
    /// A path that has yet to be walked.
    #[inline]
    pub(super) fn new(root: Link<'g, K, V, D>) -> Self {
        Self {
            root,
            steps: ArrayVec::new(),
            end: None,
        }
    }

    pub(super) fn return_to_root(&mut self) {
        self.steps.clear();
        self.end = self.root.read();
    }

    /// Walks from the root to a key, as a reader would. Other writers may be at work.
    pub(super) fn search(&mut self, key: &(impl Comparable<K> + ?Sized)) {
        'from_root: loop {
            self.return_to_root();
            let mut next = self.end;
            while let Some(node) = next {
                let order = key.compare(node.key());
                if order.is_eq() {
                    break;
                }
                let go_left = order.is_lt();
                let side = if go_left { Side::Left } else { Side::Right };
                if self.steps.try_push((node, side)).is_err() {
                    // Only a path that rotations have overtaken can be longer than the tree is high.
                    continue 'from_root;
                }
                next = node.select_child(go_left);
            }
            self.end = next;
            return;
        }
    }

    /// Goes down from the end to its child on `side`, if it has one.
    pub(super) fn descend(&mut self, side: Side) -> bool {
        let Some(node) = self.end else { return false };
        let Some(child) = node.child(side) else {
            return false;
        };
        self.steps.push((node, side));
        self.end = Some(child);
        true
    }

    /// Makes the path current, by taking the same turns again through the nodes that are there now. The
    /// caller holds the writers' lock. Returns whether a new search would end at the same place.
    ///
    /// It would if the path's last node is the same, whatever has changed above, since a node's range never
    /// shrinks while the node is in the tree. For a path that ends at an empty link, the last node is the
    /// link's owner, and even that may differ if the tree has the `same_shape` as it had before the search: a
    /// node that replaces another has an equal key. Nodes can be compared by address, since none is freed
    /// during `'g`.
    pub(super) fn retrace(&mut self, same_shape: bool) -> bool {
        let mut link = self.root;
        let mut same_parent = true;
        for (node, side) in &mut self.steps {
            let Some(now) = link.read() else { return false };
            same_parent = mem::replace(node, now) == now;
            link = now.link(*side);
        }
        link.read() == self.end && (self.end.is_some() || same_parent || same_shape)
    }

    /// The depth of the end. The root's is zero.
    pub(super) fn depth(&self) -> usize {
        self.steps.len()
    }

    /// The link that leads to the path's node at `depth`.
    pub(super) fn link_to(&self, depth: usize) -> Link<'g, K, V, D> {
        depth.checked_sub(1).map_or(self.root, |above| {
            let (parent, side) = self.steps[above];
            parent.link(side)
        })
    }

    pub(super) fn last_link(&self) -> Link<'g, K, V, D> {
        self.link_to(self.depth())
    }
}
