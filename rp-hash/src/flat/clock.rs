//! When the slot of a retired `Copy` entry may be written again.
//!
//! Such an entry has no destructor, so it needs no callback of its own. The writer that retires it leaves a
//! *stamp*, the time on the array's clock, in the control word. A later writer compares that stamp with the
//! clock. The clock ticks in a callback, which then queues itself again, so a whole grace period lies
//! between any two ticks.
//!
//! Three ticks must follow a stamp before its slot is reused. The first may come at once. The second waits
//! for the writer's own section, within which the slot was retired. Only the third waits for every reader
//! that saw the slot before then. A fence in each write would save one tick, and cost more than it gains.

use std::sync::Arc;

use urcu_core::sync::atomic::AtomicU8;
use urcu_core::sync::atomic::Ordering::{AcqRel, Acquire};
use urcu_core::{Domain, Guard};

const TICKS_BEFORE_REUSE: u8 = 3;
/// The low bits of the clock's state count the ticks that are still wanted, and the rest is the time.
const WANTED: u8 = 0b11;
const TICK: u8 = WANTED + 1;

/// A time, in six bits. It wraps, which can make an old stamp look recent but never the reverse.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Stamp(u8);

impl Stamp {
    #[inline]
    fn of(state: u8) -> Self {
        Self(state / TICK)
    }

    #[inline]
    pub(super) fn bits(self) -> u8 {
        self.0
    }
}

/// An array's clock. It ticks only while some retired slot is waiting to be reused.
///
/// Invariant: one callback is queued or running while ticks are wanted, and none otherwise. So the clock
/// costs an idle domain nothing. All the guards that are passed to one clock are of the same domain.
///
/// A fork can lose a callback that is running. In the child, the retired slots then stay unavailable until
/// the array is replaced.
//
// Each change is AcqRel and each load Acquire. They pair with each other: whoever reads a time comes after
// the readers that the grace period before that tick waited for.
pub(super) struct Clock(Arc<AtomicU8>);

impl Clock {
    pub(super) fn new() -> Self {
        Self(Arc::new(AtomicU8::new(0)))
    }

    /// The stamp for a slot that is retired in the section of `guard`. It also makes sure that three more
    /// ticks follow.
    #[inline]
    pub(super) fn stamp<D: Domain>(&self, guard: &Guard<D>) -> Stamp {
        let state = self.0.load(Acquire);
        if state & WANTED != WANTED {
            self.request_ticks(guard);
        }
        Stamp::of(state)
    }

    /// Of the stamps that were taken before this call, those whose slots may still have readers.
    #[inline]
    pub(super) fn recent(&self) -> impl Iterator<Item = Stamp> + use<> {
        let state = self.0.load(Acquire);
        (0..TICKS_BEFORE_REUSE).map(move |ago| Stamp::of(state.wrapping_sub(ago * TICK)))
    }

    /// Raises the wanted ticks to three, and starts the clock if it had stopped.
    #[cold]
    fn request_ticks<D: Domain>(&self, guard: &Guard<D>) {
        if self.0.fetch_or(WANTED, AcqRel) & WANTED == 0 {
            queue_tick(Arc::clone(&self.0), guard);
        }
    }
}

/// Has [`tick`] run after a grace period. Unlike `call_rcu`, this never has to box anything.
fn queue_tick<D: Domain>(state: Arc<AtomicU8>, guard: &Guard<D>) {
    let tick = |state: *mut ()| {
        // SAFETY: the pointer came from `into_raw` below, and a callback runs once.
        tick::<D>(unsafe { Arc::from_raw(state.cast()) });
    };
    // SAFETY: the callback only takes over the `Arc`, which any thread may do at any time.
    unsafe { guard.retire_with(Arc::into_raw(state).cast_mut().cast(), tick) };
}

fn tick<D: Domain>(state: Arc<AtomicU8>) {
    let wanted = (state.fetch_add(TICK - 1, AcqRel) & WANTED) - 1;
    let has_array = Arc::strong_count(&state) > 1;
    if wanted > 0 && has_array {
        queue_tick(state, &D::start_read());
    }
}
