//! One object, its lock, and the counted reference that lets a thread hold or wait for that lock
//! outside any read section.

use std::mem::{ManuallyDrop, MaybeUninit};
use std::ptr;
use std::sync::{Arc, PoisonError, TryLockError};

use equivalent::Equivalent;
use urcu_core::Domain;
use urcu_core::sync::atomic::AtomicU64;
use urcu_core::sync::atomic::Ordering::Relaxed;
use urcu_core::sync::{Mutex, MutexGuard, thread_id};

const NOBODY: u64 = 0;

pub(super) struct Object<K, V> {
    pub(super) hash: u64,
    pub(super) key: K,
    /// How many iterators its table had made when it was inserted.
    pub(super) born: u64,
    /// The thread that holds the lock. A thread only ever looks for its own id here, which it alone
    /// writes and clears, so no ordering is needed.
    holder: AtomicU64,
    /// `None` is Che's invalid flag: the object has been removed, for good.
    value: Mutex<Option<V>>,
}

/// The table's own reference to an object. It compares as the object's key.
pub(super) struct Member<K, V>(pub(super) Arc<Object<K, V>>);

impl<K, V> Member<K, V> {
    pub(super) fn new(hash: u64, born: u64, key: K, value: V) -> Self {
        Self(Arc::new(Object {
            hash,
            key,
            born,
            holder: AtomicU64::new(NOBODY),
            value: Mutex::new(Some(value)),
        }))
    }

    /// The key and value, unless the object is invalid or a leaked guard still refers to it.
    pub(super) fn into_parts(self) -> Option<(K, V)> {
        let Object { key, value, .. } = Arc::into_inner(self.0)?;
        let value = value.into_inner().unwrap_or_else(PoisonError::into_inner)?;
        Some((key, value))
    }
}

impl<K: PartialEq, V> PartialEq for Member<K, V> {
    fn eq(&self, other: &Self) -> bool {
        self.0.key == other.0.key
    }
}

impl<K: Eq, V> Eq for Member<K, V> {}

/// Finds a member by its key.
pub(super) struct ByKey<'a, Q: ?Sized>(pub(super) &'a Q);

impl<K, V, Q: Equivalent<K> + ?Sized> Equivalent<Member<K, V>> for ByKey<'_, Q> {
    #[inline]
    fn equivalent(&self, member: &Member<K, V>) -> bool {
        self.0.equivalent(&member.0.key)
    }
}

/// Finds a member by its address, and so without calling the user's code.
pub(super) struct ByAddress<'a, K, V>(pub(super) &'a Object<K, V>);

impl<K, V> Equivalent<Member<K, V>> for ByAddress<'_, K, V> {
    fn equivalent(&self, member: &Member<K, V>) -> bool {
        ptr::eq(self.0, &*member.0)
    }
}

/// A caller's reference to an object, which keeps its memory but not its place in the table.
pub(super) struct Handle<K, V> {
    object: ManuallyDrop<Arc<Object<K, V>>>,
    /// Sends the object to the domain's thread, so that its key is never dropped in a user's call. A
    /// pointer, so that guards and iterators need neither the domain nor the bounds in their types.
    dispose: fn(Object<K, V>),
}

/// Hands back a handle whose object some thread, perhaps the caller, has locked.
pub(super) struct Busy<K, V>(pub(super) Handle<K, V>);

impl<K, V> Handle<K, V> {
    #[inline]
    pub(super) fn new<D: Domain>(member: &Member<K, V>) -> Self
    where
        K: Send + 'static,
        V: Send + 'static,
    {
        Self {
            object: ManuallyDrop::new(Arc::clone(&member.0)),
            dispose: |object| D::call_rcu(move || drop(object)),
        }
    }

    pub(super) fn born(&self) -> u64 {
        self.object.born
    }

    pub(super) fn key(&self) -> &K {
        &self.object.key
    }

