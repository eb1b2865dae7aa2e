//! An object, and the ways to refer to one without holding its lock: [`Found`] inside a read section, and
//! [`Pinned`] outside. The ways to hold its lock are in [`holds`](super::holds).

use std::cell::UnsafeCell;
use std::mem::{ManuallyDrop, MaybeUninit};
use std::panic::RefUnwindSafe;
use std::ptr::NonNull;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use urcu_core::Domain;

use super::any_raw_table::AnyRawTable;
use super::holds::Hold;
use super::lock::{FollowUp, Lock, Refusal};
use crate::cross_link::NodeRef;
use crate::table::Entry;

/// A value and its lock. This is what a node of the table stores beside its key.
///
/// Invariant: `value` is initialised while `lock.has_value()`. Only the lock's writer changes the value, and
/// only the lock's holders read it.
#[repr(C)]
pub(super) struct Object<V> {
    pub(super) lock: Lock,
    pub(super) value: UnsafeCell<MaybeUninit<V>>,
    /// How many iterators the table had made when this object got its value. An iterator uses it to skip the
    /// objects that are newer than itself. It is stored before `Lock::fill` or before the node is linked, and
    /// loaded after `Lock::has_value`, so it needs no ordering of its own.
    pub(super) iterators_at_insert: AtomicU64,
}

// SAFETY: by the invariant it is a mutex around `V`. The calls that share the lock require `V: Sync`.
unsafe impl<V: Send> Sync for Object<V> {}

/// An object is unwind safe for any `V`, as a mutex is.
impl<V> RefUnwindSafe for Object<V> {}

impl<V> Object<V> {
    pub(super) fn unlocked(value: V, iterators_at_insert: u64) -> Self {
        Self {
            lock: Lock::unlocked(),
            value: UnsafeCell::new(MaybeUninit::new(value)),
            iterators_at_insert: AtomicU64::new(iterators_at_insert),
        }
    }

    /// An object whose lock the calling thread holds as its writer. It is vacant if `value` is `None`.
    pub(super) fn locked(value: Option<V>, iterators_at_insert: u64) -> Self {
        Self {
            lock: Lock::locked(value.is_some()),
            value: UnsafeCell::new(value.map_or_else(MaybeUninit::uninit, MaybeUninit::new)),
            iterators_at_insert: AtomicU64::new(iterators_at_insert),
        }
    }

    pub(super) fn into_value(self) -> Option<V> {
        let mut this = ManuallyDrop::new(self);
        // SAFETY: by the invariant it is initialised, and `drop` will not run.
        (this.lock.has_value()).then(|| unsafe { this.value.get_mut().assume_init_read() })
    }
}

impl<V> Drop for Object<V> {
    fn drop(&mut self) {
        if self.lock.has_value() {
            // SAFETY: by the invariant.
            unsafe { self.value.get_mut().assume_init_drop() }
        }
    }
}

/// Pointers to a node of `table`, and to the key and the object in that node. They keep nothing alive.
pub(super) struct NodePtrs<'a, K, V> {
    pub(super) node: NonNull<()>,
    pub(super) key: NonNull<K>,
    pub(super) object: NonNull<Object<V>>,
    pub(super) table: &'a dyn AnyRawTable<K, V>,
}

impl<K, V> Clone for NodePtrs<'_, K, V> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<K, V> Copy for NodePtrs<'_, K, V> {}

// SAFETY: it lends only `&K` and `&Object<V>`, and the table is `Sync`.
unsafe impl<K: Send + Sync, V: Send> Send for NodePtrs<'_, K, V> {}
// SAFETY: as for `Send`.
unsafe impl<K: Send + Sync, V: Send> Sync for NodePtrs<'_, K, V> {}

impl<K, V> NodePtrs<'_, K, V> {
    /// Ends a hold or a pin by calling `end`, and then does the [`FollowUp`] that `end` returns.
    ///
    /// # Safety
    ///
    /// `end` ends a hold or a pin that the caller owns, and the caller does not use that again.
    #[inline]
    pub(super) unsafe fn release_with(self, end: impl FnOnce(&Lock) -> FollowUp) {
        // SAFETY: the hold or the pin keeps the node until `end` has made its one atomic step.
        let lock = unsafe { &(*self.object.as_ptr()).lock };
        let address = lock.address();
        let follow_up = end(lock);
        if follow_up.wake {
            self.table.waiters().wake(address);
        }
        if follow_up.retire {
            // SAFETY: a removed node has been unlinked, and the lock tells only one caller to retire it.
            unsafe { self.table.retire(self.node) };
        }
    }
}

