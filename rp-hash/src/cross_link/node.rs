//! One entry of a chain, and the hash that it answers to.

use std::hint::select_unpredictable;
use std::marker::PhantomData;
use std::ptr::{self, NonNull};

use urcu_core::sync::atomic::AtomicPtr;
use urcu_core::sync::atomic::Ordering::{Acquire, Release};
use urcu_core::{Domain, Guard, RpPtr, Shared};

use crate::mix::mix;
use crate::prefetch::prefetch_if;
use crate::table::Entry;

/// A key's hash, mixed, shifted and made odd so that it can share a word with a node's address.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct KeyHash(usize);

impl KeyHash {
    #[inline]
    pub(super) fn new(hash: u64) -> Self {
        Self((mix(hash) as usize) << 1 | 1)
    }

    /// Its bucket among `buckets`, a power of two. Low bits choose it, so a map that is filled in
    /// another's order fills evenly.
    #[inline]
    pub(super) fn index(self, buckets: usize) -> usize {
        (self.0 >> 1) & buckets.wrapping_sub(1)
    }

    /// A number below 16, from bits that no index uses.
    #[inline]
    pub(super) fn top_nibble(self) -> usize {
        self.0 >> (usize::BITS - 4)
    }
}

/// # Invariants
///
/// - `key` and `value` never change. `next` has no tag, and never changes once the node is unlinked.
/// - `identity` is the key's hash, except in the copy that a move is making. There, until the flip,
///   it is the address of the original, which has its own hash and is retired only after the flip.
#[repr(C, align(8))]
pub(super) struct Node<K, V, D> {
    identity: AtomicPtr<Self>,
    next: RpPtr<Self, D>,
    key: K,
    value: V,
}

/// A node that stays valid for `'g`. Invariant: it came from `Shared::new`, and has no tag.
pub(crate) struct NodeRef<'g, K, V, D>(NonNull<Node<K, V, D>>, PhantomData<&'g Node<K, V, D>>);

impl<'g, K, V, D: Domain> NodeRef<'g, K, V, D> {
    /// Allocates a node that is not yet in any chain.
    #[inline]
    pub(super) fn new(
        hash: KeyHash,
        key: K,
        value: V,
        next: Option<Self>,
        guard: &'g Guard<D>,
    ) -> Self {
        Self::allocate(ptr::without_provenance_mut(hash.0), key, value, next, guard)
    }

    /// Allocates a node that holds `key` but stands for `original` until it is [flipped](Self::flip).
    pub(super) fn stand_in(original: Self, key: K, value: V, guard: &'g Guard<D>) -> Self {
        Self::allocate(original.as_ptr(), key, value, None, guard)
    }

    #[inline]
    fn allocate(
        identity: *mut Node<K, V, D>,
        key: K,
        value: V,
        next: Option<Self>,
        guard: &'g Guard<D>,
    ) -> Self {
        let (identity, next) = (AtomicPtr::new(identity), RpPtr::new(Self::share(next)));
        let node = Shared::new(
            Node {
                identity,
                next,
                key,
                value,
            },
            guard,
        );
        // SAFETY: it is a new node, so not null.
        unsafe { Self::from_raw(node.as_ptr()).unwrap_unchecked() }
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

    #[inline]
    fn share(node: Option<Self>) -> Shared<'g, Node<K, V, D>, D> {
        // SAFETY: by the type's invariant; a node is unlinked before it is retired.
        unsafe { Shared::from_raw(node.map_or(ptr::null_mut(), Self::as_ptr)) }
    }

