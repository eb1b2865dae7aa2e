//! Inner nodes. Their keys never change, and nor does the range of keys that belongs to each child.

use std::alloc::Layout;
use std::hint::{assert_unchecked, select_unpredictable};
use std::ops::Range;

use equivalent::Comparable;
use rp_ordered::Probe;
use urcu_core::Block;
use urcu_core::sync::atomic::AtomicPtr;

use super::abbreviated_key::{AbbreviatedKey, Prefix};
use super::column::{Column, Keys, Offsets};
use super::item::{CountedOwners, KeyRef, is_inline};
use super::search::search_boxed;
use super::sizes::INNER;
use super::{Header, Leaf, Link, Lock, Node, always_copy};

/// A node above the leaves. It has children, and between each two a *separator*: the least key in the range
/// of the child on the right.
///
/// # Invariants
///
/// - **Children.** The node's level is above zero. It has from two to `INNER.max_len` children, none null and
///   all one level lower.
/// - **Padded keys.** Every cell of its keys is written. The cells past the last separator repeat that
///   separator without owning it, so that a search can take the same steps in every node.
/// - **Fixed ranges.** A child is replaced only under the node's lock, and only by a node for the same range
///   of keys.
pub(crate) struct Inner<'g, K, V>(pub(super) Node<'g, K, V>);

always_copy!(Inner<K, V>);

impl<'g, K, V> Inner<'g, K, V> {
    #[inline(always)]
    fn offsets() -> Offsets {
        Offsets::of::<K, { size_of::<Header>() }, { INNER.max_len - 1 }>()
    }

    #[inline(always)]
    fn children_span() -> Range<usize> {
        let start = Self::offsets()
            .after_keys
            .next_multiple_of(align_of::<AtomicPtr<Header>>());
        start..start + INNER.max_len * size_of::<AtomicPtr<Header>>()
    }

    pub(super) fn layout() -> Layout {
        let key = Column::<K, CountedOwners>::cell(is_inline::<K>());
        let align = key.align().max(align_of::<AtomicPtr<Header>>());
        Layout::from_size_align(Self::children_span().end, align).expect("a node is small")
    }

