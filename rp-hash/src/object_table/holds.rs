//! The ways to hold an object's lock. Each is a type that releases the lock when it is dropped, except for
//! [`RawHold`]. While the lock is held no other thread can unlink the object, so its node stays valid with no
//! read section.

use std::marker::PhantomData;
use std::mem::{self, ManuallyDrop, MaybeUninit};
use std::ptr::NonNull;
use std::sync::atomic::Ordering::Relaxed;

use super::lock::Access;
use super::mapped_holds::{MappedHold, SharedHold, StaysOnItsThread, UnlockOnDrop};
use super::object::{NodePtrs, Object};

/// A hold on an object that has a value.
pub(super) trait Hold<'a, K, V> {
    const ACCESS: Access;

    /// # Safety
    ///
    /// The object has a value. The calling thread has locked it with `ACCESS`, and passes that hold to the
    /// result.
    unsafe fn new(ptrs: NodePtrs<'a, K, V>) -> Self;
}

/// What [`ExclusiveHold`] and [`Vacancy`] have in common. The marker keeps it on its thread, and lets other
/// threads borrow it only if the value is `Sync`.
///
/// Invariant: this thread holds the lock.
struct Held<'a, K, V>(
    NodePtrs<'a, K, V>,
    PhantomData<(StaysOnItsThread, &'a mut V)>,
);

impl<K, V> Held<'_, K, V> {
    #[inline]
    fn key(&self) -> &K {
        // SAFETY: by the invariant the node is linked.
        unsafe { self.0.key.as_ref() }
    }

    #[inline]
    fn object(&self) -> &Object<V> {
        // SAFETY: by the invariant the node is linked.
        unsafe { self.0.object.as_ref() }
    }

    /// # Safety
    ///
    /// It is called once, and `self` is not used again.
    #[inline]
    unsafe fn release(&self) {
        // SAFETY: passed on from the caller.
        drop(unsafe { UnlockOnDrop::of(self.0) });
    }

    /// Unlinks the object and only then unlocks it, so that its key never has two holders.
    ///
    /// # Safety
    ///
    /// As for `release`. The hold is exclusive, and any value has been moved out.
    unsafe fn remove(&self, had_value: bool) {
        // SAFETY: by the invariant the node is linked; the caller vouches for the rest.
        unsafe {
            self.0.table.unlink(self.0.node, had_value);
            self.0.release_with(|lock| lock.release(true));
        }
    }
}

impl<'a, K, V: Sync> Hold<'a, K, V> for SharedHold<'a, K, V> {
    const ACCESS: Access = Access::Shared;

    #[inline]
    unsafe fn new(ptrs: NodePtrs<'a, K, V>) -> Self {
        // SAFETY: passed on from the caller. Other readers may share the value, since it is `Sync`.
        unsafe { Self::of(ptrs) }
    }
}

/// The node of an object that has been locked for an `H`, before the `H` is made. Unlike an `H`, it is small
/// enough to be passed in a register. Dropping it leaves the lock held.
pub(super) struct RawHold<H>(pub(super) NonNull<()>, PhantomData<H>);

impl<'a, K, V, H: Hold<'a, K, V>> Hold<'a, K, V> for RawHold<H> {
    const ACCESS: Access = H::ACCESS;

    #[inline]
    unsafe fn new(ptrs: NodePtrs<'a, K, V>) -> Self {
        Self(ptrs.node, PhantomData)
    }
}

/// A hold for reading a value that may not be `Sync`.
pub(super) struct UnsyncReadHold<'a, K, V>(pub(super) SharedHold<'a, K, V>);

impl<'a, K, V> Hold<'a, K, V> for UnsyncReadHold<'a, K, V> {
    const ACCESS: Access = Access::UnsyncRead;

    #[inline]
    unsafe fn new(ptrs: NodePtrs<'a, K, V>) -> Self {
        // SAFETY: passed on from the caller. If there are other readers, the value is `Sync` by the lock's
        // **sharing proves `Sync`** invariant.
        Self(unsafe { SharedHold::of(ptrs) })
    }
}

