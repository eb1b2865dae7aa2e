//! The only way in which the tree's shape changes: a node, or two siblings, are replaced by one or two new
//! nodes for the same range of keys. The change runs no user code, and one store publishes it. The module
//! `reshape` decides which nodes to replace.

use std::cell::Cell;

use arrayvec::ArrayVec;
use urcu_core::{Domain, Guard};

use super::Tree;
use super::path::Path;
use super::reshape::Retry;
use crate::node::sizes::{INNER, LEAF};
use crate::node::{Held, Inner, KeyBounds, KeyRef, Leaf, Link, Locked, Node, Prefix};

/// Splits, merges and rebuilds the nodes on one writer's path, if they are still in the tree.
pub(super) struct Reshaper<'p, 'g, K, V, D: Domain> {
    pub(super) tree: &'g Tree<K, V, D>,
    pub(super) path: &'p Path<'g, K, V>,
    pub(super) guard: &'g Guard<D>,
    /// How often this write has moved a boundary between nodes, so that its key would cease to be a
    /// separator.
    pub(super) boundary_moves: &'p Cell<u32>,
}

/// Neighbouring nodes and the separators between them: the contents of one inner node, or of two siblings.
struct InnerContents<'g, K, V> {
    separators: ArrayVec<KeyRef<'g, K>, { 2 * INNER.max_len }>,
    children: ArrayVec<Node<'g, K, V>, { 2 * INNER.max_len }>,
}

/// One new node, or two with their separator.
struct NewNodes<'g, K, V> {
    left: Node<'g, K, V>,
    right: Option<(KeyRef<'g, K>, Node<'g, K, V>)>,
}

impl<'g, K: Send + 'static, V, D: Domain> Reshaper<'_, 'g, K, V, D> {
    /// Replaces the nodes `old`, which are children of one parent on the path, from index `first` on. The
    /// first `left_len` of their entries or children go into one new node, and any others into a second. The
    /// parent must have room for the new nodes, and must keep two children unless it is the root.
    ///
    /// Returns how the write is to be retried, or `None` if the path was out of date and nothing was changed.
    pub(super) fn replace<const N: usize>(
        &self,
        old: [Locked<'g, K, V>; N],
        first: usize,
        left_len: usize,
    ) -> Option<Retry> {
        let nodes = old.each_ref().map(Locked::node);
        let level = nodes[0].level();
        let is_one_for_one = N == 1 && left_len == nodes[0].len();
        // A node's separators never change, so the parent is copied unless one node replaces one.
        let copied = self
            .path
            .step(level)
            .map(|(parent, _)| parent)
            .filter(|_| !is_one_for_one);
        let has_grandparent = self.path.step(level + 1).is_some();
        assert!(
            !has_grandparent || copied.is_none_or(|parent| parent.len() > N),
            "only the root may give way to a child"
        );
        let locked_parent = match copied {
            Some(parent) => Some(Self::lock_parent(parent, first, &nodes)?),
            None => None,
        };
        let (link, link_held) = self.lock_link_to(copied.map_or(nodes[0], Inner::node))?;

        // Nothing fails from here on.
        let between = copied
            .filter(|_| N == 2)
            .map(|parent| parent.separator(first));
        let prefixes = |boundary: Option<KeyRef<'g, K>>| match is_one_for_one {
            true => [nodes[0].prefix(); 2],
            false => prefixes_within(self.path.key_bounds(level, first..first + N), boundary),
        };
        let new_nodes = match level {
            // SAFETY: the leaves are locked, and are replaced and closed below.
            0 => unsafe { distribute_entries(&nodes, left_len, prefixes) },
            _ => distribute_children(&nodes, between, left_len, prefixes),
        };
        let top = match copied {
            Some(parent) => new_nodes.in_copy_of(parent, first..first + N),
            None => new_nodes.under_one_node(),
        };
        // SAFETY: the tree owns the new nodes from now on. By the assertion above, only the
        // root's link can get a node of another level.
        unsafe { link.publish(top) };
        drop(link_held);

        for locked in locked_parent.into_iter().chain(old) {
            let node = locked.close();
            // SAFETY: the store above unlinked the node, and what it owned has passed to the new nodes.
            unsafe { node.retire(self.guard) };
        }
        if let Some(between) = between.filter(|_| level == 0) {
            // SAFETY: this separator was left out of the parent's copy. Unlike new inner nodes, new leaves do
            // not take it over.
            unsafe { between.retire(self.guard) };
        }
        Some(if level == 0 {
            Retry::InSuccessor
        } else {
            Retry::FromRoot
        })
    }

    /// Locks `parent`, provided that it is in the tree and has `children` from index `first` on.
    fn lock_parent(
        parent: Inner<'g, K, V>,
        first: usize,
        children: &[Node<'g, K, V>],
    ) -> Option<Locked<'g, K, V>> {
        let locked = parent.node().lock()?;
        let are_its_own = children
            .iter()
            .zip(first..)
            .all(|(&child, index)| parent.child(index) == child);
        are_its_own.then_some(locked)
    }

