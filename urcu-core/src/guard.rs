//! The proof that a thread is in a read section.

use std::fmt;
use std::marker::PhantomData;
use std::panic::{RefUnwindSafe, UnwindSafe};

use crate::callbacks::{self, Callback};
use crate::engine::{self, Fences, Record};
use crate::{Domain, Memb};

/// An open read section of the domain `D`. Nothing read under it is dropped while it lives.
///
/// Guards nest and may be dropped in any order; the section ends when the last guard is dropped. A guard
/// stays on its thread. A guard that is leaked holds up its domain for ever, and is reported as a stall.
///
/// ```
/// let cell = urcu_core::RcuCell::new(1);
///
/// let guard = urcu_core::start_read();
/// let first = cell.rp_read(&guard);
/// cell.rp_publish(2);
/// assert_eq!(*first, 1);
/// ```
// Invariant: the current thread owns `record`, which belongs to `D` and is in a section.
#[must_use = "the read section ends as soon as the guard is dropped"]
#[clippy::has_significant_drop]
pub struct Guard<D: Domain = Memb> {
    pub(crate) record: &'static Record,
    /// The marker is also invariant in `D`, so that subtyping cannot make this a guard of another domain.
    stays_on_its_thread: PhantomData<dyn DropGuardBeforeAwaitOrUseArcCell<D>>,
}

/// Makes a guard neither `Send` nor `Sync`. The compiler's error quotes this name, so the name says what
/// to do about the error.
trait DropGuardBeforeAwaitOrUseArcCell<D>: Unpin + UnwindSafe + RefUnwindSafe {}

static_assertions::assert_not_impl_any!(Guard: Send, Sync, Clone);
static_assertions::assert_eq_size!(Guard, usize);

impl<D: Domain> Guard<D> {
    #[inline]
    pub(crate) fn enter() -> Self {
        // SAFETY: `enter` returns the thread's own record, in a section that counts this guard.
        unsafe { Self::on_record(engine::enter::<D>()) }
    }

    /// # Safety
    ///
    /// The type's invariant holds whenever the guard is used or dropped.
    #[inline]
    pub(crate) unsafe fn on_record(record: &'static Record) -> Self {
        Self {
            record,
            stays_on_its_thread: PhantomData,
        }
    }

    /// Leaves the section and enters a new one, so that a long loop does not hold up grace periods.
    /// It has no effect while the thread holds another guard of the domain.
    ///
    /// ```
    /// let cell = urcu_core::RcuCell::new(1);
    /// let mut guard = urcu_core::start_read();
    /// for _ in 0..1000 {
    ///     assert_eq!(*cell.rp_read(&guard), 1);
    ///     guard.refresh();
    /// }
    /// ```
    #[doc(alias = "repin")]
    #[inline]
    pub fn refresh(&mut self) {
        // Neither call unwinds once the thread has had a record, so the guard is never left dangling.
        engine::leave::<D>(self.record);
        self.record = engine::enter::<D>();
    }

    /// For authors of data structures: calls `reclaim(data)` on the domain's callback thread after a
    /// grace period. It takes no lock and does not wait, so it may be called under a structure's own
    /// lock.
    ///
    /// ```
    /// unsafe fn free(data: *mut ()) {
    ///     drop(unsafe { Box::from_raw(data.cast::<String>()) });
    /// }
    ///
    /// let data = Box::into_raw(Box::new(String::from("unlinked")));
    /// // SAFETY: no later section can reach the box, and a `String` may be dropped on any thread.
    /// unsafe { urcu_core::start_read().retire_with(data.cast(), free) };
    /// ```
    ///
    /// # Safety
    ///
    /// It must be sound to call `reclaim(data)` once, on another thread, at any time after all
    /// sections that are open now have ended.
    #[inline]
    pub unsafe fn retire_with(&self, data: *mut (), reclaim: unsafe fn(*mut ())) {
        // SAFETY: this function's contract is the invariant of `Callback`.
        self.defer(unsafe { Callback::from_raw(data, reclaim) });
    }

    #[inline]
    pub(crate) fn defer(&self, callback: Callback) {
        let fences = Fences::new(D::__ASYMMETRIC);
        // SAFETY: by the type's invariant this thread owns the record, and it is one of `D`'s.
        unsafe { callbacks::defer(D::__engine(), fences, self.record, callback) };
    }
}

impl<D: Domain> Drop for Guard<D> {
    #[doc(alias = "rcu_read_unlock")]
    #[inline]
    fn drop(&mut self) {
        engine::leave::<D>(self.record);
    }
}

impl<D: Domain> fmt::Debug for Guard<D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Guard").field(&D::default()).finish()
    }
}
