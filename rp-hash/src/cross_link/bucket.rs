//! One bucket's chain. Readers use a [`Bucket`], and a writer changes the chain through a [`LockedBucket`].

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

/// The head of one chain.
///
/// # Invariants
///
/// - **Complete filter.** The word is a [`Head`]. Its filter covers every hash of this bucket that a lookup
///   can find in the chain, even through a stand-in.
/// - **One writer.** Only the holder of the lock stores to the word or to the links of the chain's nodes.
/// - **Valid nodes.** The nodes that a `&'g Bucket` leads to are valid for `'g`. A node is retired only after
///   it is unlinked, and such a reference comes only from a read section that lasts for `'g`, or from sole
///   ownership.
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
        // SAFETY: by the **valid nodes** invariant.
        unsafe { NodeRef::from_raw(self.head().first()) }
    }

    /// Unlinks the first node. It leaves the filter wrong, so it is only for a table that is being taken
    /// apart and has no more lookups.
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
        // SAFETY: by the **valid nodes** invariant.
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

    /// The lock's holder runs no user code and waits for no reader, so polling is enough.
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

/// Names a link in a chain: `Some(node)` is that node's `next`, and `None` is the bucket's head.
pub(super) type Link<'g, K, V, D> = Option<NodeRef<'g, K, V, D>>;

/// A bucket whose lock is held. Dropping it stores `first` and `filter` in the head, which unlocks the
/// bucket.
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

    /// Sets the filter's bit for `hash` and publishes it, so that lookups of `hash` walk the chain.
    pub(super) fn add_to_filter(&mut self, hash: KeyHash) {
        self.filter = self.filter.with(hash);
        self.publish(self.head().locked());
    }

    /// Takes `node`, at which `link` points, out of the chain. The filter may keep a stale bit or two, if
    /// clearing them would cost a cache miss on the nodes after `node`.
    #[inline]
    pub(super) fn unlink(&mut self, link: Link<'g, K, V, D>, node: NodeRef<'g, K, V, D>) {
        let rest = node.next();
        self.set_link(link, rest);
        if rest.is_none() || self.filter.is_crowded() {
            self.rebuild_filter();
        }
    }

    /// Recomputes the filter from the chain, which clears the bits of hashes that have left it.
    #[inline]
    pub(super) fn rebuild_filter(&mut self) {
        self.filter = self
            .nodes()
            .map(NodeRef::hash)
            .fold(Filter::default(), Filter::with);
    }

    /// Swaps `one` and `other` if `is_wanted`, without a branch.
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

    /// Cuts off what is left of the chain and unlocks the bucket. From now on, readers and writers go on to
    /// the next array.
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
