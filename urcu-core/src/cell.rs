//! [`RcuCell`]: one shared value, which writers replace as a whole.

use std::fmt;
use std::marker::PhantomData;
use std::mem::ManuallyDrop;

use crate::{Domain, Guard, Memb, Ref, RetryWatch, RpPtr, Shared, Unlinked, pool};

/// A value that any number of threads read while others replace it.
///
/// A replaced value is dropped on the domain's callback thread once no reader can have it. The current
/// value is dropped with the cell. To hold a value across an `.await`, or to have its last holder drop
/// it, use [`ArcCell`](crate::ArcCell).
///
/// ```
/// use urcu_core::RcuCell;
///
/// let hosts = RcuCell::new(vec!["alpha"]);
/// let guard = urcu_core::start_read();
/// let before = hosts.rp_read(&guard);
///
/// hosts.update(|old| [old.as_slice(), &["beta"]].concat(), &guard);
/// assert_eq!(*before, ["alpha"]);
/// assert_eq!(*hosts.rp_read(&guard), ["alpha", "beta"]);
///
/// hosts.rp_publish(vec![]);
/// assert!(hosts.rp_read(&guard).is_empty());
/// ```
// Invariant: `current` is the only link to an untagged node from the pool, and is never null. Whoever
// takes a node out of `current` disposes of that node. Each reference to a node borrows the cell.
pub struct RcuCell<T, D: Domain = Memb> {
    current: RpPtr<T, D>,
    owns: PhantomData<T>,
}

impl<T> RcuCell<T> {
    /// A cell in the default domain. See [`RcuCell`] for an example.
    pub fn new(value: T) -> Self {
        Self::new_in(value, Memb)
    }
}

impl<T, D: Domain> RcuCell<T, D> {
    /// A cell in another domain. See [`domain!`](crate::domain!) for an example.
    pub fn new_in(value: T, _domain: D) -> Self {
        // SAFETY: the node is new, and by the type's invariant it is freed only when unreachable.
        let node = unsafe { Shared::from_raw(pool::allocate(value)) };
        Self {
            current: RpPtr::new(node),
            owns: PhantomData,
        }
    }

    /// The current value. See [`RcuCell`] for an example.
    #[doc(alias("rcu_dereference", "load"))]
    #[inline]
    pub fn rp_read<'g>(&'g self, guard: &'g Guard<D>) -> &'g T {
        // SAFETY: the node came from `current`.
        unsafe { Self::value_of(self.current.rp_read(guard)) }
    }

    /// The current value, with a read section of its own. See [`Ref`] for an example.
    #[inline]
    pub fn read(&self) -> Ref<'_, T, D> {
        Ref::try_new(self, |cell, guard| Some(cell.rp_read(guard))).expect("a cell has a value")
    }

    /// Changes the value in place, which is safe because the cell is not shared.
    ///
    /// ```
    /// let mut cell = urcu_core::RcuCell::new(1);
    /// *cell.get_mut() += 1;
    /// assert_eq!(cell.into_inner(), 2);
    /// ```
    pub fn get_mut(&mut self) -> &mut T {
        // SAFETY: by the type's invariant the node is live, and no other reference to it exists.
        unsafe { &mut *self.current.read_unguarded().as_ptr() }
    }

    /// Takes the value out. See [`get_mut`](Self::get_mut) for an example.
    pub fn into_inner(self) -> T {
        let cell = ManuallyDrop::new(self);
        // SAFETY: by the type's invariant nothing else refers to the node, and `drop` will not run.
        unsafe { cell.current.read_unguarded().into_inner() }
    }

    /// # Safety
    ///
    /// `node` is or was in a cell's `current`.
    #[inline]
    unsafe fn value_of<'g>(node: Shared<'g, T, D>) -> &'g T {
        // SAFETY: by the type's invariant such a node is untagged and not null.
        unsafe { node.get_untagged().unwrap_unchecked() }
    }

    fn retry_token(&self) -> usize {
        std::ptr::from_ref(self).addr()
    }
}

