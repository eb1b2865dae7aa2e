//! The entries of a group that found no slot, in a chain of nodes.

use std::alloc::Layout;
use std::iter;
use std::ptr::{self, NonNull};

use urcu_core::sync::atomic::AtomicU8;
use urcu_core::sync::atomic::Ordering::Relaxed;
use urcu_core::{Block, Domain, Guard, RpPtr, Shared};

use super::control::Fate;
use super::hash::KeyHash;

/// An entry as it lies in a slot or a node.
pub(super) struct Pair<K, V> {
    pub(super) key: K,
    pub(super) value: V,
}

impl<K, V> Pair<K, V> {
    /// Within one section it tells the entry from every other, unless entries have no size.
    #[inline]
    pub(super) fn address(&self) -> usize {
        ptr::from_ref(self).addr()
    }

    /// Copies from memory to memory, so that a large entry never passes over the stack.
    ///
    /// # Safety
    ///
    /// `pair` is valid to write, and nothing else uses it meanwhile.
    #[inline]
    pub(super) unsafe fn fill(pair: *mut Self, (key, value): (&K, &V))
    where
        K: Copy,
        V: Copy,
    {
        // SAFETY: passed on from the caller.
        unsafe {
            ptr::copy_nonoverlapping(key, &raw mut (*pair).key, 1);
            ptr::copy_nonoverlapping(value, &raw mut (*pair).value, 1);
        }
    }
}

/// Invariant: it lies in a [`Block`] of its own layout, and its pair needs no drop.
pub(super) struct Node<K, V, D> {
    pub(super) pair: Pair<K, V>,
    pub(super) hash: KeyHash,
    /// The address of the pair from which a migration copied this one, or zero.
    pub(super) origin: usize,
    /// It does not change once the node has been unlinked.
    next: Link<K, V, D>,
    /// Set under the group's lock, and read only after the store that says that it has migrated.
    fate: AtomicU8,
}

/// Invariant: it has no tag, and is the only live link to its node.
pub(super) type Link<K, V, D> = RpPtr<Node<K, V, D>, D>;

impl<K, V, D: Domain> Node<K, V, D> {
    /// The node is leaked unless it is linked.
    fn allocate<'g>(
        entry: (&K, &V),
        hash: KeyHash,
        origin: usize,
        next: Shared<'g, Self, D>,
    ) -> Shared<'g, Self, D>
    where
        K: Copy,
        V: Copy,
    {
        let node: *mut Self = Block::new(Layout::new::<Self>()).into_raw().cast().as_ptr();
        // SAFETY: the block is new and has a node's layout. Each field is written before it is shared.
        unsafe {
            Pair::fill(&raw mut (*node).pair, entry);
            (&raw mut (*node).hash).write(hash);
            (&raw mut (*node).origin).write(origin);
            (&raw mut (*node).next).write(RpPtr::new(next));
            (&raw mut (*node).fate).write(AtomicU8::new(Fate::Gone.into_byte()));
            Shared::from_raw(node)
        }
    }

    /// # Safety
    ///
    /// `node` is not null, and meets the contract of [`Block::from_raw`].
    unsafe fn into_block(node: Shared<'_, Self, D>) -> Block {
        // SAFETY: passed on from the caller; the layout is the type's invariant.
        unsafe {
            let start = NonNull::new_unchecked(node.as_ptr());
            Block::from_raw(start.cast(), Layout::new::<Self>())
        }
    }

    /// # Safety
    ///
    /// Nothing uses the chain again.
    pub(super) unsafe fn free_all(head: &Link<K, V, D>) {
        // SAFETY: the nodes are ours, and each is freed after its last use.
        unsafe {
            let mut link = head.read_unguarded();
            while let Some(node) = link.get() {
                let next = node.next.read_unguarded();
                drop(Self::into_block(link));
                link = next;
            }
        }
    }

    pub(super) fn fate(&self) -> Fate {
        Fate::from_byte(self.fate.load(Relaxed))
    }

    pub(super) fn set_fate(&self, fate: Fate) {
        self.fate.store(fate.into_byte(), Relaxed);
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

/// The changes. They are out of line, and take no more than fits in registers, so that a write to a
/// slot keeps its state there too.
impl<'g, K: Copy, V: Copy, D: Domain> Chain<'g, K, V, D> {
    /// # Safety
    ///
    /// The caller has the group's lock.
    #[cold]
    pub(super) unsafe fn push(
        self,
        entry: (&K, &V),
        hash: KeyHash,
        origin: usize,
    ) -> &'g Pair<K, V> {
        let node = Node::allocate(entry, hash, origin, self.head.rp_read(self.guard));
        self.head.rp_publish(node);
        &node.get().expect("it is new").pair
    }

    /// Gives the entry at `address` a successor in the same place, unless it has gone.
    ///
    /// # Safety
    ///
    /// The caller has the group's lock.
    #[cold]
    pub(super) unsafe fn replace(self, address: usize, entry: (&K, &V)) -> Option<&'g Pair<K, V>> {
        let (guard, (link, old)) = (self.guard, self.link_to(address)?);
        let new = Node::allocate(entry, old.hash, 0, old.next.rp_read(guard));
        // SAFETY: that was the only live link to it, and the lock lets only us unlink it.
        unsafe { Node::into_block(link.swap(new, guard)) }.retire(guard);
        new.get().map(|node| &node.pair)
    }

    /// Returns false if the entry at `address` has already gone.
    ///
    /// # Safety
    ///
    /// The caller has the group's lock.
    #[cold]
    pub(super) unsafe fn remove(self, address: usize) -> bool {
        let (guard, Some((link, old))) = (self.guard, self.link_to(address)) else {
            return false;
        };
        // SAFETY: that was the only live link to it, and the lock lets only us unlink it.
        unsafe { Node::into_block(link.swap(old.next.rp_read(guard), guard)) }.retire(guard);
        true
    }

    #[expect(clippy::type_complexity, reason = "a link and its node")]
    fn link_to(mut self, address: usize) -> Option<(&'g Link<K, V, D>, &'g Node<K, V, D>)> {
        iter::from_fn(|| Some((self.head, self.next()?)))
            .find(|(_, node)| node.pair.address() == address)
    }
}
