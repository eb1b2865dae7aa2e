//! An object's reader-writer lock. Its one word also says whether the object has a value, and counts the
//! *pins*, which keep the object's memory valid for threads that do not hold the lock.
//!
//! ```text
//!  63     25 24   6       5            4         3        2            1            0
//! | holders | pins | UNSYNC_READ | REMOVED | VACANT | PARKED | WRITER_WAITING | WRITER |
//! ```
//!
//! If `WRITER` is set, the holders field has the writer's thread id. Otherwise it counts the readers.
//!
//! Taking the lock is Acquire, and pairs with the Release that ended the previous hold. A release is one
//! atomic step, after which the releasing thread does not touch the word, so the object may be freed at once.

use std::time::Duration;

use urcu_core::sync::atomic::AtomicU64;
use urcu_core::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use urcu_core::sync::thread_id;

use super::blocked::Blocked;
use super::read_locks;
use super::waiters::Waiters;

const WRITER: u64 = 1;
/// A writer is waiting for the readers to leave, so no new reader may come in unless it
/// [passes](Lock::acquire) that writer. The next writer to get the lock clears this flag.
const WRITER_WAITING: u64 = 2;
/// A thread may be asleep in [`Waiters`], so the release that frees the lock must wake it.
const PARKED: u64 = 4;
/// There is no value: a writer has yet to make it, or has removed it.
const VACANT: u64 = 8;
/// Che's invalid flag: the object has left its table, for good.
const REMOVED: u64 = 16;
/// The holder that `WRITER` shows is only reading, with [`Access::UnsyncRead`]. A reader may join it, and
/// both then count as readers.
const UNSYNC_READ: u64 = 32;
const PIN: u64 = 1 << 6;
const HOLDER: u64 = 1 << 25;
const PINS: u64 = HOLDER - PIN;
const HOLDERS: u64 = !(HOLDER - 1);
/// How many times a waiter tries again before it sleeps.
const SPINS: u32 = if cfg!(loom) { 0 } else { 100 };
/// How long a reader sleeps at a time, if its wait can end without a release that would wake it.
const RECHECK: Duration = Duration::from_millis(5);

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Access {
    Shared,
    Exclusive,
    /// For reading a value that may not be `Sync`. If the lock has readers, they prove that the value is
    /// `Sync`, and the access is shared. Otherwise it is exclusive until such a reader comes.
    UnsyncRead,
}

/// Why a lock cannot be taken at once.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Refusal {
    Removed,
    /// A writer holds the lock, and has yet to give the object a value.
    Vacant,
    Busy,
}

/// What the caller of a release or an `unpin` must do next.
#[must_use]
pub(super) struct FollowUp {
    /// Threads may be asleep on the lock, and the caller must wake them.
    pub(super) wake: bool,
    /// The object is removed and has no pin, so the caller must retire it. Exactly one call says so.
    pub(super) retire: bool,
}

/// The lock of one object.
///
/// # Invariants
///
/// - **Exclusion.** There is one writer, or any number of readers. Only a writer gives the object a value or
///   removes it.
/// - **Sharing proves `Sync`.** There are readers only if one of them came with [`Access::Shared`], which
///   requires that the value is `Sync`.
/// - **Removal is final.** A removed object is never locked or pinned again.
pub(super) struct Lock(AtomicU64);

/// The bits that show the calling thread as a lock's writer.
#[inline]
fn as_writer() -> u64 {
    WRITER | thread_id().wrapping_mul(HOLDER)
}

impl Access {
    /// The word of a lock that the calling thread holds with this access, and that has no other holder, pin
    /// or flag.
    #[inline]
    fn sole_holder_state(self) -> u64 {
        match self {
            Self::Shared => HOLDER,
            Self::Exclusive => as_writer(),
            Self::UnsyncRead => as_writer() | UNSYNC_READ,
        }
    }
}

impl Lock {
    pub(super) fn unlocked() -> Self {
        Self(AtomicU64::new(0))
    }

    /// A lock that the calling thread holds as its writer.
    #[inline]
    pub(super) fn locked(has_value: bool) -> Self {
        let vacant = if has_value { 0 } else { VACANT };
        Self(AtomicU64::new(as_writer() | vacant))
    }

    /// The address by which [`Waiters`] and [`read_locks`] know this lock.
    #[inline]
    pub(super) fn address(&self) -> usize {
        std::ptr::from_ref(self).addr()
    }

