//! The tree's nodes, and the pointer types through which everything else reaches them.

use std::hint;
use std::marker::PhantomData;
use std::mem::{self, ManuallyDrop};
use std::ptr::NonNull;

use urcu_core::{Domain, Guard, RpPtr, Shared, Unlinked};

pub(super) use rp_ordered::Side;

/// A node's colour. Only writers look at it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Colour {
    Black,
    Red,
}

/// The tag that replaces a node's colour when a write takes the node out of the tree.
const UNLINKED: usize = 2;

/// A value in an allocation of its own, so that it stays put while its node is copied.
/// The alignment leaves two tag bits: one for the node's colour, and [`UNLINKED`].
#[repr(align(4))]
struct Value<V>(V);

impl<V> Value<V> {
    /// Whether there is nothing to store and nothing to drop, as in a set. Such a value gets no allocation.
    const IS_TRIVIAL: bool = size_of::<V>() == 0 && !mem::needs_drop::<V>();
}

/// A node takes four words if its key takes one. It has no link to its parent: a writer records its way down
/// in a [`Path`](super::path::Path).
///
/// A node owns its key, which never changes. It owns neither its children nor its value: the
/// value belongs to the *entry*, which outlives the copies that rebalancing makes of its node.
#[repr(C)]
pub(super) struct Node<K, V, D> {
    children: [RpPtr<Node<K, V, D>, D>; 2],
    /// The address never changes; the tag is the node's [`Colour`], or [`UNLINKED`].
    value: RpPtr<Value<V>, D>,
    key: K,
}

#[cfg(not(loom))]
const _: () = assert!(size_of::<Node<usize, String, urcu_core::Memb>>() == size_of::<[usize; 4]>());

/// A node that may be read for `'g`.
///
/// # Invariants
///
/// The node came from [`Shared::new`], and is *live* for `'g`: neither the node, nor its value, nor any node
/// that its links lead to during `'g` is freed during `'g`, except through the `unsafe` methods here. That
/// holds inside a read section, because nodes are unlinked before they are retired and a retired node's links
/// never change. It also holds for a tree's only writer.
pub(crate) struct NodeRef<'g, K, V, D> {
    node: NonNull<Node<K, V, D>>,
    lifetime: PhantomData<&'g ()>,
}

// SAFETY: a `NodeRef` acts as a shared reference. The invariant does not depend on the thread:
// whoever created the `NodeRef` keeps the read section open for `'g`.
unsafe impl<K: Send + Sync, V: Send + Sync, D> Send for NodeRef<'_, K, V, D> {}
// SAFETY: as for `Send`.
unsafe impl<K: Send + Sync, V: Send + Sync, D> Sync for NodeRef<'_, K, V, D> {}

impl<K, V, D> Clone for NodeRef<'_, K, V, D> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<K, V, D> Copy for NodeRef<'_, K, V, D> {}

impl<K, V, D> PartialEq for NodeRef<'_, K, V, D> {
    fn eq(&self, other: &Self) -> bool {
        self.node == other.node
    }
}

impl<'g, K: 'g, V: 'g, D: Domain> NodeRef<'g, K, V, D> {
    /// Allocates a childless node for a new entry. It leaks unless it is linked into a tree.
    pub(super) fn new(key: K, value: V, colour: Colour, guard: &Guard<D>) -> Self {
        let value = if Value::<V>::IS_TRIVIAL {
            // SAFETY: a dangling pointer to a zero-sized value is valid for ever.
            unsafe { Shared::from_raw(NonNull::dangling().as_ptr()) }
        } else {
            Shared::new(Value(value), guard)
        };
        Self::allocate(key, value.with_tag(colour as usize), guard)
    }

    fn allocate(key: K, value: Shared<'_, Value<V>, D>, guard: &Guard<D>) -> Self {
        let node = Node {
            children: [RpPtr::null(), RpPtr::null()],
            value: RpPtr::new(value),
            key,
        };
        Self {
            node: NonNull::new(Shared::new(node, guard).as_ptr()).expect("just allocated"),
            lifetime: PhantomData,
        }
    }

