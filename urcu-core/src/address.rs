//! A pointer for guards, so that the compiler's errors about `Send` and `Sync` do not name `NonNull`.

use std::ptr::NonNull;

/// A `NonNull` that is `Send` and `Sync`. The guard that has it must deny those by a marker, whose name
/// is then all that an error quotes.
#[derive(Debug)]
pub struct Address<T: ?Sized>(pub NonNull<T>);

// SAFETY: nothing can be done with the pointer but in an `unsafe` block, which must allow for threads.
unsafe impl<T: ?Sized> Send for Address<T> {}
// SAFETY: as for `Send`.
unsafe impl<T: ?Sized> Sync for Address<T> {}
