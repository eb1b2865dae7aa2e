//! A domain's records, kept so that a scan's cost follows the number in use now, and not a past peak.
//!
//! Each record has a slot in a page, and each slot has two bits. It is *owned* while a thread has claimed
//! its record, and *listed* while scans must visit the record.

use std::{array, iter, ptr};

use super::Record;
use crate::process::system_alloc;
use crate::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use crate::sync::atomic::{AtomicPtr, AtomicU64};

/// Tiny under loom, so that models cross from one page to the next.
const SLOTS_PER_PAGE: usize = if cfg!(loom) { 2 } else { 32 };
/// How many free records a thread may skip for their backlog before it takes whatever it finds.
const MAX_SKIPPED: usize = 4;
/// How many records may stay listed without an owner. Unlisting a record hides it from new threads for a
/// moment, so it is better to leave a few listed.
const SPARE_RECORDS: usize = if cfg!(loom) { 0 } else { 16 };

/// Invariant: each link is null or a leaked page.
pub(crate) struct Registry {
    first: AtomicPtr<Page>,
}

/// # Invariants
///
/// - **Owned:** the thread that sets a slot's owned bit owns the slot until that bit is cleared. Only the
///   owner changes the slot's listed bit, or fills the slot, with a leaked record that stays there for
///   good.
/// - **Listed:** a record is listed while it may be in a section or has callbacks pending.
struct Page {
    /// The owned bits, and above them the listed bits.
    bits: AtomicU64,
    next: AtomicPtr<Page>,
    records: [AtomicPtr<Record>; SLOTS_PER_PAGE],
}

/// Where a record is kept.
#[derive(Clone, Copy)]
pub(super) struct RecordSlot {
    page: &'static Page,
    index: usize,
}

impl RecordSlot {
    fn owned_bit(self) -> u64 {
        1 << self.index
    }

    fn listed_bit(self) -> u64 {
        self.owned_bit() << SLOTS_PER_PAGE
    }

    fn record(self) -> Option<&'static Record> {
        // Acquire pairs with the store in `Registry::claim`.
        // SAFETY: by the page's **owned** invariant the slot is null or holds a leaked record.
        unsafe { self.page.records[self.index].load(Acquire).as_ref() }
    }

    fn try_own(self) -> bool {
        // An owned slot is always listed, so a failure changes nothing. Acquire pairs with `release`.
        let before = self
            .page
            .bits
            .fetch_or(self.owned_bit() | self.listed_bit(), Acquire);
        before & self.owned_bit() == 0
    }

    /// For the owner, once the record is outside any section.
    pub(super) fn release(self, stays_listed: bool) {
        let cleared = self.owned_bit() | if stays_listed { 0 } else { self.listed_bit() };
        // Release pairs with `try_own` and with `Registry::iter`, which takes an unlisted record's
        // sections to have ended and its callbacks to have run.
        self.page.bits.fetch_and(!cleared, Release);
    }
}

impl Page {
    /// The slots whose bits are set in the low half of `bits`.
    fn slots(&'static self, bits: u64) -> impl Iterator<Item = RecordSlot> {
        let mut rest = bits & ((1 << SLOTS_PER_PAGE) - 1);
        iter::from_fn(move || {
            let index = (rest != 0).then(|| rest.trailing_zeros() as usize)?;
            rest &= rest - 1;
            Some(RecordSlot { page: self, index })
        })
    }
}

fn follow(link: &AtomicPtr<Page>) -> Option<&'static Page> {
    // Acquire pairs with the exchange in `follow_or_append`.
    // SAFETY: by the invariant on `Registry`.
    unsafe { link.load(Acquire).as_ref() }
}

fn follow_or_append(link: &AtomicPtr<Page>) -> &'static Page {
    follow(link).unwrap_or_else(|| {
        let new: &'static Page = system_alloc::leak(Page {
            bits: AtomicU64::new(0),
            next: AtomicPtr::new(ptr::null_mut()),
            records: array::from_fn(|_| AtomicPtr::new(ptr::null_mut())),
        });
        let (null, raw) = (ptr::null_mut(), ptr::from_ref(new).cast_mut());
        // A page that loses the race is appended further on, since it cannot be freed.
        let (mut end, mut winner) = (link, None);
        while let Err(other) = end.compare_exchange(null, raw, AcqRel, Acquire) {
            // SAFETY: by the invariant on `Registry`, and the exchange failed, so `other` is not null.
            let other: &'static Page = unsafe { &*other };
            winner.get_or_insert(other);
            end = &other.next;
        }
        winner.unwrap_or(new)
    })
}

