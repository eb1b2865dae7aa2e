//! Spilled entries: those that found no vacant slot in their group. Each lies in a *node* of its own, and a
//! group's nodes form a linked list, its *chain*.

use std::alloc::Layout;
use std::iter;
use std::mem::{ManuallyDrop, needs_drop};
use std::ptr::{self, NonNull};

use urcu_core::sync::atomic::AtomicU8;
use urcu_core::sync::atomic::Ordering::Relaxed;
use urcu_core::{Block, Domain, Guard, RpPtr, Shared, Unlinked};

use super::control::Forwarding;
use super::hash::KeyHash;
use super::pair::{Incoming, Pair};
use crate::prefetch::prefetch;

/// One spilled entry. Invariant: the node lies in a [`Block`] that has a node's layout.
pub(super) struct Node<K, V, D> {
    pub(super) pair: Pair<K, V>,
    pub(super) hash: KeyHash,
    /// The address of the pair from which a migration copied this one, or zero. That memory may since have
    /// been freed and used again.
    pub(super) origin: usize,
    /// The link does not change once the node has been unlinked.
    next: Link<K, V, D>,
    /// The node's [`Forwarding`]. It is set under the group's lock, and read only after the store that
    /// marks the group as migrated.
    forwarding: AtomicU8,
}

/// A link of a chain. Invariant: the pointer has no tag bits, and is the only live link to its node. The
/// links of a group that has migrated are not live: they keep their values, and in time dangle.
pub(super) type Link<K, V, D> = RpPtr<Node<K, V, D>, D>;

impl<K, V, D: Domain> Node<K, V, D> {
    /// The node is leaked unless it is linked.
    fn allocate<'g>(
        entry: Incoming<'_, K, V>,
        hash: KeyHash,
        origin: usize,
        next: Shared<'g, Self, D>,
    ) -> Shared<'g, Self, D> {
        let node: *mut Self = Block::new(Layout::new::<Self>()).into_raw().cast().as_ptr();
        // SAFETY: the block is new and has a node's layout. Each field is written before it is shared.
        unsafe {
            entry.move_to(&raw mut (*node).pair);
            (&raw mut (*node).hash).write(hash);
            (&raw mut (*node).origin).write(origin);
            (&raw mut (*node).next).write(RpPtr::new(next));
            (&raw mut (*node).forwarding).write(AtomicU8::new(Forwarding::Gone.into_byte()));
            Shared::from_raw(node)
        }
    }

    /// Starts loading the start of the entry, and the link to the next node.
    #[inline]
    pub(super) fn prefetch(&self) {
        prefetch(&self.pair);
        prefetch(&self.next);
    }

    pub(super) fn forwarding(&self) -> Forwarding {
        Forwarding::from_byte(self.forwarding.load(Relaxed))
    }

    pub(super) fn set_forwarding(&self, forwarding: Forwarding) {
        self.forwarding.store(forwarding.into_byte(), Relaxed);
    }
}

/// A node that new sections cannot reach, with its entry.
///
/// Invariant: nothing else drops the entry or frees the node. If open sections may still read the node,
/// whoever made this owner calls only [`retire`](Self::retire) or [`keep_value`](Self::keep_value).
pub(super) struct OwnedNode<K, V, D: Domain>(NonNull<Node<K, V, D>>);

// SAFETY: it owns the entry.
unsafe impl<K: Send, V: Send, D: Domain> Send for OwnedNode<K, V, D> {}

impl<K, V, D: Domain> OwnedNode<K, V, D> {
    /// Takes the first node off a chain.
    ///
    /// # Safety
    ///
    /// The caller owns the chain, which has no readers.
    pub(super) unsafe fn pop(head: &Link<K, V, D>) -> Option<Self> {
        // SAFETY: passed on from the caller.
        unsafe {
            let first = head.read_unguarded();
            head.rp_publish(first.get()?.next.read_unguarded());
            NonNull::new(first.as_ptr()).map(Self)
        }
    }

    pub(super) fn into_pair(self) -> Pair<K, V> {
        let node = ManuallyDrop::new(self);
        // SAFETY: by the invariant the entry and the node are ours. The block is freed after the read.
        unsafe {
            let _block = node.block();
            (&raw const (*node.0.as_ptr()).pair).read()
        }
    }

    /// # Safety
    ///
    /// This is called only once for a node, and the node is not used after the block has gone.
    unsafe fn block(&self) -> Block {
        // SAFETY: passed on from the caller; by the invariant of `Node`, the block has this layout.
        unsafe { Block::from_raw(self.0.cast(), Layout::new::<Node<K, V, D>>()) }
    }
}

