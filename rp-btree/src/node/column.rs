//! A node's keys or its values: the items themselves if they are inline, and otherwise pointers.

use std::alloc::Layout;
use std::marker::PhantomData;
use std::ops::Range;
use std::ptr::NonNull;

use super::always_copy;
use super::item::{Holders, Item, Owned};

/// # Invariants
///
/// It points at the [`span`](Self::span) of a node that is live for `'g`. Each cell is written once,
/// before any other thread can read it.
pub(super) struct Column<'g, T, H> {
    start: NonNull<u8>,
    /// `is_inline::<T>()`, which an unoptimised build would otherwise work out for each cell.
    pub(super) is_inline: bool,
    items: PhantomData<Item<'g, T, H>>,
}

always_copy!(Column<T, H>);

impl<'g, T, H: Holders> Column<'g, T, H> {
    /// The layout of one cell.
    #[inline(always)]
    pub(super) const fn cell(is_inline: bool) -> Layout {
        match is_inline {
            true => Layout::new::<T>(),
            false => Layout::new::<NonNull<T>>(),
        }
    }

    /// The offsets within a node of `cells` cells that follow `offset`.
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
    pub(super) unsafe fn get(self, index: usize) -> Item<'g, T, H> {
        // SAFETY: a written cell holds an item, or what `into_item` gave.
        unsafe {
            Item::from_raw(match self.is_inline {
                true => self.start.cast().add(index),
                false => self.start.cast().add(index).read(),
            })
        }
    }

    /// Puts in an item that lies in another node. Whatever hold that had passes to this one.
    ///
    /// # Safety
    ///
    /// The column has such a cell, which is unwritten and out of other threads' reach.
    #[inline(always)]
    pub(super) unsafe fn copy_in(self, index: usize, item: Item<'_, T, H>) {
        // SAFETY: the caller's promise, and an inline item is `Copy`.
        unsafe {
            match self.is_inline {
                true => self.start.cast().add(index).write(item.into_raw().read()),
                false => self.start.cast().add(index).write(item.into_raw()),
            }
        }
    }

    /// Puts in a new item.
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