impl<T: Send + Sync + 'static, D: Domain> RcuCell<T, D> {
    /// Replaces the value and retires the old one. See [`RcuCell`] for an example.
    #[doc(alias("rcu_assign_pointer", "store"))]
    pub fn rp_publish(&self, value: T) {
        self.swap(value, &D::start_read());
    }

    /// Replaces the value, and returns a reference to the old value that is valid until the guard is
    /// dropped.
    ///
    /// ```
    /// let cell = urcu_core::RcuCell::new(1);
    /// assert_eq!(*cell.swap(2, &urcu_core::start_read()), 1);
    /// ```
    #[doc(alias = "rcu_xchg_pointer")]
    pub fn swap<'g>(&'g self, value: T, guard: &'g Guard<D>) -> &'g T {
        let old = self.current.swap(Shared::new(value, guard), guard);
        RetryWatch::note_write(self.retry_token());
        // SAFETY: we took `old` out of `current`, so by the type's invariant it is ours to retire.
        unsafe {
            old.retire(guard);
            Self::value_of(old)
        }
    }

    /// Replaces the value, waits until no reader has the old value, and returns the old value.
    ///
    /// ```
    /// let log = urcu_core::RcuCell::new(String::from("old"));
    /// let old: String = log.replace_and_wait("new".into());
    /// assert_eq!((old.as_str(), log.read().as_str()), ("old", "new"));
    /// ```
    ///
    /// # Panics
    ///
    /// If it is called inside a read section; the cell is then unchanged. It also panics whenever
    /// [`wait_for_readers`](Domain::wait_for_readers) does.
    #[track_caller]
    pub fn replace_and_wait(&self, value: T) -> T {
        D::assert_may_wait("replace_and_wait()");
        let guard = D::start_read();
        let old = RpPtr::new(self.current.swap(Shared::new(value, &guard), &guard));
        // SAFETY: we took `old` out of `current`, so after a grace period it is ours alone.
        let old = Unlinked::<T, D>::new(move || unsafe { old.read_unguarded().into_inner() });
        drop(guard);
        old.wait()
    }

    /// Atomically replaces the value with what `change` makes of it, and returns the new value. `change`
    /// runs again if another thread writes first. See [`RcuCell`] for an example.
    ///
    /// Other writers do not wait for `change`, so a slow closure can lose to quick writers for ever. For
    /// such work have the writers share a mutex, which readers need not take.
    ///
    /// # Panics
    ///
    /// If `change` itself writes to the cell every time, so that the update could never finish.
    #[doc(alias = "rcu")]
    pub fn update<'g>(&'g self, mut change: impl FnMut(&T) -> T, guard: &'g Guard<D>) -> &'g T {
        let Ok(new) = self.try_update(|old| Ok::<_, std::convert::Infallible>(change(old)), guard);
        new
    }

    /// Like [`update`](Self::update), but `change` may return an error instead of a new value.
    ///
    /// ```
    /// let stock = urcu_core::RcuCell::new(1_u32);
    /// let guard = urcu_core::start_read();
    /// let take_one = |left: &u32| left.checked_sub(1).ok_or("sold out");
    /// assert_eq!(stock.try_update(take_one, &guard), Ok(&0));
    /// assert_eq!(stock.try_update(take_one, &guard), Err("sold out"));
    /// ```
    ///
    /// # Errors
    ///
    /// The first error from `change`. The cell is then unchanged.
    #[doc(alias = "compare_and_swap")]
    pub fn try_update<'g, E>(
        &'g self,
        mut change: impl FnMut(&T) -> Result<T, E>,
        guard: &'g Guard<D>,
    ) -> Result<&'g T, E> {
        let mut watch = RetryWatch::new(self.retry_token());
        loop {
            let old = self.current.rp_read(guard);
            // SAFETY: the node came from `current`.
            let new = Shared::new(change(unsafe { Self::value_of(old) })?, guard);
            if self.current.compare_exchange(old, new, guard).is_ok() {
                RetryWatch::note_write(self.retry_token());
                // SAFETY: we took `old` out of `current`, so we retire it, and put `new` in.
                return Ok(unsafe {
                    old.retire(guard);
                    Self::value_of(new)
                });
            }
            // SAFETY: `new` was never published.
            unsafe { new.free() };
            watch.lost();
        }
    }
}

impl<T, D: Domain> Drop for RcuCell<T, D> {
    fn drop(&mut self) {
        // SAFETY: by the type's invariant the node is ours, and no reference to it is left.
        unsafe { self.current.read_unguarded().free() };
    }
}

impl<T: Default, D: Domain> Default for RcuCell<T, D> {
    fn default() -> Self {
        T::default().into()
    }
}

impl<T, D: Domain> From<T> for RcuCell<T, D> {
    fn from(value: T) -> Self {
        Self::new_in(value, D::default())
    }
}

impl<T: Clone, D: Domain> Clone for RcuCell<T, D> {
    fn clone(&self) -> Self {
        self.rp_read(&D::start_read()).clone().into()
    }
}

impl<T: PartialEq, D: Domain> PartialEq for RcuCell<T, D> {
    fn eq(&self, other: &Self) -> bool {
        let guard = D::start_read();
        self.rp_read(&guard) == other.rp_read(&guard)
    }
}

impl<T: Eq, D: Domain> Eq for RcuCell<T, D> {}

impl<T: fmt::Debug, D: Domain> fmt::Debug for RcuCell<T, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("RcuCell")
            .field(self.rp_read(&D::start_read()))
            .finish()
    }
}

#[cfg(feature = "serde")]
impl<T: serde::Serialize, D: Domain> serde::Serialize for RcuCell<T, D> {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.rp_read(&D::start_read()).serialize(serializer)
    }
}

#[cfg(feature = "serde")]
impl<'de, T: serde::Deserialize<'de>, D: Domain> serde::Deserialize<'de> for RcuCell<T, D> {
    fn deserialize<R: serde::Deserializer<'de>>(deserializer: R) -> Result<Self, R::Error> {
        T::deserialize(deserializer).map(Self::from)
    }
}