    /// The link through which the path reached its node at `level`.
    pub(super) fn link_at(&self, level: usize) -> Link<'g, K, V> {
        match self.path.step(level) {
            Some((parent, index)) => parent.link(index),
            None => self.tree.root(self.guard),
        }
    }

    /// Locks the path's link at the level of `node`, provided that the link is in the tree and leads to
    /// `node`.
    pub(super) fn lock_link_to(&self, node: Node<'g, K, V>) -> Option<(Link<'g, K, V>, Held<'g>)> {
        let held = match self.path.step(node.level()) {
            Some((parent, _)) => parent.node().lock()?.into_held(),
            None => self.tree.lock_root(),
        };
        let link = self.link_at(node.level());
        (link.read() == Some(node)).then_some((link, held))
    }
}

/// The prefixes of the new nodes within the given bounds: of one node, or of two that meet at `boundary`.
fn prefixes_within<'g, K>(
    [low, high]: KeyBounds<'g, K>,
    boundary: Option<KeyRef<'g, K>>,
) -> [Prefix; 2] {
    let boundary = boundary.map(KeyRef::get);
    [[low, boundary.or(high)], [boundary, high]].map(Prefix::between)
}

/// Builds one or two leaves from the entries of `old`, with `left_len` entries in the first, and makes them
/// the old leaves' successors.
///
/// # Safety
///
/// The caller holds the locks of the leaves `old`, will publish the result, and will then close those leaves.
unsafe fn distribute_entries<'g, K, V>(
    old: &[Node<'g, K, V>],
    left_len: usize,
    prefixes: impl Fn(Option<KeyRef<'g, K>>) -> [Prefix; 2],
) -> NewNodes<'g, K, V> {
    let mut views = ArrayVec::<_, 2>::new();
    let mut entries = ArrayVec::<_, { 2 * LEAF.max_len }>::new();
    for view in old.iter().filter_map(|node| node.as_leaf()).map(Leaf::view) {
        views.push(view);
        entries.extend(view.entries());
    }
    let (left, right) = entries.split_at(left_len);
    // SAFETY: an old leaf owns that key until the new leaves are published.
    let separator = right
        .first()
        .map(|entry| unsafe { entry.key_ref().add_owner() });
    let [left_prefix, right_prefix] = prefixes(separator);
    let left = Leaf::from_existing(left_prefix, left.iter().copied());
    let right = separator.map(|_| Leaf::from_existing(right_prefix, right.iter().copied()));
    let mut entries_before = 0;
    for view in &views {
        // SAFETY: passed on from the caller.
        unsafe { view.leaf().set_successors(entries_before, left, right) };
        entries_before += view.len();
    }
    NewNodes {
        left: left.node(),
        right: separator.zip(right.map(Leaf::node)),
    }
}

/// Builds one or two inner nodes from the children of `old`, with `left_len` children in the first.
///
/// No separator gains or loses an owner. `between`, the parent's separator between two old nodes, moves down
/// into the new nodes, and the separator at the new boundary moves up.
fn distribute_children<'g, K, V>(
    old: &[Node<'g, K, V>],
    mut between: Option<KeyRef<'g, K>>,
    left_len: usize,
    prefixes: impl Fn(Option<KeyRef<'g, K>>) -> [Prefix; 2],
) -> NewNodes<'g, K, V> {
    let mut all = InnerContents::new();
    for inner in old.iter().filter_map(|node| node.as_inner()) {
        all.separators
            .extend(inner.separators().chain(between.take()));
        all.children.extend(inner.children());
    }
    let InnerContents {
        separators,
        children,
    } = &all;
    let boundary = separators.get(left_len - 1).copied();
    let [left_prefix, right_prefix] = prefixes(boundary);
    let left = Inner::new(
        left_prefix,
        &separators[..left_len - 1],
        &children[..left_len],
    );
    let right = || Inner::new(right_prefix, &separators[left_len..], &children[left_len..]);
    NewNodes {
        left: left.node(),
        right: boundary.map(|boundary| (boundary, right().node())),
    }
}

impl<K, V> InnerContents<'_, K, V> {
    fn new() -> Self {
        Self {
            separators: ArrayVec::new(),
            children: ArrayVec::new(),
        }
    }
}

impl<'g, K, V> NewNodes<'g, K, V> {
    /// The one new node, or a new root above the two.
    fn under_one_node(self) -> Node<'g, K, V> {
        match self.right {
            Some((separator, right)) => {
                Inner::new(Prefix::default(), &[separator], &[self.left, right]).node()
            }
            None => self.left,
        }
    }

    /// A copy of `parent` with the new nodes in place of the children `replaced`. If those are all of its
    /// children, the result is that of [`under_one_node`](Self::under_one_node).
    fn in_copy_of(
        self,
        parent: Inner<'g, K, V>,
        replaced: std::ops::Range<usize>,
    ) -> Node<'g, K, V> {
        if replaced.len() == parent.len() {
            return self.under_one_node();
        }
        let mut copy = InnerContents::new();
        for index in 0..replaced.start {
            copy.children.push(parent.child(index));
            copy.separators.push(parent.separator(index));
        }
        copy.children.push(self.left);
        if let Some((separator, right)) = self.right {
            copy.separators.push(separator);
            copy.children.push(right);
        }
        for index in replaced.end..parent.len() {
            copy.separators.push(parent.separator(index - 1));
            copy.children.push(parent.child(index));
        }
        parent
            .modified_copy(&copy.separators, &copy.children)
            .node()
    }
}
