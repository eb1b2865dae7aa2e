//! A global allocator that counts, and can refuse to be generous with alignment.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::hint::black_box;
use std::ptr;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

static LIVE_BYTES: AtomicUsize = AtomicUsize::new(0);

thread_local! {
    static ALLOCATIONS: Cell<usize> = const { Cell::new(0) };
    static BEFORE_ALLOCATION: Cell<Option<fn(usize)>> = const { Cell::new(None) };
    static BEFORE_FREE: Cell<Option<fn(usize)>> = const { Cell::new(None) };
}

/// The system allocator, with counts for [`allocations_in`] and [`live_bytes`].
///
/// ```
/// use rp_testkit::{CountingAllocator, allocations_in};
///
/// #[global_allocator]
/// static ALLOCATOR: CountingAllocator = CountingAllocator::exact_alignment();
///
/// assert_eq!(allocations_in(|| drop(std::hint::black_box(Box::new(1)))), 1);
/// ```
#[derive(Debug, Default)]
pub struct CountingAllocator {
    exact_alignment: bool,
}

impl CountingAllocator {
    /// Aligns blocks as the system does.
    pub const fn new() -> Self {
        Self {
            exact_alignment: false,
        }
    }

    /// Places each block at an odd multiple of the alignment asked for, which exposes code that
    /// keeps tags in address bits that it did not reserve.
    pub const fn exact_alignment() -> Self {
        Self {
            exact_alignment: true,
        }
    }

    /// What to ask the system for, and the offset of the caller's block within it.
    fn padded(&self, layout: Layout) -> Option<(Layout, usize)> {
        if !self.exact_alignment {
            return Some((layout, 0));
        }
        let align = layout.align();
        let padded = Layout::from_size_align(layout.size() + align, align.checked_mul(2)?);
        Some((padded.ok()?, align))
    }
}

// SAFETY: each block lies within a system block of its own, at an offset that is a multiple of
// its alignment, and `padded` gives the same answer when it is freed.
unsafe impl GlobalAlloc for CountingAllocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        if let Some(hook) = BEFORE_ALLOCATION.get() {
            hook(layout.size());
        }
        let Some((padded, offset)) = self.padded(layout) else {
            return ptr::null_mut();
        };
        // SAFETY: `padded` is at least as large as `layout`, whose size is not zero.
        let block = unsafe { System.alloc(padded) };
        if block.is_null() {
            return block;
        }
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        LIVE_BYTES.fetch_add(layout.size(), Relaxed);
        block.wrapping_add(offset)
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        if let Some(hook) = BEFORE_FREE.get() {
            hook(layout.size());
        }
        LIVE_BYTES.fetch_sub(layout.size(), Relaxed);
        if let Some((padded, offset)) = self.padded(layout) {
            // SAFETY: this undoes the offset that `alloc` added to a system block of `padded`.
            unsafe { System.dealloc(block.wrapping_sub(offset), padded) }
        }
    }
}

/// How many times the calling thread allocates while it runs `work`.
#[track_caller]
pub fn allocations_in(work: impl FnOnce()) -> usize {
    assert_installed();
    let before = ALLOCATIONS.get();
    work();
    ALLOCATIONS.get() - before
}

/// The bytes that the whole process holds. Other tests disturb it, so read it in a
/// [child process](crate::in_child_process).
#[track_caller]
pub fn live_bytes() -> usize {
    assert_installed();
    LIVE_BYTES.load(Relaxed)
}

/// Calls `hook`, which must not panic, with the size of each block that this thread frees from now
/// on. A hook that blocks pauses the thread inside code that has no other hook.
#[track_caller]
pub fn before_each_free(hook: fn(usize)) {
    assert_installed();
    BEFORE_FREE.set(Some(hook));
}

/// Like [`before_each_free`], for each block that this thread allocates.
#[track_caller]
pub fn before_each_allocation(hook: fn(usize)) {
    assert_installed();
    BEFORE_ALLOCATION.set(Some(hook));
}

/// Without the allocator every count would be zero, and every test of it would pass.
#[track_caller]
fn assert_installed() {
    let before = ALLOCATIONS.get();
    drop(black_box(Box::new(0_u8)));
    assert!(
        ALLOCATIONS.replace(before) > before,
        "make rp_testkit::CountingAllocator this test binary's #[global_allocator]"
    );
}
