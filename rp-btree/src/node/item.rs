//! An *item* is one key or one value. It is either *inline*, stored in its node, or in a box of its own.
//!
//! A box is dropped when its last *owner* releases it. An owner is a leaf that has the item in an entry, or
//! an inner node that has the key as a separator. When a node is replaced, its ownership passes to the new
//! node.

use std::alloc::Layout;
use std::marker::PhantomData;
use std::mem::{ManuallyDrop, needs_drop};
use std::ptr::NonNull;

use urcu_core::sync::atomic::AtomicUsize;
use urcu_core::sync::atomic::Ordering::{AcqRel, Relaxed};
use urcu_core::{Block, Domain, Guard};

use super::{always_copy, deref_live};
use urcu_core::__private::is_copy;

/// A larger item makes leaves slower to fetch and to rebuild than a pointer to it would.
const LARGEST_INLINE: usize = 64;

/// Whether a `T` is stored in its node and is copied with the node. Any other item stays in one box.
#[inline(always)]
pub(crate) fn is_inline<T>() -> bool {
    // The constant part saves an unoptimised build from calling `is_copy` for most types.
    (const { size_of::<T>() <= LARGEST_INLINE && !needs_drop::<T>() }) && is_copy::<T>()
}

/// Counts the owners of a box. Closed nodes do not count: their readers are covered by the grace period that
/// follows the last release.
pub(crate) trait OwnerCount: Send + Sync + 'static {
    fn one() -> Self;

    /// Removes one owner, and returns whether that was the last.
    fn release(&self) -> bool;
}

/// The count for a value, whose only owner is its leaf.
pub(crate) struct SingleOwner;

impl OwnerCount for SingleOwner {
    fn one() -> Self {
        Self
    }

    fn release(&self) -> bool {
        true
    }
}

/// The count for a key, which an inner node may own as a separator while its leaf owns it too.
pub(crate) struct CountedOwners(AtomicUsize);

impl OwnerCount for CountedOwners {
    fn one() -> Self {
        Self(AtomicUsize::new(1))
    }

    /// AcqRel; pairs with the other owners' calls, so that the last owner sees that every other has unlinked
    /// the key.
    fn release(&self) -> bool {
        self.0.fetch_sub(1, AcqRel) == 1
    }
}

#[repr(C)]
struct Boxed<T, O> {
    item: T,
    owners: O,
}

/// An item that may be read for `'g`.
///
/// # Invariants
///
/// It points at a `T` that is valid to share for `'g`. Unless `is_inline::<T>()`, the pointer came from
/// [`Owned::into_item`].
pub(crate) struct Item<'g, T, O>(NonNull<T>, PhantomData<(&'g T, O)>);

pub(crate) type KeyRef<'g, K> = Item<'g, K, CountedOwners>;

always_copy!(Item<T, O>);

impl<'g, T, O: OwnerCount> Item<'g, T, O> {
    /// # Safety
    ///
    /// `item` meets the invariant.
    #[inline]
    pub(super) unsafe fn from_raw(item: NonNull<T>) -> Self {
        Self(item, PhantomData)
    }

    #[inline]
    pub(super) fn into_raw(self) -> NonNull<T> {
        self.0
    }

