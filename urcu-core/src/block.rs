//! Memory for a node whose size is known only at run time.

use std::alloc::Layout;
use std::mem::ManuallyDrop;
use std::ptr::NonNull;

use crate::callbacks::Callback;
use crate::{Domain, Guard, pool};

/// For authors of data structures: owns uninitialised memory for a node whose size is known only at run
/// time, such as one that ends in a key's bytes. For any other node, use
/// [`Shared::new`](crate::Shared::new).
///
/// Small blocks are recycled between threads. A block never drops what was written into it.
///
/// ```
/// use std::alloc::Layout;
/// use urcu_core::Block;
///
/// let layout = Layout::for_value("name");
/// let node = Block::new(layout).into_raw();
/// // SAFETY: the block has room for four bytes.
/// unsafe { node.as_ptr().copy_from("name".as_ptr(), 4) };
///
/// // ...published, read and unlinked...
///
/// // SAFETY: it came from `into_raw` with this layout, and no later section can reach it.
/// unsafe { Block::from_raw(node, layout) }.retire(&urcu_core::start_read());
/// ```
// Invariant: `start` came from `pool::allocate_block` with `layout`, and only this `Block` frees it.
#[derive(Debug)]
#[must_use = "a block is freed as soon as it is dropped"]
pub struct Block {
    start: NonNull<u8>,
    layout: Layout,
}

// SAFETY: it owns plain memory, which any thread may free.
unsafe impl Send for Block {}

impl Block {
    /// Allocates a block for `layout`, aligned to at least eight bytes. See [`Block`] for an example.
    ///
    /// # Panics
    ///
    /// If that alignment makes the size overflow.
    #[inline]
    pub fn new(layout: Layout) -> Self {
        let start = pool::allocate_block(layout);
        Self { start, layout }
    }

    /// Where the memory starts.
    ///
    /// ```
    /// let block = urcu_core::Block::new(std::alloc::Layout::new::<u64>());
    /// assert!(block.as_ptr().cast::<u64>().is_aligned());
    /// ```
    #[inline]
    pub fn as_ptr(&self) -> NonNull<u8> {
        self.start
    }

    /// Gives the memory up without freeing it. See [`Block`] for an example.
    #[inline]
    #[must_use = "the memory is leaked unless this goes back to `from_raw`"]
    pub fn into_raw(self) -> NonNull<u8> {
        ManuallyDrop::new(self).start
    }

    /// Takes the memory back. See [`Block`] for an example.
    ///
    /// # Safety
    ///
    /// `start` came from [`into_raw`](Self::into_raw) of a block with `layout`, and is taken back only
    /// this once. If the result is dropped, nothing uses the memory again. If the result is retired, only
    /// read sections of the retiring guard's domain still use the memory, and no section that begins
    /// later can reach it.
    #[inline]
    pub unsafe fn from_raw(start: NonNull<u8>, layout: Layout) -> Self {
        Self { start, layout }
    }

    /// Frees the memory after a grace period. See [`Block`] for an example.
    #[inline]
    pub fn retire<D: Domain>(self, guard: &Guard<D>) {
        match pool::block_freer(self.layout) {
            // SAFETY: by the type's invariant `free` is the right function for this block, on any thread.
            // By the contract of `from_raw`, nobody uses the block after a grace period.
            Some(free) => unsafe { guard.retire_with(self.into_raw().as_ptr().cast(), free) },
            None => guard.defer(Callback::from_closure(move || drop(self))),
        }
    }
}

impl Drop for Block {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: by the type's invariant.
        unsafe { pool::free_block(self.start, self.layout) };
    }
}
