//! What a domain knows about each reader, and the list of those records.

use std::cell::Cell;
use std::panic::RefUnwindSafe;
use std::ptr;
use std::thread::Thread;

use super::{ForkMutex, Ticket};
use crate::callbacks::{Probe, Queue};
use crate::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use crate::sync::atomic::{AtomicPtr, AtomicU64};
use crate::sync::thread_id;

/// The `period` of a record that is in no section.
const OUTSIDE: u64 = 0;
/// The `owner` of a record that anyone may claim.
const NOBODY: u64 = 0;

/// One reader's state, on cache lines of its own.
///
/// # Invariants
///
/// - A record is never freed, so a scan needs no lock and a leaked guard holds it for ever.
/// - Only the thread named by `owner` touches the `Cell`s, stores to `period` or pushes to `queue`.
/// - `period` is not `OUTSIDE` while any guard points at the record.
#[repr(C, align(128))]
pub(crate) struct Record {
    period: AtomicU64,
    /// What the next guard to be dropped must do instead of, or after, ending the section. Zero in
    /// the usual case, which therefore takes one test.
    pub(crate) duties: Cell<Duties>,
    pub(crate) queue: Queue,
    pub(crate) probe: Cell<Option<Probe>>,
    /// Chunks of the queue that were filled over the backlog's limit since the last throttle.
    pub(crate) excess_chunks: Cell<u32>,
    owner: AtomicU64,
    thread: ForkMutex<Option<Thread>>,
    /// Written only before the record joins the registry.
    next: Option<&'static Record>,
}

// SAFETY: by the second invariant one thread at a time uses the `Cell`s, and `claim` and `release`
// order one owner before the next.
unsafe impl Sync for Record {}

// No user code runs while a record is half changed.
impl RefUnwindSafe for Record {}

/// A count of inner guards and two flags, in one word. The count would take centuries to wrap.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Duties(u64);

impl Duties {
    pub(crate) const NONE: Self = Self(0);
    /// Callbacks are piling up: let them catch up once the section has ended.
    pub(crate) const THROTTLE: Self = Self(1);
    /// The thread is exiting: give the record back once the section has ended.
    pub(crate) const RELEASE: Self = Self(2);
    const INNER_GUARD: u64 = 4;
}

impl Record {
    crate::const_unless_loom! {
        const fn new(period: u64, owner: u64) -> Self {
            Self {
                period: AtomicU64::new(period),
                duties: Cell::new(Duties::NONE),
                queue: Queue::new(),
                probe: Cell::new(None),
                excess_chunks: Cell::new(0),
                owner: AtomicU64::new(owner),
                thread: ForkMutex::new(None),
                next: None,
            }
        }
    }

    /// A record that belongs to nobody and always looks busy, which sends `enter` to its slow path.
    #[cfg(not(loom))]
    pub(super) const fn placeholder() -> &'static Self {
        static PLACEHOLDER: Record = Record::new(u64::MAX, NOBODY);
        &PLACEHOLDER
    }

    #[cfg(loom)]
    pub(super) fn placeholder() -> &'static Self {
        Box::leak(Box::new(Self::new(u64::MAX, NOBODY)))
    }

    /// For the owner.
    #[inline]
    pub(crate) fn is_outside(&self) -> bool {
        self.period.load(Relaxed) == OUTSIDE
    }

    /// For the owner: from now on it holds nothing that was retired before `period`.
    #[inline]
    pub(crate) fn announce(&self, period: Ticket) {
        // Release pairs with `reading_since`: a scan may see this in place of the exit before it.
        self.period.store(period.get(), Release);
    }

    /// For the owner: from now on it holds nothing.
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
        self.duties
            .set(Duties(self.duties.get().0 + Duties::INNER_GUARD));
    }

    /// Returns false if there was none.
    pub(super) fn drop_inner_guard(&self) -> bool {
        let fewer = self.duties.get().0.checked_sub(Duties::INNER_GUARD);
        fewer.map(|fewer| self.duties.set(Duties(fewer))).is_some()
    }

    pub(crate) fn add_duty(&self, duty: Duties) {
        self.duties.set(Duties(self.duties.get().0 | duty.0));
    }

    /// Clears `duty` and says whether it was set.
    #[inline]
    pub(crate) fn take_duty(&self, duty: Duties) -> bool {
        let Duties(duties) = self.duties.get();
        let was_set = duties & duty.0 != 0;
        if was_set {
            self.duties.set(Duties(duties & !duty.0));
        }
        was_set
    }

    pub(super) fn thread(&self) -> Option<Thread> {
        self.thread.lock().clone()
    }

    /// Gives up a record that is outside any section. Its queue is still drained.
    pub(crate) fn release(&self) {
        self.duties.set(Duties::NONE);
        *self.thread.lock() = None;
        // Release pairs with the exchange in `Registry::claim`.
        self.owner.store(NOBODY, Release);
    }

    /// # Safety
    ///
    /// The caller is the only thread of a newly forked child.
    pub(super) unsafe fn recover_from_fork(&self) {
        // SAFETY: passed on from the caller.
        unsafe { self.thread.recover_from_fork() };
        self.queue.recover_from_fork();
        if self.owner.load(Relaxed) != thread_id() {
            self.step_outside();
            self.duties.set(Duties::NONE);
            self.owner.store(NOBODY, Relaxed);
        }
    }
}

/// A domain's records: a list that only grows, to the most readers that it has had at once.
pub(crate) struct Registry {
    /// Invariant: null or a leaked record.
    head: AtomicPtr<Record>,
}

impl Registry {
    crate::const_unless_loom! {
        pub(super) const fn new() -> Self {
            Self { head: AtomicPtr::new(ptr::null_mut()) }
        }
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &'static Record> + use<> {
        // Acquire pairs with the exchange in `push`.
        // SAFETY: by the invariant on `head`.
        let head = unsafe { self.head.load(Acquire).as_ref() };
        std::iter::successors(head, |record| record.next)
    }

    /// Makes the calling thread the owner of a record. `thread` is what stall reports will name.
    pub(crate) fn claim(&self, thread: Option<Thread>) -> &'static Record {
        let me = thread_id();
        let reused = self.iter().find(|record| {
            // Acquire pairs with the store in `Record::release`.
            record.owner.load(Relaxed) == NOBODY
                && record
                    .owner
                    .compare_exchange(NOBODY, me, Acquire, Relaxed)
                    .is_ok()
        });
        let record = reused.unwrap_or_else(|| self.push(Record::new(OUTSIDE, me)));
        *record.thread.lock() = thread;
        record
    }

    fn push(&self, record: Record) -> &'static Record {
        let new = Box::into_raw(Box::new(record));
        let mut head = self.head.load(Acquire);
        loop {
            // SAFETY: `new` is not shared yet, and `head` keeps the invariant on that field.
            unsafe { (*new).next = head.as_ref() };
            match self.head.compare_exchange(head, new, AcqRel, Acquire) {
                // SAFETY: the box is leaked, and from now on only shared references are made.
                Ok(_) => return unsafe { &*new },
                Err(newer) => head = newer,
            }
        }
    }
}
