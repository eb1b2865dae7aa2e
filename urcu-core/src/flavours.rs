//! The three process-wide domains, and shorthands for the default one.

use std::hash::{BuildHasher, DefaultHasher};
use std::num::NonZero;
use std::time::Duration;

use crate::{Domain, GracePeriod, Guard, Stall, Stats};

crate::__declare_domain!(
    /// The default flavour: readers use plain loads and stores, and each grace period makes one
    /// `membarrier(2)` call on their behalf.
    ///
    /// Where that call is missing or denied, or `URCU_NO_MEMBARRIER=1` is set, both sides use the
    /// fences of [`Mb`]. See [`Domain`] for examples.
    #[doc(alias = "urcu_memb")]
    pub Memb, Memb, true
);

crate::__declare_domain!(
    /// The flavour whose readers run one full fence on entry, so that grace periods interrupt no
    /// other core and need no system call. See [`Domain`] for examples.
    #[doc(alias = "urcu_mb")]
    pub Mb, Mb, false
);

crate::__declare_domain!(
    /// Quiescent-state-based reclamation: the flavour whose registered readers do nothing at all to read.
    /// Instead each reports a *quiescent state* from time to time, which says that it holds no reference.
    /// See [`QsbrReader`](crate::QsbrReader) for an example.
    ///
    /// [`Domain::start_read`] works here too, at the cost of one fence.
    #[doc(alias = "urcu_qsbr")]
    pub Qsbr, Qsbr, false
);

/// [`Domain::start_read`] on [`Memb`].
#[doc(alias = "rcu_read_lock")]
#[inline]
pub fn start_read() -> Guard {
    Memb::start_read()
}

/// [`Domain::wait_for_readers`] on [`Memb`].
#[doc(alias = "synchronize_rcu")]
#[track_caller]
pub fn wait_for_readers() {
    Memb::wait_for_readers();
}

/// [`Domain::call_rcu`] on [`Memb`].
#[inline]
pub fn call_rcu(callback: impl FnOnce() + Send + 'static) {
    Memb::call_rcu(callback);
}

/// [`Domain::barrier`] on [`Memb`].
#[doc(alias = "rcu_barrier")]
#[track_caller]
pub fn barrier() {
    Memb::barrier();
}

/// [`Domain::init`] on [`Memb`].
pub fn init() {
    Memb::init();
}

/// [`Domain::grace_period`] on [`Memb`].
pub fn grace_period() -> GracePeriod {
    Memb::grace_period()
}

/// [`Domain::stats`] on [`Memb`].
pub fn stats() -> Stats {
    Memb::stats()
}

/// [`Domain::set_stall_handler`] on [`Memb`].
pub fn set_stall_handler(handler: impl Fn(&Stall) + Send + Sync + 'static) {
    Memb::set_stall_handler(handler);
}

/// [`Domain::set_stall_threshold`] on [`Memb`].
pub fn set_stall_threshold(threshold: Duration) {
    Memb::set_stall_threshold(threshold);
}

/// [`Domain::set_max_pending`] on [`Memb`].
pub fn set_max_pending(most: usize) {
    Memb::set_max_pending(most);
}

/// `Domain::set_max_callback_threads` on [`Memb`], which has no effect.
// Hidden since it does nothing, but it has been released and must keep working.
#[doc(hidden)]
pub fn set_max_callback_threads(threads: NonZero<usize>) {
    Memb::set_max_callback_threads(threads);
}

/// Words the compiler's error for `HashMap<K, V, Qsbr>`, where a domain stands in the hasher's place.
/// Nothing implements this trait. An error about a missing method shows only the trait's name.
///
/// [`domain!`](crate::domain!) does not do the same, as that would clash with a user's own impl.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is an RCU domain, but stands in the hasher's place: write `RandomState, {Self}`",
    label = "the hasher was left out of this type",
    note = "the hasher comes before the domain, as in `HashMap<K, V, std::hash::RandomState, {Self}>`"
)]
pub trait NeedsRandomStateBeforeIt {}

macro_rules! is_no_hasher {
    ($($Domain:ty),*) => {$(
        // This impl never applies. Without `for`, a bound that does not hold would itself be an error.
        #[doc(hidden)]
        impl BuildHasher for $Domain
        where
            for<'never> Self: NeedsRandomStateBeforeIt,
        {
            type Hasher = DefaultHasher;

            fn build_hasher(&self) -> DefaultHasher {
                DefaultHasher::new()
            }
        }
    )*};
}

is_no_hasher!(Memb, Mb, Qsbr);
