//! The nodes, and the pointer types through which everything else reaches them.
//!
//! A node is a header followed by [`Column`](column::Column)s, whose widths depend on whether the keys and
//! values are `Copy`. The module `column` works out where each begins.
//!
//! # Terms
//!
//! - A node's *range* is the keys that a search can reach it for.
//! - A node's *level* is its height above the leaves.
//! - A node is *closed* once it has left the tree. It can then no longer be locked, and never changes again.
//! - An *item* is a key or a value, and a node that keeps a boxed item alive is its *owner*: see [`item`].
//! - An entry's *slot* is where its leaf stores it, and its *rank* is its index among the leaf's entries in
//!   key order.

mod abbreviated_key;
mod column;
mod inner;
mod item;
mod leaf;
mod lock;
mod order;
mod place;
mod search;
pub(crate) mod sizes;
mod view;

use std::alloc::Layout;
use std::marker::PhantomData;
use std::ptr::NonNull;

use urcu_core::sync::atomic::AtomicPtr;
use urcu_core::sync::atomic::Ordering::{Acquire, Release};
use urcu_core::{Block, Domain, Guard, Memb, Shared, prefetch};

pub(crate) use abbreviated_key::{KeyBounds, Prefix};
pub(crate) use inner::Inner;
pub(crate) use item::{KeyRef, is_inline};
pub(crate) use leaf::{Leaf, LockedLeaf};
pub(crate) use lock::{Held, Lock, Locked};
pub(crate) use place::Place;
pub(crate) use view::{EntryRef, Run, View};

const CACHE_LINE: usize = 64;

/// What every node begins with.
#[repr(C)]
pub(crate) struct Header {
    lock: Lock,
    /// Zero for a leaf, and otherwise one more than the level of the node's children.
    level: u8,
    /// How many children an inner node has, or how many entries a leaf was built with.
    built_len: u8,
    prefix: Prefix,
}

/// A leaf or an inner node that may be read for `'g`.
///
/// # Invariants
///
/// It points at a [`Block`] that was built as a [`Leaf`] or an [`Inner`] of `K` and `V`, as its level says,
/// and that is *live* for `'g`: neither the node, nor an item or node that it leads to during `'g`, is freed
/// during `'g`, except through `unsafe` methods. That holds inside a read section, because everything is
/// unlinked before it is retired and a closed node never changes. It also holds for the owner of a whole
/// tree.
pub(crate) struct Node<'g, K, V> {
    header: NonNull<Header>,
    /// Makes the type invariant in `K` and `V`. A type may be `Copy` where its supertype is not, and the
    /// nodes of the two then have different layouts.
    entries: PhantomData<&'g *mut (K, V)>,
}

// SAFETY: a `Node` acts as a shared reference. The invariant does not depend on the thread: whoever
// created the `Node` keeps the read section open for `'g`.
unsafe impl<K: Send + Sync, V: Send + Sync> Send for Node<'_, K, V> {}
// SAFETY: as for `Send`.
unsafe impl<K: Send + Sync, V: Send + Sync> Sync for Node<'_, K, V> {}

/// Makes a pointer type `Copy` whatever it points at.
macro_rules! always_copy {
    ($Type:ident<$($Parameter:ident),+>) => {
        impl<$($Parameter),+> Clone for $Type<'_, $($Parameter),+> {
            #[inline]
            fn clone(&self) -> Self {
                *self
            }
        }

        impl<$($Parameter),+> Copy for $Type<'_, $($Parameter),+> {}
    };
}
pub(crate) use always_copy;

always_copy!(Node<K, V>);

impl<K, V> PartialEq for Node<'_, K, V> {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.header == other.header
    }
}

