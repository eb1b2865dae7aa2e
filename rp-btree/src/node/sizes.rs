//! How wide nodes are, and when they split and merge.

/// The limits for one kind of node, in entries or in children.
#[derive(Clone, Copy)]
pub(crate) struct Sizes {
    pub(crate) max_len: usize,
    /// The most that a rebuild puts into one node, so that it has room to grow.
    pub(crate) rebuild_limit: usize,
    /// A node that has no more joins a sibling before it loses one.
    pub(crate) min_len: usize,
    /// The same at the tree's two edges, where sorted writes add and remove whole nodes.
    pub(crate) min_len_at_edge: usize,
}

/// Narrow nodes make a test of few keys split and merge at every level.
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

/// How full sorted input makes a leaf of boxed keys. Overwriting a key that separates two leaves moves their
/// boundary, which would split one of them if both were full.
pub(crate) const BOXED_KEYS_IN_NEW_LEAF: usize = if SMALL {
    LEAF.max_len
} else {
    LEAF.max_len - 1
};

/// The most levels of inner nodes. With nodes of full width, no memory holds a higher tree.
pub(crate) const MAX_HEIGHT: usize = 16;

// Both halves of two joined nodes can spare a child, even if the boundary is moved by one.
const _: () = assert!(INNER.max_len.is_power_of_two() && INNER.rebuild_limit / 2 > INNER.min_len);

impl Sizes {
    pub(crate) fn at_level(level: usize) -> Self {
        if level == 0 { LEAF } else { INNER }
    }
}
