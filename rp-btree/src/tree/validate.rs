//! Checks of a tree that nobody is writing. Only this crate's own tests turn them on; they are no part of the
//! API.

use urcu_core::Domain;

use crate::BTreeMap;
use crate::node::sizes::{LEAF, Sizes};
use crate::node::{KeyRef, Kind, Node, Prefix, is_inline};

#[doc(hidden)]
impl<K, V, D: Domain> BTreeMap<K, V, D> {
    /// How many slots a leaf has.
    pub const LEAF_SLOTS: usize = LEAF.max_len;

    /// Panics unless the order, the levels, the nodes' sizes, the locks and the count are all right.
    pub fn validate(&self)
    where
        K: Ord,
    {
        let guard = D::start_read();
        let root = self.tree.root(&guard).read();
        let len = root.map_or(0, |root| count_valid(root, [None, None]));
        assert_eq!(len, self.len(), "the count is wrong");
    }

    /// Waits for each node's lock in turn.
    pub fn lock_each_node(&self) {
        let guard = D::start_read();
        let mut pending = Vec::from_iter(self.tree.root(&guard).read());
        while let Some(node) = pending.pop() {
            drop(node.lock());
            pending.extend(
                node.as_inner()
                    .into_iter()
                    .flat_map(|inner| inner.children()),
            );
        }
    }

    /// Runs `action` as if a writer were paused in the first leaf.
    pub fn with_first_leaf_locked(&self, action: impl FnOnce()) {
        let guard = D::start_read();
        let root = self.tree.root(&guard).read().expect("the tree has a leaf");
        let _locked = root.descend(|_, _| 0).lock();
        action();
    }

    /// For each level from the root down, the number of children or entries in each node.
    pub fn shape(&self) -> Vec<Vec<usize>> {
        let guard = D::start_read();
        let (mut level, mut shape) = (Vec::from_iter(self.tree.root(&guard).read()), Vec::new());
        while !level.is_empty() {
            shape.push(level.iter().map(|node| node.len()).collect());
            level = level
                .iter()
                .filter_map(|node| node.as_inner())
                .flat_map(|inner| inner.children())
                .collect();
        }
        shape
    }
}

/// Checks a subtree against the separators around it, and counts its entries.
fn count_valid<'g, K: Ord, V>(
    node: Node<'g, K, V>,
    [low, high]: [Option<KeyRef<'g, K>>; 2],
) -> usize {
    assert!(node.lock().is_some(), "a closed node is in the tree");
    let prefix = Prefix::between([low, high].map(|bound| bound.map(KeyRef::get)));
    assert_eq!(node.prefix(), prefix, "the prefix is wrong");
    let sizes = Sizes::at_level(node.level());
    let min_len = match (low, high) {
        (None, None) => 0,
        (Some(_), Some(_)) => sizes.min_len,
        _ => sizes.min_len_at_edge,
    };
    assert!(
        (min_len..=sizes.max_len).contains(&node.len()),
        "a node at level {} has {}",
        node.level(),
        node.len()
    );
    match node.kind() {
        Kind::Leaf(leaf) => {
            let keys = Vec::from_iter(leaf.view().entries().map(|entry| entry.key_ref()));
            let all = Vec::from_iter(keys.iter().copied().chain(high).map(KeyRef::get));
            assert!(all.is_sorted_by(|a, b| a < b), "keys are out of order");
            if let Some((low, first)) = low.zip(keys.first()) {
                assert!(low.get() <= first.get(), "a key is left of its leaf");
                assert!(
                    is_inline::<K>() || first.is_same_key(low),
                    "a removed key is still a separator"
                );
            }
            keys.len()
        }
        Kind::Inner(inner) => {
            let key_bounds = Vec::from_iter(
                [low]
                    .into_iter()
                    .chain(inner.separators().map(Some))
                    .chain([high]),
            );
            assert!(
                inner
                    .children()
                    .all(|child| child.level() + 1 == node.level()),
                "levels differ"
            );
            (inner.children().zip(key_bounds.windows(2)))
                .map(|(child, around)| count_valid(child, [around[0], around[1]]))
                .sum()
        }
    }
}