/// A node by its kind.
pub(crate) enum Kind<'g, K, V> {
    Leaf(Leaf<'g, K, V>),
    Inner(Inner<'g, K, V>),
}

impl<'g, K, V> Node<'g, K, V> {
    /// # Safety
    ///
    /// `header` meets the invariant, or will before any method but `at` is called.
    #[inline]
    pub(crate) unsafe fn from_raw(header: NonNull<Header>) -> Self {
        Self {
            header,
            entries: PhantomData,
        }
    }

    #[inline]
    pub(crate) fn into_raw(self) -> NonNull<Header> {
        self.header
    }

    /// # Safety
    ///
    /// The node begins with an `H`.
    #[inline]
    unsafe fn header_as<H>(self) -> &'g H {
        // SAFETY: the node is live for `'g`, by the invariant.
        unsafe { deref_live(self.header.cast()) }
    }

    /// # Safety
    ///
    /// `offset` lies within the node.
    #[inline]
    unsafe fn at(self, offset: usize) -> NonNull<u8> {
        // SAFETY: passed on from the caller.
        unsafe { self.header.byte_add(offset).cast() }
    }

    #[inline]
    fn header(self) -> &'g Header {
        // SAFETY: every node begins with a `Header`.
        unsafe { self.header_as() }
    }

    #[inline]
    pub(crate) fn level(self) -> usize {
        self.header().level.into()
    }

    #[inline]
    pub(crate) fn prefix(self) -> Prefix {
        self.header().prefix
    }

    #[inline]
    pub(crate) fn kind(self) -> Kind<'g, K, V> {
        match self.level() {
            0 => Kind::Leaf(Leaf(self)),
            _ => Kind::Inner(Inner(self)),
        }
    }

    pub(crate) fn as_leaf(self) -> Option<Leaf<'g, K, V>> {
        (self.level() == 0).then_some(Leaf(self))
    }

    pub(crate) fn as_inner(self) -> Option<Inner<'g, K, V>> {
        (self.level() > 0).then_some(Inner(self))
    }

    /// How many entries a leaf has, or how many children an inner node has.
    pub(crate) fn len(self) -> usize {
        match self.kind() {
            Kind::Leaf(leaf) => leaf.view().len(),
            Kind::Inner(inner) => inner.len(),
        }
    }

    /// `None` once the node has been closed.
    #[inline]
    pub(crate) fn lock(self) -> Option<Locked<'g, K, V>> {
        Some(Locked::new(self, self.header().lock.acquire()?))
    }

    /// Goes down to a leaf. `choose` is given each inner node and the level of its children, and returns the
    /// index of the child to take.
    #[inline(always)]
    pub(crate) fn descend(
        mut self,
        mut choose: impl FnMut(Inner<'g, K, V>, usize) -> usize,
    ) -> Leaf<'g, K, V> {
        // Counting the levels down saves each step from waiting for its node's header to be loaded.
        let mut level = self.level();
        while level > 0 {
            level -= 1;
            self = Inner(self).child_or_last(choose(Inner(self), level));
            match level {
                0 => self.prefetch(Leaf::<K, V>::read_span()),
                _ => self.prefetch(Inner::<K, V>::read_span()),
            }
        }
        Leaf(self)
    }

    /// Prefetches all of `bytes` at once, so that a search within them waits for memory only once.
    #[inline(always)]
    fn prefetch(self, bytes: std::ops::Range<usize>) {
        let start = self.header.as_ptr().cast::<u8>();
        for line in 0..bytes.len().div_ceil(CACHE_LINE) {
            prefetch(start.wrapping_add(bytes.start + line * CACHE_LINE));
        }
        prefetch(start.wrapping_add(bytes.end - 1));
    }

    fn layout(self) -> Layout {
        match self.kind() {
            Kind::Leaf(_) => Leaf::<K, V>::layout(),
            Kind::Inner(_) => Inner::<K, V>::layout(),
        }
    }

    /// Frees the node's own memory, and none of its items or children.
    ///
    /// # Safety
    ///
    /// Nothing uses the node again.
    pub(crate) unsafe fn free(self) {
        // SAFETY: by the invariant the node is a block with that layout, and the caller gives it up.
        drop(unsafe { Block::from_raw(self.header.cast(), self.layout()) });
    }

    /// Like [`free`](Self::free), after a grace period.
    ///
    /// # Safety
    ///
    /// The caller has unlinked the node from a tree of `D`, and retires it once.
    pub(crate) unsafe fn retire<D: Domain>(self, guard: &Guard<D>) {
        unsafe fn free<K, V>(header: *mut ()) {
            // SAFETY: `header` is the node that is retired below, and its readers have left.
            unsafe { Node::<K, V>::from_raw(NonNull::new_unchecked(header.cast())).free() }
        }
        // SAFETY: by our contract nobody has the node after a grace period, and freeing it runs no user code.
        unsafe { guard.retire_with(self.header.as_ptr().cast(), free::<K, V>) }
    }
}

/// `pointer` as a reference. Going through [`Shared`] lets loom check that a node or a box has not been
/// freed, though it cannot check an item within a node.
///
/// # Safety
///
/// The target of `pointer` is valid to share for `'g`.
#[inline(always)]
unsafe fn deref_live<'g, T>(pointer: NonNull<T>) -> &'g T {
    // SAFETY: passed on from the caller; an aligned pointer has no tag.
    unsafe {
        Shared::<T, Memb>::from_raw(pointer.as_ptr())
            .get_untagged()
            .unwrap_unchecked()
    }
}

/// A pointer to a node, as it is stored in the tree: the root pointer, an inner node's pointer to a child, or
/// a leaf's pointer to a successor.
///
/// # Invariants
///
/// Any node that it points at during `'g` meets the invariant of `Node<'g>`.
pub(crate) struct Link<'g, K, V> {
    pointer: &'g AtomicPtr<Header>,
    target: PhantomData<Node<'g, K, V>>,
}

impl<'g, K, V> Link<'g, K, V> {
    /// # Safety
    ///
    /// `pointer` meets the invariant.
    #[inline]
    pub(crate) unsafe fn new(pointer: &'g AtomicPtr<Header>) -> Self {
        Self {
            pointer,
            target: PhantomData,
        }
    }

    /// Acquire; pairs with the Release in [`Self::publish`].
    #[inline]
    pub(crate) fn read(&self) -> Option<Node<'g, K, V>> {
        // SAFETY: the invariant.
        NonNull::new(self.pointer.load(Acquire)).map(|header| unsafe { Node::from_raw(header) })
    }

    /// # Safety
    ///
    /// `node` stays live for every read section that can load it from this link. If the link is to a child,
    /// `node` has the same level as its siblings.
    #[inline]
    pub(crate) unsafe fn publish(&self, node: Node<'g, K, V>) {
        self.pointer.store(node.header.as_ptr(), Release);
    }
}
