//! What a load returns.

use std::fmt;
use std::mem::ManuallyDrop;
use std::ops::Deref;

use super::slot::Hold;

/// A value that was loaded from an [`ArcCell`](super::ArcCell). `P` is its `Arc<T>`, or the
/// `Option<Arc<T>>` of an [`ArcCellOption`](super::ArcCellOption).
///
/// A guard acts as a clone of that `Arc`, but usually has not touched the count. It is not a read
/// section: it keeps only its own value alive. You can hold it across an `.await`, send it to another
/// thread, and keep it after its cell has gone.
///
/// ```
/// use std::sync::Arc;
/// use urcu_core::{ArcCell, ArcGuard};
///
/// let cell = ArcCell::from_pointee(String::from("first"));
/// let held = cell.load();
/// drop(cell);
/// let owned: Arc<String> = std::thread::spawn(|| ArcGuard::into_inner(held)).join().unwrap();
/// assert_eq!(**ArcGuard::from_inner(owned), "first");
/// ```
// Invariant: without a hold, `value` is a counted reference. With a hold, the hold's slot names the value
// and its cell, and the cell had the value after the hold's light barrier.
pub struct ArcGuard<P> {
    value: ManuallyDrop<P>,
    hold: Option<Hold>,
}

impl<P> ArcGuard<P> {
    /// # Safety
    ///
    /// `value` and `hold` meet the type's invariant.
    #[inline]
    pub(super) unsafe fn held(value: P, hold: Hold) -> Self {
        Self {
            value: ManuallyDrop::new(value),
            hold: Some(hold),
        }
    }

    /// Wraps a value that you own, where a guard is wanted. See [`ArcGuard`] for an example.
    #[inline]
    pub fn from_inner(value: P) -> Self {
        Self {
            value: ManuallyDrop::new(value),
            hold: None,
        }
    }

    /// Turns the guard into a counted reference. See [`ArcGuard`] for an example.
    #[inline]
    pub fn into_inner(this: Self) -> P
    where
        P: Clone,
    {
        if this.hold.is_some() {
            return P::clone(&this);
        }
        // SAFETY: by the invariant `value` is a counted reference, and `drop` will not run.
        unsafe { ManuallyDrop::take(&mut ManuallyDrop::new(this).value) }
    }
}

impl<P> Drop for ArcGuard<P> {
    #[inline]
    fn drop(&mut self) {
        if self.hold.take().is_none_or(|hold| hold.release().is_some()) {
            // SAFETY: `value` is a counted reference: by the invariant, or because a store has given us a
            // reference.
            drop_counted(unsafe { ManuallyDrop::take(&mut self.value) });
        }
    }
}

/// Drops a counted reference. It is out of line, so that the usual drop is small.
#[cold]
#[inline(never)]
fn drop_counted<P>(_value: P) {}

impl<P> Deref for ArcGuard<P> {
    type Target = P;

    #[inline]
    fn deref(&self) -> &P {
        &self.value
    }
}

impl<P> From<P> for ArcGuard<P> {
    fn from(value: P) -> Self {
        Self::from_inner(value)
    }
}

impl<P: Default> Default for ArcGuard<P> {
    fn default() -> Self {
        Self::from_inner(P::default())
    }
}

impl<P: fmt::Debug> fmt::Debug for ArcGuard<P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        P::fmt(self, f)
    }
}

impl<P: fmt::Display> fmt::Display for ArcGuard<P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        P::fmt(self, f)
    }
}