impl Registry {
    crate::const_unless_loom! {
        pub(super) const fn new() -> Self {
            Self { first: AtomicPtr::new(ptr::null_mut()) }
        }
    }

    fn pages(&self) -> impl Iterator<Item = &'static Page> + use<> {
        iter::successors(follow(&self.first), |page| follow(&page.next))
    }

    /// Every record that may be in a section or has callbacks pending.
    pub(crate) fn iter(&self) -> impl Iterator<Item = &'static Record> + use<> {
        // Acquire pairs with `RecordSlot::release`.
        let listed = |page: &'static Page| page.slots(page.bits.load(Acquire) >> SLOTS_PER_PAGE);
        self.pages().flat_map(listed).filter_map(RecordSlot::record)
    }

    /// How many records have been made.
    pub(crate) fn peak(&self) -> usize {
        let slots = self.pages().flat_map(|page| page.slots(u64::MAX));
        slots.filter_map(RecordSlot::record).count()
    }

    /// Makes the calling thread the owner of a record, without the global allocator. It skips up to
    /// [`MAX_SKIPPED`] free records for which `has_backlog` is true.
    pub(crate) fn claim(&self, has_backlog: impl Fn(&Record) -> bool) -> &'static Record {
        let (mut page, mut skipped) = (follow_or_append(&self.first), 0);
        let slot = loop {
            let bits = page.bits.load(Relaxed);
            let found = page.slots(!bits).find(|slot| {
                let is_skipped = skipped < MAX_SKIPPED
                    && bits & slot.listed_bit() != 0
                    && slot.record().is_some_and(&has_backlog);
                skipped += usize::from(is_skipped);
                !is_skipped && slot.try_own()
            });
            match found {
                Some(slot) => break slot,
                None => page = follow_or_append(&page.next),
            }
        };
        let record = slot.record().unwrap_or_else(|| {
            let new: &'static Record = system_alloc::leak(Record::in_slot(slot));
            // Release pairs with `RecordSlot::record`.
            slot.page.records[slot.index].store(ptr::from_ref(new).cast_mut(), Release);
            new
        });
        record.set_owner();
        record
    }

    /// Unlists the records that were given up with callbacks pending, and now have none.
    pub(crate) fn unlist_drained(&self) {
        let unowned = self.pages().flat_map(|page| {
            let bits = page.bits.load(Relaxed);
            page.slots(bits >> SLOTS_PER_PAGE & !bits)
        });
        for slot in unowned.skip(SPARE_RECORDS) {
            let is_drained = |record: &&Record| record.queue.pending() == 0;
            if let Some(record) = slot.record().filter(is_drained)
                && slot.try_own()
            {
                record.release();
            }
        }
    }

    /// # Safety
    ///
    /// The caller is the only thread of a newly forked child.
    pub(super) unsafe fn recover_from_fork(&self) {
        for slot in self.pages().flat_map(|page| page.slots(u64::MAX)) {
            // SAFETY: passed on from the caller.
            let is_ours = |record: &Record| unsafe { record.recover_from_fork() };
            if !slot.record().is_some_and(is_ours) {
                slot.release(true);
            }
        }
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::*;
    use crate::callbacks::{self, Callback};
    use crate::domain::Storage;
    use crate::{Domain, Mb, domain};

    const PEAK: usize = 200;

    fn claim_many<D: Domain>() -> Vec<&'static Record> {
        Vec::from_iter((0..PEAK).map(|_| D::__engine().claim_record()))
    }

    #[test]
    fn a_scan_visits_only_the_records_in_use() {
        domain!(D: Mb);
        let (registry, records) = (&D::__engine().records, claim_many::<D>());
        assert_eq!(registry.iter().count(), PEAK);
        records[..PEAK - 1]
            .iter()
            .for_each(|record| record.release());
        assert_eq!((registry.iter().count(), registry.peak()), (1, PEAK));
    }

    #[test]
    fn records_left_with_callbacks_are_visited_until_those_have_run() {
        domain!(D: Mb);
        let (engine, section) = (D::__engine(), D::start_read());
        for record in claim_many::<D>() {
            // SAFETY: this thread has just claimed the record.
            unsafe {
                callbacks::defer(engine, engine.fences, record, Callback::from_closure(|| ()))
            };
            record.release();
        }
        assert_eq!(D::stats().pending_callbacks, PEAK as u64);
        drop(section);
        D::barrier();
        rp_testkit::eventually("they are unlisted", || {
            engine.records.iter().count() <= SPARE_RECORDS + 1
        });
    }
}
