//! A pointer to an object that a list holds, and the reference count that goes with it.

use std::marker::PhantomData;
use std::ptr::{self, NonNull};
use std::sync::Arc;

use urcu_core::sync::atomic::Ordering::{Acquire, Relaxed};
use urcu_core::{Domain, Guard};

use super::{Adapter, Link};

/// An object in a list, or retiring from one.
///
/// # Invariant
///
/// The pointer came from `Arc::into_raw`, and the list keeps that count for `'a`: the holder of this
/// `Member` has the list's lock, or owns the list, or has borrowed the list and a guard. Whatever the
/// object's link points to meanwhile is such a member too, since each member is retired only after it is
/// unlinked.
pub(super) struct Member<'a, A: Adapter>(NonNull<A::Object>, PhantomData<&'a A::Object>);

impl<A: Adapter> Clone for Member<'_, A> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<A: Adapter> Copy for Member<'_, A> {}

impl<A: Adapter> PartialEq for Member<'_, A> {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

pub(super) fn link_of<A: Adapter>(object: &A::Object) -> &Link {
    // SAFETY: `Adapter` promises an aligned link at this offset, inside the borrowed object.
    unsafe { &*ptr::from_ref(object).byte_add(A::LINK_OFFSET).cast() }
}

impl<'a, A: Adapter> Member<'a, A> {
    /// Takes over the `Arc`'s count. The object leaks unless `retire` or `release` is called.
    pub(super) fn adopt(object: Arc<A::Object>) -> Self {
        // SAFETY: an `Arc`'s pointer is not null.
        let pointer = unsafe { NonNull::new_unchecked(Arc::into_raw(object).cast_mut()) };
        Self(pointer, PhantomData)
    }

    /// # Safety
    ///
    /// `pointer` is null or meets the invariant.
    pub(super) unsafe fn from_raw(pointer: *mut ()) -> Option<Self> {
        NonNull::new(pointer.cast()).map(|pointer| Self(pointer, PhantomData))
    }

    pub(super) fn to_raw(member: Option<Self>) -> *mut () {
        member.map_or(ptr::null_mut(), |member| member.0.as_ptr().cast())
    }

    pub(super) fn object(self) -> &'a A::Object {
        // SAFETY: by the invariant a count is held for `'a`, so nobody has `&mut` or frees it.
        unsafe { self.0.as_ref() }
    }

    pub(super) fn link(self) -> &'a Link {
        link_of::<A>(self.object())
    }

    pub(super) fn next(self) -> Option<Self> {
        // SAFETY: by the invariant. Acquire pairs with `Editor::publish`.
        unsafe { Self::from_raw(self.link().next.load(Acquire)) }
    }

    /// The member before this one, or the last if this is the first.
    ///
    /// # Safety
    ///
    /// This member is still in its list, whose lock the caller holds.
    pub(super) unsafe fn prev(self) -> Self {
        // SAFETY: whenever the lock is free, every member's `prev` names a member.
        unsafe { Self::from_raw(self.link().prev.load(Relaxed)).unwrap_unchecked() }
    }

    pub(super) fn to_arc(self) -> Arc<A::Object> {
        // SAFETY: by the invariant this is a live `Arc`'s pointer; the new count is the result's.
        unsafe {
            Arc::increment_strong_count(self.0.as_ptr());
            Arc::from_raw(self.0.as_ptr())
        }
    }

    /// Frees the link and hands back the list's count.
    ///
    /// # Safety
    ///
    /// No reader or writer can reach the object through this link, and this member is released only this
    /// once.
    pub(super) unsafe fn release(self) -> Arc<A::Object> {
        self.link().set_free();
        // SAFETY: the count is the one that `adopt` took, and the caller gives it up once.
        unsafe { Arc::from_raw(self.0.as_ptr()) }
    }

    /// Releases the object after a grace period.
    ///
    /// # Safety
    ///
    /// The caller has just unlinked this member from a list of domain `D`.
    pub(super) unsafe fn retire<D: Domain>(self, guard: &Guard<D>)
    where
        A::Object: Send + Sync + 'static,
    {
        unsafe fn reclaim<A: Adapter>(object: *mut ()) {
            // SAFETY: `retire` passed a member's pointer, once, and its readers have since left.
            drop(unsafe { Member::<A>::from_raw(object).unwrap_unchecked().release() });
        }

        self.link().set_retiring();
        // SAFETY: the object is unlinked, and its bounds let any thread drop it at any later time.
        unsafe { guard.retire_with(Self::to_raw(Some(self)), reclaim::<A>) };
    }
}
