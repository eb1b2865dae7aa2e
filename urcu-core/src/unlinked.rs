//! A value that has been unlinked from its structure, and can be taken out once its readers have left.

use std::fmt;
use std::marker::PhantomData;

use crate::{Domain, Memb};

/// For authors of data structures: a value that new readers cannot reach, and that its owner can take
/// after waiting for the earlier readers.
///
/// An `Unlinked` holds a closure that takes the value out of its node. The closure is called only after a
/// grace period that begins after [`new`](Self::new), and unsafe code may rely on this. If the `Unlinked`
/// is dropped instead of waited for, the value is dropped on the domain's callback thread.
///
/// ```
/// use urcu_core::{RpPtr, Shared, Unlinked};
///
/// let guard = urcu_core::start_read();
/// let link = RpPtr::new(Shared::new(String::from("old"), &guard));
/// let node = RpPtr::new(link.swap(Shared::null(), &guard));
/// // SAFETY: no later section can reach the node, and this runs when the earlier ones have ended.
/// let old: Unlinked<_> = Unlinked::new(move || unsafe { node.read_unguarded().into_inner() });
/// drop(guard);
/// assert_eq!(old.wait(), "old");
/// ```
pub struct Unlinked<T: 'static, D: Domain = Memb> {
    /// `None` only once `wait` or `drop` has taken the closure.
    take: Option<Box<dyn FnOnce() -> T + Send>>,
    domain: PhantomData<fn(D) -> D>,
}

impl<T, D: Domain> Unlinked<T, D> {
    /// Wraps `take`, which takes the value out of a node. Call this only after the node has been
    /// unlinked. See [`Unlinked`] for an example.
    pub fn new(take: impl FnOnce() -> T + Send + 'static) -> Self {
        Self {
            take: Some(Box::new(take)),
            domain: PhantomData,
        }
    }

    /// Waits for readers, and returns the value. See [`Unlinked`] for an example.
    ///
    /// # Panics
    ///
    /// As [`Domain::wait_for_readers`] does.
    #[track_caller]
    pub fn wait(mut self) -> T {
        D::wait_for_readers();
        self.take.take().expect("it is taken only once")()
    }
}

impl<T, D: Domain> Drop for Unlinked<T, D> {
    fn drop(&mut self) {
        if let Some(take) = self.take.take() {
            D::call_rcu(|| drop(take()));
        }
    }
}

impl<T, D: Domain> fmt::Debug for Unlinked<T, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Unlinked").finish_non_exhaustive()
    }
}