    #[inline]
    pub(super) fn has_value(&self) -> bool {
        // Acquire pairs with `fill`.
        self.0.load(Acquire) & VACANT == 0
    }

    /// Records that a vacant object now has a value. Only the lock's writer may call this.
    pub(super) fn fill(&self) {
        self.0.fetch_and(!VACANT, Release);
    }

    #[inline]
    pub(super) fn try_acquire(&self, access: Access) -> Result<(), Refusal> {
        // Assume that the word is zero. Loading it first would fetch the cache line twice: to read it, and
        // then to write.
        match self
            .0
            .compare_exchange(0, access.sole_holder_state(), Acquire, Acquire)
        {
            Ok(_) => Ok(()),
            Err(state) => self.try_acquire_from(state, access, false),
        }
    }

    /// Exchanges the caller's pin for the lock, if no other thread has a pin or a hold.
    #[inline]
    pub(super) fn try_trade_pin(&self, access: Access) -> bool {
        (self
            .0
            .compare_exchange(PIN, access.sole_holder_state(), Acquire, Relaxed))
        .is_ok()
    }

    /// Tries for the lock, whose word was last seen to be `state`. A failure is Acquire too, and pairs with
    /// `release`, so that a thread which learns of a removal does not find the object in the table again.
    fn try_acquire_from(
        &self,
        mut state: u64,
        access: Access,
        passes_writer: bool,
    ) -> Result<(), Refusal> {
        loop {
            let acquired_state = self.acquired_state(state, access, passes_writer)?;
            match self
                .0
                .compare_exchange(state, acquired_state, Acquire, Acquire)
            {
                Ok(_) => return Ok(()),
                Err(now) => state = now,
            }
        }
    }

    /// What `state` becomes if the calling thread takes the lock with `access`, or why it cannot.
    fn acquired_state(
        &self,
        state: u64,
        access: Access,
        passes_writer: bool,
    ) -> Result<u64, Refusal> {
        match access {
            _ if state & REMOVED != 0 => Err(Refusal::Removed),
            _ if state & VACANT != 0 => Err(Refusal::Vacant),
            _ if state & WRITER != 0
                && (access, state & UNSYNC_READ) != (Access::Shared, UNSYNC_READ) =>
            {
                Err(Refusal::Busy)
            }
            Access::Exclusive if state & HOLDERS != 0 => Err(Refusal::Busy),
            Access::Exclusive => Ok(state & !WRITER_WAITING | as_writer()),
            // A thread that already reads this object must be let in, since the writer is waiting for it.
            _ if state & WRITER_WAITING != 0
                && !passes_writer
                && !read_locks::contains(self.address()) =>
            {
                Err(Refusal::Busy)
            }
            Access::UnsyncRead if state & HOLDERS == 0 => Ok(state | access.sole_holder_state()),
            _ if state & UNSYNC_READ != 0 => {
                Ok((state & !(WRITER | UNSYNC_READ | HOLDERS)) + 2 * HOLDER)
            }
            _ => Ok(state.checked_add(HOLDER).expect("too many leaked guards")),
        }
    }

    /// Waits for the lock, and returns false if the object is removed first. The caller must have a pin.
    ///
    /// A reader waits behind a writer that is already waiting. It *passes* that writer only to avoid a
    /// deadlock: when this lock's readers are themselves [`Blocked`] until the calling thread releases
    /// another lock.
    ///
    /// # Panics
    ///
    /// If the calling thread would wait for itself.
    #[cold]
    #[track_caller]
    pub(super) fn acquire(&self, access: Access, waiters: &Waiters) -> bool {
        let (mut spins, mut has_slept, mut passes_writer) = (0, false, false);
        let acquired = loop {
            match self.try_acquire_from(self.0.load(Acquire), access, passes_writer) {
                Ok(()) => break true,
                Err(Refusal::Removed) => break false,
                Err(_) if spins == 0 && !has_slept => self.assert_not_held_here(access),
                Err(_) => {}
            }
            if spins != SPINS {
                spins += 1;
                std::hint::spin_loop();
                continue;
            }
            let blocked = Blocked::announce(self.address());
            let may_pass = blocked.as_ref().filter(|_| access != Access::Exclusive);
            passes_writer = may_pass.is_some_and(Blocked::closes_a_cycle);
            // Two things can end our wait without waking us: a later thread closes a cycle, or a reader joins
            // an `UnsyncRead` holder and so makes the lock shared.
            let timeout = (may_pass.is_some() || access == Access::UnsyncRead).then_some(RECHECK);
            let must_wait = || self.ask_to_be_woken(access, passes_writer);
            has_slept |= waiters.sleep_if(self.address(), access, timeout, must_wait);
        };
        // A release wakes only one writer, so that writer must see to it that the next is woken in turn.
        if has_slept && access == Access::Exclusive {
            if acquired {
                self.0.fetch_or(PARKED, Relaxed);
            } else {
                waiters.wake(self.address());
            }
        }
        acquired
    }

