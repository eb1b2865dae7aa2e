//! The memory behind [`Block`](crate::Block).

use std::alloc::Layout;
use std::ptr::NonNull;

use super::class::SMALL_CLASSES;
use super::{Class, GRANULE, fresh_memory, recycle, tracking};

/// Never empty, so that each block has an address of its own.
fn widened(layout: Layout) -> Layout {
    Layout::from_size_align(layout.size().max(1), layout.align().max(GRANULE))
        .expect("capacity overflow")
}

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

/// For small layouts, a function that is [`free_block`] with this one. Reading the size from the
/// block instead would cost the callback thread a cache miss.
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
