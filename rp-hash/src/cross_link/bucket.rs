//! One chain: what readers may do with it, and what the holder of its lock may.

use std::hint::select_unpredictable;
use std::marker::PhantomData;
use std::mem;
use std::ptr;

use urcu_core::sync::Backoff;
use urcu_core::sync::atomic::AtomicPtr;
use urcu_core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use urcu_core::{Domain, RpPtr};

use super::hash::KeyHash;
use super::head::{Filter, FilterAnswer, Head};
use super::node::{Node, NodeRef};
use crate::key::KeyRepr;
use crate::zeroed::Zeroable;

/// # Invariants
///
/// - The word is a [`Head`] whose filter covers every hash of this bucket that the chain answers to.
/// - Only the holder of the lock stores to the word or to its nodes' links.
/// - A node is retired only after it is unlinked, and a `&'g Bucket` comes only from a section that
///   lasts for `'g` or from sole ownership. So its nodes are valid for `'g`.
#[repr(transparent)]
pub(super) struct Bucket<K: KeyRepr + ?Sized, V, D> {
    head: AtomicPtr<Node<K, V, D>>,
    marker: PhantomData<RpPtr<(K::Fixed, V), D>>,
}

// SAFETY: it is one atomic pointer, and null is an empty, unlocked head.
unsafe impl<K: KeyRepr + ?Sized, V, D> Zeroable for Bucket<K, V, D> {
    fn empty() -> Self {
        Self {
            head: AtomicPtr::new(ptr::null_mut()),
            marker: PhantomData,
        }
    }
}

impl<K: KeyRepr + ?Sized, V, D: Domain> Bucket<K, V, D> {
    #[inline]
    pub(super) fn head(&self) -> Head<Node<K, V, D>> {
        // Acquire pairs with the stores in `LockedBucket`.
        Head(self.head.load(Acquire))
    }

    #[inline]
    pub(super) fn first(&self) -> Option<NodeRef<'_, K, V, D>> {
        // SAFETY: by the third invariant.
        unsafe { NodeRef::from_raw(self.head().first()) }
    }

    /// Unlinks the first node of a table that is being taken apart, with no care for lookups.
    pub(super) fn pop_unshared(&self) -> Option<NodeRef<'_, K, V, D>> {
        let first = self.first()?;
        let rest = first.next().map_or(ptr::null_mut(), NodeRef::as_ptr);
        self.head
            .store(Head::new(rest, Filter::default()).0, Relaxed);
        Some(first)
    }

    /// Returns `None` if the bucket has migrated.
    #[inline]
    pub(super) fn lock(&self) -> Option<LockedBucket<'_, K, V, D>> {
        let seen = Head(self.head.load(Relaxed));
        let head = self.try_lock(seen).or_else(|| self.lock_contended())?;
        // SAFETY: by the third invariant.
        let first = unsafe { NodeRef::from_raw(head.first()) };
        Some(LockedBucket {
            bucket: self,
            first,
            filter: head.filter(),
        })
    }

    #[inline]
    fn try_lock(&self, head: Head<Node<K, V, D>>) -> Option<Head<Node<K, V, D>>> {
        // Acquire pairs with the unlock in `LockedBucket::drop`.
        let taken = !head.is_locked()
            && !head.is_migrated()
            && self
                .head
                .compare_exchange(head.0, head.locked().0, Acquire, Relaxed)
                .is_ok();
        taken.then_some(head)
    }

    /// A holder runs no user code and waits for no reader, so polling is enough.
    #[cold]
    fn lock_contended(&self) -> Option<Head<Node<K, V, D>>> {
        let mut backoff = Backoff::new();
        loop {
            let head = self.head();
            if head.is_migrated() {
                return None;
            }
            if let Some(head) = self.try_lock(head) {
                return Some(head);
            }
            backoff.wait();
        }
    }
}

/// A link in a chain: the one after this node, or the head.
pub(super) type Link<'g, K, V, D> = Option<NodeRef<'g, K, V, D>>;

/// A bucket's lock. `first` and `filter` are what its head will hold on unlocking.
pub(super) struct LockedBucket<'g, K: KeyRepr + ?Sized, V, D: Domain> {
    bucket: &'g Bucket<K, V, D>,
    first: Option<NodeRef<'g, K, V, D>>,
    filter: Filter,
}

