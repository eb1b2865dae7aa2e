//! Atomics that call a per-thread hook before each write, for `--cfg urcu_stepped`.
//!
//! A hook that blocks stands for a thread that the scheduler has stopped between two writes. Trying that
//! at every write shows whether other threads can finish without the stopped thread. Reads are not
//! hooked: a thread stopped before a read has shown others no more than a thread stopped before its next
//! write.

use std::cell::Cell;
use std::fmt;
use std::ops::{Deref, DerefMut};
use std::ptr::NonNull;
use std::sync::atomic::{self, Ordering};

type Hook = Option<NonNull<dyn FnMut()>>;

thread_local! {
    /// Invariant: names a closure that a `with_hook` frame of this thread has borrowed, and that is
    /// not running.
    static HOOK: Cell<Hook> = const { Cell::new(None) };
}

/// Puts a hook back, on unwind too.
struct Restore(Hook);

impl Drop for Restore {
    fn drop(&mut self) {
        HOOK.set(self.0);
    }
}

/// Runs `body`, calling `hook` before each atomic write that this thread attempts meanwhile.
pub fn with_hook<R>(mut hook: impl FnMut() + 'static, body: impl FnOnce() -> R) -> R {
    let _outer = Restore(HOOK.replace(Some(NonNull::from(&mut hook))));
    body()
}

fn step() {
    let taken = Restore(HOOK.take());
    if let Some(mut hook) = taken.0 {
        // SAFETY: the closure is alive and idle by `HOOK`'s invariant, and out of `HOOK` while it runs.
        (unsafe { hook.as_mut() })();
    }
}

/// Methods that call the hook and then do what std's do.
macro_rules! writes {
    ($(fn $name:ident($($argument:ident: $type:ty),*) $(-> $result:ty)?;)*) => {$(
        #[doc = concat!("Calls the hook, then std's `", stringify!($name), "`.")]
        pub fn $name(&self, $($argument: $type),*) $(-> $result)? {
            step();
            self.0.$name($($argument),*)
        }
    )*};
}

/// A wrapper with the writes that all atomics have, and `$extra` ones. Reads go through `Deref`.
macro_rules! stepped {
    ($name:ident $(<$t:ident>)?, $value:ty, $operand:ty, [$($extra:ident),*]) => {
        #[doc = concat!("std's `", stringify!($name), "`, with hooked writes.")]
        #[repr(transparent)]
        pub struct $name$(<$t>)?(atomic::$name$(<$t>)?);

        impl$(<$t>)? $name$(<$t>)? {
            /// Wraps `value`.
            pub const fn new(value: $value) -> Self {
                Self(atomic::$name::new(value))
            }

            /// Unwraps the value.
            pub fn into_inner(self) -> $value {
                self.0.into_inner()
            }

            writes! {
                fn store(value: $value, order: Ordering);
                fn swap(value: $value, order: Ordering) -> $value;
                fn compare_exchange(old: $value, new: $value, won: Ordering, lost: Ordering)
                    -> Result<$value, $value>;
                fn compare_exchange_weak(old: $value, new: $value, won: Ordering, lost: Ordering)
                    -> Result<$value, $value>;
                fn fetch_update(won: Ordering, lost: Ordering, change: impl FnMut($value) -> Option<$value>)
                    -> Result<$value, $value>;
                fn fetch_and(operand: $operand, order: Ordering) -> $value;
                fn fetch_or(operand: $operand, order: Ordering) -> $value;
                fn fetch_xor(operand: $operand, order: Ordering) -> $value;
                $(fn $extra(operand: $operand, order: Ordering) -> $value;)*
            }
        }

        impl$(<$t>)? Deref for $name$(<$t>)? {
            type Target = atomic::$name$(<$t>)?;

            fn deref(&self) -> &Self::Target {
                &self.0
            }
        }

        impl$(<$t>)? DerefMut for $name$(<$t>)? {
            fn deref_mut(&mut self) -> &mut Self::Target {
                &mut self.0
            }
        }

        impl$(<$t>)? Default for $name$(<$t>)? {
            fn default() -> Self {
                Self(Default::default())
            }
        }

        impl$(<$t>)? fmt::Debug for $name$(<$t>)? {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.0.fmt(f)
            }
        }
    };
}

macro_rules! stepped_integers {
    ($($name:ident: $value:ty),*) => {
        $(stepped!($name, $value, $value, [fetch_add, fetch_sub, fetch_max, fetch_min]);)*
    };
}

stepped!(AtomicBool, bool, bool, []);
stepped!(
    AtomicPtr<T>,
    *mut T,
    usize,
    [fetch_byte_add, fetch_byte_sub]
);
stepped_integers!(AtomicU8: u8, AtomicU32: u32, AtomicU64: u64, AtomicUsize: usize, AtomicIsize: isize);
