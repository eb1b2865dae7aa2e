//! Che's lookup, insert and remove, on the chains of [`HashMap`](crate::HashMap).
//!
//! Three rules ensure that no write is lost, and that a thread which waits for a lock delays nothing else:
//!
//! 1. An object is unlinked and marked as removed (the paper's *invalid*) under its lock. The paper unlinks
//!    an object before locking it, which lets the key be inserted and locked anew while the old object still
//!    has a holder.
//! 2. A thread that finds an object removed looks the key up again, since it may have been inserted anew.
//! 3. A thread waits for an object's lock with only a pin, outside our read section and any bucket's lock.

use std::mem;
use std::ptr::{self, NonNull};
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use equivalent::Equivalent;
use urcu_core::{Domain, Guard, RetryWatch};

use super::TryLockError;
use super::holds::{ExclusiveHold, Hold, RawHold, Vacancy};
use super::lock::Refusal;
use super::object::{Found, NodePtrs, Object};
use super::waiters::Waiters;
use crate::cross_link::{CrossLinkTable, NodeRef};
use crate::table::Table;

/// An [`ObjectTable`](super::ObjectTable) without its hasher.
///
/// Invariant: an object is counted in the length of `chains` while it has a value. Only the writer of an
/// object's lock unlinks the object.
pub(super) struct RawTable<K, V, D: Domain> {
    pub(super) chains: CrossLinkTable<K, Object<V>, D>,
    pub(super) waiters: Waiters,
    /// How many iterators the table has made. Relaxed ordering is enough: an insertion that happens after an
    /// iterator was made sees that iterator counted.
    pub(super) iterators_made: AtomicU64,
}

impl<K, V, D: Domain> RawTable<K, V, D> {
    pub(super) fn with_capacity(capacity: usize) -> Self {
        Self {
            // Twice the usual buckets keep the chains short. A second node in a chain would cost a lookup a
            // third cache miss, which no later call can overlap.
            chains: CrossLinkTable::weighted(capacity, 2),
            waiters: Waiters::default(),
            iterators_made: AtomicU64::new(0),
        }
    }

    pub(super) fn len(&self) -> usize {
        let has_value = |object: &Object<V>| object.lock.has_value();
        let look = || self.chains.has_value(has_value, &D::start_read());
        self.chains.counter().entries(look)
    }

    /// The token by which a `RetryWatch` knows this table.
    pub(super) fn token(&self) -> usize {
        ptr::from_ref(self).addr()
    }
}

/// A hold on a key: a [`Vacancy`] if the key was absent, and otherwise the hold on its object.
pub(super) type HeldKey<'a, K, V> = Result<Vacancy<'a, K, V>, ExclusiveHold<'a, K, V>>;

/// What an insertion returns if its key is present: the hold on that key's object, and the key and value that
/// were not inserted.
type Present<'a, K, V> = (ExclusiveHold<'a, K, V>, K, V);

