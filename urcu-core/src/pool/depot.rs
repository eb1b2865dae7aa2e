//! Magazines of free blocks, and the bounded store through which they change threads.

use std::alloc;
use std::ptr;
use std::sync::Mutex;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use crossbeam_utils::CachePadded;

use super::{CLASSES, Class};

const MAGAZINE: usize = 126;
/// The most that the depot keeps for one class.
const SHELF_BYTES: usize = 4 << 20;

/// Invariant: `blocks[..len]` are unused allocations with the layout of `class`, owned by this.
///
/// The blocks are listed, not chained, so that freeing one does not touch its cache line.
pub(super) struct Magazine {
    class: Class,
    len: usize,
    blocks: [*mut u8; MAGAZINE],
}

// SAFETY: by the invariant the blocks are plain memory that nothing else refers to.
unsafe impl Send for Magazine {}

impl Magazine {
    pub(super) fn new(class: Class) -> Box<Self> {
        Box::new(Self {
            class,
            len: 0,
            blocks: [ptr::null_mut(); MAGAZINE],
        })
    }

    #[inline]
    pub(super) fn pop(&mut self) -> Option<*mut u8> {
        let block = *self.blocks.get(self.len.wrapping_sub(1))?;
        self.len -= 1;
        Some(block)
    }

    /// Returns `None` if it is full.
    ///
    /// # Safety
    ///
    /// `block` is an unused allocation with the layout of this magazine's class.
    #[inline]
    pub(super) unsafe fn push(&mut self, block: *mut u8) -> Option<()> {
        *self.blocks.get_mut(self.len)? = block;
        self.len += 1;
        Some(())
    }
}

impl Drop for Magazine {
    fn drop(&mut self) {
        for &block in &self.blocks[..self.len] {
            // SAFETY: by the type's invariant.
            unsafe { alloc::dealloc(block, self.class.layout()) };
        }
    }
}

/// The lock is only ever tried, with the allocator as the way round it. So a paused or vanished
/// holder stops nobody, and lock-free writers stay lock-free.
struct Shelf {
    #[expect(
        clippy::vec_box,
        reason = "a magazine changes hands without being copied"
    )]
    magazines: Mutex<Vec<Box<Magazine>>>,
    /// A hint that spares a growing structure the lock.
    is_stocked: AtomicBool,
}

static SHELVES: [CachePadded<Shelf>; CLASSES] = [const {
    CachePadded::new(Shelf {
        magazines: Mutex::new(Vec::new()),
        is_stocked: AtomicBool::new(false),
    })
}; CLASSES];

/// Frees the blocks if there is no room for them.
pub(super) fn deposit(full: Box<Magazine>) {
    let shelf = &SHELVES[full.class.0];
    let room = SHELF_BYTES / (MAGAZINE * full.class.layout().size());
    if let Ok(mut magazines) = shelf.magazines.try_lock()
        && magazines.len() < room
    {
        magazines.push(full);
        shelf.is_stocked.store(true, Relaxed);
    }
}

pub(super) fn withdraw(class: Class) -> Option<Box<Magazine>> {
    let shelf = &SHELVES[class.0];
    if !shelf.is_stocked.load(Relaxed) {
        return None;
    }
    let mut magazines = shelf.magazines.try_lock().ok()?;
    shelf.is_stocked.store(magazines.len() > 1, Relaxed);
    magazines.pop()
}

pub(super) fn empty() {
    for shelf in &SHELVES {
        let taken = shelf
            .magazines
            .try_lock()
            .map(|mut all| std::mem::take(&mut *all));
        drop(taken);
    }
}
