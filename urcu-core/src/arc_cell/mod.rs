//! [`ArcCell`] and [`ArcCellOption`]: hazard pointers, with the barriers of `Memb`.

// Start with the protocol in `slot`. `raw` has the loads and stores, and `groups` each thread's slots.
mod groups;
mod guard;
mod pointer;
mod raw;
mod slot;

use std::fmt;
use std::mem::ManuallyDrop;
#[cfg(not(loom))]
use std::sync::Arc;

#[cfg(loom)]
use loom::sync::Arc;

pub use self::guard::ArcGuard;
pub use self::pointer::AsRaw;
use self::raw::RawCell;

/// An `Arc` that any number of threads load while others replace it.
///
/// It stands in for arc-swap's `ArcSwap`. A load does not open a read section, so what it returns can be
/// held across an `.await` or sent to another thread. A replaced value is dropped by the store, or else
/// by its last holder. The cell belongs to no domain, and starts no thread.
///
/// ```
/// use std::sync::Arc;
/// use urcu_core::ArcCell;
///
/// let hosts = ArcCell::from_pointee(vec!["alpha"]);
/// let before = hosts.load();
///
/// hosts.rcu(|old| [old.as_slice(), &["beta"]].concat());
/// assert_eq!(**before, ["alpha"]);
/// assert_eq!(*hosts.load_full(), ["alpha", "beta"]);
///
/// assert_eq!(hosts.swap(Arc::new(vec!["gamma"])).len(), 2);
/// hosts.store(Arc::new(vec![]));
/// assert!(hosts.into_inner().is_empty());
/// ```
///
/// # Costs
///
/// Where `membarrier(2)` works, a load runs no locked instruction and no fence, and writes only to its
/// thread's own memory. Elsewhere a load runs a fence, and so does dropping its guard. Up to seven of a
/// thread's guards at a time leave the `Arc`'s count alone; any further guards are clones of the `Arc`.
/// Do not load in a signal handler.
///
/// **Stores pay for that.** Each store interrupts the process's running threads once or twice, and takes
/// microseconds where arc-swap's takes a fraction of a microsecond. So does dropping a cell whose value a
/// guard still holds. Use this cell for a value that is replaced no more than some thousands of times a
/// second. A process's first store can take milliseconds, unless [`init`](crate::init) has been called.
///
/// If `membarrier` stops working, as when a sandbox is entered after the first load, stores leak the
/// values that they replace. The first such store says so on standard error.
#[doc(alias = "ArcSwap")]
pub struct ArcCell<T>(RawCell<Arc<T>>);

/// An [`ArcCell`] that may be empty. It can be made in a `static`.
///
/// ```
/// use std::sync::Arc;
/// use urcu_core::ArcCellOption;
///
/// static MOTD: ArcCellOption<&str> = ArcCellOption::empty();
///
/// assert!(MOTD.load().is_none());
/// MOTD.store(Some(Arc::new("welcome")));
/// assert_eq!(MOTD.load().as_deref(), Some(&"welcome"));
/// assert_eq!(MOTD.swap(None), ArcCellOption::from_pointee("welcome").into_inner());
/// ```
#[doc(alias = "ArcSwapOption")]
pub struct ArcCellOption<T>(RawCell<Option<Arc<T>>>);

static_assertions::assert_impl_all!(ArcCell<u8>: Send, Sync, Unpin);
static_assertions::assert_impl_all!(ArcGuard<Arc<u8>>: Send, Sync, Unpin);

impl<T> ArcCell<T> {
    /// A cell that holds `value` in a new `Arc`. See [`ArcCell`] for an example.
    pub fn from_pointee(value: T) -> Self {
        Self::new(Arc::new(value))
    }
}

impl<T> ArcCellOption<T> {
    crate::const_unless_loom! {
        /// A cell that holds `None`. See [`ArcCellOption`] for an example.
        pub const fn empty() -> Self {
            Self(RawCell::empty())
        }
    }

    crate::const_unless_loom! {
        /// [`empty`](Self::empty), by the name that arc-swap gives it for constants.
        pub const fn const_empty() -> Self {
            Self::empty()
        }
    }

    /// A cell that holds a `T` in a new `Arc`, or `None`. See [`ArcCellOption`] for an example.
    pub fn from_pointee(value: impl Into<Option<T>>) -> Self {
        Self::new(value.into().map(Arc::new))
    }
}

