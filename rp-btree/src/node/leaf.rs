//! Leaves, which hold the entries.
//!
//! A *slot* is the room for one entry. Each slot is written once, before any reader can reach it, and the
//! leaf's [`Order`] lists the slots that are in use. So one store to the order publishes each write. When a
//! leaf is replaced, it records its *successors*: the one or two new leaves that take over its entries.

use std::alloc::Layout;
use std::mem::offset_of;
use std::ops::Range;
use std::ptr;

use urcu_core::Block;
use urcu_core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use urcu_core::sync::atomic::{AtomicPtr, AtomicU8, AtomicU64};

use super::abbreviated_key::{Prefix, is_string};
use super::column::{Column, Columns, Keys, Offsets};
use super::item::{CountedOwners, SingleOwner, is_inline};
use super::order::{History, Order};
use super::place::Successors;
use super::sizes::LEAF;
use super::{EntryRef, Header, Link, Lock, Locked, Node, View, always_copy};

#[repr(C)]
struct LeafHeader {
    node: Header,
    /// How many of the successors' entries come before this leaf's entries. Relaxed: the store of the first
    /// successor publishes it.
    entries_before: AtomicU8,
    /// The rank of the entry that was overwritten as the leaf was copied, or `u8::MAX` if none was. Relaxed:
    /// the store of the first successor publishes it.
    overwritten: AtomicU8,
    /// Null until the leaf is replaced. They let a writer follow its [`Place`](super::Place) into the new
    /// leaves.
    successors: [AtomicPtr<Header>; 2],
    /// A [`History`]. Writers read it under the lock, or once the leaf is closed. A [`Snapshot`] uses it as a
    /// count of the leaf's puts. Each put stores the history after it has stored the order.
    history: AtomicU64,
    /// An [`Order`]. It comes last, beside the keys, because it is the only part of the header that most
    /// readers need.
    order: AtomicU64,
}

/// A node that holds entries.
///
/// # Invariants
///
/// - **Level.** The node's level is zero.
/// - **Used slots.** Except during a put, the slots below its history's `used` are written, and each order
///   that the leaf has had names only those slots.
/// - **Ownership.** Until it is closed, the leaf owns the items in the slots that its current order names.
/// - **One writer.** Only the holder of its lock changes the leaf, and nobody does once its successors are
///   set.
pub(crate) struct Leaf<'g, K, V>(pub(super) Node<'g, K, V>);

always_copy!(Leaf<K, V>);

impl<'g, K, V> Leaf<'g, K, V> {
    #[inline(always)]
    fn offsets() -> Offsets {
        Offsets::of::<K, { size_of::<LeafHeader>() }, { LEAF.max_len }>()
    }

    #[inline(always)]
    fn values_span(are_inline: bool) -> Range<usize> {
        Column::<V, SingleOwner>::span(are_inline, Self::offsets().after_keys, LEAF.max_len)
    }

    /// The bytes of the leaf to prefetch for a reader.
    #[inline(always)]
    pub(super) fn read_span() -> Range<usize> {
        let start = if is_string::<K>() {
            0
        } else {
            offset_of!(LeafHeader, order)
        };
        let values = Self::values_span(is_inline::<V>());
        // A lookup needs only one value, so it is not worth fetching all the values if they are large.
        match values.end - values.start <= 16 * LEAF.max_len {
            true => start..values.end,
            false => start..values.start,
        }
    }

    pub(super) fn layout() -> Layout {
        let key = Column::<K, CountedOwners>::cell(is_inline::<K>());
        let value = Column::<V, SingleOwner>::cell(is_inline::<V>());
        let align = key.align().max(value.align()).max(align_of::<LeafHeader>());
        Layout::from_size_align(Self::values_span(is_inline::<V>()).end, align)
            .expect("a node is small")
    }

    /// A new leaf of `entries`. It leaks unless it is linked into a tree.
    pub(crate) fn new(prefix: Prefix, entries: impl Iterator<Item = (K, V)>) -> Self {
        // SAFETY: `build` calls the closure once for each slot, in a leaf that nobody else has.
        Self::build(prefix, entries, |columns, slot, (key, value)| unsafe {
            columns.fill(prefix, slot, key, value)
        })
    }

    /// A new leaf of entries from other leaves. It takes over those leaves' ownership of the keys and values.
    pub(crate) fn from_existing(
        prefix: Prefix,
        entries: impl Iterator<Item = EntryRef<'g, K, V>>,
    ) -> Self {
        // SAFETY: as in `new`.
        Self::build(prefix, entries, |columns, slot, entry| unsafe {
            columns.copy_entry(prefix, slot, entry)
        })
    }

