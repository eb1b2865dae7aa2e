//! Memory for nodes, recycled from the callback threads back to the writers.
//!
//! A general allocator is slowest when one thread allocates and another frees, which is all that
//! RCU does. Here freed blocks travel back in magazines of many at a time. Each block is still one
//! allocation of the global allocator, so what the pool gives up is free for any other use.

mod cache;
mod depot;
pub(crate) mod tracking;

pub(crate) use cache::{become_donor, trim};

use std::alloc::{self, Layout};

/// Sanitizers and models must see each free.
const RECYCLING: bool = !cfg!(any(urcu_no_recycling, loom, miri));
const GRAIN: usize = 8;
const CLASSES: usize = 32;

/// The blocks of one size. Invariant: the index is below `CLASSES`.
#[derive(Clone, Copy)]
struct Class(usize);

impl Class {
    const fn of<T>() -> Option<Self> {
        let index = block_layout::<T>().size() / GRAIN - 1;
        if RECYCLING && index < CLASSES && align_of::<T>() <= GRAIN {
            Some(Self(index))
        } else {
            None
        }
    }

    /// Equal to `block_layout` for each type in the class.
    fn layout(self) -> Layout {
        Layout::from_size_align((self.0 + 1) * GRAIN, GRAIN).expect("a class is small")
    }
}

/// Never empty, so that each node has an address of its own.
const fn block_layout<T>() -> Layout {
    let size = if size_of::<T>() == 0 {
        1
    } else {
        size_of::<T>()
    };
    let align = if align_of::<T>() < GRAIN {
        GRAIN
    } else {
        align_of::<T>()
    };
    match Layout::from_size_align(size, align) {
        Ok(layout) => layout.pad_to_align(),
        Err(_) => panic!("the type is too large to allocate"),
    }
}

/// Moves `value` into a block aligned to at least eight bytes.
#[inline]
pub(crate) fn allocate<T>(value: T) -> *mut T {
    let recycled = const { Class::of::<T>() }.and_then(cache::pop);
    let block = recycled
        .unwrap_or_else(|| fresh_block(const { block_layout::<T>() }))
        .cast::<T>();
    // SAFETY: the block is unused, and its layout suits `T`.
    unsafe { block.write(value) };
    tracking::born(block);
    block
}

fn fresh_block(layout: Layout) -> *mut u8 {
    // SAFETY: `block_layout` is never empty.
    let block = unsafe { alloc::alloc(layout) };
    if block.is_null() {
        alloc::handle_alloc_error(layout);
    }
    block
}

/// Frees a block and returns its value.
///
/// # Safety
///
/// `block` came from [`allocate`], and nothing uses it again.
#[inline]
pub(crate) unsafe fn take<T>(block: *mut T) -> T {
    let _free = FreeOnDrop::new(block);
    // SAFETY: the block holds a `T`, which the caller gives up.
    unsafe { block.read() }
}

/// Drops a block's value in place and frees it, even if the destructor panics.
///
/// # Safety
///
/// As for [`take`].
#[inline]
pub(crate) unsafe fn destroy<T>(block: *mut T) {
    let _free = FreeOnDrop::new(block);
    // SAFETY: the block holds a `T`, which the caller gives up.
    unsafe { block.drop_in_place() };
}

/// Invariant: the block came from [`allocate`], and is unused once this is dropped.
struct FreeOnDrop<T>(*mut T);

impl<T> FreeOnDrop<T> {
    #[inline]
    fn new(block: *mut T) -> Self {
        tracking::died(block);
        Self(block)
    }
}

impl<T> Drop for FreeOnDrop<T> {
    #[inline]
    fn drop(&mut self) {
        let block = self.0.cast::<u8>();
        // SAFETY: by the type's invariant the block is unused, with the layout of its class.
        unsafe {
            if !const { Class::of::<T>() }.is_some_and(|class| cache::push(class, block)) {
                tracking::deallocate(block, const { block_layout::<T>() });
            }
        }
    }
}