    #[inline]
    pub(crate) fn get(self) -> &'g T {
        // SAFETY: the invariant.
        unsafe { deref_live(self.0) }
    }

    #[inline(always)]
    pub(super) fn prefetch(self) {
        urcu_core::prefetch(self.0.as_ptr());
    }

    #[inline]
    fn owners(self) -> Option<&'g O> {
        // SAFETY: by the invariant, an item that is not inline is at the start of a live box.
        (!is_inline::<T>()).then(|| unsafe { &deref_live(self.0.cast::<Boxed<T, O>>()).owners })
    }

    /// Ends one owner's ownership. Returns the box, if the item has one and has no other owner.
    ///
    /// # Safety
    ///
    /// That owner is no longer in the tree, and releases the item once. The caller does not drop the box, or
    /// take the item out of it, while a reader may have the item.
    #[inline]
    pub(crate) unsafe fn release(self) -> Option<Owned<T, O>> {
        self.owners()?.release().then(|| Owned(self.0.cast()))
    }

    /// Like [`release`](Self::release) for the only owner, but always returns a box: an inline item is copied
    /// into a new one.
    ///
    /// # Safety
    ///
    /// As for `release`, and the item has no other owner.
    pub(crate) unsafe fn into_owned(self) -> Owned<T, O> {
        // SAFETY: passed on from the caller. With no other owner, `None` means that the item is inline, and
        // so is `Copy`.
        unsafe { self.release().unwrap_or_else(|| Owned::new(self.0.read())) }
    }

    /// # Safety
    ///
    /// The item has no other owner, and nothing uses it again.
    pub(crate) unsafe fn into_inner(self) -> T {
        // SAFETY: as in `into_owned`.
        unsafe {
            self.release()
                .map_or_else(|| self.0.read(), Owned::into_inner)
        }
    }

    /// Ends one owner's ownership, and drops the item after a grace period if that owner was the last.
    ///
    /// # Safety
    ///
    /// That owner has been unlinked from a tree of `D`, and releases the item once.
    #[inline]
    pub(crate) unsafe fn retire<D: Domain>(self, guard: &Guard<D>)
    where
        T: Send + 'static,
    {
        unsafe fn free<T, O>(boxed: *mut ()) {
            // SAFETY: `boxed` is the box that is retired below, and its readers have left.
            drop(Owned::<T, O>(unsafe {
                NonNull::new_unchecked(boxed.cast())
            }));
        }
        // SAFETY: no later read section can reach the box, and the trait bounds let another thread drop it.
        unsafe {
            if let Some(owned) = self.release() {
                guard.retire_with(ManuallyDrop::new(owned).0.as_ptr().cast(), free::<T, O>);
            }
        }
    }
}

impl<K> KeyRef<'_, K> {
    /// Adds an owner, so that the key can become a separator.
    ///
    /// # Safety
    ///
    /// The key has another owner throughout the call.
    pub(crate) unsafe fn add_owner(self) -> Self {
        if let Some(owners) = self.owners() {
            // Relaxed: the store that publishes the new owner orders this before any release.
            owners.0.fetch_add(1, Relaxed);
        }
        self
    }

    /// Whether the key has more than one owner. Relaxed: the lock of the key's leaf orders the changes of the
    /// count that matter to the caller.
    #[inline]
    pub(crate) fn is_shared(self) -> bool {
        self.owners()
            .is_some_and(|owners| owners.0.load(Relaxed) > 1)
    }

    /// Whether both point at the same key, and not merely at equal ones.
    pub(crate) fn is_same_key(self, other: Self) -> bool {
        self.0 == other.0
    }
}

/// The box of an item that no node owns.
///
/// # Invariants
///
/// It owns a [`Block`] with a `Boxed<T, O>` in it.
pub(crate) struct Owned<T, O>(NonNull<Boxed<T, O>>);

// SAFETY: it owns its item, like a `Box`.
unsafe impl<T: Send, O: OwnerCount> Send for Owned<T, O> {}

impl<T, O: OwnerCount> Owned<T, O> {
    #[inline]
    pub(super) fn new(item: T) -> Self {
        let boxed = Block::new(Layout::new::<Boxed<T, O>>())
            .into_raw()
            .cast::<Boxed<T, O>>();
        // SAFETY: the block is unused, and has that layout.
        unsafe {
            (&raw mut (*boxed.as_ptr()).item).write(item);
            (&raw mut (*boxed.as_ptr()).owners).write(O::one());
        }
        Self(boxed)
    }

    /// Hands the box over to the first node that will own it.
    #[inline]
    pub(super) fn into_item<'g>(self) -> Item<'g, T, O> {
        Item(ManuallyDrop::new(self).0.cast(), PhantomData)
    }

    pub(crate) fn into_inner(self) -> T {
        let this = ManuallyDrop::new(self);
        // SAFETY: by the invariant, and `drop` will not run.
        unsafe {
            let _block = this.block();
            this.0.cast::<T>().read()
        }
    }
}

impl<T, O> Owned<T, O> {
    /// # Safety
    ///
    /// It is called once, and `self` is not used after the block has been dropped.
    unsafe fn block(&self) -> Block {
        // SAFETY: the invariant, and our contract.
        unsafe { Block::from_raw(self.0.cast(), Layout::new::<Boxed<T, O>>()) }
    }
}

impl<T, O> Drop for Owned<T, O> {
    /// Drops the item in place, so that a large item needs no stack.
    fn drop(&mut self) {
        // SAFETY: the invariant. The block is freed afterwards, even if the destructor panics.
        unsafe {
            let _block = self.block();
            self.0.drop_in_place();
        }
    }
}
