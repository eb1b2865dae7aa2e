//! Howard's relativistic red-black tree, under the public collections.
//!
//! Readers follow child links and nothing else. A node's *range* is the keys that a search can reach it for.
//! Writers take turns, and keep readers correct by one rule: **a node whose range would shrink is copied**. A
//! reader that stands on a node can therefore still find, below that node, every key that it went there for.
//!
//! Every change is made in two stages. *Planning* only reads the tree, and makes the copies, which
//! runs the key's `Clone`. *Applying* runs no user code and cannot fail.

mod build;
mod cursor;
mod drain;
mod front;
mod insert;
mod lock;
mod node;
mod path;
mod remove;
mod repair;
mod rotate;
mod scan;
mod search;
#[cfg(feature = "__test-hooks")]
mod validate;

use crossbeam_utils::CachePadded;
use urcu_core::{Domain, Guard, RpPtr};

pub(crate) use drain::Drain;
use drain::OwnedSubtree;
use lock::Writers;
use node::{Link, Node, NodeRef, Side};
pub(crate) use scan::Scan;

/// The tree under a map or a set.
///
/// # Invariants
///
/// - **Locked changes.** Once the tree is shared, links change only under a [`lock::WriteLock`].
/// - **Ownership.** Between changes, each node that the root leads to is reached by one path only, and shares
///   its value with no other such node. The tree owns those nodes and their values.
pub(crate) struct Tree<K, V, D: Domain> {
    root: RpPtr<Node<K, V, D>, D>,
    /// Padded, so that taking the lock does not take the root's cache line from the readers.
    writers: CachePadded<Writers>,
}

impl<K, V, D: Domain> Tree<K, V, D> {
    urcu_core::const_unless_loom! {
        pub(crate) const fn new() -> Self {
            Self {
                root: RpPtr::null(),
                writers: CachePadded::new(Writers::new()),
            }
        }
    }

    #[inline]
    fn root<'g>(&'g self, _guard: &'g Guard<D>) -> Link<'g, K, V, D> {
        // SAFETY: the guard keeps a read section open for `'g`.
        unsafe { Link::from_root(&self.root) }
    }

    pub(crate) fn len(&self) -> usize {
        self.writers.len()
    }

    /// Stops or resumes the use of the writers' lock.
    ///
    /// # Safety
    ///
    /// While `single` is set, no write to the tree overlaps another or starts inside one.
    pub(crate) unsafe fn set_single_writer(&mut self, single: bool) {
        self.writers.single = single;
    }

    /// Takes all the nodes out of the tree. It does not reset the count of entries, so the tree must only be
    /// dropped afterwards.
    fn take_nodes(&mut self) -> OwnedSubtree<K, V, D> {
        // SAFETY: references into the tree borrow it, so there are none, and by **Ownership** the nodes are
        // ours. Nodes that are already retired may point at them, but no reader is left to follow those
        // links.
        unsafe { OwnedSubtree::from_root(std::mem::replace(&mut self.root, RpPtr::null())) }
    }

    pub(crate) fn into_drain(mut self) -> Drain<K, V, D> {
        Drain::new(self.take_nodes(), self.len())
    }
}

impl<K, V, D: Domain> Drop for Tree<K, V, D> {
    fn drop(&mut self) {
        drop(self.take_nodes());
    }
}
