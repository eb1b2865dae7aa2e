//! Building a tree from sorted entries, in linear time and with no comparison.

use std::ops::Range;

use urcu_core::Domain;
use urcu_core::sync::atomic::Ordering::Relaxed;

use super::Tree;
use crate::node::sizes::{BOXED_KEYS_IN_NEW_LEAF, INNER, LEAF};
use crate::node::{Inner, Leaf, Prefix, is_inline};

impl<K, V, D: Domain> Tree<K, V, D> {
    /// A tree of `entries`, whose keys ascend strictly.
    pub(super) fn build(entries: Vec<(K, V)>) -> Self {
        let (tree, len) = (Self::new(), entries.len());
        let mut entries = entries.into_iter();
        let leaves = Vec::from_iter(even_parts(len, leaf_len::<K>()).map(|part| {
            let bound = |index| entries.as_slice().get(index).map(|(key, _)| key);
            let prefix = Prefix::between([bound(0).filter(|_| part.start > 0), bound(part.len())]);
            Leaf::new(prefix, entries.by_ref().take(part.len()))
        }));
        let first_keys = leaves
            .iter()
            .skip(1)
            .map(|leaf| leaf.view().entry(0).key_ref());
        // SAFETY: each of these keys is owned by its leaf.
        let mut separators = Vec::from_iter(first_keys.map(|key| unsafe { key.add_owner() }));
        let mut nodes = Vec::from_iter(leaves.into_iter().map(Leaf::node));
        while nodes.len() > 1 {
            let parent = |part: Range<usize>| {
                let bound = |child: usize| Some(separators.get(child.checked_sub(1)?)?.get());
                let prefix = Prefix::between([part.start, part.end].map(bound));
                Inner::new(prefix, &separators[part.start..part.end - 1], &nodes[part]).node()
            };
            let boundaries = even_parts(nodes.len(), INNER.max_len)
                .skip(1)
                .map(|part| separators[part.start - 1]);
            (separators, nodes) = (
                boundaries.collect(),
                even_parts(nodes.len(), INNER.max_len).map(parent).collect(),
            );
        }
        if let Some(&root) = nodes.first() {
            // Relaxed: nobody else has the tree yet.
            tree.root.store(root.into_raw().as_ptr(), Relaxed);
            tree.writers.len.add(len as isize);
        }
        tree
    }
}

/// The most entries for one leaf.
fn leaf_len<K>() -> usize {
    match is_inline::<K>() {
        true => LEAF.max_len,
        false => BOXED_KEYS_IN_NEW_LEAF,
    }
}

/// Divides `0..len` evenly into as few parts as possible, with at most `max_len` in each.
fn even_parts(len: usize, max_len: usize) -> impl Iterator<Item = Range<usize>> {
    let parts = len.div_ceil(max_len);
    let start = move |part: usize| part * (len / parts) + part.min(len % parts);
    (0..parts).map(move |part| start(part)..start(part + 1))
}