    /// Waits for the lock. Returns `None` if the object turns out to be invalid.
    ///
    /// # Panics
    ///
    /// If the calling thread holds the lock, and so would wait for ever.
    #[inline]
    #[track_caller]
    pub(super) fn lock<'a>(self) -> Option<Locked<'a, K, V>> {
        assert!(
            self.object.holder.load(Relaxed) != thread_id(),
            "this thread already holds the lock of that ObjectTable entry and would deadlock: \
             drop its ObjectGuard first, or use `try_lock` or `ObjectGuard::remove`",
        );
        // SAFETY: the only lasting borrow of the mutex goes into a `Locked`, along with `self`.
        let outcome = unsafe { self.mutex() }.lock();
        Locked::new(outcome.unwrap_or_else(PoisonError::into_inner), self).if_valid()
    }

    /// As [`Handle::lock`], without waiting.
    #[inline]
    pub(super) fn try_lock<'a>(self) -> Result<Option<Locked<'a, K, V>>, Busy<K, V>> {
        // SAFETY: the only lasting borrow of the mutex goes into a `Locked`, along with `self`.
        let value = match unsafe { self.mutex() }.try_lock() {
            Ok(value) => value,
            Err(TryLockError::Poisoned(poisoned)) => poisoned.into_inner(),
            Err(TryLockError::WouldBlock) => return Err(Busy(self)),
        };
        Ok(Locked::new(value, self).if_valid())
    }

    /// # Safety
    ///
    /// The result is not used after `self` is dropped.
    #[inline]
    unsafe fn mutex<'a>(&self) -> &'a Mutex<Option<V>> {
        // SAFETY: the mutex is in the `Arc`'s allocation, which neither moves nor goes before `self`.
        unsafe { &*ptr::from_ref(&self.object.value) }
    }
}

impl<K, V> Drop for Handle<K, V> {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: the field is not used again.
        let object = unsafe { ManuallyDrop::take(&mut self.object) };
        if let Some(object) = Arc::into_inner(object) {
            (self.dispose)(object);
        }
    }
}

/// An object's lock, held, while the object is valid.
///
/// # Invariants
///
/// `value` is initialised, and borrows from the object that `handle` keeps alive. It is dropped
/// first, so the unlock cannot touch freed memory. `MaybeUninit` tells the compiler not to assume
/// that the borrow lasts for all of `'a`.
pub(super) struct Locked<'a, K, V> {
    value: MaybeUninit<MutexGuard<'a, Option<V>>>,
    handle: Handle<K, V>,
}

impl<'a, K, V> Locked<'a, K, V> {
    #[inline]
    fn new(value: MutexGuard<'a, Option<V>>, handle: Handle<K, V>) -> Self {
        let value = MaybeUninit::new(value);
        handle.object.holder.store(thread_id(), Relaxed);
        Self { value, handle }
    }

    #[inline]
    fn if_valid(mut self) -> Option<Self> {
        self.contents().is_some().then_some(self)
    }

    #[inline]
    pub(super) fn object(&self) -> &Object<K, V> {
        &self.handle.object
    }

    #[inline]
    pub(super) fn value(&self) -> &V {
        // SAFETY: it is initialised, by this type's invariant.
        let value = unsafe { self.value.assume_init_ref() };
        value.as_ref().expect("a locked object is valid")
    }

    #[inline]
    pub(super) fn key_value_mut(&mut self) -> (&K, &mut V) {
        // SAFETY: it is initialised, by this type's invariant.
        let value = unsafe { self.value.assume_init_mut() }.as_mut();
        (self.handle.key(), value.expect("a locked object is valid"))
    }

    /// Takes the value out, has `unlink` take the object out of its table, and only then unlocks.
    pub(super) fn invalidate(mut self, unlink: impl FnOnce(&Object<K, V>)) -> V {
        let value = self.contents().take().expect("a locked object is valid");
        unlink(self.object());
        value
    }

    #[inline]
    fn contents(&mut self) -> &mut Option<V> {
        // SAFETY: it is initialised, by this type's invariant.
        unsafe { self.value.assume_init_mut() }
    }
}

impl<K, V> Drop for Locked<'_, K, V> {
    #[inline]
    fn drop(&mut self) {
        self.handle.object.holder.store(NOBODY, Relaxed);
        // SAFETY: it is initialised, by this type's invariant, and is not used again.
        unsafe { self.value.assume_init_drop() };
    }
}
