//! Memory that lasts as long as the process, or as a thread.
//!
//! It comes from [`System`], since the global allocator may itself open a read section, and be the caller
//! that needs this memory.

use std::alloc::{GlobalAlloc, Layout, System, handle_alloc_error};
use std::ptr::NonNull;

fn zeroed(layout: Layout) -> NonNull<u8> {
    // Some types are empty on systems that have nothing to put in them.
    let layout =
        Layout::from_size_align(layout.size().max(1), layout.align()).expect("one byte fits");
    // SAFETY: the layout is not empty.
    let memory = unsafe { System.alloc_zeroed(layout) };
    NonNull::new(memory).unwrap_or_else(|| handle_alloc_error(layout))
}

pub(crate) fn leak<T>(value: T) -> &'static mut T {
    let mut memory = zeroed(Layout::new::<T>()).cast();
    // SAFETY: the memory is new, suits a `T`, and only the caller can reach it.
    unsafe {
        memory.write(value);
        memory.as_mut()
    }
}

/// An array of `None`, whose pages are resident only once they are used.
pub(crate) fn empty_slots(len: usize) -> &'static mut [Option<NonNull<u8>>] {
    let layout = Layout::array::<Option<NonNull<u8>>>(len).expect("capacity overflow");
    // SAFETY: the memory is new, has room for `len`, and is never freed. Zero is `None`.
    unsafe { NonNull::slice_from_raw_parts(zeroed(layout).cast(), len).as_mut() }
}
