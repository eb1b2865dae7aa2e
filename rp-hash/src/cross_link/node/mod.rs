//! The nodes of a chain, each of which holds one entry.
//!
//! A node normally stores its key's hash. The exception is a *stand-in*: the copy that a
//! [move](super::move_key) makes, which for a moment points at one or two [`Originals`] instead, and
//! represents their entries. The *flip* is the store that turns a stand-in into an ordinary node.

mod memory;
mod originals;

use std::hint::select_unpredictable;
use std::marker::PhantomData;
use std::mem::offset_of;
use std::ptr::{self, NonNull};
use std::slice;

use urcu_core::sync::atomic::AtomicPtr;
use urcu_core::sync::atomic::Ordering::{Acquire, Release};
use urcu_core::{Domain, Guard, RpPtr, Shared};

pub(super) use self::memory::PendingKey;
pub(super) use self::originals::Originals;
use super::hash::KeyHash;
use crate::key::{KeyArg, KeyRepr};
use crate::prefetch::{prefetch, prefetch_if, prefetch_span_if, prefetch_to_write};
use crate::table::Entry;

/// One entry, and the link to the next node of its chain.
///
/// # Invariants
///
/// - **Whole key.** `key` is the fixed part of a key, and that key's trailing bytes follow the node in its
///   allocation. The key and `value` never change.
/// - **Plain link.** `next` has no tag, and never changes once the node is unlinked.
/// - **Hash or originals.** `hash_word` is the key's hash, except in a stand-in. There it is the word of an
///   [`Originals`], which are retired only after the flip.
#[repr(C, align(8))]
pub(super) struct Node<K: KeyRepr + ?Sized, V, D> {
    hash_word: AtomicPtr<()>,
    next: RpPtr<Self, D>,
    key: K::Fixed,
    value: V,
}

impl<K: KeyRepr + ?Sized, V, D> Node<K, V, D> {
    #[inline(always)]
    fn prefetch(address: *const Self) {
        prefetch(address);
        prefetch(address.wrapping_byte_add(size_of::<Self>().min(64) - 1));
    }

    /// Prefetches the node at `address` if `is_wanted`, along with the trailing bytes that it would have if
    /// `key` were its key.
    #[inline(always)]
    pub(super) fn prefetch_if<Q: ?Sized>(is_wanted: bool, address: *const Self, key: &Q) {
        if K::HAS_TRAILING_BYTES {
            let len = size_of::<Self>() + size_of_val(key);
            prefetch_span_if(is_wanted, address.cast(), len);
        } else {
            prefetch_if(is_wanted, address);
        }
    }
}

/// A reference to a node. Invariant: the node came from `PendingKey::into_node` and stays valid for `'g`, and
/// the pointer has no tag.
pub(crate) struct NodeRef<'g, K: KeyRepr + ?Sized, V, D>(
    NonNull<Node<K, V, D>>,
    PhantomData<&'g Node<K, V, D>>,
);

impl<'g, K: KeyRepr + ?Sized, V, D: Domain> NodeRef<'g, K, V, D> {
    /// Allocates a node that is not yet in any chain.
    #[inline]
    pub(super) fn new(
        hash: KeyHash,
        key: PendingKey<K, V, D, impl KeyArg<K>>,
        value: V,
        next: Option<Self>,
        guard: &'g Guard<D>,
    ) -> Self {
        let hash_word = ptr::without_provenance_mut(hash.word());
        key.into_node(hash_word, value, next, guard)
    }

    /// Allocates a node that holds `key`, but stands in for `originals` until it is [flipped](Self::flip).
    #[inline]
    pub(super) fn stand_in(
        originals: Originals<'g, K, V, D>,
        key: PendingKey<K, V, D, impl KeyArg<K>>,
        value: V,
        guard: &'g Guard<D>,
    ) -> Self {
        key.into_node(originals.word(), value, None, guard)
    }

    /// # Safety
    ///
    /// `node` is null or meets the type's invariant.
    #[inline]
    pub(super) unsafe fn from_raw(node: *mut Node<K, V, D>) -> Option<Self> {
        NonNull::new(node).map(|node| Self(node, PhantomData))
    }

    #[inline]
    pub(super) fn as_ptr(self) -> *mut Node<K, V, D> {
        self.0.as_ptr()
    }

    /// The node's address, for a caller whose type does not name the domain.
    #[inline]
    pub(crate) fn erase(self) -> NonNull<()> {
        self.0.cast()
    }

    /// # Safety
    ///
    /// `node` came from [`erase`](Self::erase) on this type, and is valid for `'g`.
    #[inline]
    pub(crate) unsafe fn from_erased(node: NonNull<()>) -> Self {
        Self(node.cast(), PhantomData)
    }

