//! Leaves. A slot is written once, before any reader can reach it, and one store to the leaf's
//! [`Order`] publishes each write.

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
    /// How many of the heirs' entries come before this leaf's. Relaxed: the first heir publishes it.
    entries_before: AtomicU8,
    /// The rank of an entry that the heirs have another in place of. Relaxed: likewise.
    overwritten: AtomicU8,
    /// The one or two leaves that took its entries over, so that a writer can follow its place.
    successors: [AtomicPtr<Header>; 2],
    /// A [`History`]. Writers use it under the lock, or once the leaf is closed. To a [`Snapshot`] it is a count
    /// of the leaf's puts, each of which stores it after the order.
    history: AtomicU64,
    /// An [`Order`]. It comes last, beside the keys, as the only part that most readers need.
    order: AtomicU64,
}

/// # Invariants
///
/// - The node's level is zero.
/// - The slots below its history's `used` are written, and each order that it has had names only those.
/// - It holds the items of the slots in its current order, until it is closed.
/// - Only the holder of its lock changes it, and not after naming its heirs.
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

    /// What to prefetch for a reader.
    #[inline(always)]
    pub(super) fn read_span() -> Range<usize> {
        let start = if is_string::<K>() {
            0
        } else {
            offset_of!(LeafHeader, order)
        };
        let values = Self::values_span(is_inline::<V>());
        // A lookup needs one value, so wide ones are not worth fetching all together.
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
        // SAFETY: `build` calls it once for each slot, in a leaf that nobody else has.
        Self::build(prefix, entries, |columns, slot, (key, value)| unsafe {
            columns.fill(prefix, slot, key, value)
        })
    }

    /// A new leaf, which takes over the holds of the entries' leaves.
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
        // SAFETY: it has the layout, and only its columns are used until the head is written.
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
        // SAFETY: the layout begins with it.
        unsafe { start.cast().write(header) };
        leaf
    }

    #[inline]
    pub(crate) fn node(self) -> Node<'g, K, V> {
        self.0
    }

    #[inline]
    fn header(self) -> &'g LeafHeader {
        // SAFETY: `build` wrote it.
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
        // SAFETY: that is where `layout` puts them.
        unsafe { Column::new(self.0.at(Self::values_span(are_inline).start), are_inline) }
    }

    #[inline(always)]
    fn columns(self) -> Columns<'g, K, V> {
        Columns {
            keys: self.keys(),
            values: self.values(),
        }
    }

    /// Asks for the one line that writers use and readers may not.
    #[inline(always)]
    pub(crate) fn prefetch_lock(self) {
        urcu_core::prefetch(self.0.header.as_ptr());
    }

    /// Its entries now. Acquire; pairs with the Release in [`LockedLeaf::publish`].
    #[inline]
    pub(crate) fn view(self) -> View<'g, K, V> {
        // SAFETY: that load makes the slots in the order visible.
        unsafe { View::new(self, Order(self.header().order.load(Acquire))) }
    }

    /// Its entries when it was built.
    ///
    /// # Safety
    ///
    /// It enters the tree after the section began, so that those entries are live for `'g`.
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
        // SAFETY: an heir leaves the tree after this leaf does, so the same sections cover it.
        unsafe { Link::new(&self.header().successors[index]) }
    }

    /// Where its entries went, if they have moved on.
    pub(super) fn successors(self) -> Option<Successors<'g, K, V>> {
        // SAFETY: an heir holds what this leaf and its sibling held when both left the tree, which was
        // after the section began.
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

    /// `None` once it has been closed.
    #[inline]
    pub(crate) fn lock(self) -> Option<LockedLeaf<'g, K, V>> {
        let locked = self.0.lock()?;
        Some(LockedLeaf { leaf: self, locked })
    }

    /// Names the leaves that will take this one's place.
    ///
    /// # Safety
    ///
    /// The caller holds the leaf's lock, will publish the heirs, and will then close it.
    pub(crate) unsafe fn set_successors(
        self,
        entries_before: usize,
        left: Self,
        right: Option<Self>,
    ) {
        self.header()
            .entries_before
            .store(entries_before as u8, Relaxed);
        // SAFETY: they are retired no sooner than this leaf is unlinked.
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
/// The order alone cannot, since adding a key and removing it leaves the same order. But the leaf has then used
/// one more slot, and that count is read before the order at first, and after it in the end.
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

    /// Replaces the entry at `Ok(rank)`, whose holds pass to the caller, or adds one at `Err(rank)`.
    #[inline]
    pub(crate) fn put(self, rank: Result<usize, usize>, key: K, value: V) -> EntryRef<'g, K, V> {
        let (order, history) = (self.leaf.view().order(), self.leaf.history());
        let (slot, replaced) = (history.used(), rank.ok().map(|rank| order.slot(rank)));
        let (others, rank) = match rank {
            Ok(rank) => (order.removing(rank), rank),
            Err(rank) => (order, rank),
        };
        assert!(slot < LEAF.max_len && rank <= others.len());
        // SAFETY: by the invariants no order has named the slot, and the lock keeps other writers out.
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

    /// Makes the leaf's heir: a copy with another entry at `rank`. The old entry's holds pass to the caller.
    ///
    /// # Safety
    ///
    /// The caller will publish the copy, and will then close this leaf.
    pub(crate) unsafe fn copy_overwriting(&self, rank: usize, key: K, value: V) -> Leaf<'g, K, V> {
        let (prefix, mut new) = (self.leaf.0.prefix(), Some((key, value)));
        // SAFETY: `build` calls it once for each slot, in a leaf that nobody else has.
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

    /// Removes the entry at `rank`, whose holds pass to the caller.
    #[inline]
    pub(crate) fn remove(self, rank: usize) {
        let order = self.leaf.view().order();
        assert!(rank < order.len());
        self.publish(order.removing(rank));
    }

    #[inline]
    fn publish(&self, order: Order) -> View<'g, K, V> {
        self.leaf.header().order.store(order.0, Release);
        // SAFETY: it is the leaf's order now.
        unsafe { View::new(self.leaf, order) }
    }

    pub(crate) fn into_node(self) -> Locked<'g, K, V> {
        self.locked
    }
}
