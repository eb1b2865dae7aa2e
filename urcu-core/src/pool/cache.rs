//! Each thread's own magazines, which it uses with no synchronisation.

use std::cell::Cell;
use std::ptr;

use super::depot::{self, Magazine};
use super::{CLASSES, Class};

/// Has no destructor, so reaching it takes no check. [`Cleanup`] empties it instead.
struct Cache {
    /// Invariant: each is null or a box of its class, and no reference to one outlives a call here.
    magazines: [Cell<*mut Magazine>; CLASSES],
    /// Only callback threads fill magazines: dropping a large structure should free its memory.
    is_donor: Cell<bool>,
}

struct Cleanup;

thread_local! {
    static CACHE: Cache = const {
        Cache {
            magazines: [const { Cell::new(ptr::null_mut()) }; CLASSES],
            is_donor: Cell::new(false),
        }
    };
    static CLEANUP: Cleanup = const { Cleanup };
}

impl Drop for Cleanup {
    fn drop(&mut self) {
        empty_cache();
    }
}

#[inline]
fn with_magazine<R>(class: Class, action: impl FnOnce(&mut Magazine) -> Option<R>) -> Option<R> {
    let magazine = CACHE.with(|cache| cache.magazines[class.0].get());
    // SAFETY: by the invariant on `magazines`; the actions in this file do not call back in.
    unsafe { magazine.as_mut() }.and_then(action)
}

/// Puts `new` in the cache and returns what was there.
fn exchange(class: Class, new: Option<Box<Magazine>>) -> Option<Box<Magazine>> {
    let new = new.map_or(ptr::null_mut(), Box::into_raw);
    let old = CACHE.with(|cache| cache.magazines[class.0].replace(new));
    // SAFETY: by the invariant on `magazines` it is a box, which the cache has just given up.
    (!old.is_null()).then(|| unsafe { Box::from_raw(old) })
}

/// False once the thread is too far into its exit to clean up after itself.
fn may_keep_magazines() -> bool {
    CLEANUP.try_with(|_| ()).is_ok()
}

#[inline]
pub(super) fn pop(class: Class) -> Option<*mut u8> {
    with_magazine(class, Magazine::pop).or_else(|| reload(class))
}

#[cold]
fn reload(class: Class) -> Option<*mut u8> {
    let full = depot::withdraw(class).filter(|_| may_keep_magazines())?;
    exchange(class, Some(full));
    with_magazine(class, Magazine::pop)
}

/// Returns false if the caller must free the block itself.
///
/// # Safety
///
/// `block` is an unused allocation with the layout of `class`.
#[inline]
pub(super) unsafe fn push(class: Class, block: *mut u8) -> bool {
    // SAFETY: passed on from the caller.
    let push = || with_magazine(class, |magazine| unsafe { magazine.push(block) }).is_some();
    push() || (donate(class) && push())
}

/// Swaps a donor's full magazine for an empty one.
#[cold]
fn donate(class: Class) -> bool {
    let donates = CACHE.with(|cache| cache.is_donor.get()) && may_keep_magazines();
    if donates && let Some(full) = exchange(class, Some(Magazine::new(class))) {
        depot::deposit(full);
    }
    donates
}

/// From now on, what this thread frees is offered to other threads.
pub(crate) fn become_donor() {
    CACHE.with(|cache| cache.is_donor.set(true));
}

/// Returns the depot's blocks and the caller's to the allocator.
pub(crate) fn trim() {
    empty_cache();
    depot::empty();
}

fn empty_cache() {
    for index in 0..CLASSES {
        exchange(Class(index), None);
    }
}
