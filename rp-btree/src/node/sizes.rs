//! How wide nodes are, and when they split and merge.

/// The limits for one kind of node, in entries or in children.
#[derive(Clone, Copy)]
pub(crate) struct Sizes {
    pub(crate) max_len: usize,
    /// The most that one node is meant to get when it is compacted or merged, so that it has room to grow.
    /// With more than this, a leaf is split instead, and two siblings stay two.
    pub(crate) rebuild_limit: usize,
    /// A node with no more than this is rebalanced with a sibling before it loses an entry or a child.
    pub(crate) min_len: usize,
    /// Takes the place of `min_len` at the tree's two edges, where writes in key order add and remove whole
    /// nodes.
    pub(crate) min_len_at_edge: usize,
}

/// Whether nodes are narrow, so that a test with few keys splits and merges nodes at every level.
const SMALL: bool = cfg!(any(loom, urcu_small_nodes));

pub(crate) const LEAF: Sizes = match SMALL {
    false => Sizes {
        max_len: 15,
        rebuild_limit: 12,
        min_len: 4,
        min_len_at_edge: 1,
    },
    true => Sizes {
        max_len: 3,
        rebuild_limit: 2,
        min_len: 1,
        min_len_at_edge: 1,
    },
};

pub(crate) const INNER: Sizes = match SMALL {
    false => Sizes {
        max_len: 32,
        rebuild_limit: 24,
        min_len: 8,
        min_len_at_edge: 2,
    },
    true => Sizes {
        max_len: 8,
        rebuild_limit: 6,
        min_len: 2,
        min_len_at_edge: 2,
    },
};

/// How many entries a leaf of boxed keys gets when a tree is built from sorted input. One slot is left free,
/// because overwriting a key that separates two leaves moves their boundary, which would split one of them if
/// both were full.
pub(crate) const BOXED_KEYS_IN_NEW_LEAF: usize = if SMALL {
    LEAF.max_len
} else {
    LEAF.max_len - 1
};

/// The most levels of inner nodes. With nodes of full width, a higher tree would not fit in any memory.
pub(crate) const MAX_HEIGHT: usize = 16;

// When two siblings share out their children evenly, each must be able to lose a child, even if the boundary
// is moved by one.
const _: () = assert!(INNER.max_len.is_power_of_two() && INNER.rebuild_limit / 2 > INNER.min_len);

impl Sizes {
    pub(crate) fn at_level(level: usize) -> Self {
        if level == 0 { LEAF } else { INNER }
    }
}
