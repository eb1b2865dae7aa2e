//! The B+tree under the public collections. [`crate::node`] defines the terms for its nodes.
//!
//! Readers follow child links and nothing else. Writers keep readers correct by one rule: **a node's range of
//! keys never changes**. A split or a merge builds new nodes and publishes them with one store, and the nodes
//! that they replace stay intact. So whichever node a reader stands on was in the tree at some moment of its
//! read, and leads to every key that was in the node's range then.

mod build;
mod cursor;
mod drain;
mod edit;
mod front;
mod outermost;
mod path;
mod replace;
mod reshape;
mod scan;
#[cfg(feature = "__test-hooks")]
mod validate;

use std::marker::PhantomData;
use std::{iter, ptr};

use crossbeam_utils::CachePadded;
use rp_ordered::note_write;
use urcu_core::sync::StripedCounter;
use urcu_core::sync::atomic::AtomicPtr;
use urcu_core::sync::atomic::Ordering::Relaxed;
use urcu_core::{Domain, Guard, RpPtr};

pub(crate) use drain::Drain;
pub(crate) use scan::Scan;

use crate::node::{Header, Held, Kind, Leaf, Link, Lock, Prefix};

/// The tree under a map or a set.
///
/// # Invariants
///
/// - **Ownership.** The tree owns the nodes that `root` leads to, each of which is reached by one path only.
/// - **Unlinking.** A node is taken out only by a writer that holds both the node's lock and the lock of the
///   link to it, which is the parent's lock or `root_lock`. The node is closed afterwards. `clear` instead
///   detaches the whole tree, and closes its nodes from the top down.
pub(crate) struct Tree<K, V, D: Domain> {
    root: AtomicPtr<Header>,
    /// Padded, so that writers do not take the root's cache line from the readers.
    writers: CachePadded<Writers>,
    /// Makes the tree invariant in `K` and `V`, and lets it cross threads only if both are `Send` and `Sync`.
    entries: PhantomData<RpPtr<(K, V), D>>,
}

struct Writers {
    /// The lock of the link to the root. It is never closed.
    root_lock: Lock,
    len: StripedCounter,
}

impl<K, V, D: Domain> Tree<K, V, D> {
    urcu_core::const_unless_loom! {
        pub(crate) const fn new() -> Self {
            Self {
                root: AtomicPtr::new(ptr::null_mut()),
                writers: CachePadded::new(Writers { root_lock: Lock::new(), len: StripedCounter::new() }),
                entries: PhantomData,
            }
        }
    }

    #[inline]
    fn root<'g>(&'g self, _guard: &'g Guard<D>) -> Link<'g, K, V> {
        // SAFETY: the guard keeps a read section open for `'g`, and the tree is borrowed as long.
        unsafe { Link::new(&self.root) }
    }

    fn lock_root(&self) -> Held<'_> {
        self.writers
            .root_lock
            .acquire()
            .expect("it is never closed")
    }

    pub(crate) fn len(&self) -> usize {
        // Only the root is ever empty.
        let has_entry = || {
            self.root(&D::start_read())
                .read()
                .is_some_and(|root| root.len() > 0)
        };
        self.writers.len.entries(has_entry)
    }

    /// Makes an empty leaf the root, if the tree has no node.
    #[cold]
    fn ensure_root(&self, guard: &Guard<D>) {
        let (root, _held) = (self.root(guard), self.lock_root());
        if root.read().is_none() {
            // SAFETY: the tree owns the new leaf from now on.
            unsafe { root.publish(Leaf::new(Prefix::default(), iter::empty()).node()) };
        }
    }

    /// Empties the tree with one store. A write may still land in an old node before that node is closed.
    /// Such a write had begun before the store, and counts as coming before the `clear`.
    fn retire_all(&self, guard: &Guard<D>)
    where
        K: Send + 'static,
        V: Send + 'static,
    {
        let held = self.lock_root();
        let mut unclosed = Vec::from_iter(self.root(guard).read());
        // Relaxed: null leads to nothing.
        self.root.store(ptr::null_mut(), Relaxed);
        drop(held);
        // SAFETY: there is no key to keep valid.
        unsafe { note_write(self, None) };

        while let Some(node) = unclosed.pop() {
            node.lock()
                .expect("its link is gone, so nobody else can take it out")
                .close();
            // SAFETY: the node is unlinked and closed, so what it owns can no longer change.
            unsafe {
                match node.kind() {
                    Kind::Inner(inner) => {
                        unclosed.extend(inner.children());
                        inner.separators().for_each(|key| key.retire(guard));
                    }
                    Kind::Leaf(leaf) => {
                        for entry in leaf.view().entries() {
                            entry.key_ref().retire(guard);
                            entry.value_ref().retire(guard);
                        }
                        self.writers.len.add(-(node.len() as isize));
                    }
                }
                node.retire(guard);
            }
        }
    }

    pub(crate) fn into_drain(mut self) -> Drain<K, V, D> {
        Drain::take_all(&mut self)
    }
}

impl<K, V, D: Domain> Drop for Tree<K, V, D> {
    fn drop(&mut self) {
        drop(Drain::take_all(self));
    }
}
