//! One deferred call, in two words.

use std::mem::{self, MaybeUninit};

use crate::pool;

/// A pointer, or the bytes of a small closure.
type Word = MaybeUninit<*mut ()>;

/// A function and its one word of data. Dropping a callback leaks what it holds.
///
/// Invariant: `run(data)` is safe to call once, on any thread, after a grace period that starts once the
/// callback is queued.
pub(crate) struct Callback {
    run: unsafe fn(Word),
    data: Word,
}

impl Callback {
    /// # Safety
    ///
    /// `reclaim(data)` meets the type's invariant.
    #[inline]
    pub(crate) unsafe fn from_raw(data: *mut (), reclaim: unsafe fn(*mut ())) -> Self {
        Self {
            // SAFETY: `MaybeUninit<T>` has the ABI of `T`, and `data` is initialised.
            run: unsafe { mem::transmute::<unsafe fn(*mut ()), unsafe fn(Word)>(reclaim) },
            data: Word::new(data),
        }
    }

    /// Allocates only if `closure` is larger than a pointer.
    #[inline]
    pub(crate) fn from_closure<F: FnOnce() + Send + 'static>(closure: F) -> Self {
        if size_of::<F>() <= size_of::<Word>() && align_of::<F>() <= align_of::<Word>() {
            let mut data = Word::uninit();
            // SAFETY: the test above shows that the closure fits in the word.
            unsafe { data.as_mut_ptr().cast::<F>().write(closure) };
            // SAFETY: the word holds the closure, and the invariant allows one call.
            let run = |data: Word| unsafe { data.as_ptr().cast::<F>().read()() };
            Self { run, data }
        } else {
            let data = Word::new(pool::allocate(closure).cast());
            // SAFETY: the word points at the closure, and the invariant allows one call.
            let run = |data: Word| unsafe { pool::take(data.assume_init().cast::<F>())() };
            Self { run, data }
        }
    }

    /// # Safety
    ///
    /// A grace period that started after the callback was queued has passed.
    #[inline]
    pub(super) unsafe fn run(self) {
        // SAFETY: by the type's invariant; taking `self` makes this the only call.
        unsafe { (self.run)(self.data) }
    }
}
