//! Totally ordered writes: the scheme that is called *torp* in Howard and others, "The Ordering
//! Requirements of Relativistic and Reader-Writer Locking Approaches".

use std::fmt;
use std::marker::PhantomData;
use std::ops::Deref;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::PoisonError;

use crate::engine::LeaveWork;
use crate::sync::Mutex;
use crate::{Domain, Guard, Memb};

/// Wraps a structure so that no read section sees one [`write`](Self::write) and misses an earlier write.
/// Reads cost the same as without the wrapper; each write costs a grace period.
///
/// The wrapper dereferences to the structure, for reading. Writes made through the dereference are not
/// ordered.
///
/// ```
/// use urcu_core::{RcuCell, TotallyOrdered};
///
/// let pair = TotallyOrdered::new((RcuCell::new(0), RcuCell::new(0)));
/// std::thread::scope(|scope| {
///     scope.spawn(|| {
///         pair.write(|(first, _), _guard| first.rp_publish(1));
///         pair.write(|(_, second), _guard| second.rp_publish(1));
///     });
///     let guard = urcu_core::start_read();
///     let seen = (*pair.0.rp_read(&guard), *pair.1.rp_read(&guard));
///     assert_ne!(seen, (0, 1));
/// });
/// ```
#[doc(alias = "torp")]
pub struct TotallyOrdered<C, D: Domain = Memb> {
    structure: C,
    /// The writers' lock. Its flag is true if the last write panicked before its readers had left, so
    /// that the next write must wait for those readers first.
    writer: Mutex<bool>,
    domain: PhantomData<fn(D) -> D>,
}

impl<C> TotallyOrdered<C> {
    crate::const_unless_loom! {
        /// Wraps a structure of the default domain. See [`TotallyOrdered`] for an example.
        ///
        /// Only [`Memb`]'s readers are ordered, and nothing checks the structure's own domain. For a
        /// structure of any other domain, use [`new_in`](Self::new_in).
        pub const fn new(structure: C) -> Self {
            Self::new_in(structure, Memb)
        }
    }
}

impl<C, D: Domain> TotallyOrdered<C, D> {
    crate::const_unless_loom! {
        /// Wraps a structure whose readers are in another domain.
        ///
        /// ```
        /// use urcu_core::{Mb, RcuCell, TotallyOrdered};
        ///
        /// let mut cell = TotallyOrdered::new_in(RcuCell::new_in(1, Mb), Mb);
        /// *cell.get_mut().get_mut() += 1;
        /// assert_eq!(cell.into_inner().into_inner(), 2);
        /// ```
        pub const fn new_in(structure: C, _domain: D) -> Self {
            Self { structure, writer: Mutex::new(false), domain: PhantomData }
        }
    }

    /// Runs `change` under the writers' lock, and keeps the lock until every reader that overlapped
    /// `change` has left, even if `change` panics. See [`TotallyOrdered`] for an example.
    ///
    /// # Panics
    ///
    /// As [`Domain::wait_for_readers`] does. Inside a read section it panics before `change` runs.
    #[track_caller]
    pub fn write<R>(&self, change: impl FnOnce(&C, &Guard<D>) -> R) -> R {
        D::assert_may_wait("TotallyOrdered::write");
        let mut owes_a_wait = self.writer.lock().unwrap_or_else(PoisonError::into_inner);
        if std::mem::replace(&mut *owes_a_wait, true) {
            D::wait_for_readers();
        }
        let guard = D::start_read();
        let outcome = catch_unwind(AssertUnwindSafe(|| change(&self.structure, &guard)));
        // Back-pressure must not delay the other writers, so it is put off until after the unlock.
        let throttle = guard.record.take_leave_work(LeaveWork::THROTTLE);
        drop(guard);
        D::wait_for_readers();
        *owes_a_wait = false;
        drop(owes_a_wait);
        if throttle {
            D::start_read().record.add_leave_work(LeaveWork::THROTTLE);
        }
        outcome.unwrap_or_else(|panic| resume_unwind(panic))
    }

    /// The structure, while nobody shares it. See [`new_in`](Self::new_in) for an example.
    pub fn get_mut(&mut self) -> &mut C {
        &mut self.structure
    }

    /// Unwraps the structure. See [`new_in`](Self::new_in) for an example.
    pub fn into_inner(self) -> C {
        self.structure
    }
}

impl<C, D: Domain> Deref for TotallyOrdered<C, D> {
    type Target = C;

    #[inline]
    fn deref(&self) -> &C {
        &self.structure
    }
}

impl<C: Default, D: Domain> Default for TotallyOrdered<C, D> {
    fn default() -> Self {
        Self::new_in(C::default(), D::default())
    }
}

impl<C: fmt::Debug, D: Domain> fmt::Debug for TotallyOrdered<C, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("TotallyOrdered")
            .field(&self.structure)
            .finish()
    }
}
