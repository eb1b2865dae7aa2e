//! A [`Key`] or a [`Value`] for a map that takes only `Copy` types.

use std::borrow::Borrow;
use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::ptr;

use crate::{Key, Value};

/// The bytes of a `T` whose drop is not counted. It lends the `T` in place, so a reference to it
/// points into the map, and it obeys the thread's script as the `T` does.
// Invariant: `bytes` holds a `T` that owns nothing.
#[repr(C, align(8))]
pub struct Plain<T> {
    bytes: MaybeUninit<[u64; 8]>,
    of: PhantomData<T>,
}

impl<T> Plain<T> {
    /// # Safety
    ///
    /// `inner` owns nothing.
    unsafe fn new(inner: T) -> Self {
        const { assert!(size_of::<T>() <= size_of::<Self>()) };
        const { assert!(align_of::<T>() <= align_of::<Self>()) };
        let mut plain = Self {
            bytes: MaybeUninit::uninit(),
            of: PhantomData,
        };
        // SAFETY: it fits, as checked above.
        unsafe { plain.bytes.as_mut_ptr().cast::<T>().write(inner) };
        plain
    }

    fn get(&self) -> &T {
        // SAFETY: by the type's invariant.
        unsafe { &*self.bytes.as_ptr().cast() }
    }

    fn into_inner(self) -> T {
        // SAFETY: by the type's invariant, any number of copies may be dropped.
        unsafe { ptr::read(self.get()) }
    }
}

impl From<Key> for Plain<Key> {
    fn from(key: Key) -> Self {
        // SAFETY: such a key is two numbers.
        unsafe { Self::new(Key::new(key.id()).stamped(key.stamp())) }
    }
}

impl From<Value> for Plain<Value> {
    fn from(value: Value) -> Self {
        // SAFETY: such a value is a number.
        unsafe { Self::new(Value::new(value.number())) }
    }
}

impl From<Plain<Key>> for Key {
    fn from(key: Plain<Key>) -> Self {
        key.into_inner()
    }
}

impl From<Plain<Value>> for Value {
    fn from(value: Plain<Value>) -> Self {
        value.into_inner()
    }
}

impl<T> Borrow<T> for Plain<T> {
    fn borrow(&self) -> &T {
        self.get()
    }
}

impl Borrow<u64> for Plain<Key> {
    fn borrow(&self) -> &u64 {
        self.get().borrow()
    }
}

impl<T> Clone for Plain<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Plain<T> {}

impl<T: Ord> Ord for Plain<T> {
    fn cmp(&self, other: &Self) -> Ordering {
        self.get().cmp(other.get())
    }
}

impl<T: Ord> PartialOrd for Plain<T> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<T: Hash> Hash for Plain<T> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.get().hash(state);
    }
}

impl<T: PartialEq> PartialEq for Plain<T> {
    fn eq(&self, other: &Self) -> bool {
        self.get() == other.get()
    }
}

impl<T: Eq> Eq for Plain<T> {}

impl<T: fmt::Debug> fmt::Debug for Plain<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.get().fmt(f)
    }
}