impl<K: Eq + Send + Sync + 'static, V: Send + 'static, D: Domain> RawTable<K, V, D> {
    #[inline(always)]
    fn find_to_lock<'a: 'g, 'g, Q>(
        &'a self,
        hash: u64,
        key: &Q,
        guard: &'g Guard<D>,
    ) -> Option<Found<'a, 'g, K, V>>
    where
        Q: Equivalent<K> + ?Sized,
    {
        // SAFETY: the node is from this table.
        Some(unsafe { Found::new(self, self.chains.find_to_write(hash, key, guard)?) })
    }

    /// Waits for the lock of `key`'s object. Returns `None` if the key has no value.
    ///
    /// Most of the time goes on two cache misses. The inlined path is kept short, so that the processor can
    /// start the next call's misses meanwhile.
    #[inline(always)]
    #[track_caller]
    pub(super) fn lock<'a, H: Hold<'a, K, V>, Q>(&'a self, hash: u64, key: &Q) -> Option<H>
    where
        Q: Equivalent<K> + ?Sized,
    {
        let raw = match self.lock_at_once(hash, key)? {
            Ok(raw) => raw,
            Err(_) => self.lock_slowly(hash, key)?,
        };
        // SAFETY: the node is from this table.
        Some(unsafe { self.hold_from_raw(raw) })
    }

    /// Makes one attempt to lock `key`'s object. Returns `None` if the key has no object.
    #[inline(always)]
    fn lock_at_once<'a, H: Hold<'a, K, V>, Q>(
        &'a self,
        hash: u64,
        key: &Q,
    ) -> Option<Result<RawHold<H>, Refusal>>
    where
        Q: Equivalent<K> + ?Sized,
    {
        Some(self.find_to_lock(hash, key, &D::start_read())?.try_lock())
    }

    /// # Safety
    ///
    /// The node is from this table.
    #[inline(always)]
    unsafe fn hold_from_raw<'a, H: Hold<'a, K, V>>(&'a self, raw: RawHold<H>) -> H {
        // SAFETY: the lock is held with `H::ACCESS` on an object with a value, which keeps the node valid.
        unsafe { H::new(Found::new::<D>(self, NodeRef::from_erased(raw.0)).ptrs) }
    }

    #[cold]
    #[inline(never)]
    #[track_caller]
    fn lock_slowly<'a, H: Hold<'a, K, V>, Q>(&'a self, hash: u64, key: &Q) -> Option<H>
    where
        Q: Equivalent<K> + ?Sized,
    {
        let mut watch = RetryWatch::new(self.token());
        loop {
            let guard = D::start_read();
            let found = self.find_to_lock(hash, key, &guard)?;
            let pinned = match found.try_lock() {
                Ok(held) => return Some(held),
                Err(Refusal::Vacant) => return None,
                Err(Refusal::Busy | Refusal::Removed) => found.pin(),
            };
            drop(guard);
            if let Some(pinned) = pinned
                && let Some(held) = pinned.lock()
            {
                return Some(held);
            }
            watch.lost();
        }
    }

    pub(super) fn try_lock<'a, H: Hold<'a, K, V>, Q>(
        &'a self,
        hash: u64,
        key: &Q,
    ) -> Result<H, TryLockError>
    where
        Q: Equivalent<K> + ?Sized,
    {
        let (guard, mut watch) = (D::start_read(), RetryWatch::new(self.token()));
        loop {
            let found = self.find_to_lock(hash, key, &guard);
            match found.ok_or(TryLockError::NotFound)?.try_lock() {
                Ok(held) => return Ok(held),
                Err(Refusal::Vacant) => return Err(TryLockError::NotFound),
                Err(Refusal::Busy) => return Err(TryLockError::WouldBlock),
                Err(Refusal::Removed) => watch.lost(),
            }
        }
    }

    /// Adds an unlocked object, unless the key has a value. It waits only if it finds the key held by a
    /// [`Vacancy`].
    #[track_caller]
    pub(super) fn insert(&self, hash: u64, key: K, value: V) -> Result<(), (K, V)> {
        let object = Object::unlocked(value, self.iterators_made.load(Relaxed));
        let linked = self.link(hash, key, object, false, |found| !found.has_value());
        linked
            .map(drop)
            .map_err(|(_, key, value)| (key, value.expect("it had one")))
    }

    /// Adds an object that is already locked. If the key is present, locks the key's object instead.
    #[track_caller]
    pub(super) fn insert_or_lock(
        &self,
        hash: u64,
        key: K,
        value: V,
    ) -> Result<ExclusiveHold<'_, K, V>, Present<'_, K, V>> {
        let object = Object::locked(Some(value), self.iterators_made.load(Relaxed));
        match self.link(hash, key, object, false, |_| true) {
            // SAFETY: we made it locked, with a value.
            Ok(ptrs) => Ok(unsafe { ExclusiveHold::new(ptrs) }),
            Err((held, key, value)) => {
                Err((held.expect("it waited"), key, value.expect("it had one")))
            }
        }
    }

    /// Holds the key, whether or not it has a value.
    #[inline(always)]
    #[track_caller]
    pub(super) fn hold_key(&self, hash: u64, key: K) -> HeldKey<'_, K, V> {
        let (node, is_vacant) = match self.lock_at_once::<ExclusiveHold<'_, K, V>, K>(hash, &key) {
            Some(Ok(raw)) => {
                // SAFETY: the node is from this table.
                let held = unsafe { self.hold_from_raw(raw) };
                // The key is dropped while `held` exists, so that a panic in its destructor releases the
                // lock.
                drop(key);
                (held.into_node(), false)
            }
            refused => self.hold_key_slowly(hash, key, refused.is_none()),
        };
        // SAFETY: each arm gives a node of this table with an exclusive hold, and says truly whether it is
        // vacant.
        unsafe { self.held_key_from_raw(node, is_vacant) }
    }

    /// Like [`hold_key`](Self::hold_key), for a borrowed key. It calls `own` for an owned key only if the key
    /// is absent.
    #[inline(always)]
    #[track_caller]
    pub(super) fn hold_key_ref<Q>(
        &self,
        hash: u64,
        key: &Q,
        own: impl FnOnce() -> K,
    ) -> HeldKey<'_, K, V>
    where
        Q: Equivalent<K> + ?Sized,
    {
        let (node, is_vacant) = match self.lock::<ExclusiveHold<'_, K, V>, Q>(hash, key) {
            Some(held) => (held.into_node(), false),
            None => self.hold_key_slowly(hash, own(), true),
        };
        // SAFETY: each arm gives a node of this table with an exclusive hold, and says truly whether it is
        // vacant.
        unsafe { self.held_key_from_raw(node, is_vacant) }
    }

    /// Returns the arguments for [`held_key_from_raw`](Self::held_key_from_raw), which unlike a hold fit in
    /// registers.
    #[inline(never)]
    #[track_caller]
    fn hold_key_slowly(&self, hash: u64, key: K, was_absent: bool) -> (NonNull<()>, bool) {
        match self.link(hash, key, Object::locked(None, 0), was_absent, |_| true) {
            // We made it locked and vacant, so `link` did not count it.
            Ok(ptrs) => (ptrs.node, true),
            Err((held, key, _)) => {
                // As in `hold_key`, a panic in the key's destructor must release the lock.
                drop(key);
                (held.expect("it waited").into_node(), false)
            }
        }
    }

    /// # Safety
    ///
    /// The node is from this table, and the calling thread hands over an exclusive hold on it. If
    /// `is_vacant`, the object is vacant and not counted. Otherwise it has a value.
    #[inline(always)]
    unsafe fn held_key_from_raw(&self, node: NonNull<()>, is_vacant: bool) -> HeldKey<'_, K, V> {
        // SAFETY: passed on from the caller, whose hold keeps the node valid.
        unsafe {
            let ptrs = Found::new::<D>(self, NodeRef::from_erased(node)).ptrs;
            match is_vacant {
                true => Ok(Vacancy::new(ptrs)),
                false => Err(ExclusiveHold::new(ptrs)),
            }
        }
    }

    /// Links `object`, unless the key already has an object. In that case the error hands back the key and
    /// the value, with a hold on the existing object if `must_lock` returns true for it.
    ///
    /// A caller that has just failed to find the key passes true for `was_absent`, which saves the first
    /// lookup.
    #[inline]
    #[track_caller]
    #[expect(clippy::type_complexity, reason = "what `Present` names, but optional")]
    fn link(
        &self,
        hash: u64,
        mut key: K,
        mut object: Object<V>,
        mut was_absent: bool,
        must_lock: impl Fn(&Found<'_, '_, K, V>) -> bool,
    ) -> Result<NodePtrs<'_, K, V>, (Option<ExclusiveHold<'_, K, V>>, K, Option<V>)> {
        let mut watch = RetryWatch::new(self.token());
        loop {
            let guard = D::start_read();
            // SAFETY: the closure is given only nodes from this table.
            let found = |node| unsafe { Found::new(self, node) };
            let mut present = match mem::take(&mut was_absent) {
                true => None,
                false => self.chains.find_to_write(hash, &key, &guard),
            };
            if present.is_none() {
                let counted = object.lock.has_value();
                match self.chains.link(hash, key, object, counted, &guard) {
                    Ok(node) => {
                        RetryWatch::note_write(self.token());
                        return Ok(found(node).ptrs);
                    }
                    Err(refused) => {
                        (present, key, object) = (refused.current, refused.key, refused.value)
                    }
                }
            }
            let pinned = match present.map(found) {
                Some(found) if !must_lock(&found) => return Err((None, key, object.into_value())),
                Some(found) => match found.try_lock() {
                    Ok(held) => return Err((Some(held), key, object.into_value())),
                    Err(_) => found.pin(),
                },
                None => None,
            };
            drop(guard);
            if let Some(pinned) = pinned
                && let Some(held) = pinned.lock()
            {
                return Err((Some(held), key, object.into_value()));
            }
            watch.lost();
        }
    }
}
