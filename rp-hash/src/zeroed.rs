//! The memory of the tables' arrays, in which an empty element is all zeros and so needs no initialising.

use std::alloc::{self, Layout};
use std::marker::PhantomData;
use std::mem::{ManuallyDrop, needs_drop};
use std::ops::Deref;
use std::ptr::NonNull;

use crate::next_array::TableArray;

const SMALLEST_PAGE: usize = 4 << 10;
/// How many bytes one call of `fault_in_some` brings into memory. That takes at worst a third of a
/// millisecond, in a virtual machine whose host has to find the memory.
const FAULTED_AT_ONCE: usize = 32 * SMALLEST_PAGE;

/// An element of a table's array.
///
/// # Safety
///
/// Except under loom, all zero bytes are a valid value, the same as [`empty`](Self::empty).
pub(crate) unsafe trait Zeroable {
    fn empty() -> Self;
}

// SAFETY: it has the representation of its integer.
unsafe impl Zeroable for urcu_core::sync::atomic::AtomicU64 {
    fn empty() -> Self {
        Self::new(0)
    }
}

/// An owned slice whose elements start out empty. A large one is mapped straight from the kernel, so that the
/// thread which makes it does not pause to zero it.
///
/// It does not ask for huge pages. One entry would make a whole huge page resident, and the first
/// write to one can take a virtual machine five milliseconds.
///
/// Invariant: `words` is initialised and not empty. It came from `mapping::new` if `mapping::is_used_for` its
/// layout, and otherwise from the global allocator.
pub(crate) struct ZeroedArray<T> {
    words: NonNull<[T]>,
    /// How many bytes `fault_in_some` has brought in.
    faulted: usize,
    owns: PhantomData<T>,
}

// SAFETY: it owns its words, as a box would.
unsafe impl<T: Send> Send for ZeroedArray<T> {}
// SAFETY: it lends only shared references to them.
unsafe impl<T: Sync> Sync for ZeroedArray<T> {}

impl<T: Zeroable> TableArray for ZeroedArray<T> {
    fn with_len(len: usize) -> Self {
        let layout = Layout::array::<T>(len).expect("capacity overflow");
        assert!(layout.size() > 0);
        let start = if mapping::is_used_for(layout) {
            mapping::new(layout)
        } else {
            // SAFETY: the layout is not empty.
            NonNull::new(unsafe { alloc::alloc_zeroed(layout) })
        };
        let start = start.unwrap_or_else(|| alloc::handle_alloc_error(layout));
        if cfg!(loom) {
            // SAFETY: the memory is new, and has room for `len`.
            (0..len).for_each(|index| unsafe { start.cast::<T>().add(index).write(T::empty()) });
        }
        // SAFETY: it meets the type's invariant.
        unsafe { Self::from_raw(start.cast(), len) }
    }

    #[inline]
    fn len(&self) -> usize {
        self.words.len()
    }

    fn fault_in_some(&mut self) -> bool {
        let bytes = if cfg!(loom) { 0 } else { size_of_val(&**self) };
        let end = bytes.min(self.faulted + FAULTED_AT_ONCE);
        for offset in (self.faulted..end).step_by(SMALLEST_PAGE) {
            // SAFETY: the byte is in bounds, and `&mut self` rules out any other use of it. Writing zero
            // changes nothing: an unpublished array's words are still empty, which except under loom is all
            // zeros.
            unsafe { self.words.cast::<u8>().add(offset).write_volatile(0) };
        }
        self.faulted = end;
        end == bytes
    }
}

impl<T> ZeroedArray<T> {
    /// The address of the first element, which stays valid when the array is moved.
    pub(crate) fn start(&self) -> NonNull<T> {
        self.words.cast()
    }

    pub(crate) fn into_raw(self) -> NonNull<T> {
        ManuallyDrop::new(self).words.cast()
    }

    /// # Safety
    ///
    /// `start` and `len` describe a slice that meets the type's invariant, as one from
    /// [`into_raw`](Self::into_raw) does, and that has no other owner.
    pub(crate) unsafe fn from_raw(start: NonNull<T>, len: usize) -> Self {
        Self {
            words: NonNull::slice_from_raw_parts(start, len),
            faulted: 0,
            owns: PhantomData,
        }
    }
}

impl<T> Deref for ZeroedArray<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        // SAFETY: by the type's invariant.
        unsafe { self.words.as_ref() }
    }
}

impl<T> Drop for ZeroedArray<T> {
    fn drop(&mut self) {
        const { assert!(!needs_drop::<T>()) };
        let (start, layout) = (self.words.cast(), Layout::for_value(&**self));
        // SAFETY: by the type's invariant, the same test chose where the memory came from.
        unsafe {
            if mapping::is_used_for(layout) {
                mapping::free(start, layout);
            } else {
                alloc::dealloc(start.as_ptr(), layout);
            }
        }
    }
}

/// Anonymous mappings for large arrays. They are not used in builds for a leak checker, which must be able to
/// follow the pointers in an array.
#[cfg(all(target_os = "linux", not(any(miri, urcu_no_recycling))))]
mod mapping {
    use std::alloc::Layout;
    use std::ptr::{self, NonNull};

    use super::SMALLEST_PAGE;

    const HUGE_PAGE: usize = 2 << 20;

    pub(super) fn is_used_for(layout: Layout) -> bool {
        layout.size() >= HUGE_PAGE && layout.align() <= SMALLEST_PAGE
    }

    /// The length to map. A kernel that gives huge pages unasked aligns a mapping to them only if its length
    /// is a multiple of their size.
    fn len_of(layout: Layout) -> usize {
        layout.size().next_multiple_of(HUGE_PAGE)
    }

    pub(super) fn new(layout: Layout) -> Option<NonNull<u8>> {
        let access = libc::PROT_READ | libc::PROT_WRITE;
        let kind = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS;
        // SAFETY: the kernel picks an unused range.
        let start = unsafe { libc::mmap(ptr::null_mut(), len_of(layout), access, kind, -1, 0) };
        NonNull::new(start.cast()).filter(|_| start != libc::MAP_FAILED)
    }

    /// # Safety
    ///
    /// `start` came from [`new`] with `layout`, and nothing uses it again.
    pub(super) unsafe fn free(start: NonNull<u8>, layout: Layout) {
        let (start, len) = (start.as_ptr(), len_of(layout));
        // No thread can grow its heap during `munmap`. To keep that call short, the pages are given back
        // first, a few at a time.
        for offset in (0..len).step_by(HUGE_PAGE) {
            let piece = start.wrapping_add(offset).cast();
            // SAFETY: the piece lies in the mapping, which nothing uses again.
            unsafe { libc::madvise(piece, HUGE_PAGE, libc::MADV_DONTNEED) };
        }
        // SAFETY: passed on from the caller.
        unsafe { libc::munmap(start.cast(), len) };
    }
}

#[cfg(not(all(target_os = "linux", not(any(miri, urcu_no_recycling)))))]
mod mapping {
    use std::alloc::Layout;
    use std::ptr::NonNull;

    pub(super) fn is_used_for(_: Layout) -> bool {
        false
    }

    pub(super) fn new(_: Layout) -> Option<NonNull<u8>> {
        None
    }

    /// # Safety
    ///
    /// It must not be called, since `new` never returns a mapping.
    pub(super) unsafe fn free(_: NonNull<u8>, _: Layout) {}
}
