//! A node's *columns*, the arrays that hold its keys and its values, and their offsets within the node. A
//! *cell* is one element of a column.
//!
//! The offsets depend on whether the keys and values are `Copy` or strings, which no trait bound says. So
//! there are constant offsets for each case, and a test of the type chooses among them at run time. The
//! optimiser removes that test.

use std::alloc::Layout;
use std::marker::PhantomData;
use std::ops::Range;
use std::ptr::NonNull;

use super::abbreviated_key::{AbbreviatedKey, AbbreviatedKeys, Prefix, is_string};
use super::item::{CountedOwners, Item, Owned, OwnerCount, SingleOwner, is_inline};
use super::{EntryRef, Node, always_copy};

/// A node's keys or its values: the items themselves if they are inline, and otherwise pointers.
///
/// # Invariants
///
/// - **Live node.** `start` points at the [`span`](Self::span) of a node that is live for `'g`.
/// - **Written once.** Each cell is written once, before any other thread can read it.
pub(super) struct Column<'g, T, O> {
    start: NonNull<u8>,
    /// `is_inline::<T>()`, which an unoptimised build would otherwise work out for each cell.
    pub(super) is_inline: bool,
    items: PhantomData<Item<'g, T, O>>,
}

always_copy!(Column<T, O>);

impl<'g, T, O: OwnerCount> Column<'g, T, O> {
    /// The layout of one cell.
    #[inline(always)]
    pub(super) const fn cell(is_inline: bool) -> Layout {
        match is_inline {
            true => Layout::new::<T>(),
            false => Layout::new::<NonNull<T>>(),
        }
    }

    /// The byte offsets within a node of a column of `cells` cells, which begins at `offset` or as soon after
    /// it as alignment allows.
    #[inline(always)]
    pub(super) const fn span(is_inline: bool, offset: usize, cells: usize) -> Range<usize> {
        let cell = Self::cell(is_inline);
        let start = (offset + cell.align() - 1) & !(cell.align() - 1);
        start..start + cells * cell.size()
    }

    /// # Safety
    ///
    /// The arguments meet the invariants.
    #[inline(always)]
    pub(super) unsafe fn new(start: NonNull<u8>, is_inline: bool) -> Self {
        Self {
            start,
            is_inline,
            items: PhantomData,
        }
    }

    /// # Safety
    ///
    /// The cell has been written, and its item is live for `'g`.
    #[inline(always)]
    pub(super) unsafe fn get(self, index: usize) -> Item<'g, T, O> {
        // SAFETY: by **Live node** the cell can be read. A written cell holds an inline item, or the pointer
        // that `into_item` gave.
        unsafe {
            Item::from_raw(match self.is_inline {
                true => self.start.cast().add(index),
                false => self.start.cast().add(index).read(),
            })
        }
    }

    /// Fills a cell with an item from another node. That node's ownership of the item passes to this node.
    ///
    /// # Safety
    ///
    /// The column has a cell at `index`, which is unwritten and which no other thread can reach.
    #[inline(always)]
    pub(super) unsafe fn copy_in(self, index: usize, item: Item<'_, T, O>) {
        // SAFETY: the caller's promise, and an inline item is `Copy`.
        unsafe {
            match self.is_inline {
                true => self.start.cast().add(index).write(item.into_raw().read()),
                false => self.start.cast().add(index).write(item.into_raw()),
            }
        }
    }

    /// Fills a cell with a new item, which is boxed unless it is inline.
    ///
    /// # Safety
    ///
    /// As for [`copy_in`](Self::copy_in).
    #[inline(always)]
    pub(super) unsafe fn move_in(self, index: usize, item: T) {
        // SAFETY: passed on from the caller.
        unsafe {
            match self.is_inline {
                true => self.start.cast().add(index).write(item),
                false => self.copy_in(index, Owned::new(item).into_item()),
            }
        }
    }
}

/// How a node keeps its keys.
#[derive(Clone, Copy)]
pub(super) enum KeyForm {
    Inline,
    Boxed,
    /// Boxed, with an [`AbbreviatedKey`] for each key in the node.
    String,
}

impl KeyForm {
    #[inline(always)]
    pub(super) fn of<K>() -> Self {
        match is_inline::<K>() {
            true => Self::Inline,
            false if is_string::<K>() => Self::String,
            false => Self::Boxed,
        }
    }