impl<'g, K: KeyRepr + ?Sized, V, D: Domain> LockedBucket<'g, K, V, D> {
    #[inline]
    pub(super) fn first(&self) -> Option<NodeRef<'g, K, V, D>> {
        self.first
    }

    #[inline]
    pub(super) fn nodes(&self) -> impl Iterator<Item = NodeRef<'g, K, V, D>> + use<'g, K, V, D> {
        NodeRef::chain(self.first)
    }

    #[inline]
    pub(super) fn may_hold(&self, hash: KeyHash) -> bool {
        !matches!(self.head().check_filter(hash), FilterAnswer::Absent)
    }

    /// The link that points at `node`, if it is in the chain.
    #[inline]
    pub(super) fn link_to(&self, node: NodeRef<'g, K, V, D>) -> Option<Link<'g, K, V, D>> {
        if self.first == Some(node) {
            return Some(None);
        }
        self.nodes()
            .find(|before| before.next() == Some(node))
            .map(Some)
    }

    /// The link that ends the chain.
    pub(super) fn tail(&self) -> Link<'g, K, V, D> {
        self.nodes().last()
    }

    /// Points `link` at `target`, with one store that readers can see.
    #[inline]
    pub(super) fn set_link(
        &mut self,
        link: Link<'g, K, V, D>,
        target: Option<NodeRef<'g, K, V, D>>,
    ) {
        match link {
            Some(before) => before.set_next(target),
            None => {
                self.first = target;
                self.publish(self.head().locked());
            }
        }
    }

    /// Makes `node`, which already points at the chain, its first.
    #[inline]
    pub(super) fn push_front(&mut self, node: NodeRef<'g, K, V, D>, hash: KeyHash) {
        self.filter = self.filter.with(hash);
        self.set_link(None, Some(node));
    }

    /// Lets lookups of `hash` into the chain.
    pub(super) fn add_to_filter(&mut self, hash: KeyHash) {
        self.filter = self.filter.with(hash);
        self.publish(self.head().locked());
    }

    /// Takes `node` out of the chain. The filter may keep a stale bit or two, where clearing them
    /// would take a cache miss on the nodes beyond.
    #[inline]
    pub(super) fn unlink(&mut self, link: Link<'g, K, V, D>, node: NodeRef<'g, K, V, D>) {
        let rest = node.next();
        self.set_link(link, rest);
        if rest.is_none() || self.filter.is_crowded() {
            self.rebuild_filter();
        }
    }

    /// Drops from the filter the hashes that have left the chain.
    #[inline]
    pub(super) fn rebuild_filter(&mut self) {
        self.filter = self
            .nodes()
            .map(NodeRef::hash)
            .fold(Filter::default(), Filter::with);
    }

    /// Takes no branch.
    #[inline]
    pub(super) fn swap_if(is_wanted: bool, one: &mut Self, other: &mut Self) {
        fn swap<T: Copy>(is_wanted: bool, a: &mut T, b: &mut T) {
            (*a, *b) = (
                select_unpredictable(is_wanted, *b, *a),
                select_unpredictable(is_wanted, *a, *b),
            );
        }
        swap(is_wanted, &mut one.bucket, &mut other.bucket);
        swap(is_wanted, &mut one.first, &mut other.first);
        swap(is_wanted, &mut one.filter, &mut other.filter);
    }

    /// Cuts off what is left of the chain, unlocks, and sends everyone to the next table.
    pub(super) fn mark_migrated(self) {
        self.publish(Head::MIGRATED);
        mem::forget(self);
    }

    #[inline]
    fn head(&self) -> Head<Node<K, V, D>> {
        Head::new(
            self.first.map_or(ptr::null_mut(), NodeRef::as_ptr),
            self.filter,
        )
    }

    #[inline]
    fn publish(&self, head: Head<Node<K, V, D>>) {
        // Release pairs with `Bucket::head` and `Bucket::try_lock`.
        self.bucket.head.store(head.0, Release);
    }
}

impl<K: KeyRepr + ?Sized, V, D: Domain> Drop for LockedBucket<'_, K, V, D> {
    #[inline]
    fn drop(&mut self) {
        self.publish(self.head());
    }
}