    /// A new node, which takes over the caller's ownership of the separators. The node leaks unless it is
    /// linked into a tree, and linking it is sound only if all the children have the same level.
    pub(crate) fn new(
        prefix: Prefix,
        separators: &[KeyRef<'g, K>],
        children: &[Node<'g, K, V>],
    ) -> Self {
        Self::build(prefix, separators, children, |index| {
            prefix.abbreviate(separators[index].get())
        })
    }

    /// Like [`new`](Self::new), for a node with this node's range and nearly its separators: one may have
    /// been added, removed or replaced.
    pub(crate) fn modified_copy(
        self,
        separators: &[KeyRef<'g, K>],
        children: &[Node<'g, K, V>],
    ) -> Self {
        let (prefix, keys) = (self.0.prefix(), self.keys());
        Self::build(prefix, separators, children, |index| {
            // Reuse this node's abbreviated keys. Fetching each key to abbreviate it again would cost more
            // than all the rest of the copy.
            let mut nearby = index.saturating_sub(1)..(index + 2).min(self.len() - 1);
            // SAFETY: the indices in `nearby` are those of this node's separators.
            unsafe {
                match nearby.find(|&old| keys.cells.get(old).is_same_key(separators[index])) {
                    Some(old) => Some(keys.abbreviated_keys?.get(old)),
                    None => prefix.abbreviate(separators[index].get()),
                }
            }
        })
    }

    fn build(
        prefix: Prefix,
        separators: &[KeyRef<'g, K>],
        children: &[Node<'g, K, V>],
        abbreviated_key_at: impl Fn(usize) -> Option<AbbreviatedKey>,
    ) -> Self {
        assert!(
            (2..=INNER.max_len).contains(&children.len()) && separators.len() + 1 == children.len()
        );
        // Only in debug builds, since looking at every child would cost a cache miss for each.
        debug_assert!(
            children
                .iter()
                .all(|child| child.level() == children[0].level())
        );
        let header = Header {
            lock: Lock::new(),
            level: children[0].header().level + 1,
            built_len: children.len() as u8,
            prefix,
        };
        let start = Block::new(Self::layout()).into_raw().cast();
        // SAFETY: the block is unused and has the layout; these writes set up the invariants.
        unsafe {
            start.write(header);
            let this = Self(Node::from_raw(start));
            let keys = this.keys();
            for index in 0..INNER.max_len - 1 {
                (keys.cells).copy_in(index, separators[index.min(separators.len() - 1)]);
            }
            if let Some(abbreviated_keys) = keys.abbreviated_keys {
                (0..separators.len())
                    .for_each(|index| abbreviated_keys.set(index, abbreviated_key_at(index)));
            }
            let links = this.0.at(Self::children_span().start).cast();
            for (index, child) in children.iter().enumerate() {
                links
                    .add(index)
                    .write(AtomicPtr::new(child.header.as_ptr()));
            }
            this
        }
    }

    #[inline]
    pub(crate) fn node(self) -> Node<'g, K, V> {
        self.0
    }

    #[inline]
    pub(crate) fn len(self) -> usize {
        self.0.header().built_len.into()
    }

    #[inline(always)]
    fn keys(self) -> Keys<'g, K> {
        // SAFETY: the layout is made from those offsets.
        unsafe { Keys::new(self.0, Self::offsets()) }
    }

    /// The separator between the children `index` and `index + 1`.
    #[inline]
    pub(crate) fn separator(self, index: usize) -> KeyRef<'g, K> {
        assert!(index + 1 < self.len());
        // SAFETY: by **Padded keys** the cell is written, and by the invariant of `Node` its key is live.
        unsafe { self.keys().cells.get(index) }
    }

    pub(crate) fn separators(self) -> impl Iterator<Item = KeyRef<'g, K>> {
        (0..self.len() - 1).map(move |index| self.separator(index))
    }

    #[inline(always)]
    pub(crate) fn link(self, index: usize) -> Link<'g, K, V> {
        assert!(index < self.len());
        // SAFETY: `build` wrote that many links, and the invariant of `Node` covers their targets.
        unsafe {
            let links = self.0.at(Self::children_span().start).cast();
            Link::new(links.add(index).as_ref())
        }
    }

    #[inline(always)]
    pub(crate) fn child(self, index: usize) -> Node<'g, K, V> {
        // SAFETY: by **Children**, no child is null.
        unsafe { self.link(index).read().unwrap_unchecked() }
    }

    /// Like [`child`](Self::child), but clamps `index` to the last child, so that no branch checks it.
    #[inline(always)]
    pub(super) fn child_or_last(self, index: usize) -> Node<'g, K, V> {
        // SAFETY: by **Children**, the node has at least two.
        unsafe { assert_unchecked(self.len() > 0) };
        self.child(index.min(self.len() - 1))
    }

    pub(crate) fn children(self) -> impl Iterator<Item = Node<'g, K, V>> {
        (0..self.len()).map(move |index| self.child(index))
    }

    /// The index of the child whose range has `probe`. The probe must be in this node's range.
    #[inline(always)]
    pub(crate) fn route(self, probe: Probe<'_, impl Comparable<K> + ?Sized>) -> usize {
        let keys = self.keys();
        if !keys.cells.is_inline {
            // SAFETY: the node has that many separators.
            let found = unsafe { search_boxed(self.0, keys, probe, self.len() - 1, |index| index) };
            return found.map_or_else(|gap| gap, |equal| equal + 1);
        }
        // The branch predictor cannot guess the way down, so conditional moves choose it.
        let mut passed = 0;
        for step in (0..INNER.max_len.ilog2()).rev().map(|power| 1 << power) {
            // SAFETY: by **Padded keys** every cell is written, and the steps add up to the number of cells.
            let separator = unsafe { keys.cells.get(passed + step - 1) };
            passed = select_unpredictable(probe.reaches(separator.get()), passed + step, passed);
        }
        passed.min(self.len() - 1)
    }

    /// The bytes of the node to prefetch for a reader.
    #[inline(always)]
    pub(super) fn read_span() -> Range<usize> {
        0..Self::children_span().end
    }

    /// Prefetches the child at `index`, if there is one. The children must be leaves.
    #[inline]
    pub(crate) fn prefetch_leaf(self, index: usize) {
        if index < self.len() {
            self.child(index).prefetch(Leaf::<K, V>::read_span());
        }
    }
}
