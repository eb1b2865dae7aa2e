//! Allocating and freeing nodes. A node whose key has trailing bytes is allocated as a [`Block`], and any
//! other by `Shared::new`.

use std::alloc::Layout;
use std::marker::PhantomData;
use std::mem::needs_drop;
use std::ptr::NonNull;

use urcu_core::sync::atomic::AtomicPtr;
use urcu_core::{Block, Domain, Guard, RpPtr, Shared, Unlinked};

use super::{Node, NodeRef};
use crate::key::{KeyArg, KeyRepr, RetirableKey};

impl<K: KeyRepr + ?Sized, V, D> Node<K, V, D> {
    #[inline]
    fn layout_with(bytes: &[u8]) -> Layout {
        let whole = Layout::new::<Self>().extend(Layout::for_value(bytes));
        whole.expect("capacity overflow").0
    }
}

/// A key that is about to be put in a node. For a name, making this allocates the node's memory and copies
/// the bytes, so that no bucket is locked during that work.
///
/// Invariant: `block` is `Some` exactly if `K::HAS_TRAILING_BYTES`. The block has the layout of this key's
/// node, and already holds the trailing bytes.
pub(in crate::cross_link) struct PendingKey<K: KeyRepr + ?Sized, V, D, G> {
    key: G,
    block: Option<Block>,
    node: PhantomData<Node<K, V, D>>,
}

impl<K: KeyRepr + ?Sized, V, D: Domain, G: KeyArg<K>> PendingKey<K, V, D, G> {
    #[inline]
    pub(in crate::cross_link) fn new(key: G) -> Self {
        let block = K::HAS_TRAILING_BYTES.then(|| {
            let bytes = K::trailing_bytes(key.as_key());
            let block = Block::new(Node::<K, V, D>::layout_with(bytes));
            // SAFETY: the block is new, and its layout is that of a node followed by these bytes.
            unsafe {
                let room = block.as_ptr().add(size_of::<Node<K, V, D>>());
                room.copy_from_nonoverlapping(NonNull::from(bytes).cast(), bytes.len());
            }
            block
        });
        let node = PhantomData;
        Self { key, block, node }
    }

    #[inline]
    pub(in crate::cross_link) fn key(&self) -> &K {
        self.key.as_key()
    }

    #[inline]
    pub(in crate::cross_link) fn into_key(self) -> G {
        self.key
    }

    #[inline]
    pub(super) fn into_node<'g>(
        self,
        hash_word: *mut (),
        value: V,
        next: Option<NodeRef<'g, K, V, D>>,
        guard: &'g Guard<D>,
    ) -> NodeRef<'g, K, V, D> {
        let node = Node {
            hash_word: AtomicPtr::new(hash_word),
            next: RpPtr::new(NodeRef::to_shared(next)),
            key: self.key.into_fixed(),
            value,
        };
        let address = match self.block.filter(|_| K::HAS_TRAILING_BYTES) {
            Some(block) => {
                let address = block.into_raw().cast();
                // SAFETY: by the type's invariant the block starts with room for a node.
                unsafe { address.write(node) };
                address.as_ptr()
            }
            None => Shared::new(node, guard).as_ptr(),
        };
        // SAFETY: it is a new node, so not null.
        unsafe { NodeRef::from_raw(address).unwrap_unchecked() }
    }
}

impl<K: KeyRepr + ?Sized, V, D: Domain> NodeRef<'_, K, V, D> {
    /// # Safety
    ///
    /// The caller has unlinked the node, and disposes of it only once.
    #[inline]
    pub(crate) unsafe fn retire(self, guard: &Guard<D>)
    where
        K: RetirableKey,
        V: Send + Sync + 'static,
    {
        // SAFETY: by `NodeRef`'s invariant the node came from `PendingKey::into_node`, and each branch frees
        // it in the way that it was allocated there. Only one caller unlinks it, and the bounds let another
        // thread drop it.
        unsafe {
            if !K::HAS_TRAILING_BYTES {
                Self::to_shared(Some(self)).retire(guard);
            } else if needs_drop::<Node<K, V, D>>() {
                let free = |node: *mut ()| Self::from_raw(node.cast()).unwrap_unchecked().free();
                guard.retire_with(self.as_ptr().cast(), free);
            } else {
                self.into_block().retire(guard);
            }
        }
    }

    /// Like [`retire`](Self::retire), but the caller gets the value after the grace period.
    ///
    /// # Safety
    ///
    /// As for [`retire`](Self::retire).
    pub(in crate::cross_link) unsafe fn into_unlinked(self) -> Unlinked<V, D>
    where
        K: RetirableKey,
        V: Send + Sync + 'static,
    {
        let link = RpPtr::new(Self::to_shared(Some(self)));
        // SAFETY: after a grace period the node is ours alone, and it is not null.
        Unlinked::new(move || unsafe {
            let node = NodeRef::from_raw(link.read_unguarded().into_raw());
            node.unwrap_unchecked().into_pair().1
        })
    }

    /// # Safety
    ///
    /// The node has not been retired, and nothing uses it again.
    pub(in crate::cross_link) unsafe fn into_pair(self) -> (K::OwnedKey, V) {
        // SAFETY: the node is freed as it was allocated, as in `retire`, and the caller vouches that it is
        // ours. The key's two parts belong together by `Node`'s **whole key** invariant, and `_block` keeps
        // the trailing bytes allocated until they have been copied.
        unsafe {
            let (_block, bytes, node) = if K::HAS_TRAILING_BYTES {
                (Some(self.into_block()), self.key_bytes(), self.0.read())
            } else {
                (None, &[][..], Self::to_shared(Some(self)).into_inner())
            };
            (K::owned_from_parts(node.key, bytes), node.value)
        }
    }

    /// Drops the node in place, and frees its memory even if a destructor panics.
    ///
    /// # Safety
    ///
    /// As for [`into_pair`](Self::into_pair), or else the node's grace period has passed.
    pub(in crate::cross_link) unsafe fn free(self) {
        // SAFETY: the node is freed as it was allocated, as in `retire`, and the caller vouches that it is
        // ours.
        unsafe {
            if K::HAS_TRAILING_BYTES {
                let _block = self.into_block();
                self.0.drop_in_place();
            } else {
                Self::to_shared(Some(self)).free();
            }
        }
    }

    /// # Safety
    ///
    /// `K` has trailing bytes, and the contract of [`Block::from_raw`] holds for the node.
    #[inline]
    unsafe fn into_block(self) -> Block {
        let layout = Node::<K, V, D>::layout_with(self.key_bytes());
        // SAFETY: `PendingKey::new` made the block with this layout; the caller vouches for the rest.
        unsafe { Block::from_raw(self.0.cast(), layout) }
    }
}
