//! The pair of memory barriers that orders readers against writers: the *light* barrier for the side that
//! runs often, and the *heavy* barrier for the side that runs rarely.
//!
//! If one thread does a store, a light barrier and a load, and another does a store, a heavy
//! barrier and a load, at least one load sees the other thread's store. With `membarrier` the light
//! side only restrains the compiler. Without it both sides are full fences.

use std::sync::atomic::Ordering::{AcqRel, Acquire, SeqCst};
use std::sync::atomic::{AtomicU8, compiler_fence};

use super::membarrier;
use crate::Fault;
use crate::sync::atomic::fence;

const UNDECIDED: u8 = 0;
const MEMBARRIER: u8 = 1;
const FULL_FENCES: u8 = 2;

/// Whether `membarrier` is in use. It is decided once for the process, because a compiler fence pairs
/// with nothing but `membarrier`.
static MODE: AtomicU8 = AtomicU8::new(UNDECIDED);

/// One domain's pair of barriers.
#[derive(Clone, Copy)]
pub(crate) struct Fences {
    /// Whether the domain wants `membarrier`, on a target that may have it.
    asymmetric: bool,
}

impl Fences {
    #[inline]
    pub(crate) const fn new(asymmetric: bool) -> Self {
        Self {
            asymmetric: asymmetric && membarrier::EXISTS,
        }
    }

    pub(super) fn init(self) {
        if self.asymmetric && MODE.load(Acquire) == UNDECIDED {
            decide_mode();
        }
    }

    /// Registers the process for `membarrier` now, which the first heavy barrier would otherwise do.
    pub(crate) fn warm_up(self) {
        if self.uses_membarrier() {
            // A failure is reported by whoever needs the barrier.
            let _ = self.heavy();
        }
    }

    pub(crate) fn uses_membarrier(self) -> bool {
        self.init();
        self.asymmetric && MODE.load(Acquire) == MEMBARRIER
    }

    /// The frequent side. Pairs with [`Self::heavy`].
    #[inline]
    pub(crate) fn light(self) {
        if self.asymmetric && MODE.load(Acquire) == MEMBARRIER {
            compiler_fence(SeqCst);
        } else {
            fence(SeqCst);
        }
    }

    /// [`Self::light`] without its test of the mode, for the fast paths. It pairs with
    /// [`Self::heavy`] only if [`Self::can_use_inline_light`].
    #[inline]
    pub(crate) fn inline_light(self) {
        if self.asymmetric {
            compiler_fence(SeqCst);
        } else {
            self.light();
        }
    }

    /// Whether [`Self::inline_light`] is a correct light barrier. It is not where `membarrier` is wanted
    /// and missing.
    pub(crate) fn can_use_inline_light(self) -> bool {
        self.asymmetric == self.uses_membarrier()
    }

    /// The rare side. Pairs with [`Self::light`]. After an error nothing has been ordered.
    pub(crate) fn heavy(self) -> Result<(), Fault> {
        if self.uses_membarrier() {
            membarrier::interrupt_all_threads().map_err(|error| Fault::membarrier(&error))
        } else {
            fence(SeqCst);
            Ok(())
        }
    }
}

/// Racing callers each find an answer and the first answer stands. A `Once` would hang in a child that
/// was forked while another thread was inside the `Once`.
#[cold]
fn decide_mode() {
    let mode = if membarrier::is_available() {
        MEMBARRIER
    } else {
        FULL_FENCES
    };
    // Pairs with the loads of `MODE`.
    let _ = MODE.compare_exchange(UNDECIDED, mode, AcqRel, Acquire);
}
