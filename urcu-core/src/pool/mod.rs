//! Memory for nodes.
//!
//! A general allocator is slowest when one thread allocates and another frees, which is all that
//! RCU does, and its headers make a four-word node half as large again. So small nodes are packed
//! into slabs from the global allocator, and travel between threads many at a time. A slab goes back
//! when its last node does; until then its free blocks serve any structure with nodes of that size.

mod arena;
mod cache;
mod huge_pages;
mod recycle;
mod sized_at_run_time;
mod slab;
mod stock;
pub(crate) mod tracking;

pub(crate) use cache::free_in_bulk;
use cache::frees_in_bulk;
pub use huge_pages::prefer_huge_pages;
pub(crate) use sized_at_run_time::{allocate_block, block_freer, free_block};

use std::alloc::{self, Layout};
use std::ptr::NonNull;

type Block = NonNull<u8>;

/// Sanitizers and models must see each free.
const RECYCLING: bool = !cfg!(any(urcu_no_recycling, loom, miri));
const GRAIN: usize = 8;
const CLASSES: usize = 32;

/// The blocks of one size. Invariant: the index is below `CLASSES`.
#[derive(Clone, Copy)]
struct Class(usize);

impl Class {
    /// A size is a multiple of its alignment, so a slab's blocks are aligned up to a cache line.
    const fn of<T>() -> Option<Self> {
        let index = block_layout::<T>().size() / GRAIN - 1;
        if RECYCLING && index < CLASSES && align_of::<T>() <= 64 {
            Some(Self(index))
        } else {
            None
        }
    }

    fn all() -> impl Iterator<Item = Self> {
        (0..CLASSES).map(Self)
    }

    #[inline]
    fn size(self) -> usize {
        (self.0 + 1) * GRAIN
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
    let block = match const { Class::of::<T>() } {
        Some(class) => cache::take(class),
        None => fresh_memory(const { block_layout::<T>() }),
    };
    let block = block.cast::<T>().as_ptr();
    // SAFETY: the block is unused, and its layout suits `T`.
    unsafe { block.write(value) };
    tracking::born(block);
    block
}

fn fresh_memory(layout: Layout) -> Block {
    assert!(layout.size() > 0);
    // SAFETY: the layout is not empty.
    NonNull::new(unsafe { alloc::alloc(layout) })
        .unwrap_or_else(|| alloc::handle_alloc_error(layout))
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
        // SAFETY: by the type's invariant the block is unused, and goes back to where it came from.
        unsafe {
            match const { Class::of::<T>() } {
                Some(class) => cache::give_back(class, NonNull::new_unchecked(block)),
                None => tracking::deallocate(block, const { block_layout::<T>() }),
            }
        }
    }
}

#[inline(always)]
fn prefetch_to_write(_block: Block) {
    #[cfg(all(target_arch = "x86_64", not(miri)))]
    // SAFETY: a prefetch cannot fault, and processors without this one take it as a no-op.
    unsafe {
        std::arch::asm!("prefetchw [{}]", in(reg) _block.as_ptr(), options(nostack, readonly, preserves_flags));
    }
}

/// For callback threads: offers other threads all the blocks that the caller has freed.
pub(crate) fn flush() {
    cache::flush();
    recycle::flush();
}

/// Returns to the allocator all that the pool can spare.
pub(crate) fn trim() {
    cache::trim();
    recycle::trim();
}

#[cfg(all(test, not(any(loom, urcu_no_recycling))))]
mod tests;