/// The writer's hold on an object. Invariant: the object has a value, and the hold is one of
/// [`Access::Exclusive`].
pub(super) struct ExclusiveHold<'a, K, V>(Held<'a, K, V>);

impl<'a, K, V> Hold<'a, K, V> for ExclusiveHold<'a, K, V> {
    const ACCESS: Access = Access::Exclusive;

    #[inline]
    unsafe fn new(ptrs: NodePtrs<'a, K, V>) -> Self {
        Self(Held(ptrs, PhantomData))
    }
}

impl<'a, K, V> ExclusiveHold<'a, K, V> {
    #[inline]
    pub(super) fn key_value(&self) -> (&K, &V) {
        // SAFETY: by the invariant the value is initialised, and nobody else uses it.
        let value = unsafe { (*self.0.object().value.get()).assume_init_ref() };
        (self.0.key(), value)
    }

    #[inline]
    pub(super) fn key_value_mut(&mut self) -> (&K, &mut V) {
        // SAFETY: as for `key_value`.
        let value = unsafe { (*self.0.object().value.get()).assume_init_mut() };
        (self.0.key(), value)
    }

    #[inline]
    pub(super) fn try_map<U: ?Sized>(
        self,
        choose: impl FnOnce(&mut V) -> Option<&mut U>,
    ) -> Result<MappedHold<'a, K, U>, Self> {
        let ptrs = ManuallyDrop::new(self).0.0;
        // SAFETY: by the invariant. The hold passes to the `MappedHold`, and back to `Self` if `choose`
        // returns `None`.
        unsafe {
            MappedHold::of(ptrs).try_map(choose).map_err(|whole| {
                mem::forget(whole);
                Self::new(ptrs)
            })
        }
    }

    /// The object's node. The lock stays held.
    #[inline]
    pub(super) fn into_node(self) -> NonNull<()> {
        ManuallyDrop::new(self).0.0.node
    }

    pub(super) fn remove(self) -> V {
        let held = &ManuallyDrop::new(self).0;
        // SAFETY: by the invariant the value is ours, and `drop` will not run.
        unsafe {
            // The copy stays a `MaybeUninit`, so that it is not dropped if `remove` unwinds: the lock would
            // then still say that the object has its value.
            let value = held.object().value.get().read();
            held.remove(true);
            value.assume_init()
        }
    }
}

impl<K, V> Drop for ExclusiveHold<'_, K, V> {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: this is its last use.
        unsafe { self.0.release() }
    }
}

/// The hold on a vacant object, which keeps other threads from inserting its key. Dropping it removes the
/// object.
///
/// Invariant: the object is vacant and not counted in the table's length, and the hold is exclusive.
pub(super) struct Vacancy<'a, K, V>(Held<'a, K, V>);

impl<'a, K, V> Vacancy<'a, K, V> {
    /// # Safety
    ///
    /// The object meets the type's invariant, and the calling thread passes its hold to the result.
    pub(super) unsafe fn new(ptrs: NodePtrs<'a, K, V>) -> Self {
        Self(Held(ptrs, PhantomData))
    }

    pub(super) fn key(&self) -> &K {
        self.0.key()
    }

    pub(super) fn fill(self, value: V) -> ExclusiveHold<'a, K, V> {
        let ptrs = ManuallyDrop::new(self).0.0;
        let held = Held(ptrs, PhantomData);
        let (object, table) = (held.object(), ptrs.table);
        // SAFETY: by the invariant nobody else uses the value.
        unsafe { object.value.get().write(MaybeUninit::new(value)) };
        object
            .iterators_at_insert
            .store(table.iterators_made().load(Relaxed), Relaxed);
        table.fill(&object.lock);
        ExclusiveHold(held)
    }
}

impl<K, V> Drop for Vacancy<'_, K, V> {
    fn drop(&mut self) {
        // SAFETY: by the invariant, and this is its last use.
        unsafe { self.0.remove(false) }
    }
}
