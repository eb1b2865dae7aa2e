//! Detecting an optimistic update that can never commit, because its own closure keeps writing to the
//! place that it updates. An update that only loses to other threads is left to retry.

use std::cell::Cell;

const SLOTS: usize = 64;
/// How many attempts in a row may fail after a write by their own thread before the update panics. One
/// such failure proves nothing, since another thread's write may have been its cause.
const LIMIT: u32 = 1000;

thread_local! {
    /// The tokens under which this thread last lost an attempt, each with a count of this thread's writes
    /// under that token.
    static WATCHED: [Cell<(usize, u32)>; SLOTS] = const { [const { Cell::new((0, 0)) }; SLOTS] };
}

/// For authors of data structures: turns an update that would retry for ever into a panic.
///
/// An optimistic update runs user code and then tries to commit. If that code writes to the same
/// place each time, no attempt can succeed. A *token* names the place: the structure's address,
/// mixed with the key's hash if there is one.
///
/// ```should_panic
/// use urcu_core::RetryWatch;
///
/// let token = 0x1000;
/// let mut watch = RetryWatch::new(token);
/// loop {
///     RetryWatch::note_write(token); // the user's closure wrote...
///     watch.lost(); // ...so the attempt around it failed
/// }
/// ```
// Hidden as plumbing for our other crates, but it has been released and must keep working.
#[doc(hidden)]
#[derive(Debug)]
pub struct RetryWatch {
    token: usize,
    writes_at_last_loss: Option<u32>,
    self_defeats: u32,
}

impl RetryWatch {
    /// Watches one update. It costs nothing until an attempt is lost. See [`RetryWatch`].
    #[inline]
    pub fn new(token: usize) -> Self {
        Self {
            token,
            writes_at_last_loss: None,
            self_defeats: 0,
        }
    }

    /// Records that the calling thread has written to the place that `token` names. See [`RetryWatch`]
    /// for an example.
    #[inline]
    pub fn note_write(token: usize) {
        with_slot(token, |slot| {
            let (watched, writes) = slot.get();
            if watched == token {
                slot.set((token, writes.wrapping_add(1)));
            }
        });
    }

    /// Records that an attempt failed to commit. See [`RetryWatch`] for an example.
    ///
    /// # Panics
    ///
    /// If the calling thread wrote to the place during each of the last thousand attempts.
    #[cold]
    pub fn lost(&mut self) {
        let (watched, writes) =
            with_slot(self.token, |slot| slot.replace((self.token, slot.get().1)));
        // If a nested update has taken the slot, our writes went uncounted, so assume that we wrote.
        let wrote = self
            .writes_at_last_loss
            .replace(writes)
            .is_some_and(|last| (watched, writes) != (self.token, last));
        self.self_defeats = if wrote { self.self_defeats + 1 } else { 0 };
        assert!(
            self.self_defeats < LIMIT,
            "this update would retry for ever: each attempt's closure, or the key's Eq, Ord or \
             Clone, writes to the entry that is being updated; make that write before or after"
        );
    }
}

#[inline]
fn with_slot<R>(token: usize, action: impl FnOnce(&Cell<(usize, u32)>) -> R) -> R {
    // Multiplying by 2^64 divided by the golden ratio spreads aligned addresses over the top bits.
    let index = (token as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (u64::BITS - SLOTS.ilog2());
    WATCHED.with(|slots| action(&slots[index as usize]))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Enough tokens for some to fall in every slot.
    const OTHER_TOKENS: std::ops::Range<usize> = 2..8 * SLOTS;

    #[test]
    fn writes_to_other_places_are_not_blamed() {
        let mut watch = RetryWatch::new(1);
        for _ in 0..2 * LIMIT {
            OTHER_TOKENS.for_each(RetryWatch::note_write);
            watch.lost();
        }
        assert_eq!(watch.self_defeats, 0);
    }

    #[test]
    #[should_panic(expected = "for ever")]
    fn nested_updates_that_lose_hide_no_write() {
        let mut watch = RetryWatch::new(1);
        for _ in 0..2 * LIMIT {
            OTHER_TOKENS.for_each(|token| RetryWatch::new(token).lost());
            RetryWatch::note_write(1);
            watch.lost();
        }
    }
}
