//! Registered readers of the `Qsbr` flavour. Such a reader is *online* while it stays in one long read
//! section, and from time to time reports a *quiescent state*: a moment at which it holds no reference.

use std::fmt;
use std::mem::ManuallyDrop;

use self::sealed::IsQsbr;
use crate::callbacks::{has_threadless_work, run_threadless_work, throttle};
use crate::engine::{LeaveWork, Record};
use crate::{Domain, Guard, Qsbr};

/// A domain of the [`Qsbr`] flavour, in which a thread can [`register`](Domain::register). Implemented
/// for all such domains, and for nothing else.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a domain of the `Qsbr` flavour",
    note = "other flavours need no registration: call `start_read()`"
)]
pub trait QsbrDomain: Domain<__Flavour: IsQsbr> {}

#[diagnostic::do_not_recommend]
impl<D: Domain<__Flavour: IsQsbr>> QsbrDomain for D {}

mod sealed {
    /// A bound rather than an equality, since only a bound's failure can have our own message.
    pub trait IsQsbr {}

    impl IsQsbr for crate::Qsbr {}
}

/// A thread's registration in a [`Qsbr`] domain. Reads through its guard cost nothing, and every grace
/// period waits until the thread reports a [quiescent state](Self::quiescent_state) or goes
/// [offline](Self::offline).
///
/// ```
/// use urcu_core::{Qsbr, RcuCell, prelude::*};
///
/// let limit = RcuCell::new_in(10, Qsbr);
/// let mut reader = Qsbr::register();
/// for request in 0..3 {
///     assert!(request < *limit.rp_read(reader.guard()));
///     reader.quiescent_state();
/// }
/// reader.offline(|| std::thread::sleep(std::time::Duration::from_millis(1)));
/// ```
// Invariant: the guard's record is this reader's alone, and is online except while `self` is
// borrowed mutably. The guard is only ever lent by shared reference, and is never dropped.
#[must_use = "the thread goes offline as soon as the reader is dropped"]
pub struct QsbrReader<D: QsbrDomain = Qsbr> {
    guard: ManuallyDrop<Guard<D>>,
}

static_assertions::assert_not_impl_any!(QsbrReader: Send, Sync, Clone);

impl<D: QsbrDomain> QsbrReader<D> {
    pub(crate) fn register() -> Self {
        let record = D::__engine().claim_record();
        record.set_thread_identity();
        go_online::<D>(record);
        // SAFETY: this thread has just claimed the record; by the type's invariant the record is online
        // whenever the guard can be used.
        let guard = ManuallyDrop::new(unsafe { Guard::on_record(record) });
        Self { guard }
    }

    /// A guard that is good until the next quiescent state. See [`QsbrReader`] for an example.
    #[inline]
    pub fn guard(&self) -> &Guard<D> {
        &self.guard
    }

    /// Reports that nothing read through this reader is still in use. See [`QsbrReader`].
    #[doc(alias = "rcu_quiescent_state")]
    #[inline]
    pub fn quiescent_state(&mut self) {
        let record = self.guard.record;
        if record.leave_work.get() == LeaveWork::NONE && !has_threadless_work(D::__engine) {
            // No fence: a scan that misses this store sees an older period, and so waits longer.
            record.announce(D::__engine().periods.current());
        } else {
            self.pause();
        }
    }

    /// Runs `action` without holding up grace periods: for blocking calls, and for
    /// [`wait_for_readers`](Domain::wait_for_readers). See [`QsbrReader`] for an example.
    #[doc(alias("rcu_thread_offline", "rcu_thread_online"))]
    pub fn offline<R>(&mut self, action: impl FnOnce() -> R) -> R {
        struct BackOnline<'r, D: QsbrDomain>(&'r mut QsbrReader<D>);
        impl<D: QsbrDomain> Drop for BackOnline<'_, D> {
            fn drop(&mut self) {
                go_online::<D>(self.0.guard.record);
            }
        }

        go_offline::<D>(self.guard.record);
        let _even_on_unwind = BackOnline(self);
        action()
    }

    #[cold]
    #[inline(never)]
    fn pause(&mut self) {
        self.offline(|| ());
    }
}

fn go_online<D: Domain>(record: &Record) {
    let engine = D::__engine();
    D::__with_local(|local| local.online_readers.update(|count| count + 1));
    record.announce(engine.periods.current());
    // This is a full fence in this flavour. It pairs with the heavy barrier in `Engine::ensure_fenced`:
    // either the scan sees us online, or we see everything that was unlinked before the scan's ticket.
    engine.fences.light();
}

fn go_offline<D: Domain>(record: &Record) {
    record.step_outside();
    D::__with_local(|local| local.online_readers.update(|count| count - 1));
    if record.take_leave_work(LeaveWork::THROTTLE) {
        throttle(D::__engine(), record);
    }
    if has_threadless_work(D::__engine) {
        run_threadless_work(D::__engine());
    }
}

impl<D: QsbrDomain> Drop for QsbrReader<D> {
    #[doc(alias = "rcu_unregister_thread")]
    fn drop(&mut self) {
        go_offline::<D>(self.guard.record);
        self.guard.record.release();
    }
}

impl<D: QsbrDomain> fmt::Debug for QsbrReader<D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("QsbrReader").field(&D::default()).finish()
    }
}