impl<K: Send + 'static, V: Send + 'static, D: Domain> OwnedNode<K, V, D> {
    pub(super) fn retire(self, guard: &Guard<D>) {
        let node = ManuallyDrop::new(self);
        if !needs_drop::<Pair<K, V>>() {
            // SAFETY: by the invariant nothing else frees the node, and `self` is not used again.
            return unsafe { node.block() }.retire(guard);
        }
        let destroy = |node: *mut ()| drop(NonNull::new(node.cast()).map(Self));
        // SAFETY: no new section can reach the node, and the bounds let any thread drop it at any time.
        unsafe { guard.retire_with(node.0.as_ptr().cast(), destroy) };
    }

    pub(super) fn keep_value(self) -> Unlinked<V, D> {
        Unlinked::new(move || self.into_pair().into_value())
    }
}

impl<K, V, D: Domain> Drop for OwnedNode<K, V, D> {
    fn drop(&mut self) {
        // SAFETY: by the invariant the entry and the node are ours, and have no readers. The block is freed
        // last, even if the destructor panics.
        unsafe {
            let _block = self.block();
            (&raw mut (*self.0.as_ptr()).pair).drop_in_place();
        }
    }
}

/// Yields the nodes that a link leads to. Each link is loaded only when its node is asked for.
pub(super) struct Chain<'g, K, V, D: Domain> {
    pub(super) head: &'g Link<K, V, D>,
    pub(super) guard: &'g Guard<D>,
}

impl<'g, K, V, D: Domain> Iterator for Chain<'g, K, V, D> {
    type Item = &'g Node<K, V, D>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let node = self.head.rp_read(self.guard).get()?;
        self.head = &node.next;
        Some(node)
    }
}

/// The changes to a chain. They are out of line and their arguments fit in registers, so that the usual
/// write, which fills a slot, can keep its own state in registers too.
impl<'g, K: Send + 'static, V: Send + 'static, D: Domain> Chain<'g, K, V, D> {
    /// # Safety
    ///
    /// The caller has the group's lock.
    #[cold]
    pub(super) unsafe fn push(
        self,
        entry: Incoming<'_, K, V>,
        hash: KeyHash,
        origin: usize,
    ) -> &'g Node<K, V, D> {
        let node = Node::allocate(entry, hash, origin, self.head.rp_read(self.guard));
        self.head.rp_publish(node);
        node.get().expect("it is new")
    }

    /// Puts a new node in the place of `old`, which is in the chain, and retires `old`.
    ///
    /// # Safety
    ///
    /// The caller has the group's lock.
    #[cold]
    pub(super) unsafe fn replace(
        self,
        old: &'g Node<K, V, D>,
        entry: Incoming<'_, K, V>,
    ) -> &'g Node<K, V, D> {
        let guard = self.guard;
        let new = Node::allocate(entry, old.hash, 0, old.next.rp_read(guard));
        // SAFETY: passed on from the caller.
        unsafe { self.unlink(old, new) }.retire(guard);
        new.get().expect("it is new")
    }

    /// Takes out `old`, which is in the chain.
    ///
    /// # Safety
    ///
    /// The caller has the group's lock, and does not drop the result while the node may have readers.
    #[cold]
    pub(super) unsafe fn remove(self, old: &'g Node<K, V, D>) -> OwnedNode<K, V, D> {
        let rest = old.next.rp_read(self.guard);
        // SAFETY: passed on from the caller.
        unsafe { self.unlink(old, rest) }
    }

    /// Retires every node, and leaves the links as they are for the readers that are on them.
    ///
    /// # Safety
    ///
    /// The caller has just made the control word say that the group has migrated.
    #[cold]
    pub(super) unsafe fn retire_all(mut self) {
        let guard = self.guard;
        while let Some(node) = NonNull::new(self.head.rp_read(guard).as_ptr()) {
            self.next();
            // The migration has made the node ours.
            OwnedNode(node).retire(guard);
        }
    }

    /// # Safety
    ///
    /// As for [`remove`](Self::remove).
    unsafe fn unlink(
        mut self,
        old: &'g Node<K, V, D>,
        rest: Shared<'g, Node<K, V, D>, D>,
    ) -> OwnedNode<K, V, D> {
        let guard = self.guard;
        let mut links = iter::from_fn(|| Some((self.head, self.next()?)));
        let (link, _) = (links.find(|&(_, node)| ptr::eq(node, old))).expect("it is in the chain");
        // That was the only live link to the node, and the lock lets only us unlink it.
        OwnedNode(NonNull::new(link.swap(rest, guard).as_ptr()).expect("it led to the node"))
    }
}