    #[inline]
    pub(super) fn shared(self) -> Shared<'g, Node<K, V, D>, D> {
        // SAFETY: the node is live for `'g`, by the invariant.
        unsafe { Shared::from_raw(self.node.as_ptr()) }
    }

    #[inline]
    fn get(self) -> &'g Node<K, V, D> {
        // SAFETY: the pointer is not null, and links are never tagged.
        unsafe { self.shared().get_untagged().unwrap_unchecked() }
    }

    #[inline]
    fn tagged_value(self) -> Shared<'g, Value<V>, D> {
        // SAFETY: the value is live for `'g`, by the invariant.
        unsafe { self.get().value.read_unguarded() }
    }

    #[inline]
    pub(super) fn key(self) -> &'g K {
        &self.get().key
    }

    #[inline]
    pub(super) fn value(self) -> &'g V {
        // SAFETY: every node is made with a value, and only its tag changes afterwards.
        unsafe { &self.tagged_value().get().unwrap_unchecked().0 }
    }

    /// Whether both are the same node, or copies of one node. Copies are recognised by the address of their
    /// value, so those with a zero-sized value are not recognised.
    pub(super) fn is_same_entry(self, other: Self) -> bool {
        // Zero-sized values may share an address.
        self == other || (size_of::<V>() != 0 && std::ptr::eq(self.value(), other.value()))
    }

    #[inline]
    pub(super) fn link(self, side: Side) -> Link<'g, K, V, D> {
        Link(&self.get().children[side as usize])
    }

    #[inline]
    pub(super) fn child(self, side: Side) -> Option<Self> {
        self.link(side).read()
    }

    /// Gives this unpublished node the children of `other`.
    pub(super) fn adopt_children_of(self, other: Self) {
        for side in [Side::Left, Side::Right] {
            self.link(side).publish(other.child(side));
        }
    }

    pub(super) fn colour(self) -> Colour {
        if self.tagged_value().tag() == Colour::Red as usize {
            Colour::Red
        } else {
            Colour::Black
        }
    }

    pub(super) fn is_red(self) -> bool {
        self.colour() == Colour::Red
    }

    pub(super) fn set_colour(self, colour: Colour) {
        // A store of the same colour would still take the cache line from the readers.
        if self.colour() != colour {
            let recoloured = self.tagged_value().with_tag(colour as usize);
            self.get().value.rp_publish(recoloured);
        }
    }

    /// Replaces the node's colour with [`UNLINKED`]. Call it after the store that unlinks the node, and
    /// before the next write can begin. Release; pairs with the Acquire in [`Self::is_unlinked`].
    pub(super) fn mark_unlinked(self) {
        let marked = self.tagged_value().with_tag(UNLINKED);
        self.get().value.rp_publish(marked);
    }

    /// Whether a write has marked the node as unlinked. If not, the node is in the tree, or it was until the
    /// latest write, or `clear` has detached its whole tree, which marks no node and ends all changes to
    /// them.
    #[inline]
    pub(super) fn is_unlinked(self) -> bool {
        self.tagged_value().tag() == UNLINKED
    }

    /// Gives the node the colour `own`, and both of its children the colour `children`.
    pub(super) fn set_colour_with_children(self, own: Colour, children: Colour) {
        self.set_colour(own);
        for side in [Side::Left, Side::Right] {
            if let Some(child) = self.child(side) {
                child.set_colour(children);
            }
        }
    }

    /// Frees the node and its value now, and hands back the entry.
    ///
    /// # Safety
    ///
    /// No thread uses the node or the value again, and neither has been retired.
    pub(super) unsafe fn into_entry(self) -> (K, V) {
        let value = self.tagged_value().with_tag(0);
        // SAFETY: the node and the value are the caller's alone, and came from `Shared::new`. The exception
        // is a trivial value, which has no allocation, and can be read from any aligned pointer.
        unsafe {
            let value = if Value::<V>::IS_TRIVIAL {
                value.as_ptr().read()
            } else {
                value.into_inner()
            };
            (self.shared().into_inner().key, value.0)
        }
    }

    /// Like [`Self::into_entry`], but drops the key and the value in place, so that large ones need no stack.
    ///
    /// # Safety
    ///
    /// As for [`Self::into_entry`].
    pub(super) unsafe fn free_entry(self) {
        let value = Some(self.tagged_value().with_tag(0)).filter(|_| !Value::<V>::IS_TRIVIAL);
        // SAFETY: as in `into_entry`.
        let key = std::iter::once_with(|| unsafe { self.shared().free() });
        // SAFETY: likewise.
        urcu_core::drop_all(key.chain(value.into_iter().map(|value| unsafe { value.free() })));
    }
}

