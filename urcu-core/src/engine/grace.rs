//! Starting grace periods and finding out that they have ended.
//!
//! No thread is in charge. Any thread may advance the domain, and all callers whose tickets were taken
//! before one heavy barrier share that barrier and the scans that follow it. A ticket is *fenced* once a
//! heavy barrier has run since it was taken.

use std::num::NonZero;

use crossbeam_utils::CachePadded;

use super::{Engine, Record};
use crate::Fault;
use crate::sync::Backoff;
use crate::sync::atomic::Ordering::{self, AcqRel, Acquire, Relaxed, Release};
use crate::sync::atomic::{AtomicBool, AtomicU64};

/// A period's number. It has 64 bits on every target, so that it never wraps and one scan is enough.
pub(crate) type Ticket = NonZero<u64>;

/// A domain's period counters.
///
/// Invariant: `1 <= completed <= fenced <= current`, and all three only rise.
pub(crate) struct Periods {
    /// The newest period. It is the only word here that readers load.
    current: CachePadded<AtomicU64>,
    /// A heavy barrier has run since this ticket was taken.
    fenced: AtomicU64,
    /// Every section that began before this ticket was taken has ended.
    completed: AtomicU64,
    /// Some thread is in the `membarrier` call. This flag only saves work: nothing is ordered by it.
    is_fencing: AtomicBool,
    /// How many grace periods have ended. It is a statistic, which loom need not explore.
    count: std::sync::atomic::AtomicU64,
}

/// What a scan of the readers found.
pub(crate) enum Progress {
    Passed,
    /// Another thread is running the heavy barrier.
    Fencing,
    /// The oldest reader in the way, and the period in which its section began.
    HeldBy(&'static Record, Ticket),
}

impl Periods {
    crate::const_unless_loom! {
        pub(super) const fn new() -> Self {
            Self {
                current: CachePadded::new(AtomicU64::new(1)),
                fenced: AtomicU64::new(1),
                completed: AtomicU64::new(1),
                is_fencing: AtomicBool::new(false),
                count: std::sync::atomic::AtomicU64::new(0),
            }
        }
    }

    #[inline]
    pub(crate) fn current(&self) -> Ticket {
        // Acquire pairs with `start`: whoever sees a ticket sees what was unlinked before it.
        let current = self.current.load(Acquire);
        // SAFETY: by the type's invariant `current` is at least one.
        unsafe { Ticket::new_unchecked(current) }
    }

    /// Starts a grace period. No two callers get the same ticket.
    pub(crate) fn start(&self) -> Ticket {
        // Release pairs with `current`.
        Ticket::MIN.saturating_add(self.current.fetch_add(1, AcqRel))
    }

    /// Whether `ticket` is already known to have passed.
    pub(crate) fn has_passed(&self, ticket: Ticket) -> bool {
        // Acquire pairs with the store in `Engine::advance`, and so with the readers' exits.
        self.completed.load(Acquire) >= ticket.get()
    }

    pub(crate) fn count(&self) -> u64 {
        self.count.load(Relaxed)
    }

    pub(super) fn recover_from_fork(&self) {
        self.is_fencing.store(false, Relaxed);
    }
}

impl Engine {
    /// Does all the work towards `ticket`'s grace period that needs no waiting: the heavy barrier and one
    /// scan.
    pub(crate) fn advance(&self, ticket: Ticket) -> Result<Progress, Fault> {
        let periods = &self.periods;
        if periods.has_passed(ticket) {
            return Ok(Progress::Passed);
        }
        let Some(fenced) = self.ensure_fenced(ticket)? else {
            return Ok(Progress::Fencing);
        };
        let oldest = self.readers().min_by_key(|&(_, since)| since);
        let completed = oldest.map_or(fenced, |(_, since)| fenced.min(since.get()));
        // Release pairs with `has_passed`.
        if raise(&periods.completed, completed, Release) {
            periods.count.fetch_add(1, Relaxed);
        }
        Ok(match oldest {
            Some((record, since)) if since < ticket => Progress::HeldBy(record, since),
            _ => Progress::Passed,
        })
    }

    /// Blocks until `ticket` has passed. The caller must be outside this domain's sections.
    pub(crate) fn wait_for(&self, ticket: Ticket) -> Result<(), Fault> {
        let mut backoff = Backoff::new();
        loop {
            match self.advance(ticket)? {
                Progress::Passed => return Ok(()),
                Progress::Fencing => backoff.wait(),
                // Readers wake nobody, which keeps their exit to one store. So we poll.
                Progress::HeldBy(record, since) => {
                    while record.reading_since() == Some(since) && !self.periods.has_passed(ticket)
                    {
                        backoff.wait();
                        if backoff.is_napping() {
                            self.report_stalls();
                        }
                    }
                }
            }
        }
    }

    /// Each record that is in a section, with the period in which the section began.
    pub(super) fn readers(&self) -> impl Iterator<Item = (&'static Record, Ticket)> + use<> {
        let records = self.records.iter();
        records.filter_map(|record| Some((record, record.reading_since()?)))
    }

    /// Makes sure that `ticket` is fenced, and returns the latest period that is. Returns `None` if the
    /// caller should wait for another thread's barrier.
    fn ensure_fenced(&self, ticket: Ticket) -> Result<Option<u64>, Fault> {
        let periods = &self.periods;
        // Acquire pairs with the store below, and puts our scan after that thread's barrier.
        let fenced = periods.fenced.load(Acquire);
        if fenced >= ticket.get() {
            return Ok(Some(fenced));
        }
        let worth_sharing = self.fences.uses_membarrier();
        if worth_sharing && periods.is_fencing.swap(true, Relaxed) {
            return Ok(None);
        }
        let current = periods.current().get();
        // Pairs with the light barrier of each reader that enters a section or goes online.
        let outcome = self.fences.heavy();
        if outcome.is_ok() {
            raise(&periods.fenced, current, Release);
        }
        if worth_sharing {
            periods.is_fencing.store(false, Relaxed);
        }
        outcome.map(|()| Some(current))
    }
}

/// Raises `word` to the period `to`, and returns whether it was lower.
///
/// ThreadSanitizer cannot see a `fetch_max`, and loom misses races with an exchange that follows a load,
/// so the loop starts from a guess at the old value instead of a load.
fn raise(word: &AtomicU64, to: u64, order: Ordering) -> bool {
    let mut old = to - 1;
    while old < to {
        match word.compare_exchange(old, to, order, Relaxed) {
            Ok(_) => return true,
            Err(actual) => old = actual,
        }
    }
    false
}
