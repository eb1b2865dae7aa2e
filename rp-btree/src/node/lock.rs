//! A node's lock, which also says whether the node has left the tree.

use std::mem::ManuallyDrop;

use urcu_core::sync::Backoff;
use urcu_core::sync::atomic::AtomicU8;
use urcu_core::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::Node;

const FREE: u8 = 0;
const HELD: u8 = 1;
/// The node has left the tree, and never changes again.
const CLOSED: u8 = 2;

/// A spin lock. It is held for a few stores or for one rebuild, and never while the user's code runs. To
/// avoid deadlock, leaves are locked before their parents, and siblings from left to right.
pub(crate) struct Lock(AtomicU8);

/// Proof that nobody else changes the node, or takes it out of the tree.
pub(crate) struct Held<'g>(&'g Lock);

impl Lock {
    urcu_core::const_unless_loom! {
        pub(crate) const fn new() -> Self {
            Self(AtomicU8::new(FREE))
        }
    }

    /// `None` if the lock is closed. Either way this is Acquire, and pairs with the Release in `Held::drop`
    /// or [`Locked::close`].
    #[inline]
    pub(crate) fn acquire(&self) -> Option<Held<'_>> {
        loop {
            match self.0.compare_exchange(FREE, HELD, Acquire, Acquire) {
                Ok(_) => return Some(Held(self)),
                Err(CLOSED) => return None,
                Err(_) => self.wait(),
            }
        }
    }

    #[cold]
    fn wait(&self) {
        let mut backoff = Backoff::new();
        while self.0.load(Relaxed) == HELD {
            backoff.wait();
        }
    }
}

impl Drop for Held<'_> {
    #[inline]
    fn drop(&mut self) {
        self.0.0.store(FREE, Release);
    }
}

/// A node that is not closed, together with the proof that we hold its lock.
pub(crate) struct Locked<'g, K, V> {
    node: Node<'g, K, V>,
    held: Held<'g>,
}

impl<'g, K, V> Locked<'g, K, V> {
    #[inline]
    pub(super) fn new(node: Node<'g, K, V>, held: Held<'g>) -> Self {
        Self { node, held }
    }

    pub(crate) fn node(&self) -> Node<'g, K, V> {
        self.node
    }

    pub(crate) fn into_held(self) -> Held<'g> {
        self.held
    }

    /// Ends the lock for good, so that every later attempt to take it fails.
    pub(crate) fn close(self) -> Node<'g, K, V> {
        ManuallyDrop::new(self.held).0.0.store(CLOSED, Release);
        self.node
    }
}