    #[track_caller]
    fn assert_not_held_here(&self, access: Access) {
        let holders = self.0.load(Relaxed) & (WRITER | HOLDERS);
        assert!(
            holders != as_writer(),
            "this thread already holds the lock of that ObjectTable entry and would deadlock: \
             drop its ObjectGuard first, or its Entry, or use `try_lock` or `ObjectGuard::remove`",
        );
        // If the lock has a writer, this thread is not reading it. A record that says otherwise was left by a
        // leaked guard of an earlier table, whose lock had the same address.
        assert!(
            access != Access::Exclusive
                || holders & WRITER != 0
                || !read_locks::contains(self.address()),
            "this thread is reading that ObjectTable entry and would deadlock: \
             drop its ObjectReadGuard first, or use `try_lock`",
        );
    }

    /// Sets the flags that a sleeper needs. Returns false, and sets none, if there is no need to wait any
    /// more.
    fn ask_to_be_woken(&self, access: Access, passes_writer: bool) -> bool {
        let ask = |state| {
            let is_behind_readers =
                access == Access::Exclusive && state & (WRITER | UNSYNC_READ) != WRITER;
            let must_wait = matches!(
                self.acquired_state(state, access, passes_writer),
                Err(Refusal::Busy | Refusal::Vacant)
            );
            must_wait.then_some(state | PARKED | if is_behind_readers { WRITER_WAITING } else { 0 })
        };
        // We hold the mutex of `Waiters`, which orders this update before the wake that it asks for.
        self.0.fetch_update(Relaxed, Relaxed, ask).is_ok()
    }

    /// The fast path of a release. If the word shows one hold and no pin or other flag, this ends the hold,
    /// and no [`FollowUp`] is needed. Otherwise it changes nothing and returns false.
    #[inline]
    pub(super) fn try_release_alone(&self) -> bool {
        let state = self.0.load(Relaxed);
        (state & !HOLDERS == WRITER || state == HOLDER)
            && self.0.compare_exchange(state, 0, Release, Relaxed).is_ok()
    }

    /// Ends one hold. A writer that has unlinked the object passes true for `is_removed`.
    pub(super) fn release(&self, is_removed: bool) -> FollowUp {
        let released = |state: u64| match state & (WRITER | HOLDERS) {
            _ if is_removed => Some(state & PINS | REMOVED | VACANT),
            holders if holders & WRITER == 0 && holders > HOLDER => Some(state - HOLDER),
            _ => Some(state & !(WRITER | UNSYNC_READ | HOLDERS | PARKED)),
        };
        // Acquire pairs with `unpin`, for a remover that is to retire the object.
        let (Ok(before) | Err(before)) = self.0.fetch_update(AcqRel, Relaxed, released);
        let is_last = before & WRITER != 0 || before & HOLDERS == HOLDER;
        FollowUp {
            wake: is_last && before & PARKED != 0,
            retire: is_removed && before & PINS == 0,
        }
    }

    /// Keeps the object from being retired. Returns false if it has been removed.
    #[inline]
    pub(super) fn pin(&self) -> bool {
        let pinned = |state| {
            assert!(state & PINS != PINS, "too many leaked iterators");
            (state & REMOVED == 0).then_some(state + PIN)
        };
        // Acquire, as in `try_acquire_from`.
        self.0.fetch_update(Acquire, Acquire, pinned).is_ok()
    }

    #[inline]
    pub(super) fn unpin(&self) -> FollowUp {
        // AcqRel pairs with other calls of `unpin` and with `release`, so that the thread which retires the
        // object comes after all of its users.
        let before = self.0.fetch_sub(PIN, AcqRel);
        FollowUp {
            wake: false,
            retire: before & (REMOVED | PINS) == REMOVED | PIN,
        }
    }
}
