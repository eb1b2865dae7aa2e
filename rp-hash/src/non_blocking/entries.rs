//! What a slot's value word points at: the entries whose keys have that slot's hash.

use equivalent::Equivalent;
use urcu_core::{Domain, Guard, RpPtr, Shared};

/// One key and value, never changed once published. The alignment frees two tag bits.
#[repr(align(4))]
pub(super) struct Node<K, V> {
    pub(super) key: K,
    pub(super) value: V,
}

/// A node's address, never null or tagged.
pub(super) type NodePtr<'g, K, V, D> = Shared<'g, Node<K, V>, D>;

/// Two or more nodes with the same 64-bit hash. The list never changes, and owns none of the nodes.
#[repr(align(4))]
pub(super) struct CollisionList<K, V, D: Domain> {
    nodes: Box<[RpPtr<Node<K, V>, D>]>,
}

/// The nodes with one hash: a single one, unless the hasher is poor or unlucky.
///
/// Neither pointer is null or tagged.
pub(super) enum Entries<'g, K, V, D: Domain> {
    One(NodePtr<'g, K, V, D>),
    Many(Shared<'g, CollisionList<K, V, D>, D>),
}

impl<K, V, D: Domain> Clone for Entries<'_, K, V, D> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<K, V, D: Domain> Copy for Entries<'_, K, V, D> {}

/// Follows a pointer that is known not to be null.
#[inline]
pub(super) fn deref_non_null<'g, T: 'g, D: Domain>(pointer: Shared<'g, T, D>) -> &'g T {
    pointer.get().expect("entries are never null")
}

impl<'g, K: 'g, V: 'g, D: Domain> Entries<'g, K, V, D> {
    pub(super) fn get(self, index: usize, guard: &'g Guard<D>) -> Option<NodePtr<'g, K, V, D>> {
        match self {
            Self::One(node) => (index == 0).then_some(node),
            Self::Many(collision) => {
                Some(deref_non_null(collision).nodes.get(index)?.rp_read(guard))
            }
        }
    }

    pub(super) fn nodes(self, guard: &'g Guard<D>) -> impl Iterator<Item = NodePtr<'g, K, V, D>> {
        (0..).map_while(move |index| self.get(index, guard))
    }

    #[inline]
    pub(super) fn find<Q>(self, key: &Q, guard: &'g Guard<D>) -> Option<NodePtr<'g, K, V, D>>
    where
        Q: Equivalent<K> + ?Sized,
    {
        match self {
            Self::One(node) => key.equivalent(&deref_non_null(node).key).then_some(node),
            Self::Many(collision) => deref_non_null(collision).find(key, guard),
        }
    }

    /// These entries and `node`.
    #[cold]
    pub(super) fn with(self, node: NodePtr<'g, K, V, D>, guard: &'g Guard<D>) -> Self {
        Self::many(self.nodes(guard).chain([node]), guard)
    }

    /// These entries with `new`, if any, in the place of `old`; `None` if that leaves none.
    #[inline]
    pub(super) fn exchanging(
        self,
        old: NodePtr<'g, K, V, D>,
        new: Option<NodePtr<'g, K, V, D>>,
        guard: &'g Guard<D>,
    ) -> Result<Option<Self>, Gone> {
        match self {
            Self::One(node) if node == old => Ok(new.map(Self::One)),
            Self::One(_) => Err(Gone),
            Self::Many(_) => self.exchanging_among_many(old, new, guard).map(Some),
        }
    }

    #[cold]
    fn exchanging_among_many(
        self,
        old: NodePtr<'g, K, V, D>,
        new: Option<NodePtr<'g, K, V, D>>,
        guard: &'g Guard<D>,
    ) -> Result<Self, Gone> {
        let mut nodes: Vec<_> = self.nodes(guard).collect();
        let index = nodes.iter().position(|&node| node == old).ok_or(Gone)?;
        nodes.splice(index..=index, new);
        Ok(match nodes[..] {
            [only] => Self::One(only),
            _ => Self::many(nodes.into_iter(), guard),
        })
    }

    fn many(nodes: impl Iterator<Item = NodePtr<'g, K, V, D>>, guard: &'g Guard<D>) -> Self {
        let nodes = nodes.map(RpPtr::new).collect();
        Self::Many(Shared::new(CollisionList { nodes }, guard))
    }

    /// Frees the list, if there is one, and leaves the nodes.
    ///
    /// # Safety
    ///
    /// The caller made these entries, never published them, and does not use them again.
    #[inline]
    pub(super) unsafe fn free_list(self) {
        if let Self::Many(collision) = self {
            // SAFETY: no other thread has seen the list, by this function's contract.
            unsafe { collision.free() }
        }
    }

    /// Retires the list, if there is one, and leaves the nodes.
    ///
    /// # Safety
    ///
    /// The caller's compare-and-swap took these entries out of the map.
    #[inline]
    pub(super) unsafe fn retire_list(self, guard: &Guard<D>)
    where
        K: Send + Sync + 'static,
        V: Send + Sync + 'static,
    {
        if let Self::Many(collision) = self {
            // SAFETY: the list is out of the map, and only one compare-and-swap can have taken it out.
            unsafe { collision.retire(guard) }
        }
    }

    /// Frees the list, if there is one, and hands the nodes over.
    ///
    /// # Safety
    ///
    /// No other thread can reach these entries, and nothing uses them again.
    pub(super) unsafe fn take(self, nodes: &mut Vec<RpPtr<Node<K, V>, D>>) {
        match self {
            Self::One(node) => nodes.push(RpPtr::new(node)),
            // SAFETY: by this function's contract the list is the caller's alone.
            Self::Many(collision) => nodes.extend(unsafe { collision.into_inner() }.nodes),
        }
    }
}

/// The node to exchange is not among the entries.
pub(super) struct Gone;

impl<K, V, D: Domain> CollisionList<K, V, D> {
    #[cold]
    fn find<'g, Q>(&'g self, key: &Q, guard: &'g Guard<D>) -> Option<NodePtr<'g, K, V, D>>
    where
        Q: Equivalent<K> + ?Sized,
    {
        let mut nodes = self.nodes.iter().map(|node| node.rp_read(guard));
        nodes.find(|&node| key.equivalent(&deref_non_null(node).key))
    }
}
