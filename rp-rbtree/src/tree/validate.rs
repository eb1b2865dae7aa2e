//! Checks of a tree that nobody is writing. Only this crate's own tests turn them on; they are no part of the
//! API.

use std::fmt::Debug;

use urcu_core::Domain;

use super::{NodeRef, Side};
use crate::TreeMap;

#[doc(hidden)]
impl<K, V, D: Domain> TreeMap<K, V, D> {
    /// Panics unless the order, the colours, the black heights and the count are all right.
    pub fn validate(&self)
    where
        K: Ord,
    {
        let guard = D::start_read();
        let root = self.tree.root(&guard).read();
        assert!(!root.is_some_and(NodeRef::is_red), "the root is red");
        let mut keys = Vec::new();
        black_height(root, &mut keys);
        assert!(keys.is_sorted_by(|a, b| a < b), "keys are out of order");
        assert_eq!(keys.len(), self.len(), "the count is wrong");
    }

    /// The tree as text, with red keys starred: `(1* 2 3*)`.
    pub fn shape(&self) -> String
    where
        K: Debug,
    {
        shape(self.tree.root(&D::start_read()).read())
    }
}

/// Checks a subtree's colours, and adds its keys to `keys` from left to right.
fn black_height<'g, K, V: 'g, D: Domain>(
    subtree: Option<NodeRef<'g, K, V, D>>,
    keys: &mut Vec<&'g K>,
) -> usize {
    let Some(node) = subtree else { return 0 };
    let [left, right] = [Side::Left, Side::Right].map(|side| node.child(side));
    let has_red_child = left.into_iter().chain(right).any(NodeRef::is_red);
    assert!(!(node.is_red() && has_red_child), "red under red");
    let height = black_height(left, keys);
    keys.push(node.key());
    assert_eq!(height, black_height(right, keys), "black heights differ");
    height + usize::from(!node.is_red())
}

fn shape<K: Debug, V, D: Domain>(subtree: Option<NodeRef<'_, K, V, D>>) -> String {
    let Some(node) = subtree else {
        return "-".to_owned();
    };
    let key = format!("{:?}{}", node.key(), if node.is_red() { "*" } else { "" });
    match [Side::Left, Side::Right].map(|side| node.child(side)) {
        [None, None] => key,
        [left, right] => format!("({} {key} {})", shape(left), shape(right)),
    }
}