    fn build<T>(
        prefix: Prefix,
        entries: impl Iterator<Item = T>,
        mut fill: impl FnMut(&Columns<'g, K, V>, usize, T),
    ) -> Self {
        let start = Block::new(Self::layout()).into_raw();
        // SAFETY: the block has a leaf's layout, and only its columns are used until the header is written.
        let leaf = Self(unsafe { Node::from_raw(start.cast()) });
        let (columns, mut len) = (leaf.columns(), 0);
        for entry in entries {
            assert!(len < LEAF.max_len);
            fill(&columns, len, entry);
            len += 1;
        }
        let header = LeafHeader {
            node: Header {
                lock: Lock::new(),
                level: 0,
                built_len: len as u8,
                prefix,
            },
            entries_before: AtomicU8::new(0),
            overwritten: AtomicU8::new(u8::MAX),
            successors: [(); 2].map(|()| AtomicPtr::new(ptr::null_mut())),
            history: AtomicU64::new(History::new(len).0),
            order: AtomicU64::new(Order::ascending(len).0),
        };
        // SAFETY: a leaf's layout begins with its header.
        unsafe { start.cast().write(header) };
        leaf
    }

    #[inline]
    pub(crate) fn node(self) -> Node<'g, K, V> {
        self.0
    }

    #[inline]
    fn header(self) -> &'g LeafHeader {
        // SAFETY: `build` wrote a `LeafHeader` at the start of the node.
        unsafe { self.0.header_as() }
    }

    #[inline(always)]
    pub(super) fn keys(self) -> Keys<'g, K> {
        // SAFETY: the layout is made from those offsets.
        unsafe { Keys::new(self.0, Self::offsets()) }
    }

    #[inline(always)]
    pub(super) fn values(self) -> Column<'g, V, SingleOwner> {
        let are_inline = is_inline::<V>();
        // SAFETY: that is where `layout` puts the values.
        unsafe { Column::new(self.0.at(Self::values_span(are_inline).start), are_inline) }
    }

    #[inline(always)]
    fn columns(self) -> Columns<'g, K, V> {
        Columns {
            keys: self.keys(),
            values: self.values(),
        }
    }

    /// Prefetches the cache line with the lock, which writers need and readers may not.
    #[inline(always)]
    pub(crate) fn prefetch_lock(self) {
        urcu_core::prefetch(self.0.header.as_ptr());
    }

    /// The leaf's entries now. Acquire; pairs with the Release in [`LockedLeaf::publish`].
    #[inline]
    pub(crate) fn view(self) -> View<'g, K, V> {
        // SAFETY: that load makes the slots in the order visible.
        unsafe { View::new(self, Order(self.header().order.load(Acquire))) }
    }

    /// The entries that the leaf was built with.
    ///
    /// # Safety
    ///
    /// The leaf entered the tree after the caller's read section began, so that those entries are live for
    /// `'g`.
    unsafe fn initial_view(self) -> View<'g, K, V> {
        // SAFETY: `build` wrote those slots before the leaf was published.
        unsafe { View::new(self, Order::ascending(self.0.header().built_len.into())) }
    }

    /// Acquire; pairs with the Release in [`LockedLeaf::put`].
    #[inline]
    pub(super) fn history(self) -> History {
        History(self.header().history.load(Acquire))
    }

    pub(crate) fn snapshot(self) -> Snapshot<'g, K, V> {
        Snapshot {
            used: self.history().used(),
            view: self.view(),
        }
    }

    fn successor(self, index: usize) -> Link<'g, K, V> {
        // SAFETY: a successor leaves the tree after this leaf does, so any read section that keeps this leaf
        // live keeps the successor live.
        unsafe { Link::new(&self.header().successors[index]) }
    }

    /// Where the leaf's entries went. `None` if it has not been replaced.
    pub(super) fn successors(self) -> Option<Successors<'g, K, V>> {
        // SAFETY: a successor was built with what this leaf and its sibling held when both left the tree,
        // which was after the read section began.
        let initial_view =
            |index| Some(unsafe { Self(self.successor(index).read()?).initial_view() });
        let left = initial_view(0)?;
        Some(Successors {
            entries_before: self.header().entries_before.load(Relaxed).into(),
            overwritten: self.header().overwritten.load(Relaxed).into(),
            left,
            right: initial_view(1),
        })
    }

    /// `None` once the leaf has been closed.
    #[inline]
    pub(crate) fn lock(self) -> Option<LockedLeaf<'g, K, V>> {
        let locked = self.0.lock()?;
        Some(LockedLeaf { leaf: self, locked })
    }

    /// Records the leaves that will take this one's place.
    ///
    /// # Safety
    ///
    /// The caller holds this leaf's lock, will publish the successors, and will then close this leaf.
    pub(crate) unsafe fn set_successors(
        self,
        entries_before: usize,
        left: Self,
        right: Option<Self>,
    ) {
        self.header()
            .entries_before
            .store(entries_before as u8, Relaxed);
        // SAFETY: the successors are retired no sooner than this leaf is unlinked.
        unsafe {
            if let Some(right) = right {
                self.successor(1).publish(right.0);
            }
            self.successor(0).publish(left.0);
        }
    }
}