/// An object that a lookup has found, but not locked. Invariant: its node is valid for `'g`.
pub(super) struct Found<'a, 'g, K, V> {
    pub(super) ptrs: NodePtrs<'a, K, V>,
    object: &'g Object<V>,
}

impl<'a, 'g, K, V> Found<'a, 'g, K, V> {
    /// # Safety
    ///
    /// `node` is or was in `table`.
    #[inline]
    pub(super) unsafe fn new<D: Domain>(
        table: &'a dyn AnyRawTable<K, V>,
        node: NodeRef<'g, K, Object<V>, D>,
    ) -> Self {
        let (key, object) = node.pair();
        let ptrs = NodePtrs {
            node: node.erase(),
            key: key.into(),
            object: object.into(),
            table,
        };
        Self { ptrs, object }
    }

    #[inline]
    pub(super) fn has_value(&self) -> bool {
        self.object.lock.has_value()
    }

    /// Whether the object had its value before a certain iterator was made: the one that came after
    /// `earlier_iterators` others.
    pub(super) fn predates_iterator(&self, earlier_iterators: u64) -> bool {
        self.has_value() && self.object.iterators_at_insert.load(Relaxed) <= earlier_iterators
    }

    #[inline]
    pub(super) fn try_lock<H: Hold<'a, K, V>>(&self) -> Result<H, Refusal> {
        self.object.lock.try_acquire(H::ACCESS)?;
        // SAFETY: we have just taken the lock, which is never granted on a vacant object.
        Ok(unsafe { H::new(self.ptrs) })
    }

    /// Returns `None` if the object has been removed.
    #[inline]
    pub(super) fn pin(&self) -> Option<Pinned<'a, K, V>> {
        self.object.lock.pin().then(|| Pinned(self.ptrs))
    }
}

/// Keeps an object's memory valid, though the object may still be removed from the table. Invariant: it owns
/// one of the pins that the lock counts.
pub(super) struct Pinned<'a, K, V>(NodePtrs<'a, K, V>);

impl<'a, K, V> Pinned<'a, K, V> {
    pub(super) fn key(&self) -> &K {
        // SAFETY: by the invariant the node is not retired.
        unsafe { self.0.key.as_ref() }
    }

    #[inline]
    fn found(&self) -> Found<'a, '_, K, V> {
        // SAFETY: by the invariant the node is not retired.
        let object = unsafe { self.0.object.as_ref() };
        let ptrs = self.0;
        Found { ptrs, object }
    }

    pub(super) fn try_lock<H: Hold<'a, K, V>>(&self) -> Result<H, Refusal> {
        self.found().try_lock()
    }

    /// Waits for the lock. Returns `None` if the object is removed first.
    ///
    /// # Panics
    ///
    /// If the calling thread would wait for itself.
    #[inline]
    #[track_caller]
    pub(super) fn lock<H: Hold<'a, K, V>>(self) -> Option<H> {
        if self.found().object.lock.try_trade_pin(H::ACCESS) {
            // SAFETY: as in `Found::try_lock`. The pin has been given up, and `drop` will not give it up
            // again.
            return Some(unsafe { H::new(ManuallyDrop::new(self).0) });
        }
        self.lock_slowly()
    }

    #[cold]
    #[track_caller]
    fn lock_slowly<H: Hold<'a, K, V>>(self) -> Option<H> {
        let lock = &self.found().object.lock;
        let acquired = lock.acquire(H::ACCESS, self.0.table.waiters());
        // SAFETY: as in `Found::try_lock`.
        acquired.then(|| unsafe { H::new(self.0) })
    }
}

impl<K, V> Drop for Pinned<'_, K, V> {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: by the invariant.
        unsafe { self.0.release_with(Lock::unpin) }
    }
}