    #[inline(always)]
    pub(super) const fn is_inline(self) -> bool {
        matches!(self, Self::Inline)
    }

    #[inline(always)]
    pub(super) const fn is_string(self) -> bool {
        matches!(self, Self::String)
    }
}

/// Where a node's columns begin, in bytes from the start of the node.
pub(super) struct Offsets {
    pub(super) key_form: KeyForm,
    pub(super) keys: usize,
    pub(super) abbreviated_keys: usize,
    /// Where a leaf's values or an inner node's children may begin.
    pub(super) after_keys: usize,
}

impl Offsets {
    /// The offsets in a node with a header of `HEADER` bytes and room for `KEYS` keys.
    #[inline(always)]
    pub(super) fn of<K, const HEADER: usize, const KEYS: usize>() -> Self {
        match KeyForm::of::<K>() {
            KeyForm::Inline => const { Self::new::<K>(KeyForm::Inline, HEADER, KEYS) },
            KeyForm::Boxed => const { Self::new::<K>(KeyForm::Boxed, HEADER, KEYS) },
            KeyForm::String => const { Self::new::<K>(KeyForm::String, HEADER, KEYS) },
        }
    }

    const fn new<K>(key_form: KeyForm, header: usize, count: usize) -> Self {
        let keys = Column::<K, CountedOwners>::span(key_form.is_inline(), header, count);
        // Strings are boxed, so the cells before the abbreviated keys are pointers, which leaves the
        // abbreviated keys aligned.
        let abbreviated_bytes = if key_form.is_string() {
            count * size_of::<AbbreviatedKey>()
        } else {
            0
        };
        Self {
            key_form,
            keys: keys.start,
            abbreviated_keys: keys.end,
            after_keys: keys.end + abbreviated_bytes,
        }
    }
}

/// A node's keys, and their abbreviated keys if they are strings. Making one `Keys` for many accesses saves
/// an unoptimised build from testing the key's type at each.
pub(super) struct Keys<'g, K> {
    pub(super) cells: Column<'g, K, CountedOwners>,
    pub(super) abbreviated_keys: Option<AbbreviatedKeys<'g>>,
}

always_copy!(Keys<K>);

impl<'g, K> Keys<'g, K> {
    /// # Safety
    ///
    /// `offsets` are those of the node.
    #[inline(always)]
    pub(super) unsafe fn new<V>(node: Node<'g, K, V>, offsets: Offsets) -> Self {
        // SAFETY: passed on from the caller.
        unsafe {
            Self {
                cells: Column::new(node.at(offsets.keys), offsets.key_form.is_inline()),
                abbreviated_keys: match offsets.key_form {
                    KeyForm::String => {
                        Some(AbbreviatedKeys::new(node.at(offsets.abbreviated_keys)))
                    }
                    _ => None,
                },
            }
        }
    }
}

/// All the columns of a leaf, for filling its slots.
pub(super) struct Columns<'g, K, V> {
    pub(super) keys: Keys<'g, K>,
    pub(super) values: Column<'g, V, SingleOwner>,
}

impl<K, V> Columns<'_, K, V> {
    /// Fills a slot with a new entry.
    ///
    /// # Safety
    ///
    /// The leaf has such a slot, which is unwritten and which no other thread can reach.
    #[inline(always)]
    pub(super) unsafe fn fill(&self, prefix: Prefix, slot: usize, key: K, value: V) {
        // SAFETY: passed on from the caller.
        unsafe {
            if let Some(abbreviated_keys) = self.keys.abbreviated_keys {
                abbreviated_keys.set(slot, prefix.abbreviate(&key));
            }
            self.keys.cells.move_in(slot, key);
            self.values.move_in(slot, value);
        }
    }

    /// Fills a slot with an entry of another leaf, and takes over that leaf's ownership of the key and the
    /// value.
    ///
    /// # Safety
    ///
    /// As for [`fill`](Self::fill).
    #[inline(always)]
    pub(super) unsafe fn copy_entry(&self, prefix: Prefix, slot: usize, entry: EntryRef<'_, K, V>) {
        // SAFETY: passed on from the caller.
        unsafe {
            if let Some(abbreviated_keys) = self.keys.abbreviated_keys {
                abbreviated_keys.set(slot, entry.abbreviated_key_for(prefix));
            }
            self.keys.cells.copy_in(slot, entry.key_ref());
            self.values.copy_in(slot, entry.value_ref());
        }
    }
}