    #[inline]
    fn to_shared(node: Option<Self>) -> Shared<'g, Node<K, V, D>, D> {
        // SAFETY: by the type's invariant; a node is unlinked before it is retired.
        unsafe { Shared::from_raw(node.map_or(ptr::null_mut(), Self::as_ptr)) }
    }

    #[inline]
    fn get(self) -> &'g Node<K, V, D> {
        // SAFETY: by the type's invariant it is a live node without a tag.
        unsafe {
            Self::to_shared(Some(self))
                .get_untagged()
                .unwrap_unchecked()
        }
    }

    #[inline]
    pub(super) fn next(self) -> Option<Self> {
        // SAFETY: whatever keeps this node valid, a read section or sole ownership, also keeps valid every
        // node that it leads to: an unlinked node's successor was still linked when that node was unlinked.
        unsafe { Self::from_raw(self.get().next.read_unguarded().into_raw()) }
    }

    /// This node if it has `hash`, and otherwise the next. The outcome is unpredictable, so it is chosen
    /// without a branch. The choice is between raw pointers, since the compiler would otherwise first branch
    /// on null.
    #[inline]
    pub(super) fn self_or_next(self, hash: KeyHash) -> Option<Self> {
        let is_match = self.has_hash(hash);
        // SAFETY: as for `next`.
        unsafe {
            let next = self.get().next.read_unguarded().into_raw();
            Self::from_raw(select_unpredictable(is_match, self.as_ptr(), next))
        }
    }

    /// `first` and all the nodes that follow it.
    #[inline]
    pub(super) fn chain(first: Option<Self>) -> impl Iterator<Item = Self> {
        // Each link is loaded only when it is needed, after the caller has looked at its node.
        let mut last: Option<Self> = None;
        std::iter::from_fn(move || {
            let node = last.map_or(first, Self::next)?;
            last = Some(node);
            Some(node)
        })
    }

    /// Prefetches the node's first 64 bytes, which may be on two cache lines.
    #[inline]
    pub(super) fn prefetch(self) {
        Node::prefetch(self.as_ptr());
    }

    /// Does the same as [`prefetch`](Self::prefetch) for the next node, without a branch. Returns whether
    /// there is a next node.
    #[inline]
    pub(super) fn prefetch_successor(self) -> bool {
        // SAFETY: the address is not followed.
        let next = unsafe { self.get().next.read_unguarded().into_raw() };
        Node::prefetch(select_unpredictable(next.is_null(), self.as_ptr(), next));
        !next.is_null()
    }

    /// Prefetches the start of the next node, if there is one and `is_wanted`.
    #[inline]
    pub(super) fn prefetch_next(self, is_wanted: bool) {
        // SAFETY: the address is not followed.
        let next = unsafe { self.get().next.read_unguarded().into_raw() };
        prefetch_if(is_wanted & !next.is_null(), next);
    }

    /// Prefetches for writing the start of the node, and the second word of its value, which may be on the
    /// next cache line.
    #[inline]
    pub(super) fn prefetch_to_write(self) {
        prefetch_to_write(self.as_ptr());
        prefetch_to_write(
            self.as_ptr()
                .wrapping_byte_add(offset_of!(Node<K, V, D>, value) + 8),
        );
    }

    /// Only the holder of the lock on the node's bucket may call this.
    #[inline]
    pub(super) fn set_next(self, next: Option<Self>) {
        self.get().next.rp_publish(Self::to_shared(next));
    }

    /// Whether the node stores `hash`, which a stand-in never does.
    #[inline]
    pub(super) fn has_hash(self, hash: KeyHash) -> bool {
        // Acquire pairs with `flip`.
        self.get().hash_word.load(Acquire).addr() == hash.word()
    }

    /// The nodes whose entries this node represents: its originals if it is a stand-in, and otherwise itself.
    #[inline]
    pub(super) fn entries(self) -> impl Iterator<Item = Self> {
        // Acquire pairs with `flip`.
        let hash_word = self.get().hash_word.load(Acquire);
        let originals = KeyHash::from_word(hash_word.addr()).is_none().then(|| {
            // SAFETY: it is no hash, so by `Node`'s **hash or originals** invariant it is the word of an
            // `Originals`. We saw it before the flip, so our read section began before the originals were
            // retired.
            unsafe { Originals::from_word(hash_word) }
        });
        let first = originals.map_or(self, Originals::moving);
        std::iter::once(first).chain(originals.and_then(Originals::displaced))
    }

    /// The hash of a node that is known not to be a stand-in, because it came from [`entries`](Self::entries)
    /// or was seen under its bucket's lock.
    #[inline]
    pub(super) fn hash(self) -> KeyHash {
        self.own_hash().expect("a stand-in has no hash")
    }

    /// Returns `None` for a stand-in.
    #[inline]
    pub(super) fn own_hash(self) -> Option<KeyHash> {
        // Acquire pairs with `flip`.
        KeyHash::from_word(self.get().hash_word.load(Acquire).addr())
    }

    /// Turns a stand-in into an ordinary node with `hash`. After this one store, lookups find it under its
    /// own key, and no longer under its originals' keys.
    pub(super) fn flip(self, hash: KeyHash) {
        // Release pairs with `has_hash`, `entries` and `own_hash`: a reader that sees the flip also sees the
        // move's earlier steps.
        self.get()
            .hash_word
            .store(ptr::without_provenance_mut(hash.word()), Release);
    }

    #[inline]
    fn key_bytes(self) -> &'g [u8] {
        let len = K::trailing_len(&self.get().key);
        // SAFETY: by `Node`'s **whole key** invariant, that many bytes follow the node in its allocation.
        unsafe { slice::from_raw_parts(self.as_ptr().add(1).cast(), len) }
    }
}

impl<'g, K: KeyRepr + ?Sized, V, D: Domain> Entry<'g, K, V> for NodeRef<'g, K, V, D> {
    #[inline]
    fn key(self) -> &'g K {
        // SAFETY: by `Node`'s **whole key** invariant.
        unsafe { K::ref_from_parts(&self.get().key, self.key_bytes()) }
    }

    #[inline]
    fn value(self) -> &'g V {
        &self.get().value
    }
}

impl<K: KeyRepr + ?Sized, V, D> Clone for NodeRef<'_, K, V, D> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<K: KeyRepr + ?Sized, V, D> Copy for NodeRef<'_, K, V, D> {}

/// Compares addresses.
impl<K: KeyRepr + ?Sized, V, D> PartialEq for NodeRef<'_, K, V, D> {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}
