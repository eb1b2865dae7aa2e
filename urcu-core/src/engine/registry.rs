//! A domain's records, kept so that a scan costs as many as are in use now, not as ever were.

use std::{array, iter, ptr};

use super::Record;
use crate::process::lasting;
use crate::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use crate::sync::atomic::{AtomicPtr, AtomicU64};

/// Tiny under loom, so that models cross from one page to the next.
const SEATS: usize = if cfg!(loom) { 2 } else { 32 };
/// How many free records a thread may refuse before it takes whatever it finds.
const REFUSALS: usize = 4;
/// How many records may stay listed without an owner. Unlisting one hides it from new threads for a
/// moment, so a few are better left.
const SPARE_RECORDS: usize = if cfg!(loom) { 0 } else { 16 };

/// Invariant: each link is null or a leaked page.
pub(crate) struct Registry {
    first: AtomicPtr<Page>,
}

/// # Invariants
///
/// - Whoever sets a seat's *owned* bit has it until that is cleared. Only they fill the seat, with a
///   leaked record that stays for good, or change its *listed* bit.
/// - A record is listed while it may be in a section or has callbacks pending.
struct Page {
    /// The owned bits, and above them the listed bits.
    bits: AtomicU64,
    next: AtomicPtr<Page>,
    records: [AtomicPtr<Record>; SEATS],
}

/// Where a record is kept.
#[derive(Clone, Copy)]
pub(super) struct Seat {
    page: &'static Page,
    index: usize,
}

impl Seat {
    fn owned(self) -> u64 {
        1 << self.index
    }

    fn listed(self) -> u64 {
        self.owned() << SEATS
    }

    fn record(self) -> Option<&'static Record> {
        // Acquire pairs with the store in `Registry::claim`.
        // SAFETY: by the page's first invariant.
        unsafe { self.page.records[self.index].load(Acquire).as_ref() }
    }

    fn try_own(self) -> bool {
        // An owned seat is always listed, so a failure changes nothing. Acquire pairs with `vacate`.
        let before = self
            .page
            .bits
            .fetch_or(self.owned() | self.listed(), Acquire);
        before & self.owned() == 0
    }

    /// For the owner, once the record is outside any section.
    pub(super) fn vacate(self, stays_listed: bool) {
        let cleared = self.owned() | if stays_listed { 0 } else { self.listed() };
        // Release pairs with `try_own` and with `Registry::iter`, which takes an unlisted record's
        // sections to have ended and its callbacks to have run.
        self.page.bits.fetch_and(!cleared, Release);
    }
}

impl Page {
    /// The seats whose bits are set in the low half of `bits`.
    fn seats(&'static self, bits: u64) -> impl Iterator<Item = Seat> {
        let mut rest = bits & ((1 << SEATS) - 1);
        iter::from_fn(move || {
            let index = (rest != 0).then(|| rest.trailing_zeros() as usize)?;
            rest &= rest - 1;
            Some(Seat { page: self, index })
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
        let new: &'static Page = lasting::leak(Page {
            bits: AtomicU64::new(0),
            next: AtomicPtr::new(ptr::null_mut()),
            records: array::from_fn(|_| AtomicPtr::new(ptr::null_mut())),
        });
        let (null, raw) = (ptr::null_mut(), ptr::from_ref(new).cast_mut());
        // A page that loses the race goes further on, since it cannot be freed.
        let (mut end, mut winner) = (link, None);
        while let Err(other) = end.compare_exchange(null, raw, AcqRel, Acquire) {
            // SAFETY: by the invariant on `Registry`, and it is not null.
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
        // Acquire pairs with `Seat::vacate`.
        let listed = |page: &'static Page| page.seats(page.bits.load(Acquire) >> SEATS);
        self.pages().flat_map(listed).filter_map(Seat::record)
    }

    /// How many records have been made.
    pub(crate) fn peak(&self) -> usize {
        let seats = self.pages().flat_map(|page| page.seats(u64::MAX));
        seats.filter_map(Seat::record).count()
    }

    /// Makes the calling thread the owner of a record, without the global allocator. It passes over
    /// a few whose last owners left what `is_burdened` sees.
    pub(crate) fn claim(&self, is_burdened: impl Fn(&Record) -> bool) -> &'static Record {
        let (mut page, mut refusals) = (follow_or_append(&self.first), 0);
        let seat = loop {
            let bits = page.bits.load(Relaxed);
            let found = page.seats(!bits).find(|seat| {
                let is_refused = refusals < REFUSALS
                    && bits & seat.listed() != 0
                    && seat.record().is_some_and(&is_burdened);
                refusals += usize::from(is_refused);
                !is_refused && seat.try_own()
            });
            match found {
                Some(seat) => break seat,
                None => page = follow_or_append(&page.next),
            }
        };
        let record = seat.record().unwrap_or_else(|| {
            let new: &'static Record = lasting::leak(Record::at(seat));
            // Release pairs with `Seat::record`.
            seat.page.records[seat.index].store(ptr::from_ref(new).cast_mut(), Release);
            new
        });
        record.move_in();
        record
    }

    /// Unlists the records that were given up with callbacks pending, and now have none.
    pub(crate) fn tidy(&self) {
        let unowned = self.pages().flat_map(|page| {
            let bits = page.bits.load(Relaxed);
            page.seats(bits >> SEATS & !bits)
        });
        for seat in unowned.skip(SPARE_RECORDS) {
            let is_drained = |record: &&Record| record.queue.pending() == 0;
            if let Some(record) = seat.record().filter(is_drained)
                && seat.try_own()
            {
                record.release();
            }
        }
    }

    /// # Safety
    ///
    /// The caller is the only thread of a newly forked child.
    pub(super) unsafe fn recover_from_fork(&self) {
        for seat in self.pages().flat_map(|page| page.seats(u64::MAX)) {
            // SAFETY: passed on from the caller.
            let is_ours = |record: &Record| unsafe { record.recover_from_fork() };
            if !seat.record().is_some_and(is_ours) {
                seat.vacate(true);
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