/// A view of a leaf that can tell whether the leaf has changed since.
///
/// The order alone cannot tell, since adding a key and removing it again leaves the same order. But the leaf
/// has then used one more slot. So the count of used slots is read before the order when the snapshot is
/// taken, and after the order when it is checked.
pub(crate) struct Snapshot<'g, K, V> {
    used: usize,
    pub(crate) view: View<'g, K, V>,
}

impl<'g, K, V> Snapshot<'g, K, V> {
    /// Whether `leaf` is the same leaf, and has had the same entries all along.
    pub(crate) fn is_current(&self, leaf: Leaf<'g, K, V>) -> bool {
        leaf.view() == self.view && leaf.history().used() == self.used
    }
}

/// The right to change a leaf once.
///
/// # Invariants
///
/// `locked` is the leaf's node.
pub(crate) struct LockedLeaf<'g, K, V> {
    leaf: Leaf<'g, K, V>,
    locked: Locked<'g, K, V>,
}

impl<'g, K, V> LockedLeaf<'g, K, V> {
    #[inline]
    pub(crate) fn has_room(&self) -> bool {
        self.leaf.history().used() < LEAF.max_len
    }

    /// Replaces the entry at `Ok(rank)`, or adds an entry at `Err(rank)`. The ownership of a replaced entry
    /// passes to the caller.
    #[inline]
    pub(crate) fn put(self, rank: Result<usize, usize>, key: K, value: V) -> EntryRef<'g, K, V> {
        let (order, history) = (self.leaf.view().order(), self.leaf.history());
        let (slot, replaced) = (history.used(), rank.ok().map(|rank| order.slot(rank)));
        let (others, rank) = match rank {
            Ok(rank) => (order.removing(rank), rank),
            Err(rank) => (order, rank),
        };
        assert!(slot < LEAF.max_len && rank <= others.len());
        // SAFETY: by **Used slots** no order has named the slot, and the lock keeps other writers out.
        unsafe {
            self.leaf
                .columns()
                .fill(self.leaf.0.prefix(), slot, key, value)
        };
        let view = self.publish(others.inserting(rank, slot));
        let history = history.using_next(replaced);
        self.leaf.header().history.store(history.0, Release);
        view.entry(rank)
    }

    /// Makes the leaf's successor: a copy in which the entry at `rank` is replaced. The ownership of the old
    /// entry passes to the caller.
    ///
    /// # Safety
    ///
    /// The caller will publish the copy, and will then close this leaf.
    pub(crate) unsafe fn copy_overwriting(&self, rank: usize, key: K, value: V) -> Leaf<'g, K, V> {
        let (prefix, mut new) = (self.leaf.0.prefix(), Some((key, value)));
        // SAFETY: `build` calls the closure once for each slot, in a leaf that nobody else has.
        let copy = Leaf::build(
            prefix,
            self.leaf.view().entries(),
            |columns, slot, entry| unsafe {
                match new.take_if(|_| slot == rank) {
                    Some((key, value)) => columns.fill(prefix, slot, key, value),
                    None => columns.copy_entry(prefix, slot, entry),
                }
            },
        );
        self.leaf.header().overwritten.store(rank as u8, Relaxed);
        // SAFETY: we hold the lock, and the rest is passed on from the caller.
        unsafe { self.leaf.set_successors(0, copy, None) };
        copy
    }

    /// Removes the entry at `rank`, whose ownership passes to the caller.
    #[inline]
    pub(crate) fn remove(self, rank: usize) {
        let order = self.leaf.view().order();
        assert!(rank < order.len());
        self.publish(order.removing(rank));
    }

    /// Release; pairs with the Acquire in [`Leaf::view`].
    #[inline]
    fn publish(&self, order: Order) -> View<'g, K, V> {
        self.leaf.header().order.store(order.0, Release);
        // SAFETY: `order` is the leaf's order now, and we hold the lock.
        unsafe { View::new(self.leaf, order) }
    }

    pub(crate) fn into_node(self) -> Locked<'g, K, V> {
        self.locked
    }
}
