//! A grace period that is polled or awaited instead of blocked on.

use std::fmt;
use std::marker::PhantomData;
use std::pin::Pin;
use std::task::{Context, Poll};

use crate::engine::{Progress, Ticket};
use crate::{Domain, Memb, callbacks};

/// A grace period that began when [`Domain::grace_period`] was called. It has passed once every read
/// section that was open then has ended.
///
/// It is a future, for any executor. A task that awaits it while holding a guard of the domain
/// waits for itself, and is reported as a stall.
///
/// ```
/// let guard = urcu_core::start_read();
/// let period = urcu_core::grace_period();
/// assert!(!period.has_passed());
/// drop(guard);
/// while !period.has_passed() {
///     std::thread::yield_now();
/// }
///
/// async fn after_readers() {
///     urcu_core::grace_period().await;
/// }
/// ```
#[must_use = "a grace period tells you nothing unless it is polled or awaited"]
pub struct GracePeriod<D: Domain = Memb> {
    ticket: Ticket,
    has_waker: bool,
    domain: PhantomData<fn(D) -> D>,
}

static_assertions::assert_impl_all!(GracePeriod: Send, Sync, Unpin);

impl<D: Domain> GracePeriod<D> {
    pub(crate) fn start() -> Self {
        Self {
            ticket: D::__engine().init().periods.start(),
            has_waker: false,
            domain: PhantomData,
        }
    }

    /// Whether the period has passed. It never waits for a reader, and may be called inside a
    /// section. See [`GracePeriod`] for an example.
    ///
    /// # Panics
    ///
    /// If `membarrier` has stopped working, since the answer would be "no" for ever.
    #[doc(alias = "poll_state_synchronize_rcu")]
    #[track_caller]
    pub fn has_passed(&self) -> bool {
        let engine = D::__engine();
        match engine.advance(self.ticket) {
            Ok(Progress::Passed) => true,
            Ok(Progress::Fencing) => false,
            Ok(Progress::HeldBy(..)) => {
                engine.report_stalls();
                false
            }
            Err(fault) => panic!("the grace period cannot finish: {fault}"),
        }
    }
}

impl<D: Domain> Future for GracePeriod<D> {
    type Output = ();

    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<()> {
        if self.has_passed() {
            return Poll::Ready(());
        }
        let engine = D::__engine();
        self.has_waker = true;
        engine
            .callbacks
            .wakers
            .insert(self.ticket, context.waker().clone());
        if !callbacks::watch_wakers(engine) {
            // No thread can be relied on to wake this task, so have the executor poll it again.
            context.waker().wake_by_ref();
        }
        Poll::Pending
    }
}

impl<D: Domain> Drop for GracePeriod<D> {
    fn drop(&mut self) {
        if self.has_waker {
            D::__engine().callbacks.wakers.remove(self.ticket);
        }
    }
}

impl<D: Domain> fmt::Debug for GracePeriod<D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("GracePeriod")
            .field(&D::default())
            .field(&self.ticket)
            .finish()
    }
}
