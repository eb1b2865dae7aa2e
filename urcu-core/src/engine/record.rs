//! What a domain knows about each reader.

use std::cell::Cell;
use std::mem;
use std::panic::RefUnwindSafe;

use super::registry::RecordSlot;
use super::{ForkMutex, Ticket};
use crate::callbacks::{Queue, ThrottleState};
use crate::process::Identity;
use crate::sync::atomic::AtomicU64;
use crate::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::sync::thread_id;

/// The `period` of a record that is in no section.
const OUTSIDE: u64 = 0;
/// The `owner` of a record that no thread reads through.
const NOBODY: u64 = 0;

/// One reader's state, on cache lines of its own.
///
/// # Invariants
///
/// - **Never freed:** a record is never freed, so a scan needs no lock and a leaked guard holds it for
///   ever.
/// - **One owner:** only the *owner*, the thread that owns the record's slot in the registry, touches the
///   `Cell`s, stores to `period` or pushes to `queue`.
/// - **Guarded:** `period` is not `OUTSIDE` while any guard points at the record.
#[repr(C, align(128))]
pub(crate) struct Record {
    /// The period in which the open section began, or `OUTSIDE`.
    period: AtomicU64,
    /// What the next guard to be dropped must do instead of, or after, ending the section. Zero in
    /// the usual case, which therefore takes one test.
    pub(crate) leave_work: Cell<LeaveWork>,
    pub(crate) throttle: ThrottleState,
    pub(crate) queue: Queue,
    /// The owner's thread id, which tells a forked child which records are its own. It orders nothing.
    owner: std::sync::atomic::AtomicU64,
    /// Names the owner in stall reports.
    thread: ForkMutex<Identity>,
    /// Where the registry keeps this record. Only the placeholder has no slot.
    slot: Option<RecordSlot>,
}

// SAFETY: by the **one owner** invariant one thread at a time uses the `Cell`s, and taking the slot
// orders each owner after the previous owner.
unsafe impl Sync for Record {}

// No user code runs while a record is half changed.
impl RefUnwindSafe for Record {}

/// The extra work that dropping a guard has to do: two flags and a count of inner (nested) guards, in one
/// word. The count would take centuries to wrap.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct LeaveWork(u64);

impl LeaveWork {
    pub(crate) const NONE: Self = Self(0);
    /// See whether callbacks are piling up, once the section has ended.
    pub(crate) const THROTTLE: Self = Self(1);
    /// The thread is exiting: give the record back once the section has ended.
    pub(crate) const RELEASE: Self = Self(2);
    const INNER_GUARD: u64 = 4;
}

impl Record {
    crate::const_unless_loom! {
        const fn new(period: u64, slot: Option<RecordSlot>) -> Self {
            Self {
                period: AtomicU64::new(period),
                leave_work: Cell::new(LeaveWork::NONE),
                throttle: ThrottleState::new(),
                queue: Queue::new(),
                owner: std::sync::atomic::AtomicU64::new(NOBODY),
                thread: ForkMutex::new(Identity::Unknown),
                slot,
            }
        }
    }

    pub(super) fn in_slot(slot: RecordSlot) -> Self {
        Self::new(OUTSIDE, Some(slot))
    }

    /// A record that belongs to nobody and always looks busy, which sends `enter` to its slow path.
    #[cfg(not(loom))]
    pub(super) const fn placeholder() -> *const Self {
        static PLACEHOLDER: Record = Record::new(u64::MAX, None);
        &raw const PLACEHOLDER
    }

    #[cfg(loom)]
    pub(super) fn placeholder() -> *const Self {
        Box::leak(Box::new(Self::new(u64::MAX, None)))
    }

    /// For the owner.
    #[inline]
    pub(crate) fn is_outside(&self) -> bool {
        self.period.load(Relaxed) == OUTSIDE
    }

    /// For the owner: announces that from now on it holds nothing that was retired before `period`.
    #[inline]
    pub(crate) fn announce(&self, period: Ticket) {
        // Release pairs with `reading_since`: a scan may see this store in place of the one that ended
        // the previous section.
        self.period.store(period.get(), Release);
    }

    /// For the owner: announces that from now on it holds nothing.
    #[inline]
    pub(crate) fn step_outside(&self) {
        // Release pairs with `reading_since`, and puts the section's reads before any free.
        self.period.store(OUTSIDE, Release);
    }

    /// For scans: the period in which the open section began.
    pub(super) fn reading_since(&self) -> Option<Ticket> {
        // Acquire pairs with `announce` and `step_outside`.
        Ticket::new(self.period.load(Acquire))
    }

    pub(super) fn add_inner_guard(&self) {
        self.leave_work
            .set(LeaveWork(self.leave_work.get().0 + LeaveWork::INNER_GUARD));
    }

    /// Counts one inner guard fewer. Returns false if there was no inner guard.
    pub(super) fn drop_inner_guard(&self) -> bool {
        let fewer = self.leave_work.get().0.checked_sub(LeaveWork::INNER_GUARD);
        fewer
            .map(|fewer| self.leave_work.set(LeaveWork(fewer)))
            .is_some()
    }

    pub(crate) fn add_leave_work(&self, flag: LeaveWork) {
        self.leave_work
            .set(LeaveWork(self.leave_work.get().0 | flag.0));
    }

    /// Clears `flag` and says whether it was set.
    #[inline]
    pub(crate) fn take_leave_work(&self, flag: LeaveWork) -> bool {
        let LeaveWork(bits) = self.leave_work.get();
        let was_set = bits & flag.0 != 0;
        if was_set {
            self.leave_work.set(LeaveWork(bits & !flag.0));
        }
        was_set
    }

    pub(super) fn thread(&self) -> Identity {
        self.thread.lock().clone()
    }

    /// For a thread that has just taken the record's slot.
    pub(super) fn set_owner(&self) {
        self.owner.store(thread_id(), Relaxed);
    }

    /// For the owner: lets stall reports name the calling thread. This may call the global allocator.
    pub(crate) fn set_thread_identity(&self) {
        let thread = Identity::of_caller();
        *self.thread.lock() = thread;
    }

    /// For the owner: gives up a record that is outside any section. The callbacks in its queue will
    /// still be run.
    pub(crate) fn release(&self) {
        self.leave_work.set(LeaveWork::NONE);
        let _dropped_outside_the_lock = mem::take(&mut *self.thread.lock());
        self.owner.store(NOBODY, Relaxed);
        // SAFETY: the owner is the queue's only producer.
        let is_drained = unsafe { self.queue.free_if_drained() };
        let slot = self.slot.expect("nobody owns the placeholder");
        slot.release(!is_drained);
    }

    /// Returns whether the record is the caller's. If not, the record is made ready for another owner.
    ///
    /// # Safety
    ///
    /// The caller is the only thread of a newly forked child.
    pub(super) unsafe fn recover_from_fork(&self) -> bool {
        // SAFETY: passed on from the caller.
        unsafe { self.thread.recover_from_fork() };
        self.queue.recover_from_fork();
        self.throttle.reset();
        let is_ours = self.owner.load(Relaxed) == thread_id();
        if !is_ours {
            self.step_outside();
            self.leave_work.set(LeaveWork::NONE);
            self.owner.store(NOBODY, Relaxed);
        }
        is_ours
    }
}
