//! Each thread's own stock of blocks, which it uses with no synchronisation.

use std::cell::Cell;
use std::ptr;

use super::arena::{self, Locked};
use super::slab::Slab;
use super::stock::Spares;
use super::{Block, CLASSES, Class, prefetch_to_write};

const MAGAZINE: usize = 128;
/// The most slabs that one refill draws on, and so that an idle thread keeps from being freed.
const SOURCES: usize = 8;

/// Invariant: `blocks[..len]` are unused blocks of one class, which this owns.
struct Magazine {
    len: usize,
    blocks: [Block; MAGAZINE],
    /// The slabs of the last refill. Only compared, never followed.
    sources: [Option<Slab>; SOURCES],
}

impl Magazine {
    #[inline]
    fn pop(&mut self) -> Option<Block> {
        let block = *self.blocks.get(self.len.wrapping_sub(1))?;
        self.len -= 1;
        // A recycled block is cold, and the writer's next locked instruction would wait for it.
        prefetch_to_write(self.blocks[self.len.saturating_sub(1)]);
        Some(block)
    }

    fn refill(&mut self, class: Class) {
        let mut arena = Locked::for_taking(class);
        for source in &mut self.sources {
            *source = Some(arena.take(MAGAZINE - self.len, |block| {
                self.blocks[self.len] = block;
                self.len += 1;
            }));
            if self.len == MAGAZINE || !arena.has_free_blocks() {
                break;
            }
        }
        // Hand them out in rising order, which is the one that hardware prefetches best.
        self.blocks[..self.len].reverse();
    }

    fn empty(&mut self, spares: Spares) {
        // SAFETY: by the type's invariant; they stop being ours with the length.
        unsafe { arena::give_back(&self.blocks[..std::mem::take(&mut self.len)], spares) };
    }
}

/// Has no destructor, so reaching it takes no check. [`Cleanup`] empties it instead.
struct Cache {
    /// Invariant: each is null or a box for its class, and no reference to one outlives a call here.
    magazines: [Cell<*mut Magazine>; CLASSES],
    frees_in_bulk: Cell<bool>,
}

struct Cleanup;

thread_local! {
    static CACHE: Cache = const {
        Cache {
            magazines: [const { Cell::new(ptr::null_mut()) }; CLASSES],
            frees_in_bulk: Cell::new(false),
        }
    };
    static CLEANUP: Cleanup = const { Cleanup };
}

impl Drop for Cleanup {
    fn drop(&mut self) {
        for class in Class::all() {
            let magazine = CACHE.with(|cache| cache.magazines[class.0].replace(ptr::null_mut()));
            if !magazine.is_null() {
                // SAFETY: by the invariant on `magazines` it is a box, which the cache has given up.
                unsafe { Box::from_raw(magazine) }.empty(Spares::Free);
            }
        }
    }
}

#[inline]
fn with_magazine<R>(class: Class, action: impl FnOnce(&mut Magazine) -> R) -> Option<R> {
    let magazine = CACHE.with(|cache| cache.magazines[class.0].get());
    // SAFETY: by the invariant on `magazines`; the actions in this file do not call back in.
    unsafe { magazine.as_mut() }.map(action)
}

/// Does nothing once the thread is too far into its exit to clean up after itself.
fn provide_magazine(class: Class) {
    CACHE.with(|cache| {
        let slot = &cache.magazines[class.0];
        if slot.get().is_null() && CLEANUP.try_with(|_| ()).is_ok() {
            let blocks = [Block::dangling(); MAGAZINE];
            slot.set(Box::into_raw(Box::new(Magazine {
                len: 0,
                blocks,
                sources: [None; SOURCES],
            })));
        }
    });
}

#[inline]
pub(super) fn take(class: Class) -> Block {
    with_magazine(class, Magazine::pop)
        .flatten()
        .unwrap_or_else(|| take_slowly(class))
}

#[cold]
fn take_slowly(class: Class) -> Block {
    provide_magazine(class);
    let mut taken = with_magazine(class, |magazine| {
        magazine.refill(class);
        magazine.pop()
    })
    .flatten();
    if taken.is_none() {
        Locked::for_taking(class).take(1, |block| taken = Some(block));
    }
    taken.expect("an arena always gives a block")
}

/// Only a thread that will soon [`flush`] keeps just any block. Another could sit on blocks of many
/// slabs for ever, so it keeps those of its own last refill, such as that of a lost write.
///
/// # Safety
///
/// `block` came from [`take`] with `class`, and nothing uses it any more.
#[inline]
pub(super) unsafe fn give_back(class: Class, block: Block) {
    let in_bulk = frees_in_bulk();
    let kept = with_magazine(class, |magazine| {
        // SAFETY: by our contract the block is taken.
        let is_wanted = in_bulk || magazine.sources.contains(&Some(unsafe { Slab::of(block) }));
        let room = magazine
            .blocks
            .get_mut(magazine.len)
            .filter(|_| is_wanted)?;
        *room = block;
        magazine.len += 1;
        Some(())
    });
    if kept.flatten().is_none() {
        // SAFETY: passed on from the caller.
        unsafe { give_back_slowly(class, block, in_bulk) };
    }
}

/// # Safety
///
/// As for [`give_back`].
#[inline(never)]
unsafe fn give_back_slowly(class: Class, block: Block, in_bulk: bool) {
    if in_bulk {
        provide_magazine(class);
        with_magazine(class, |magazine| magazine.empty(Spares::Keep));
    }
    // SAFETY: passed on from the caller.
    unsafe { arena::give_back(&[block], if in_bulk { Spares::Keep } else { Spares::Free }) };
}

/// For callback threads: from now on, what the caller frees waits for a full magazine or a [`flush`].
pub(crate) fn free_in_bulk() {
    CACHE.with(|cache| cache.frees_in_bulk.set(true));
}

#[inline]
pub(super) fn frees_in_bulk() -> bool {
    CACHE.with(|cache| cache.frees_in_bulk.get())
}

/// Offers other threads all the blocks that the caller has.
pub(super) fn flush() {
    for class in Class::all() {
        with_magazine(class, |magazine| magazine.empty(Spares::Keep));
    }
}

/// Returns to the allocator all that the pool can spare.
pub(super) fn trim() {
    flush();
    arena::free_spares();
}
