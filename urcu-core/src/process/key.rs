//! The system's thread-specific storage, which holds one pointer for each thread.

use std::ffi::c_void;
use std::ptr;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{AcqRel, Acquire};

const NOT_CREATED: usize = usize::MAX;

/// A key that is created when it is first set, without the global allocator or a lock.
pub(super) struct Key {
    /// Invariant: `NOT_CREATED`, or a key that is never deleted.
    index: AtomicUsize,
    /// Called with the value of an exiting thread, unless that is null. Windows has no such destructors.
    destructor: Option<Destructor>,
}

pub(super) type Destructor = unsafe extern "C" fn(*mut c_void);

impl Key {
    pub(super) const fn new(destructor: Option<Destructor>) -> Self {
        Self {
            index: AtomicUsize::new(NOT_CREATED),
            destructor,
        }
    }

    /// The calling thread's value, which is null until it is set.
    #[inline]
    pub(super) fn get(&self) -> *mut c_void {
        // Acquire pairs with the exchange in `create`.
        match self.index.load(Acquire) {
            NOT_CREATED => ptr::null_mut(),
            // SAFETY: the key is valid, by the invariant on `index`.
            index => unsafe { os::get(index as _) },
        }
    }

    /// Returns false if the system has run out of keys or memory.
    ///
    /// # Safety
    ///
    /// The destructor may be called with `value`.
    pub(super) unsafe fn set(&self, value: *mut c_void) -> bool {
        // Acquire pairs with the exchange in `create`.
        let index = match self.index.load(Acquire) {
            NOT_CREATED => self.create(),
            index => Some(index),
        };
        // SAFETY: the key is valid, by the invariant on `index`.
        index.is_some_and(|index| unsafe { os::set(index as _, value) })
    }

    /// Racing callers each create a key, and the losers delete theirs, since a `Once` could hang in a
    /// forked child.
    fn create(&self) -> Option<usize> {
        let new = os::create(self.destructor)? as usize;
        // Release pairs with the loads of `index`, and Acquire with the winner's exchange.
        let exchange = self
            .index
            .compare_exchange(NOT_CREATED, new, AcqRel, Acquire);
        let Err(winner) = exchange else {
            return Some(new);
        };
        // SAFETY: the key is valid, and no other thread has seen it.
        unsafe { os::delete(new as _) };
        Some(winner)
    }
}

#[cfg(unix)]
mod os {
    use libc::{c_void, pthread_key_t};
    pub(super) use libc::{pthread_getspecific as get, pthread_key_delete as delete};

    pub(super) fn create(destructor: Option<super::Destructor>) -> Option<pthread_key_t> {
        crate::process::stay_loaded();
        let mut key = 0;
        // SAFETY: the call only fills `key` in, and the destructor stays mapped.
        (unsafe { libc::pthread_key_create(&mut key, destructor) } == 0).then_some(key)
    }

    /// # Safety
    ///
    /// `key` is valid.
    pub(super) unsafe fn set(key: pthread_key_t, value: *mut c_void) -> bool {
        // SAFETY: passed on from the caller.
        unsafe { libc::pthread_setspecific(key, value) == 0 }
    }
}

#[cfg(windows)]
mod os {
    use std::ffi::c_void;

    const TLS_OUT_OF_INDEXES: u32 = u32::MAX;

    #[link(name = "kernel32")]
    unsafe extern "system" {
        safe fn TlsAlloc() -> u32;
        fn TlsSetValue(key: u32, value: *mut c_void) -> i32;
        #[link_name = "TlsGetValue"]
        pub(super) fn get(key: u32) -> *mut c_void;
        #[link_name = "TlsFree"]
        pub(super) fn delete(key: u32) -> i32;
    }

    pub(super) fn create(_destructor: Option<super::Destructor>) -> Option<u32> {
        Some(TlsAlloc()).filter(|&key| key != TLS_OUT_OF_INDEXES)
    }

    /// # Safety
    ///
    /// `key` is valid.
    pub(super) unsafe fn set(key: u32, value: *mut c_void) -> bool {
        // SAFETY: passed on from the caller.
        unsafe { TlsSetValue(key, value) != 0 }
    }
}
