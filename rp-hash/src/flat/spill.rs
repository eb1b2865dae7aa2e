//! The node of an entry that found no slot.

use std::alloc::Layout;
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

impl<K: Copy, V: Copy> Pair<K, V> {
    /// Copies from memory to memory, so that a large entry never passes over the stack.
    ///
    /// # Safety
    ///
    /// `pair` is valid to write, and nothing else uses it meanwhile.
    #[inline]
    pub(super) unsafe fn fill(pair: *mut Self, key: &K, value: &V) {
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
    /// It has no tag, and does not change once the node has been unlinked.
    pub(super) next: RpPtr<Self, D>,
    /// The address of the entry from which a migration copied this one, or zero.
    pub(super) origin: usize,
    /// Set under the group's lock, and read only after the store that says that it has migrated.
    fate: AtomicU8,
}

/// What a link to a node holds.
pub(super) type Link<'g, K, V, D> = Shared<'g, Node<K, V, D>, D>;

impl<K, V, D: Domain> Node<K, V, D> {
    /// The node is leaked unless it is linked, retired or freed.
    pub(super) fn allocate<'g>(
        (key, value): (&K, &V),
        hash: KeyHash,
        origin: usize,
        next: Link<'g, K, V, D>,
    ) -> Link<'g, K, V, D>
    where
        K: Copy,
        V: Copy,
    {
        let node: *mut Self = Block::new(Layout::new::<Self>()).into_raw().cast().as_ptr();
        // SAFETY: the block is new and has a node's layout. Each field is written before it is shared.
        unsafe {
            Pair::fill(&raw mut (*node).pair, key, value);
            (&raw mut (*node).hash).write(hash);
            (&raw mut (*node).next).write(RpPtr::new(next));
            (&raw mut (*node).origin).write(origin);
            (&raw mut (*node).fate).write(AtomicU8::new(Fate::Gone.into_byte()));
            Shared::from_raw(node)
        }
    }

    /// The nodes that `head` leads to. Each link is loaded only when its node is asked for.
    #[inline]
    pub(super) fn chain<'g>(
        mut head: &'g RpPtr<Self, D>,
        guard: &'g Guard<D>,
    ) -> impl Iterator<Item = &'g Self> + use<'g, K, V, D> {
        std::iter::from_fn(move || {
            let node = head.rp_read(guard).get()?;
            head = &node.next;
            Some(node)
        })
    }

    pub(super) fn fate(&self) -> Fate {
        Fate::from_byte(self.fate.load(Relaxed))
    }

    pub(super) fn set_fate(&self, fate: Fate) {
        self.fate.store(fate.into_byte(), Relaxed);
    }

    /// # Safety
    ///
    /// `node` is not null, and meets the contract of [`Block::from_raw`].
    pub(super) unsafe fn into_block(node: Link<'_, K, V, D>) -> Block {
        // SAFETY: passed on from the caller; the layout is the type's invariant.
        unsafe {
            let start = NonNull::new_unchecked(node.as_ptr());
            Block::from_raw(start.cast(), Layout::new::<Self>())
        }
    }
}
