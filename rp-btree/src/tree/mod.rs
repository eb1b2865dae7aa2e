//! A B+tree that readers walk freely.
//!
//! Readers follow child links and nothing else. Writers keep them right by one rule: **a node's range
//! of keys never changes**. A split or a merge builds new nodes and publishes them with one store, and
//! the nodes that they replace stay intact. So whichever node a reader stands on was in the tree at
//! some moment of its read, and leads to every key that was in its range then.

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

/// # Invariants
///
/// The tree owns the nodes that `root` leads to, each of which is reached by one way only. A node is
/// taken out only by whoever holds both its lock and that of the link to it, and is closed afterwards;
/// `clear` closes a whole detached tree from the top down.
pub(crate) struct Tree<K, V, D: Domain> {
    root: AtomicPtr<Header>,
    /// Padded, so that writers do not take the root's cache line from the readers.
    writers: CachePadded<Writers>,
    /// Makes it invariant, and lets it cross threads only if keys and values are `Send` and `Sync`.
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

    /// Gives a tree that has no node an empty leaf.
    #[cold]
    fn ensure_root(&self, guard: &Guard<D>) {
        let (root, _held) = (self.root(guard), self.lock_root());
        if root.read().is_none() {
            // SAFETY: the tree owns it from now on.
            unsafe { root.publish(Leaf::new(Prefix::default(), iter::empty()).node()) };
        }
    }

    /// Empties the tree with one store. A write that lands in the old nodes before they are closed had
    /// begun by then, and counts as coming first.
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
            // SAFETY: the node is unlinked and closed, so it has the holds that it has now for good.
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
