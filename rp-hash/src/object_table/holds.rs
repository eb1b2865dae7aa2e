//! The three ways to hold an object's lock. While it is held, nobody else can unlink the object, so
//! its node stays valid with no read section.

use std::marker::PhantomData;
use std::mem::{ManuallyDrop, MaybeUninit};
use std::sync::MutexGuard;
use std::sync::atomic::Ordering::Relaxed;

use super::lock::Access;
use super::object::{Object, Place};
use super::reading;

/// A hold on an object that has a value.
pub(super) trait Hold<'a, K, V> {
    const ACCESS: Access;

    /// # Safety
    ///
    /// The object has a value. The calling thread has its lock with `ACCESS`, and hands that over.
    unsafe fn new(place: Place<'a, K, V>) -> Self;
}

/// Invariant: this thread holds the lock. The marker keeps it on the thread, and lets it be shared
/// only if the value may be.
struct Held<'a, K, V>(Place<'a, K, V>, PhantomData<MutexGuard<'a, V>>);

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
        unsafe { self.0.let_go(|lock| lock.release(false)) }
    }

    /// Unlinks the object and only then unlocks it, so that its key never has two holders.
    ///
    /// # Safety
    ///
    /// As for `release`. The hold is exclusive, and any value has been moved out.
    unsafe fn remove(&self, had_value: bool) {
        // SAFETY: by the invariant the node is linked; the caller vouches for the rest.
        unsafe {
            self.0.shelf.unlink(self.0.node, had_value);
            self.0.let_go(|lock| lock.release(true));
        }
    }
}

/// Invariant: the object has a value, and the hold is one of [`Access::Shared`].
pub(super) struct Shared<'a, K, V>(Held<'a, K, V>);

impl<'a, K, V: Sync> Hold<'a, K, V> for Shared<'a, K, V> {
    const ACCESS: Access = Access::Shared;

    #[inline]
    unsafe fn new(place: Place<'a, K, V>) -> Self {
        let held = Held(place, PhantomData);
        reading::add(held.object().lock.address());
        Self(held)
    }
}

impl<K, V> Shared<'_, K, V> {
    #[inline]
    pub(super) fn key_value(&self) -> (&K, &V) {
        // SAFETY: by the invariant it is initialised, and nobody writes it. `new` asked for `V: Sync`.
        let value = unsafe { (*self.0.object().value.get()).assume_init_ref() };
        (self.0.key(), value)
    }
}

impl<K, V> Drop for Shared<'_, K, V> {
    #[inline]
    fn drop(&mut self) {
        reading::remove(self.0.object().lock.address());
        // SAFETY: this is its last use.
        unsafe { self.0.release() }
    }
}

/// Invariant: the object has a value, and the hold is one of [`Access::Exclusive`].
pub(super) struct Exclusive<'a, K, V>(Held<'a, K, V>);

impl<'a, K, V> Hold<'a, K, V> for Exclusive<'a, K, V> {
    const ACCESS: Access = Access::Exclusive;

    #[inline]
    unsafe fn new(place: Place<'a, K, V>) -> Self {
        Self(Held(place, PhantomData))
    }
}

impl<K, V> Exclusive<'_, K, V> {
    #[inline]
    pub(super) fn key_value(&self) -> (&K, &V) {
        // SAFETY: by the invariant it is initialised, and nobody else uses it.
        let value = unsafe { (*self.0.object().value.get()).assume_init_ref() };
        (self.0.key(), value)
    }

    #[inline]
    pub(super) fn key_value_mut(&mut self) -> (&K, &mut V) {
        // SAFETY: as for `key_value`.
        let value = unsafe { (*self.0.object().value.get()).assume_init_mut() };
        (self.0.key(), value)
    }

    pub(super) fn remove(self) -> V {
        let held = &ManuallyDrop::new(self).0;
        // SAFETY: by the invariant the value is ours, and `drop` will not run.
        unsafe {
            // Not dropped if this unwinds, since the lock would still say that it is there.
            let value = held.object().value.get().read();
            held.remove(true);
            value.assume_init()
        }
    }
}

impl<K, V> Drop for Exclusive<'_, K, V> {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: this is its last use.
        unsafe { self.0.release() }
    }
}

/// Holds a key that has no value. Dropping it frees the key.
///
/// Invariant: the object is vacant and not counted, and the hold is exclusive.
pub(super) struct Vacancy<'a, K, V>(Held<'a, K, V>);

impl<'a, K, V> Vacancy<'a, K, V> {
    /// # Safety
    ///
    /// It meets the invariant, and the calling thread hands its hold over.
    pub(super) unsafe fn new(place: Place<'a, K, V>) -> Self {
        Self(Held(place, PhantomData))
    }

    pub(super) fn key(&self) -> &K {
        self.0.key()
    }

    pub(super) fn fill(self, value: V) -> Exclusive<'a, K, V> {
        let place = ManuallyDrop::new(self).0.0;
        let held = Held(place, PhantomData);
        let (object, shelf) = (held.object(), place.shelf);
        // SAFETY: by the invariant nobody else uses the value.
        unsafe { object.value.get().write(MaybeUninit::new(value)) };
        object.born.store(shelf.iterators().load(Relaxed), Relaxed);
        shelf.fill(&object.lock);
        Exclusive(held)
    }
}

impl<K, V> Drop for Vacancy<'_, K, V> {
    fn drop(&mut self) {
        // SAFETY: by the invariant, and this is its last use.
        unsafe { self.0.remove(false) }
    }
}
