//! Memory for nodes. A *block* is the allocation for one node.
//!
//! A general allocator is slowest when one thread allocates and another frees, which is all that RCU
//! does. So blocks go back from the callback thread to the writers, many at a time. Each block is an
//! allocation of its own: in a slab, a few survivors would keep all their neighbours' memory.

mod class;
mod recycle;
pub(crate) mod tracking;

pub(crate) use recycle::Supplier;

use std::alloc::{self, Layout};
use std::ptr::NonNull;

use self::class::{CLASSES, Class, GRANULE, SMALL_CLASSES};

type BlockPtr = NonNull<u8>;

/// The layout of a block for a `T`. It is never empty, so that each node has an address of its own.
const fn block_layout<T>() -> Layout {
    let size = if size_of::<T>() == 0 {
        1
    } else {
        size_of::<T>()
    };
    let align = if align_of::<T>() < GRANULE {
        GRANULE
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
    let block = match const { Class::of(block_layout::<T>()) } {
        Some(class) => recycle::take(class),
        None => fresh_memory(const { block_layout::<T>() }),
    };
    let block = block.cast::<T>().as_ptr();
    // SAFETY: the block is unused, and its layout suits `T`.
    unsafe { block.write(value) };
    tracking::note_alloc(block);
    block
}

fn fresh_memory(layout: Layout) -> BlockPtr {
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
        tracking::note_free(block);
        Self(block)
    }
}

impl<T> Drop for FreeOnDrop<T> {
    #[inline]
    fn drop(&mut self) {
        let block = self.0.cast::<u8>();
        // SAFETY: by the type's invariant the block is unused, and goes back to where it came from.
        unsafe {
            match const { Class::of(block_layout::<T>()) } {
                Some(class) => recycle::give_back(class, NonNull::new_unchecked(block)),
                None => tracking::deallocate(block, const { block_layout::<T>() }),
            }
        }
    }
}

/// `layout` with the pool's least alignment. It is never empty, so that each block has an address of its
/// own.
fn widened(layout: Layout) -> Layout {
    Layout::from_size_align(layout.size().max(1), layout.align().max(GRANULE))
        .expect("capacity overflow")
}

/// Allocates the memory behind a [`Block`](crate::Block), whose size is known only at run time.
#[inline]
pub(crate) fn allocate_block(layout: Layout) -> NonNull<u8> {
    let block = match Class::of(layout) {
        Some(class) => recycle::take(class),
        None => fresh_memory(widened(layout)),
    };
    tracking::note_alloc(block.as_ptr());
    block
}

/// # Safety
///
/// `block` came from [`allocate_block`] with `layout`, and nothing uses it again.
#[inline]
pub(crate) unsafe fn free_block(block: NonNull<u8>, layout: Layout) {
    tracking::note_free(block.as_ptr());
    // SAFETY: by our contract it is unused, and the same layout sends it back where it came from.
    unsafe {
        match Class::of(layout) {
            Some(class) => recycle::give_back(class, block),
            None => tracking::deallocate(block.as_ptr(), widened(layout)),
        }
    }
}

/// For small layouts, a function that does what [`free_block`] does for this `layout`. Reading the size
/// from the block instead would cost the callback thread a cache miss.
#[inline]
pub(crate) fn block_freer(layout: Layout) -> Option<unsafe fn(*mut ())> {
    /// # Safety
    ///
    /// As for [`free_block`], with a layout of the class `INDEX`.
    unsafe fn free<const INDEX: usize>(block: *mut ()) {
        // SAFETY: passed on from the caller.
        unsafe { recycle::give_back(Class(INDEX), NonNull::new_unchecked(block.cast())) };
    }
    macro_rules! each {
        ($($index:literal)*) => { [$(free::<$index>),*] };
    }
    static FREERS: [unsafe fn(*mut ()); SMALL_CLASSES] = each!(
        0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23 24 25 26 27 28 29 30 31
        32 33 34 35 36 37 38 39
    );
    FREERS.get(Class::of(layout)?.0).copied()
}