impl<K: Send + Sync + 'static, V: Send + Sync + 'static, D: Domain> NodeRef<'_, K, V, D> {
    /// Marks the node as unlinked, and frees it after a grace period. Its value is not freed, because a copy
    /// of the node still points at it.
    ///
    /// # Safety
    ///
    /// The caller has unlinked the node, retires it once, and does not change its links again.
    pub(super) unsafe fn retire_node(self, guard: &Guard<D>) {
        self.mark_unlinked();
        // SAFETY: the caller's promise; the node came from `Shared::new`.
        unsafe { self.shared().retire(guard) }
    }

    /// Frees the node and its value after a grace period.
    ///
    /// # Safety
    ///
    /// As for [`Self::retire_node`], and no node in the tree has the same value.
    pub(super) unsafe fn retire_entry(self, guard: &Guard<D>) {
        // SAFETY: the caller's promise; the node, and a value that is not trivial, came from `Shared::new`.
        unsafe {
            if !Value::<V>::IS_TRIVIAL {
                self.tagged_value().with_tag(0).retire(guard);
            }
            self.shared().retire(guard);
        }
    }

    /// Like [`Self::retire_entry`], but the caller waits for the grace period, and then gets the value.
    ///
    /// # Safety
    ///
    /// As for [`Self::retire_entry`].
    pub(super) unsafe fn into_unlinked_value(self) -> Unlinked<V, D> {
        let node = RpPtr::new(self.shared());
        // SAFETY: after a grace period the node and its value are ours alone, and `node` is not null.
        Unlinked::new(move || unsafe {
            Link::from_root(&node)
                .read()
                .unwrap_unchecked()
                .into_entry()
                .1
        })
    }
}

/// A pointer to a subtree, as it is stored in the tree: the root pointer, or one of a node's two child
/// pointers.
///
/// # Invariants
///
/// Any node that it points at during `'g` meets the invariant of `NodeRef<'g>`.
pub(super) struct Link<'g, K, V, D>(&'g RpPtr<Node<K, V, D>, D>);

impl<K, V, D> Clone for Link<'_, K, V, D> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<K, V, D> Copy for Link<'_, K, V, D> {}

impl<'g, K, V, D: Domain> Link<'g, K, V, D> {
    /// # Safety
    ///
    /// `root` is a tree's root pointer, and for all of `'g` the caller is inside a read section
    /// or is the tree's only writer.
    #[inline]
    pub(super) unsafe fn from_root(root: &'g RpPtr<Node<K, V, D>, D>) -> Self {
        Self(root)
    }

    /// Acquire; pairs with the Release in [`Self::publish`].
    #[inline]
    pub(super) fn read(self) -> Option<NodeRef<'g, K, V, D>> {
        // SAFETY: the node is live for `'g`, by the invariant.
        let node = unsafe { self.0.read_unguarded() };
        // SAFETY: `publish` never stores a tag. Saying so spares each level of a descent the masking.
        unsafe { hint::assert_unchecked(node.tag() == 0) };
        Some(NodeRef {
            node: NonNull::new(node.as_ptr())?,
            lifetime: PhantomData,
        })
    }

    pub(super) fn publish(self, node: Option<NodeRef<'g, K, V, D>>) {
        self.0
            .rp_publish(node.map_or_else(Shared::null, NodeRef::shared));
    }
}

/// A copy of a node that is not yet in the tree, and begins with no children. Copies are made before a change
/// begins, since the key's `Clone` may panic.
///
/// # Invariants
///
/// No reader can reach the copy before [`Self::commit`].
pub(super) struct UnpublishedCopy<'g, K: Send + Sync + 'static, V: Send + Sync + 'static, D: Domain>(
    NodeRef<'g, K, V, D>,
);

impl<'g, K: Send + Sync + 'static, V: Send + Sync + 'static, D: Domain>
    UnpublishedCopy<'g, K, V, D>
{
    pub(super) fn copy_of(original: NodeRef<'g, K, V, D>, guard: &Guard<D>) -> Self
    where
        K: Clone,
    {
        let key = original.key().clone();
        Self(NodeRef::allocate(key, original.tagged_value(), guard))
    }

    /// The copy, for linking to other unpublished copies.
    pub(super) fn node(&self) -> NodeRef<'g, K, V, D> {
        self.0
    }

    /// The copy, for linking into the tree. From now on the caller is responsible for freeing it.
    pub(super) fn commit(self) -> NodeRef<'g, K, V, D> {
        ManuallyDrop::new(self).0
    }
}

impl<K: Send + Sync + 'static, V: Send + Sync + 'static, D: Domain> Drop
    for UnpublishedCopy<'_, K, V, D>
{
    /// Runs only when the `Clone` of a key for a later copy panics. The copy is retired rather than freed, so
    /// that its key's `Drop` does not run under the writers' lock.
    #[cold]
    fn drop(&mut self) {
        // SAFETY: the copy was never in the tree, by the invariant.
        unsafe { self.0.retire_node(&D::start_read()) }
    }
}
