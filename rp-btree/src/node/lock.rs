//! A node's lock, which also says whether the node has left the tree.

use std::mem::ManuallyDrop;

use urcu_core::sync::Backoff;
use urcu_core::sync::atomic::AtomicU8;
use urcu_core::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::Node;

const FREE: u8 = 0;
const HELD: u8 = 1;
/// For good: the node never changes again.
const CLOSED: u8 = 2;

/// It is held for a few stores or for one rebuild, and never while the user's code runs, so waiters
/// poll. Leaves are locked before their parents, and siblings from left to right.
pub(crate) struct Lock(AtomicU8);

/// Proof that nobody else changes the node, or takes it out of the tree.
pub(crate) struct Held<'g>(&'g Lock);

impl Lock {
    urcu_core::const_unless_loom! {
        pub(crate) const fn new() -> Self {
            Self(AtomicU8::new(FREE))
        }
    }

    /// `None` if it is closed. Either way it is Acquire, and pairs with the stores that end a hold.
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

/// A node that is not closed, and its own lock.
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

    /// Turns away all later writers.
    pub(crate) fn close(self) -> Node<'g, K, V> {
        ManuallyDrop::new(self.held).0.0.store(CLOSED, Release);
        self.node
    }
}
