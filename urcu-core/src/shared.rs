//! A pointer that a read section keeps valid.

use std::fmt;
use std::marker::PhantomData;
use std::ptr;

use crate::pool::{self, tracking};
use crate::{Domain, Guard, Memb};

/// A value loaded from an [`RpPtr`](crate::RpPtr): null or a node that stays valid for `'g`, with a tag
/// in the bits that the alignment of `T` leaves free.
///
/// ```
/// use urcu_core::Shared;
///
/// let guard = urcu_core::start_read();
/// let node = Shared::new(5_u32, &guard).with_tag(1);
/// assert_eq!((node.get(), node.tag(), node.is_null()), (Some(&5), 1, false));
///
/// assert_eq!(node.into_raw().addr(), node.as_ptr().addr() + 1);
///
/// // SAFETY: the node is live.
/// let again: Shared<u32> = unsafe { Shared::from_raw(node.as_ptr()) };
/// // SAFETY: it has no tag.
/// assert_eq!(unsafe { again.get_untagged() }, Some(&5));
/// // SAFETY: it was never published, and is not used again.
/// unsafe { node.free() };
/// ```
// Invariant: without its tag, `tagged` is null or points at a `T` that is valid to share for `'g`.
#[repr(transparent)]
pub struct Shared<'g, T, D = Memb> {
    tagged: *mut T,
    marker: PhantomData<(&'g (), *mut D)>,
}

impl<'g, T, D: Domain> Shared<'g, T, D> {
    const TAG_BITS: usize = align_of::<T>() - 1;

    /// No node and no tag. See [`RpPtr`](crate::RpPtr) for an example.
    #[inline]
    pub const fn null() -> Self {
        Self {
            tagged: ptr::null_mut(),
            marker: PhantomData,
        }
    }

    /// Allocates a node, in recycled memory where there is some. It is leaked unless it is retired
    /// or freed. See [`Shared`] for an example.
    #[inline]
    pub fn new(value: T, _guard: &'g Guard<D>) -> Self {
        Self {
            tagged: pool::allocate(value),
            marker: PhantomData,
        }
    }

    /// Wraps a pointer, which may have a tag and need not come from [`new`](Self::new). See
    /// [`Shared`] for an example.
    ///
    /// # Safety
    ///
    /// Without its tag it is null or points at a `T` that is valid to share for `'g`. If it is then
    /// published, the `T` stays valid for every section that can load it.
    #[inline]
    pub const unsafe fn from_raw(tagged: *mut T) -> Self {
        Self {
            tagged,
            marker: PhantomData,
        }
    }

    /// The pointer with its tag, as [`from_raw`](Self::from_raw) takes it. See [`Shared`] for an example.
    #[inline]
    pub fn into_raw(self) -> *mut T {
        self.tagged
    }

    /// The node's address, without the tag. See [`Shared`] for an example.
    #[inline]
    pub fn as_ptr(self) -> *mut T {
        self.tagged.map_addr(|address| address & !Self::TAG_BITS)
    }

    /// Whether there is no node, whatever the tag. See [`Shared`] for an example.
    #[inline]
    pub fn is_null(self) -> bool {
        self.as_ptr().is_null()
    }

    /// The node, if there is one. See [`Shared`] for an example.
    #[inline]
    pub fn get(self) -> Option<&'g T> {
        // SAFETY: the tag has just been cleared.
        unsafe { self.with_tag(0).get_untagged() }
    }

    /// Like [`get`](Self::get), but one instruction shorter. See [`Shared`] for an example.
    ///
    /// # Safety
    ///
    /// The tag is zero.
    #[inline]
    pub unsafe fn get_untagged(self) -> Option<&'g T> {
        tracking::note_use(self.tagged);
        // SAFETY: by the type's invariant, since there is no tag.
        unsafe { self.tagged.as_ref() }
    }

    /// The tag. See [`Shared`] for an example.
    #[inline]
    pub fn tag(self) -> usize {
        self.tagged.addr() & Self::TAG_BITS
    }

    /// The same node with another tag. See [`Shared`] for an example.
    ///
    /// # Panics
    ///
    /// If `tag` is not below the alignment of `T`.
    #[inline]
    #[must_use]
    #[track_caller]
    pub fn with_tag(self, tag: usize) -> Self {
        assert!(
            tag <= Self::TAG_BITS,
            "the tag would overwrite address bits; give the node a larger #[repr(align)]"
        );
        Self {
            tagged: self.as_ptr().map_addr(|address| address | tag),
            marker: PhantomData,
        }
    }

    /// Drops and frees the node on the domain's callback thread, after a grace period. See
    /// [`RpPtr`](crate::RpPtr) for an example.
    ///
    /// # Safety
    ///
    /// The node came from [`new`](Self::new), is retired or freed only this once, and cannot be
    /// reached by any section that begins after this call.
    #[doc(alias = "kfree_rcu")]
    #[inline]
    pub unsafe fn retire(self, guard: &Guard<D>)
    where
        T: Send + 'static,
    {
        // SAFETY: by our contract nobody has the node after a grace period, and the bounds let
        // another thread drop it at any time.
        unsafe { guard.retire_with(self.as_ptr().cast(), |node| pool::destroy(node.cast::<T>())) };
    }

    /// Frees the node now and returns its value. See [`RpPtr::new`](crate::RpPtr::new) for an example.
    ///
    /// # Safety
    ///
    /// The node came from [`new`](Self::new), is retired or freed only this once, and is not used
    /// again by any thread.
    #[inline]
    pub unsafe fn into_inner(self) -> T {
        // SAFETY: passed on from the caller.
        unsafe { pool::take(self.as_ptr()) }
    }

    /// Drops and frees the node now. See [`Shared`] for an example.
    ///
    /// # Safety
    ///
    /// As for [`into_inner`](Self::into_inner).
    #[inline]
    pub unsafe fn free(self) {
        // SAFETY: passed on from the caller.
        unsafe { pool::destroy(self.as_ptr()) }
    }
}

impl<T, D> Clone for Shared<'_, T, D> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T, D> Copy for Shared<'_, T, D> {}

/// Compares addresses and tags, not values.
impl<T, D> PartialEq for Shared<'_, T, D> {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.tagged == other.tagged
    }
}

impl<T, D> Eq for Shared<'_, T, D> {}

impl<T, D> fmt::Debug for Shared<'_, T, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Shared").field(&self.tagged).finish()
    }
}