    #[inline]
    fn get(self) -> &'g Node<K, V, D> {
        // SAFETY: by the type's invariant it is a live node without a tag.
        unsafe { Self::share(Some(self)).get_untagged().unwrap_unchecked() }
    }

    #[inline]
    pub(super) fn next(self) -> Option<Self> {
        // SAFETY: whatever keeps this node valid, a section or sole ownership, keeps all that it
        // leads to: an unlinked node's successor was still linked when that node was unlinked.
        unsafe { Self::from_raw(self.get().next.read_unguarded().into_raw()) }
    }

    /// This node if it has `hash`, and otherwise the next. Which it is is a coin toss, so it takes no
    /// branch; the choice is between raw pointers, or the compiler branches on null first.
    #[inline]
    pub(super) fn or_next_unless(self, hash: KeyHash) -> Option<Self> {
        let is_match = self.has_hash(hash);
        // SAFETY: as for `next`.
        unsafe {
            let next = self.get().next.read_unguarded().into_raw();
            Self::from_raw(select_unpredictable(is_match, self.as_ptr(), next))
        }
    }

    /// This node and all that follow it.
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

    /// Starts loading the next node, if there is one and it `is_wanted`.
    #[inline]
    pub(super) fn prefetch_next(self, is_wanted: bool) {
        // SAFETY: the address is not followed.
        let next = unsafe { self.get().next.read_unguarded().into_raw() };
        prefetch_if(is_wanted & !next.is_null(), next);
    }

    /// For the holder of the lock on the node's bucket.
    #[inline]
    pub(super) fn set_next(self, next: Option<Self>) {
        self.get().next.rp_publish(Self::share(next));
    }

    /// False for a stand-in.
    #[inline]
    pub(super) fn has_hash(self, hash: KeyHash) -> bool {
        // Acquire pairs with `flip`.
        self.get().identity.load(Acquire).addr() == hash.0
    }

    /// The entry that this node stands for, which is usually itself, and that entry's hash.
    #[inline]
    pub(super) fn resolve(self) -> (Self, KeyHash) {
        // Acquire pairs with `flip`.
        let identity = self.get().identity.load(Acquire);
        if identity.addr() & 1 == 1 {
            return (self, KeyHash(identity.addr()));
        }
        // SAFETY: by `Node`'s second invariant this is the original, and we saw it before the flip,
        // so our section began before it was retired.
        let original = unsafe { Self::from_raw(identity).unwrap_unchecked() };
        (original, original.hash())
    }

    /// The hash of a node that is no stand-in: one that a lookup returned, or one seen under a lock.
    #[inline]
    pub(super) fn hash(self) -> KeyHash {
        let identity = self.get().identity.load(Acquire).addr();
        debug_assert!(identity & 1 == 1, "a stand-in has no hash");
        KeyHash(identity)
    }

    /// Makes a stand-in answer to its own key, and no longer to the original's, in one store.
    pub(super) fn flip(self, hash: KeyHash) {
        // Release pairs with `has_hash` and `resolve`: who sees the flip sees the move's earlier steps.
        self.get()
            .identity
            .store(ptr::without_provenance_mut(hash.0), Release);
    }

    /// # Safety
    ///
    /// The caller has just made the node unreachable, under its bucket's lock.
    #[inline]
    pub(super) unsafe fn retire(self, guard: &Guard<D>)
    where
        K: Send + Sync + 'static,
        V: Send + Sync + 'static,
    {
        // SAFETY: it came from `Shared::new` by the type's invariant, and only one caller unlinks it.
        unsafe { Self::share(Some(self)).retire(guard) };
    }

    /// # Safety
    ///
    /// The node has not been retired, and nothing uses it again.
    pub(super) unsafe fn into_pair(self) -> (K, V) {
        // SAFETY: it came from `Shared::new` by the type's invariant; the caller vouches for the rest.
        let Node { key, value, .. } = unsafe { Self::share(Some(self)).into_inner() };
        (key, value)
    }
}

impl<'g, K, V, D: Domain> Entry<'g, K, V> for NodeRef<'g, K, V, D> {
    #[inline]
    fn key(self) -> &'g K {
        &self.get().key
    }

    #[inline]
    fn value(self) -> &'g V {
        &self.get().value
    }
}

impl<K, V, D> Clone for NodeRef<'_, K, V, D> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<K, V, D> Copy for NodeRef<'_, K, V, D> {}

/// Compares addresses.
impl<K, V, D> PartialEq for NodeRef<'_, K, V, D> {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}
