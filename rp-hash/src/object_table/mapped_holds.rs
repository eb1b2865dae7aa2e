//! The holds that can be narrowed to a part of their object's value. Their types need not name the type of
//! the whole value, because they cannot remove the object.

use std::marker::PhantomData;
use std::ptr::NonNull;

use urcu_core::__private::Address;

use super::lock::Lock;
use super::object::NodePtrs;
use super::read_locks::ReadRecord;
use super::waiters::HasWaiters;

/// Keeps a hold from being `Send`. The compiler's error quotes the trait's name, so that name tells the user
/// what to do.
pub(super) type StaysOnItsThread = PhantomData<dyn UnlockEntryBeforeAwaitOrSpawn + Sync + Unpin>;

pub(super) trait UnlockEntryBeforeAwaitOrSpawn {}

/// Releases a lock when it is dropped. Invariant: this thread holds the lock, which keeps its object valid.
pub(super) struct UnlockOnDrop<'a> {
    marker: StaysOnItsThread,
    lock: Address<Lock>,
    table: &'a dyn HasWaiters,
}

impl<'a> UnlockOnDrop<'a> {
    /// # Safety
    ///
    /// The calling thread hands over a hold on the object.
    #[inline]
    pub(super) unsafe fn of<K, V>(ptrs: NodePtrs<'a, K, V>) -> Self {
        Self {
            marker: PhantomData,
            // SAFETY: the hold keeps it valid.
            lock: Address(NonNull::from(&unsafe { ptrs.object.as_ref() }.lock)),
            table: ptrs.table,
        }
    }
}

impl Drop for UnlockOnDrop<'_> {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: by the invariant the lock is valid until a release has made its one atomic step.
        unsafe {
            if !self.lock.0.as_ref().try_release_alone() {
                release_and_wake(self.lock.0, self.table);
            }
        }
    }
}

/// # Safety
///
/// The calling thread hands over a hold on `lock`.
#[inline(never)]
unsafe fn release_and_wake(lock: NonNull<Lock>, table: &dyn HasWaiters) {
    // SAFETY: the hold keeps it valid until `release` has made its one atomic step.
    if unsafe { lock.as_ref() }.release(false).wake {
        table.waiters().wake(lock.addr().get());
    }
}

/// A hold on an object, through which `value`, which is all or part of the object's value, can be used.
///
/// Invariant: `key` and `value` are valid for as long as the hold lasts. The hold is exclusive and `value`
/// may be written, unless this is inside a [`SharedHold`].
pub(super) struct MappedHold<'a, K, T: ?Sized> {
    unlock: UnlockOnDrop<'a>,
    key: Address<K>,
    value: Address<T>,
    /// Makes the type invariant in `K` and `T`, and `Sync` only if both are.
    lends: PhantomData<(&'a mut K, &'a mut T)>,
}

impl<'a, K, V> MappedHold<'a, K, V> {
    /// # Safety
    ///
    /// The object has a value. The calling thread hands over a hold on it, which is exclusive unless the
    /// result goes into a [`SharedHold`].
    #[inline]
    pub(super) unsafe fn of(ptrs: NodePtrs<'a, K, V>) -> Self {
        // SAFETY: passed on from the caller, whose hold keeps the object valid.
        let (unlock, object) = unsafe { (UnlockOnDrop::of(ptrs), ptrs.object.as_ref()) };
        Self {
            unlock,
            key: Address(ptrs.key),
            value: Address(NonNull::from(&object.value).cast()),
            lends: PhantomData,
        }
    }
}

impl<'a, K, T: ?Sized> MappedHold<'a, K, T> {
    #[inline]
    pub(super) fn key_value(&self) -> (&K, &T) {
        // SAFETY: by the invariant.
        unsafe { (self.key.0.as_ref(), self.value.0.as_ref()) }
    }

    #[inline]
    pub(super) fn value_mut(&mut self) -> &mut T {
        // SAFETY: by the invariant, since a `SharedHold` never calls this.
        unsafe { self.value.0.as_mut() }
    }

    /// # Safety
    ///
    /// `value` meets the invariant.
    #[inline]
    unsafe fn with_value<U: ?Sized>(self, value: NonNull<U>) -> MappedHold<'a, K, U> {
        MappedHold {
            unlock: self.unlock,
            key: self.key,
            value: Address(value),
            lends: PhantomData,
        }
    }

    #[inline]
    pub(super) fn try_map<U: ?Sized>(
        mut self,
        choose: impl FnOnce(&mut T) -> Option<&mut U>,
    ) -> Result<MappedHold<'a, K, U>, Self> {
        match choose(self.value_mut()).map(NonNull::from) {
            // SAFETY: the part is borrowed from the value, which nothing else uses while the hold lasts.
            Some(value) => Ok(unsafe { self.with_value(value) }),
            None => Err(self),
        }
    }
}

/// A hold for reading, which is recorded in [`read_locks`](super::read_locks).
pub(super) struct SharedHold<'a, K, T: ?Sized> {
    /// This field is dropped first. Once the lock is released, its address could be reused for another lock.
    record: ReadRecord,
    part: MappedHold<'a, K, T>,
}

impl<'a, K, V> SharedHold<'a, K, V> {
    /// # Safety
    ///
    /// The object has a value, and the calling thread hands over a hold on it. While that hold lasts, no
    /// other thread writes the value, and no other reads it unless it is `Sync`.
    #[inline]
    pub(super) unsafe fn of(ptrs: NodePtrs<'a, K, V>) -> Self {
        // SAFETY: passed on from the caller, whose hold keeps the object valid.
        unsafe {
            Self {
                record: ReadRecord::new(ptrs.object.as_ref().lock.address()),
                part: MappedHold::of(ptrs),
            }
        }
    }
}

impl<'a, K, T: ?Sized> SharedHold<'a, K, T> {
    #[inline]
    pub(super) fn key_value(&self) -> (&K, &T) {
        self.part.key_value()
    }

    #[inline]
    pub(super) fn try_map<U: ?Sized>(
        self,
        choose: impl FnOnce(&T) -> Option<&U>,
    ) -> Result<SharedHold<'a, K, U>, Self> {
        match choose(self.key_value().1).map(NonNull::from) {
            Some(value) => Ok(SharedHold {
                record: self.record,
                // SAFETY: the part is borrowed from the value, which nobody writes while the hold lasts.
                part: unsafe { self.part.with_value(value) },
            }),
            None => Err(self),
        }
    }
}
