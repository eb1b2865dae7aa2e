//! A reference that carries its own read section.

use std::fmt;
use std::marker::PhantomData;
use std::ops::Deref;
use std::ptr::{self, NonNull};

use crate::{Domain, Guard, Memb};

/// A `&'a T` together with the read section that keeps it valid, so that a function can return it.
///
/// A `Ref` comes from `read` on a cell or a map. Like a [`Guard`] it stays on its thread, holds up all of
/// its domain's garbage while it lives, and makes the calls that wait for readers panic. Its functions
/// are called as `Ref::map(this, ..)`, so that they hide no method of the value.
///
/// ```
/// use urcu_core::{RcuCell, Ref};
///
/// struct Config { hosts: Vec<String> }
///
/// fn hosts(config: &RcuCell<Config>) -> Ref<'_, [String]> {
///     Ref::map(config.read(), |config| config.hosts.as_slice())
/// }
///
/// let config = RcuCell::new(Config { hosts: vec!["alpha".into()] });
/// let before = hosts(&config);
/// config.rp_publish(Config { hosts: vec![] });
/// assert_eq!(*before, ["alpha"]);
/// ```
///
/// # Do not reassign one in a loop
///
/// `current = cell.read()` makes the new `Ref` before it drops the old one. The two sections overlap, so
/// the thread never leaves its section, and the domain frees nothing until the loop ends. Declare the
/// `Ref` inside the loop, or use an [`ArcCell`](crate::ArcCell), whose loads do not open a read section.
// Invariant: `value` is valid to share for as long as both `'a` and `section` last, wherever the
// guard is moved.
#[must_use = "the read section ends as soon as the reference is dropped"]
#[clippy::has_significant_drop]
pub struct Ref<'a, T: ?Sized, D: Domain = Memb> {
    value: Address<T>,
    borrows: PhantomData<&'a T>,
    section: Guard<D>,
}

static_assertions::assert_not_impl_any!(Ref<'static, u8>: Send, Sync);
static_assertions::assert_eq_size!(Option<Ref<'static, u8>>, [usize; 2]);

impl<'a, T: ?Sized, D: Domain> Ref<'a, T, D> {
    /// Opens a read section and calls `find` with its guard. If `find` returns a reference, the section
    /// stays open in the resulting `Ref`. This gives any call that takes a guard a form that returns a
    /// `Ref`.
    ///
    /// ```
    /// use urcu_core::{RcuCell, Ref};
    ///
    /// let queue = RcuCell::new(vec![7]);
    /// let first = Ref::try_new(&queue, |queue, guard| queue.rp_read(guard).first());
    /// assert_eq!(first.as_deref(), Some(&7));
    /// ```
    ///
    /// # Panics
    ///
    /// If `find` returns the guard itself.
    #[inline]
    #[track_caller]
    pub fn try_new<C: ?Sized>(
        owner: &'a C,
        find: impl for<'g> FnOnce(&'g C, &'g Guard<D>) -> Option<&'g T>,
    ) -> Option<Self> {
        let section = D::start_read();
        let value = find(owner, &section)?;
        // The guard is about to move. It lends no part of itself, so returning the guard is the only way
        // in which `value` could depend on the guard's address.
        assert!(
            size_of_val(value) == 0 || !ptr::addr_eq(value, &section),
            "a Ref cannot refer to its own guard; return something that was read under it"
        );
        Some(Self {
            value: Address(NonNull::from(value)),
            borrows: PhantomData,
            section,
        })
    }

    /// Narrows the reference to a part of its value. See [`Ref`] for an example.
    #[inline]
    pub fn map<U: ?Sized>(this: Self, part: impl FnOnce(&T) -> &U) -> Ref<'a, U, D> {
        let value = NonNull::from(part(&this));
        this.pointing_at(value)
    }

    /// Like [`map`](Self::map), for a part that may be missing.
    ///
    /// ```
    /// use urcu_core::{RcuCell, Ref};
    ///
    /// let proxy = RcuCell::new(Some(String::from("alpha")));
    /// assert_eq!(&*Ref::filter_map(proxy.read(), Option::as_deref).unwrap(), "alpha");
    /// proxy.rp_publish(None);
    /// assert!(Ref::filter_map(proxy.read(), Option::as_deref).is_err());
    /// ```
    ///
    /// # Errors
    ///
    /// If the part is missing, the reference comes back as it was.
    #[inline]
    pub fn filter_map<U: ?Sized>(
        this: Self,
        part: impl FnOnce(&T) -> Option<&U>,
    ) -> Result<Ref<'a, U, D>, Self> {
        match part(&this).map(NonNull::from) {
            Some(value) => Ok(this.pointing_at(value)),
            None => Err(this),
        }
    }

    /// `value` must have been borrowed from this `Ref`'s value, and so meets the invariant.
    #[inline]
    fn pointing_at<U: ?Sized>(self, value: NonNull<U>) -> Ref<'a, U, D> {
        Ref {
            value: Address(value),
            borrows: PhantomData,
            section: self.section,
        }
    }
}

impl<T: ?Sized, D: Domain> Deref for Ref<'_, T, D> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        // SAFETY: by the type's invariant.
        unsafe { self.value.0.as_ref() }
    }
}

impl<T: fmt::Debug + ?Sized, D: Domain> fmt::Debug for Ref<'_, T, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        T::fmt(self, f)
    }
}

impl<T: fmt::Display + ?Sized, D: Domain> fmt::Display for Ref<'_, T, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        T::fmt(self, f)
    }
}

/// A `NonNull` that is `Send` and `Sync`, for guards to hold, so that the compiler's errors about those
/// traits do not name `NonNull`. A guard that holds an `Address` must opt out of both traits with a
/// marker type, whose name is then all that an error quotes.
#[derive(Debug)]
pub struct Address<T: ?Sized>(pub NonNull<T>);

// SAFETY: nothing can be done with the pointer but in an `unsafe` block, which must allow for threads.
unsafe impl<T: ?Sized> Send for Address<T> {}
// SAFETY: as for `Send`.
unsafe impl<T: ?Sized> Sync for Address<T> {}
