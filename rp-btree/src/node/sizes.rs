//! How wide nodes are, and when they split and merge.

/// The limits for one kind of node, in entries or in children.
#[derive(Clone, Copy)]
pub(crate) struct Sizes {
    pub(crate) most: usize,
    /// The most that a rebuild puts into one node, so that it has room to grow.
    pub(crate) roomy: usize,
    /// A node that has no more joins a sibling before it loses one.
    pub(crate) least: usize,
    /// The same at the tree's two edges, where sorted writes add and remove whole nodes.
    pub(crate) least_at_edge: usize,
}

/// Narrow nodes make a test of few keys split and merge at every level.
const SMALL: bool = cfg!(any(loom, urcu_small_nodes));

pub(crate) const LEAF: Sizes = match SMALL {
    false => Sizes {
        most: 15,
        roomy: 12,
        least: 4,
        least_at_edge: 1,
    },
    true => Sizes {
        most: 3,
        roomy: 2,
        least: 1,
        least_at_edge: 1,
    },
};

pub(crate) const INNER: Sizes = match SMALL {
    false => Sizes {
        most: 32,
        roomy: 24,
        least: 8,
        least_at_edge: 2,
    },
    true => Sizes {
        most: 8,
        roomy: 6,
        least: 2,
        least_at_edge: 2,
    },
};

/// How full sorted input makes a leaf of boxed keys. Overwriting a key that separates two leaves moves their
/// boundary, which would split one of them if both were full.
pub(crate) const BOXED_KEYS_IN_NEW_LEAF: usize = if SMALL { LEAF.most } else { LEAF.most - 1 };

/// The most levels of inner nodes. With nodes of full width, no memory holds a higher tree.
pub(crate) const MAX_HEIGHT: usize = 16;

// Both halves of two joined nodes can spare a child, even if the boundary is moved by one.
const _: () = assert!(INNER.most.is_power_of_two() && INNER.roomy / 2 > INNER.least);

impl Sizes {
    pub(crate) fn at_level(level: usize) -> Self {
        if level == 0 { LEAF } else { INNER }
    }
}
