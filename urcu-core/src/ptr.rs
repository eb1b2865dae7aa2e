//! The atomic pointer on which structures are built.

use std::fmt;
use std::marker::PhantomData;
use std::ptr;

use crate::sync::atomic::AtomicPtr;
use crate::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use crate::{Domain, Guard, Memb, Shared};

/// A link that readers follow while writers change it: null or a node, with tag bits.
///
/// The link does not own its node. Reading and publishing are safe. The unsafe step is
/// [`Shared::retire`], where you promise that a node can no longer be reached. For a single value, use
/// [`RcuCell`](crate::RcuCell).
///
/// ```
/// use urcu_core::{RpPtr, Shared};
///
/// let link: RpPtr<String> = RpPtr::null();
/// let guard = urcu_core::start_read();
///
/// link.rp_publish(Shared::new("first".into(), &guard));
/// let first = link.rp_read(&guard);
/// assert_eq!(first.get().unwrap(), "first");
///
/// let second = Shared::new("second".into(), &guard);
/// assert_eq!(link.compare_exchange(first, second, &guard), Ok(()));
/// // SAFETY: our exchange removed the only link to it.
/// unsafe { first.retire(&guard) };
///
/// let last = link.swap(Shared::null(), &guard);
/// // SAFETY: our swap removed the only link to it.
/// unsafe { last.retire(&guard) };
/// ```
// Invariant: whatever a section loads from it meets the invariant of `Shared` for that section.
//
// Every store is Release and every load Acquire. They pair with each other, so that whoever
// reaches a node sees it initialised.
#[repr(transparent)]
pub struct RpPtr<T, D = Memb> {
    link: AtomicPtr<T>,
    /// Invariant in both, and without the `Send` and `Sync` that `AtomicPtr` grants to anything.
    marker: PhantomData<*mut (T, D)>,
}

// SAFETY: any thread that holds the link can read the node, and may come to drop it.
unsafe impl<T: Send + Sync, D> Send for RpPtr<T, D> {}
// SAFETY: as for `Send`.
unsafe impl<T: Send + Sync, D> Sync for RpPtr<T, D> {}

static_assertions::assert_not_impl_any!(RpPtr<std::cell::Cell<u8>>: Send, Sync);

impl<T, D: Domain> RpPtr<T, D> {
    crate::const_unless_loom! {
        /// A link to nothing. See [`RpPtr`] for an example.
        #[inline]
        pub const fn null() -> Self {
            Self { link: AtomicPtr::new(ptr::null_mut()), marker: PhantomData }
        }
    }

    /// A link to `node`.
    ///
    /// ```
    /// use urcu_core::{RpPtr, Shared};
    ///
    /// let guard = urcu_core::start_read();
    /// let link = RpPtr::new(Shared::new(1, &guard));
    /// // SAFETY: the link was never shared, and is not used again.
    /// assert_eq!(unsafe { link.read_unguarded().into_inner() }, 1);
    /// ```
    #[inline]
    pub fn new(node: Shared<'_, T, D>) -> Self {
        Self {
            link: AtomicPtr::new(node.into_raw()),
            marker: PhantomData,
        }
    }

    /// Loads the link. See [`RpPtr`] for an example.
    #[doc(alias = "rcu_dereference")]
    #[inline]
    pub fn rp_read<'g>(&self, _guard: &'g Guard<D>) -> Shared<'g, T, D> {
        // SAFETY: by the type's invariant, for the guard's section.
        unsafe { self.read_unguarded() }
    }

    /// Loads the link with no guard: for a structure's `Drop`, or its only writer. See
    /// [`new`](Self::new) for an example.
    ///
    /// # Safety
    ///
    /// The node, if there is one, is not freed while the result or a reference from it is in use.
    #[doc(alias = "rcu_dereference_protected")]
    #[inline]
    pub unsafe fn read_unguarded<'a>(&self) -> Shared<'a, T, D> {
        // SAFETY: passed on from the caller.
        unsafe { Shared::from_raw(self.link.load(Acquire)) }
    }

    /// Stores `node` in the link. A reader that loads it sees all that the caller wrote before this call.
    /// See [`RpPtr`] for an example.
    #[doc(alias = "rcu_assign_pointer")]
    #[inline]
    pub fn rp_publish(&self, node: Shared<'_, T, D>) {
        self.link.store(node.into_raw(), Release);
    }

    /// Stores `node` in the link, and returns what the link held. See [`RpPtr`] for an example.
    #[doc(alias = "rcu_xchg_pointer")]
    #[inline]
    pub fn swap<'g>(&self, node: Shared<'_, T, D>, _guard: &'g Guard<D>) -> Shared<'g, T, D> {
        // SAFETY: by the type's invariant, for the guard's section.
        unsafe { Shared::from_raw(self.link.swap(node.into_raw(), AcqRel)) }
    }

    /// Stores `new` if the link holds `current`, tag included. See [`RpPtr`] for an example.
    ///
    /// # Errors
    ///
    /// If the link does not hold `current`, the error is what it holds instead.
    #[doc(alias = "rcu_cmpxchg_pointer")]
    #[inline]
    pub fn compare_exchange<'g>(
        &self,
        current: Shared<'_, T, D>,
        new: Shared<'_, T, D>,
        _guard: &'g Guard<D>,
    ) -> Result<(), Shared<'g, T, D>> {
        match self
            .link
            .compare_exchange(current.into_raw(), new.into_raw(), AcqRel, Acquire)
        {
            Ok(_) => Ok(()),
            // SAFETY: by the type's invariant, for the guard's section.
            Err(actual) => Err(unsafe { Shared::from_raw(actual) }),
        }
    }

    /// Sets the bits of `tag` in the link, and returns what it held before.
    ///
    /// ```
    /// let link = urcu_core::RpPtr::<u32>::null();
    /// let guard = urcu_core::start_read();
    /// assert_eq!(link.add_tag(1, &guard).tag(), 0);
    /// assert_eq!(link.rp_read(&guard).tag(), 1);
    /// ```
    ///
    /// # Panics
    ///
    /// As [`Shared::with_tag`] does.
    #[inline]
    pub fn add_tag<'g>(&self, tag: usize, guard: &'g Guard<D>) -> Shared<'g, T, D> {
        let mut seen = self.rp_read(guard);
        while let Err(actual) = self.compare_exchange(seen, seen.with_tag(seen.tag() | tag), guard)
        {
            seen = actual;
        }
        seen
    }
}

impl<T, D: Domain> Default for RpPtr<T, D> {
    fn default() -> Self {
        Self::null()
    }
}

impl<T, D> fmt::Debug for RpPtr<T, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("RpPtr")
            .field(&self.link.load(Relaxed))
            .finish()
    }
}
