//! Bounded caches of freed blocks, on top of the global allocator.
//!
//! Callback threads gather what they free in *magazines*, and leave those in a depot for writers to
//! take whole. Each block is an allocation of its own, so a live one keeps no other from being
//! freed. Nobody waits: a thread that finds a depot locked uses the global allocator. So does a
//! forked child, for good, where a vanished thread held the lock.

use std::alloc::{self, Layout};
use std::cell::RefCell;
use std::mem;
use std::ptr::NonNull;
use std::sync::Mutex;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};

use super::{CLASSES, Class, GRAIN, frees_in_bulk, fresh_memory, prefetch_to_write};
use crate::sync::Backoff;

/// A thread holds at most one magazine of each class.
const MAGAZINE_BYTES: usize = 8 << 10;
/// The most magazines in a class's depot: a few grace periods' worth for a busy writer.
const DEPOT_MAGAZINES: usize = 128;
/// A flush follows each batch of callbacks, so this is about a tenth of a second.
const FLUSHES_A_REVIEW: usize = 64;

/// Invariant: each block is an unused allocation with `class`'s layout, which this owns.
struct Magazine {
    class: Class,
    blocks: Vec<NonNull<u8>>,
}

// SAFETY: by the invariant it holds only unused memory, which any thread may use or free.
unsafe impl Send for Magazine {}

impl Magazine {
    const fn new(class: Class) -> Self {
        let blocks = Vec::new();
        Self { class, blocks }
    }

    #[inline]
    fn pop(&mut self) -> Option<NonNull<u8>> {
        let block = self.blocks.pop()?;
        // A recycled block is cold, and the writer's next locked instruction would wait for it.
        prefetch_to_write(*self.blocks.last().unwrap_or(&block));
        Some(block)
    }

    /// Sends its blocks to the depot, or to the allocator if that has no room.
    fn hand_over(&mut self) {
        if !self.blocks.is_empty() {
            DEPOTS[self.class.0].offer(mem::replace(self, Self::new(self.class)));
        }
    }
}

impl Drop for Magazine {
    fn drop(&mut self) {
        for block in &self.blocks {
            // SAFETY: by the type's invariant.
            unsafe { alloc::dealloc(block.as_ptr(), layout(self.class)) };
        }
    }
}

/// The flags are hints, and order nothing.
#[repr(align(128))]
struct Depot {
    magazines: Mutex<Vec<Magazine>>,
    /// Spares a writer the lock while a structure only grows.
    is_stocked: AtomicBool,
    /// A writer has taken a magazine since the last review.
    is_in_demand: AtomicBool,
}

static DEPOTS: [Depot; CLASSES] = [const {
    Depot {
        magazines: Mutex::new(Vec::new()),
        is_stocked: AtomicBool::new(false),
        is_in_demand: AtomicBool::new(false),
    }
}; CLASSES];

impl Depot {
    fn offer(&self, magazine: Magazine) {
        if let Ok(mut magazines) = self.magazines.try_lock()
            && magazines.len() < DEPOT_MAGAZINES
        {
            magazines.push(magazine);
            self.is_stocked.store(true, Relaxed);
        }
    }

    #[inline]
    fn take(&self) -> Option<Magazine> {
        if !self.is_stocked.load(Relaxed) {
            return None;
        }
        let mut magazines = self.magazines.try_lock().ok()?;
        self.is_stocked.store(magazines.len() > 1, Relaxed);
        magazines.pop()
    }

    /// Tries a few times, since a writer holds the lock only for a moment.
    fn empty(&self) {
        let mut backoff = Backoff::new();
        while self.is_stocked.load(Relaxed) && !backoff.is_napping() {
            let Ok(mut magazines) = self.magazines.try_lock() else {
                backoff.wait();
                continue;
            };
            self.is_stocked.store(false, Relaxed);
            let _unwanted = mem::take(&mut *magazines);
            drop(magazines);
            return;
        }
    }
}

thread_local! {
    static CACHE: RefCell<[Magazine; CLASSES]> =
        RefCell::new(std::array::from_fn(|index| Magazine::new(Class(index))));
}

/// `None` late in the thread's exit, and if the global allocator has called back in.
#[inline]
fn with_magazine<R>(class: Class, action: impl FnOnce(&mut Magazine) -> Option<R>) -> Option<R> {
    let outcome = CACHE.try_with(|cache| action(&mut cache.try_borrow_mut().ok()?[class.0]));
    outcome.ok().flatten()
}

#[inline]
fn layout(class: Class) -> Layout {
    Layout::from_size_align(class.size(), GRAIN).expect("a class is small")
}

#[inline]
pub(super) fn take(class: Class) -> NonNull<u8> {
    with_magazine(class, Magazine::pop).unwrap_or_else(|| take_slowly(class))
}

#[inline(never)]
fn take_slowly(class: Class) -> NonNull<u8> {
    let refill = |magazine: &mut Magazine| {
        *magazine = DEPOTS[class.0].take()?;
        DEPOTS[class.0].is_in_demand.store(true, Relaxed);
        magazine.pop()
    };
    with_magazine(class, refill).unwrap_or_else(|| fresh_memory(layout(class)))
}

/// # Safety
///
/// `block` came from [`take`] with `class`, and nothing uses it any more.
#[inline]
pub(super) unsafe fn give_back(class: Class, block: NonNull<u8>) {
    let keep = |magazine: &mut Magazine| {
        if magazine.blocks.len() == magazine.blocks.capacity() {
            make_room(magazine)?;
        }
        magazine.blocks.push(block);
        Some(())
    };
    if with_magazine(class, keep).is_none() {
        // SAFETY: by our contract it is an unused allocation with this layout.
        unsafe { alloc::dealloc(block.as_ptr(), layout(class)) };
    }
}

/// Only a callback thread stocks the depots, since only it goes on to [`trim`] them.
#[cold]
fn make_room(magazine: &mut Magazine) -> Option<()> {
    frees_in_bulk().then(|| {
        magazine.hand_over();
        let blocks = MAGAZINE_BYTES / magazine.class.size();
        magazine.blocks.reserve_exact(blocks);
    })
}

/// Offers writers all the blocks that the caller has. Now and then it also empties the depots that
/// they have left alone, so that sizes which fall out of use keep nothing.
pub(super) fn flush() {
    static FLUSHES: AtomicUsize = AtomicUsize::new(1);

    if FLUSHES
        .fetch_add(1, Relaxed)
        .is_multiple_of(FLUSHES_A_REVIEW)
    {
        let is_unwanted = |depot: &&Depot| !depot.is_in_demand.swap(false, Relaxed);
        DEPOTS.iter().filter(is_unwanted).for_each(Depot::empty);
    }
    for class in Class::all() {
        with_magazine(class, |magazine| {
            magazine.hand_over();
            Some(())
        });
    }
}

/// Returns the caller's blocks and the depots' to the allocator.
pub(super) fn trim() {
    flush();
    DEPOTS.iter().for_each(Depot::empty);
}
