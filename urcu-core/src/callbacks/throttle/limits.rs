//! How much one thread may have pending. Everything here is a hint, and orders nothing.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU64, AtomicUsize};
use std::time::Duration;

use crate::engine::{Record, Ticket};

const DEFAULT_MAX_PENDING: u64 = 65_536;
/// How long all pending callbacks together should take to run.
const MAX_WORK: Duration = Duration::from_millis(20);
/// The limit for callbacks whose cost is not known yet, or that are overdue.
const CAUTIOUS_MAX_PENDING: u64 = 256;
/// The most retirements between two checks.
pub(super) const LONGEST_STRIDE: u64 = 256;

/// A domain's limits, of which each thread with callbacks pending has an equal share.
pub(crate) struct Limits {
    /// Zero until the user sets it.
    max_pending: AtomicU64,
    /// How many records have their `is_counted` set, as far as races allow.
    sharers: AtomicUsize,
    /// The ticket of the oldest batch that was seen not to have passed, or zero.
    awaited: AtomicU64,
}

impl Limits {
    pub(crate) const fn new() -> Self {
        Self {
            max_pending: AtomicU64::new(0),
            sharers: AtomicUsize::new(0),
            awaited: AtomicU64::new(0),
        }
    }

    pub(crate) fn set_max_pending(&self, most: usize) {
        self.max_pending.store(most.max(1) as u64, Relaxed);
    }

    pub(super) fn is_set_by_user(&self) -> bool {
        self.max_pending.load(Relaxed) != 0
    }

    fn max_pending(&self) -> u64 {
        match self.max_pending.load(Relaxed) {
            0 => DEFAULT_MAX_PENDING,
            chosen => chosen,
        }
    }

    fn share_of(&self, whole: u64) -> u64 {
        (whole / self.sharers.load(Relaxed).max(1) as u64).max(1)
    }

    pub(super) fn by_count(&self) -> u64 {
        self.share_of(self.max_pending())
    }

    /// The limit for a record, by its count and by what its callbacks cost.
    pub(super) fn window(&self, record: &Record, is_overdue: bool) -> u64 {
        let affordable = match record.pace.cost() {
            Some(cost) => (MAX_WORK.as_nanos() / cost.as_nanos()) as u64,
            None => CAUTIOUS_MAX_PENDING,
        };
        let by_age = if is_overdue {
            CAUTIOUS_MAX_PENDING
        } else {
            u64::MAX
        };
        self.share_of(self.max_pending().min(affordable).min(by_age))
    }

    /// How long the runner needs for `count` of the record's callbacks, between the others' turns.
    pub(super) fn time_for(&self, record: &Record, count: u64) -> Duration {
        let turns = count.saturating_mul(self.sharers.load(Relaxed).max(1) as u64);
        let cost = record.pace.cost().unwrap_or_default();
        cost.saturating_mul(turns.try_into().unwrap_or(u32::MAX))
    }

    /// A low limit is checked at every retirement.
    pub(super) fn longest_stride(&self) -> u64 {
        (self.max_pending() / LONGEST_STRIDE).clamp(1, LONGEST_STRIDE)
    }

    /// For a producer, which cannot wait for the next [`recount`](Self::recount).
    pub(super) fn count_in(&self, record: &Record) {
        if !record.pace.set_counted(true) {
            self.sharers.fetch_add(1, Relaxed);
        }
    }

    /// Returns how many of `records` have callbacks pending.
    pub(crate) fn recount(&self, records: impl Iterator<Item = &'static Record>) -> usize {
        let is_busy = |record: &&Record| {
            let is_busy = record.queue.pending() > 0;
            record.pace.set_counted(is_busy);
            is_busy
        };
        let sharers = records.filter(is_busy).count();
        self.sharers.store(sharers, Relaxed);
        sharers
    }

    pub(crate) fn note_awaited(&self, ticket: Option<Ticket>) {
        self.awaited.store(ticket.map_or(0, Ticket::get), Relaxed);
    }

    pub(super) fn awaited(&self) -> Option<Ticket> {
        Ticket::new(self.awaited.load(Relaxed))
    }
}
