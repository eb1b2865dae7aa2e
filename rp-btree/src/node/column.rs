//! A node's keys or its values: the items themselves if they are inline, and otherwise pointers.

use std::alloc::Layout;
use std::marker::PhantomData;
use std::ops::Range;
use std::ptr::NonNull;

use super::always_copy;
use super::item::{Holders, Item, Owned, is_inline};

/// # Invariants
///
/// It points at the [`span`](Self::span) of a node that is live for `'g`. Each cell is written once,
/// before any other thread can read it.
pub(super) struct Column<'g, T, H>(NonNull<u8>, PhantomData<Item<'g, T, H>>);

always_copy!(Column<T, H>);

impl<'g, T, H: Holders> Column<'g, T, H> {
    #[inline(always)]
    pub(super) fn cell() -> Layout {
        match is_inline::<T>() {
            true => Layout::new::<T>(),
            false => Layout::new::<NonNull<T>>(),
        }
    }

    /// The offsets within a node of `cells` cells that follow `offset`.
    #[inline(always)]
    pub(super) fn span(offset: usize, cells: usize) -> Range<usize> {
        let start = offset.next_multiple_of(Self::cell().align());
        start..start + cells * Self::cell().size()
    }

    /// # Safety
    ///
    /// `start` meets the invariant.
    #[inline(always)]
    pub(super) unsafe fn new(start: NonNull<u8>) -> Self {
        Self(start, PhantomData)
    }

    /// # Safety
    ///
    /// The cell has been written, and its item is live for `'g`.
    #[inline(always)]
    pub(super) unsafe fn get(self, index: usize) -> Item<'g, T, H> {
        // SAFETY: a written cell holds an item, or what `into_item` gave.
        unsafe {
            Item::from_raw(match is_inline::<T>() {
                true => self.0.cast().add(index),
                false => self.0.cast().add(index).read(),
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
            match is_inline::<T>() {
                true => self.0.cast().add(index).write(item.into_raw().read()),
                false => self.0.cast().add(index).write(item.into_raw()),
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
            match is_inline::<T>() {
                true => self.0.cast().add(index).write(item),
                false => self.copy_in(index, Owned::new(item).into_item()),
            }
        }
    }
}
