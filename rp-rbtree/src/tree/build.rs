//! Building a balanced tree from sorted entries, in linear time and with no comparison.
//!
//! An allocator mostly hands out neighbouring addresses, so the order of allocation is the layout.
//! Nodes are made in van Emde Boas order: first the upper half of the levels, then each subtree below that
//! half, and each of those parts in the same way. A descent then stays within few cache lines and few pages.

use std::ops::Range;

use urcu_core::{Domain, Guard};

use super::Tree;
use super::node::{Colour, Link, NodeRef, Side};

/// A subtree that has yet to be built.
struct UnbuiltSubtree<'g, K, V, D> {
    link: Link<'g, K, V, D>,
    /// The indices of its entries in the input. Never empty.
    entries: Range<usize>,
    depth: u32,
}

struct Builder<'g, K, V, D: Domain> {
    entries: Vec<Option<(K, V)>>,
    /// The depth whose nodes are red. Halving the entries fills every level but the last, so making an
    /// incomplete last level red gives all paths the same black height.
    red_depth: u32,
    guard: &'g Guard<D>,
}

impl<K, V, D: Domain> Tree<K, V, D> {
    /// A tree of `entries`, whose keys ascend strictly.
    pub(super) fn build(entries: Vec<(K, V)>) -> Self {
        let tree = Self::new();
        let len = entries.len();
        if len > 0 {
            let guard = D::start_read();
            let mut builder = Builder {
                entries: entries.into_iter().map(Some).collect(),
                red_depth: (len + 1).ilog2(),
                guard: &guard,
            };
            let whole = UnbuiltSubtree {
                link: tree.root(&guard),
                entries: 0..len,
                depth: 0,
            };
            builder.build(whole, len.ilog2() + 1, &mut Vec::new());
            tree.writers.lock().set_len(len);
        }
        tree
    }
}

impl<'g, K, V, D: Domain> Builder<'g, K, V, D> {
    /// Builds the top `levels` of a subtree, and adds the unbuilt subtrees under those levels to `below`.
    fn build(
        &mut self,
        subtree: UnbuiltSubtree<'g, K, V, D>,
        levels: u32,
        below: &mut Vec<UnbuiltSubtree<'g, K, V, D>>,
    ) {
        if levels == 1 {
            return self.build_root(subtree, below);
        }
        let mut halfway = Vec::new();
        self.build(subtree, levels / 2, &mut halfway);
        for subtree in halfway {
            self.build(subtree, levels - levels / 2, below);
        }
    }

    /// Builds the root of a subtree from its middle entry, and adds the root's unbuilt subtrees to `below`.
    fn build_root(
        &mut self,
        subtree: UnbuiltSubtree<'g, K, V, D>,
        below: &mut Vec<UnbuiltSubtree<'g, K, V, D>>,
    ) {
        let Range { start, end } = subtree.entries;
        let middle = start.midpoint(end);
        let (key, value) = self.entries[middle].take().expect("each is placed once");
        let colour = if subtree.depth == self.red_depth {
            Colour::Red
        } else {
            Colour::Black
        };
        let node = NodeRef::new(key, value, colour, self.guard);
        subtree.link.publish(Some(node));
        for (side, entries) in [(Side::Left, start..middle), (Side::Right, middle + 1..end)] {
            if !entries.is_empty() {
                below.push(UnbuiltSubtree {
                    link: node.link(side),
                    entries,
                    depth: subtree.depth + 1,
                });
            }
        }
    }
}