macro_rules! cell_methods {
    ($Cell:ident holds $Pointer:ty) => {
        impl<T> $Cell<T> {
            /// A cell that holds `value`. See [`ArcCell`] for examples of this and the next methods.
            pub fn new(value: $Pointer) -> Self {
                Self(RawCell::new(value))
            }

            /// The current value. After a thread's first load, it takes no lock and never waits.
            #[inline]
            #[must_use]
            pub fn load(&self) -> ArcGuard<$Pointer> {
                self.0.load()
            }

            /// A clone of the current `Arc`. Unlike [`load`](Self::load), it changes the shared count.
            #[inline]
            pub fn load_full(&self) -> $Pointer {
                ArcGuard::into_inner(self.load())
            }

            /// Replaces the value. The old one is dropped here, unless someone still holds it.
            ///
            /// It never waits for a reader, and may be called in a read section or a destructor.
            pub fn store(&self, value: $Pointer) {
                drop(self.swap(value));
            }

            /// Like [`store`](Self::store), but returns the old value. That `Arc`'s count includes every
            /// guard that loaded it from this cell.
            pub fn swap(&self, value: $Pointer) -> $Pointer {
                self.0.swap(value)
            }

            /// Replaces the value with what `change` makes of it, and returns the old one. If another
            /// thread stores first, `change` runs again on that thread's value.
            ///
            /// # Panics
            ///
            /// If `change` itself stores to the cell every time, so that this would never end.
            pub fn rcu<R: Into<$Pointer>>(
                &self,
                mut change: impl FnMut(&$Pointer) -> R,
            ) -> $Pointer {
                self.0.rcu(|old| change(old).into())
            }

            /// Stores `new` if the cell holds the very allocation that `current` names. Returns what
            /// the cell held before, which is `current` only if the store was made.
            ///
            /// ```
            /// use std::sync::Arc;
            ///
            /// let cell = urcu_core::ArcCell::from_pointee(1);
            /// let one = cell.load();
            /// assert!(Arc::ptr_eq(&cell.compare_and_swap(&one, Arc::new(2)), &one));
            /// assert_eq!(**cell.compare_and_swap(&one, Arc::new(3)), 2);
            /// ```
            pub fn compare_and_swap(
                &self,
                current: impl AsRaw<T>,
                new: $Pointer,
            ) -> ArcGuard<$Pointer> {
                let before = self.0.compare_and_swap(current.as_raw().cast(), new);
                // Before returning, since Rust leaks the result if a local's destructor panics.
                drop(current);
                before
            }

            /// Consumes the cell and returns its value.
            pub fn into_inner(self) -> $Pointer {
                // SAFETY: `drop` will not run.
                unsafe { ManuallyDrop::new(self).0.take() }
            }
        }

        impl<T> Drop for $Cell<T> {
            fn drop(&mut self) {
                // SAFETY: this is the cell's last use.
                drop(unsafe { self.0.take() });
            }
        }

        impl<T> From<$Pointer> for $Cell<T> {
            fn from(value: $Pointer) -> Self {
                Self::new(value)
            }
        }

        impl<T: fmt::Debug> fmt::Debug for $Cell<T> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_tuple(stringify!($Cell))
                    .field(&self.load())
                    .finish()
            }
        }
    };
}

cell_methods!(ArcCell holds Arc<T>);
cell_methods!(ArcCellOption holds Option<Arc<T>>);

impl<T: Default> Default for ArcCell<T> {
    fn default() -> Self {
        Self::from_pointee(T::default())
    }
}

impl<T> Default for ArcCellOption<T> {
    fn default() -> Self {
        Self::empty()
    }
}

impl<T: fmt::Display> fmt::Display for ArcCell<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        T::fmt(&self.load(), f)
    }
}

/// A cell is written as its value, or as an `Option` of it, as arc-swap's are.
#[cfg(feature = "serde")]
mod serde_impls {
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    use super::{ArcCell, ArcCellOption};

    impl<T: Serialize> Serialize for ArcCell<T> {
        fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
            T::serialize(&self.load(), serializer)
        }
    }

    impl<T: Serialize> Serialize for ArcCellOption<T> {
        fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
            self.load().as_deref().serialize(serializer)
        }
    }

    impl<'de, T: Deserialize<'de>> Deserialize<'de> for ArcCell<T> {
        fn deserialize<R: Deserializer<'de>>(deserializer: R) -> Result<Self, R::Error> {
            T::deserialize(deserializer).map(Self::from_pointee)
        }
    }

    impl<'de, T: Deserialize<'de>> Deserialize<'de> for ArcCellOption<T> {
        fn deserialize<R: Deserializer<'de>>(deserializer: R) -> Result<Self, R::Error> {
            Option::<T>::deserialize(deserializer).map(Self::from_pointee)
        }
    }
}
