//! The list's pointers. Everything that turns such a pointer into a reference is here.

use std::marker::PhantomData;
use std::ptr;

use urcu_core::sync::atomic::AtomicPtr;
use urcu_core::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};
use urcu_core::{Domain, Guard, RpPtr, Shared};

use super::Anchor;

/// The node that *holds* this pointer has been removed, and the pointer will never change again.
const MARKED: usize = 1;
/// The pointer leads to a node. Without this bit it leads to an anchor, or is null.
const TO_NODE: usize = 2;
/// With `MARKED`: the thread that removed the node will take its item, so the thread that unlinks the
/// node does not retire it.
const KEPT: usize = 4;

#[repr(align(8))]
pub(super) struct Node<T, D> {
    pub(super) next: Next<T, D>,
    pub(super) item: T,
}

/// The pointer in a node or an anchor. All zeroes is the end of the list.
///
/// It is not an `RpPtr` because it leads to either of two types, but it borrows that type's
/// invariance and its rules for `Send` and `Sync`.
///
/// # Invariant
///
/// The pointer leads to nothing, to an anchor that outlives the list, or to a node that is retired only
/// once it is unlinked. A reader that reached the pointer under a guard can therefore follow it.
pub(super) struct Next<T, D>(AtomicPtr<()>, PhantomData<RpPtr<T, D>>);

/// A value that was loaded from a [`Next`], or is to be stored in one: an address and its tag bits.
///
/// # Invariant
///
/// What the edge leads to is live for `'g`.
pub(super) struct Edge<'g, T, D>(*mut (), PhantomData<&'g Next<T, D>>);

/// What an edge leads to.
pub(super) enum Target<'g, T, D> {
    Node(&'g Node<T, D>),
    Anchor(&'g Anchor<T, D>),
    End,
}

impl<T, D> Next<T, D> {
    urcu_core::const_unless_loom! {
        pub(super) const fn end() -> Self {
            Self(AtomicPtr::new(ptr::null_mut()), PhantomData)
        }
    }
}

impl<T, D: Domain> Next<T, D> {
    #[inline]
    pub(super) fn load<'g>(&'g self, _guard: &'g Guard<D>) -> Edge<'g, T, D> {
        // Acquire pairs with `exchange`.
        Edge(self.0.load(Acquire), PhantomData)
    }

    /// Empties the pointer and returns what it held.
    ///
    /// # Safety
    ///
    /// The caller owns the list, and keeps what this leads to live for `'a`.
    pub(super) unsafe fn take<'a>(&self) -> Edge<'a, T, D> {
        // SAFETY: passed on from the caller.
        let taken = unsafe { self.peek() };
        self.0.store(ptr::null_mut(), Relaxed);
        taken
    }

    /// # Safety
    ///
    /// As for [`take`](Self::take).
    pub(super) unsafe fn peek<'a>(&self) -> Edge<'a, T, D> {
        Edge(self.0.load(Relaxed), PhantomData)
    }

    /// Sets the pointer of a node or anchor that no other thread can reach yet.
    #[inline]
    pub(super) fn prepare(&self, edge: Edge<'_, T, D>) {
        self.0.store(edge.0, Relaxed);
    }

    #[inline]
    pub(super) fn exchange(&self, current: Edge<'_, T, D>, new: Edge<'_, T, D>) -> bool {
        // Release pairs with `load`. Acquire orders an unlink after the insert that it undoes.
        let outcome = self.0.compare_exchange(current.0, new.0, AcqRel, Relaxed);
        outcome.is_ok()
    }
}

impl<'g, T, D: Domain> Edge<'g, T, D> {
    /// Allocates a node, which leaks unless it is linked or taken back by `into_item`.
    #[inline]
    pub(super) fn allocate(item: T, guard: &'g Guard<D>) -> (Self, &'g Node<T, D>) {
        let next = Next::end();
        let node = Shared::new(Node { next, item }, guard).as_ptr();
        let edge = Self(
            node.map_addr(|address| address | TO_NODE).cast(),
            PhantomData,
        );
        // SAFETY: the node was just allocated, and if it is retired, that is under this guard or later.
        (edge, unsafe { &*node })
    }

    /// # Safety
    ///
    /// If the edge is stored, the anchor stays where it is for as long as the list is used.
    pub(super) unsafe fn to_anchor(anchor: &'g Anchor<T, D>) -> Self {
        Self(ptr::from_ref(anchor).cast_mut().cast(), PhantomData)
    }

    /// For a prefetch.
    #[inline]
    pub(super) fn address(self) -> *const () {
        self.0
    }

    #[inline]
    pub(super) fn is_marked(self) -> bool {
        self.0.addr() & MARKED != 0
    }

    #[inline]
    pub(super) fn is_kept(self) -> bool {
        self.0.addr() & KEPT != 0
    }

    #[inline]
    pub(super) fn marked(self, is_kept: bool) -> Self {
        let mark = MARKED | if is_kept { KEPT } else { 0 };
        Self(self.0.map_addr(|address| address | mark), PhantomData)
    }

    #[inline]
    pub(super) fn unmarked(self) -> Self {
        Self(
            self.0.map_addr(|address| address & !(MARKED | KEPT)),
            PhantomData,
        )
    }

    #[inline]
    pub(super) fn target(self) -> Target<'g, T, D> {
        if self.0.addr() & TO_NODE != 0 {
            // SAFETY: the bit says that the edge leads to a node, so it is not null; by the invariant the
            // node is live.
            Target::Node(unsafe { self.node().get_untagged().unwrap_unchecked() })
        } else {
            // SAFETY: the edge is null or leads to an anchor, which by the invariant is live.
            let anchor = unsafe { self.unmarked().0.cast::<Anchor<T, D>>().as_ref() };
            anchor.map_or(Target::End, Target::Anchor)
        }
    }

    /// # Safety
    ///
    /// The edge leads to a node.
    #[inline]
    unsafe fn node(self) -> Shared<'g, Node<T, D>, D> {
        let node = self
            .0
            .map_addr(|address| address & !(MARKED | KEPT | TO_NODE));
        // SAFETY: by the invariant the node is live for `'g`.
        unsafe { Shared::from_raw(node.cast()) }
    }

    /// Frees the node and returns its item.
    ///
    /// # Safety
    ///
    /// The edge leads to a node that nobody else can reach, and that is not used again.
    pub(super) unsafe fn into_item(self) -> T {
        // SAFETY: the node came from `Shared::new`, and the caller owns it.
        unsafe { self.node().into_inner() }.item
    }

    /// Drops the item where it lies, and frees the node.
    ///
    /// # Safety
    ///
    /// As for [`into_item`](Self::into_item).
    pub(super) unsafe fn free(self) {
        // SAFETY: the node came from `Shared::new`, and the caller owns it.
        unsafe { self.node().free() }
    }

    /// # Safety
    ///
    /// The edge leads to a node that the caller's own exchange has just unlinked.
    #[inline]
    pub(super) unsafe fn retire(self, guard: &Guard<D>)
    where
        T: Send + Sync + 'static,
    {
        // SAFETY: the node came from `Shared::new`, and a node is unlinked only once.
        unsafe { self.node().retire(guard) }
    }
}

impl<T, D> Clone for Edge<'_, T, D> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T, D> Copy for Edge<'_, T, D> {}

impl<T, D> PartialEq for Edge<'_, T, D> {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}
