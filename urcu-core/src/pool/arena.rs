//! A stock of slabs under a lock. A class has as many arenas as it has had threads in them at once.
//!
//! Taking blocks never waits: a thread that finds an arena locked goes on to the next, or adds one.
//! Giving a block back waits for its slab's own arena, which writers do only with a node that they
//! never published and that their magazine cannot take.

use std::cell::UnsafeCell;
use std::ptr;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicPtr, AtomicU32};

use super::slab::Slab;
use super::stock::{Spares, Stock};
use super::{Block, CLASSES, Class};
use crate::engine::{fork_generation, watch_for_forks};
use crate::sync::Backoff;

const UNLOCKED: u32 = 0;

/// Invariant: each is null or a leaked arena of its class.
static FIRST_ARENAS: [AtomicPtr<Arena>; CLASSES] =
    [const { AtomicPtr::new(ptr::null_mut()) }; CLASSES];

#[repr(align(128))]
pub(super) struct Arena {
    /// `UNLOCKED`, or one more than the fork generation in which it was locked.
    lock: AtomicU32,
    stock: UnsafeCell<Stock>,
    class: Class,
    /// Null or a leaked arena of the same class.
    next: AtomicPtr<Arena>,
}

// SAFETY: `stock`, and the ledgers that it leads to, are reached only through `Locked`.
unsafe impl Sync for Arena {}

impl Arena {
    fn all(class: Class) -> impl Iterator<Item = &'static Self> {
        // Acquire pairs with the exchange in `append`.
        // SAFETY: by the invariants on `FIRST_ARENAS` and `next`.
        let follow = |link: &AtomicPtr<Self>| unsafe { link.load(Acquire).as_ref() };
        std::iter::successors(follow(&FIRST_ARENAS[class.0]), move |arena| {
            follow(&arena.next)
        })
    }

    #[cold]
    fn append(class: Class) {
        watch_for_forks();
        let new = Box::into_raw(Box::new(Self {
            lock: AtomicU32::new(UNLOCKED),
            stock: UnsafeCell::default(),
            class,
            next: AtomicPtr::default(),
        }));
        let end = Self::all(class)
            .last()
            .map_or(&FIRST_ARENAS[class.0], |last| &last.next);
        if end
            .compare_exchange(ptr::null_mut(), new, AcqRel, Relaxed)
            .is_err()
        {
            // SAFETY: the box was made above and never shared.
            drop(unsafe { Box::from_raw(new) });
        }
    }

    /// Fails with the lock's word.
    #[inline]
    fn try_lock(&'static self) -> Result<Locked, u32> {
        // Acquire pairs with the store in `Locked::drop`.
        let taken = self
            .lock
            .compare_exchange(UNLOCKED, fork_generation() + 1, Acquire, Relaxed);
        taken.map(|_| Locked(self))
    }

    /// Returns `None` if the holder vanished in a fork, which loses the child this arena.
    #[inline]
    fn lock(&'static self) -> Option<Locked> {
        let mut backoff = Backoff::new();
        loop {
            match self.try_lock() {
                Ok(locked) => return Some(locked),
                Err(holder) if holder != fork_generation() + 1 => return None,
                Err(_) => backoff.wait(),
            }
        }
    }
}

/// An arena's lock.
pub(super) struct Locked(&'static Arena);

impl Locked {
    /// An arena with free blocks if one can be had without waiting, and otherwise any.
    pub(super) fn for_taking(class: Class) -> Self {
        loop {
            let mut fallback = None;
            for mut arena in Arena::all(class).filter_map(|arena| arena.try_lock().ok()) {
                if arena.has_free_blocks() {
                    return arena;
                }
                fallback.get_or_insert(arena);
            }
            match fallback {
                Some(arena) => return arena,
                None => Arena::append(class),
            }
        }
    }

    fn stock(&mut self) -> &mut Stock {
        // SAFETY: we hold the lock, and `&mut self` allows one reference at a time.
        unsafe { &mut *self.0.stock.get() }
    }

    pub(super) fn has_free_blocks(&mut self) -> bool {
        self.stock().has_free_blocks()
    }

    /// Takes between one and `most` blocks from one slab, a new one if need be, and returns that.
    pub(super) fn take(&mut self, most: usize, receive: impl FnMut(Block)) -> Slab {
        let arena = self.0;
        if !self.has_free_blocks() {
            self.stock().grow(arena, arena.class);
        }
        self.stock().take(most, receive)
    }
}

impl Drop for Locked {
    #[inline]
    fn drop(&mut self) {
        // Release pairs with `Arena::try_lock`.
        self.0.lock.store(UNLOCKED, Release);
    }
}

/// # Safety
///
/// Each block has been taken from a slab, and nothing uses it any more.
pub(super) unsafe fn give_back(blocks: &[Block], spares: Spares) {
    let mut held: Option<Locked> = None;
    for &block in blocks {
        // SAFETY: passed on from the caller.
        let slab = unsafe { Slab::of(block) };
        if !held
            .as_ref()
            .is_some_and(|held| ptr::eq(held.0, slab.arena()))
        {
            // One lock at a time, so that two threads cannot wait for each other.
            drop(held);
            held = slab.arena().lock();
        }
        if let Some(arena) = &mut held {
            // SAFETY: it is the slab's arena; the caller vouches for the block.
            unsafe { arena.stock().give_back(slab, block, spares) };
        }
    }
}

/// Returns every unused slab to the allocator.
pub(super) fn free_spares() {
    for mut arena in Class::all().flat_map(Arena::all).filter_map(Arena::lock) {
        arena.stock().free_spares();
    }
}
