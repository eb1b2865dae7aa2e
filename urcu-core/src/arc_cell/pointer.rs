//! The pointers that the two kinds of cell hold, and those that `compare_and_swap` can compare them with.

use std::ptr;

use super::{Arc, ArcGuard};

/// An `Arc`, or an `Option` of one.
pub(super) trait Pointer: Clone {
    type Target;
    const MAY_BE_NULL: bool;

    /// Null for `None`.
    fn as_ptr(&self) -> *const Self::Target;

    /// # Safety
    ///
    /// `pointer` came from `as_ptr`, and its value is alive. The result is dropped only if the caller
    /// has a counted reference to spend.
    unsafe fn from_ptr(pointer: *const Self::Target) -> Self;
}

impl<T> Pointer for Arc<T> {
    type Target = T;
    const MAY_BE_NULL: bool = false;

    #[inline]
    fn as_ptr(&self) -> *const T {
        // `from_raw` is documented only for what `into_raw` returns.
        // SAFETY: the copy gives up the reference that it seems to have, without changing the count.
        Arc::into_raw(unsafe { ptr::read(self) })
    }

    #[inline]
    unsafe fn from_ptr(pointer: *const T) -> Self {
        // SAFETY: passed on from the caller.
        unsafe { Arc::from_raw(pointer) }
    }
}

impl<T> Pointer for Option<Arc<T>> {
    type Target = T;
    const MAY_BE_NULL: bool = true;

    #[inline]
    fn as_ptr(&self) -> *const T {
        self.as_ref().map_or(ptr::null(), Pointer::as_ptr)
    }

    #[inline]
    unsafe fn from_ptr(pointer: *const T) -> Self {
        // SAFETY: passed on from the caller.
        (!pointer.is_null()).then(|| unsafe { Arc::from_raw(pointer) })
    }
}

/// What `compare_and_swap` takes for the value that it expects: a reference to an `Arc<T>` or to an
/// `Option` of one, an [`ArcGuard`] or a reference to one, or a raw pointer. Only this crate implements it.
///
/// See [`ArcCell::compare_and_swap`](super::ArcCell::compare_and_swap) for an example.
pub trait AsRaw<T>: Sealed {
    /// The value's address, or null for `None`.
    fn as_raw(&self) -> *mut T;
}

pub trait Sealed {}

macro_rules! as_raw {
    ($($Type:ty, |$this:ident| $pointer:expr;)*) => {$(
        impl<T> Sealed for $Type {}

        impl<T> AsRaw<T> for $Type {
            fn as_raw(&self) -> *mut T {
                let $this = self;
                $pointer
            }
        }
    )*};
}

as_raw! {
    &Arc<T>, |arc| Pointer::as_ptr(*arc).cast_mut();
    &Option<Arc<T>>, |arc| Pointer::as_ptr(*arc).cast_mut();
    ArcGuard<Arc<T>>, |guard| (&**guard).as_raw();
    ArcGuard<Option<Arc<T>>>, |guard| (&**guard).as_raw();
    &ArcGuard<Arc<T>>, |guard| (**guard).as_raw();
    &ArcGuard<Option<Arc<T>>>, |guard| (**guard).as_raw();
    *const T, |pointer| pointer.cast_mut();
    *mut T, |pointer| *pointer;
}
