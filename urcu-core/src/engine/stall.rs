//! Noticing readers that hold up a grace period, and telling the user.
//!
//! Readers take no timestamps. A thread that waits for them notes when it first saw each reader in the
//! way.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::ptr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::{Engine, ForkMutex, Record, Ticket};
use crate::callbacks::is_threadless;
use crate::process::warn;
use crate::{Stall, StallCause};

const DEFAULT_THRESHOLD: Duration = Duration::from_secs(2);

type Handler = Arc<dyn Fn(&Stall) + Send + Sync>;

/// A domain's settings for stall reports, and the readers that are being timed.
pub(crate) struct StallWatch {
    settings: ForkMutex<Settings>,
    /// Sorted by the record's address, for a binary search. The list can be long, since every online QSBR
    /// thread is on it at each grace period.
    blocking_readers: ForkMutex<Vec<BlockingReader>>,
}

#[derive(Default)]
struct Settings {
    handler: Option<Handler>,
    threshold: Option<Duration>,
}

/// One section that is older than some grace period.
#[derive(Clone, Copy)]
struct BlockingReader {
    record: &'static Record,
    since: Ticket,
    timer: StallTimer,
}

/// Times how long a reader or a callback has been in the way.
#[derive(Clone, Copy)]
pub(crate) struct StallTimer {
    first_seen: Instant,
    /// The stall's age at the last report.
    reported: Duration,
}

impl StallTimer {
    pub(crate) fn new() -> Self {
        Self {
            first_seen: Instant::now(),
            reported: Duration::ZERO,
        }
    }

    pub(crate) fn age(&self) -> Duration {
        self.first_seen.elapsed()
    }

    /// Returns the stall's age if a report is due: when the age reaches `threshold`, and again each time
    /// that it doubles.
    pub(crate) fn report_due(&mut self, threshold: Duration) -> Option<Duration> {
        let age = Some(self.age()).filter(|&age| age >= threshold.max(self.reported * 2))?;
        self.reported = age;
        Some(age)
    }
}

impl StallWatch {
    pub(super) const fn new() -> Self {
        Self {
            settings: ForkMutex::new(Settings {
                handler: None,
                threshold: None,
            }),
            blocking_readers: ForkMutex::new(Vec::new()),
        }
    }

    pub(crate) fn set_handler(&self, handler: Handler) {
        let old = self.settings.lock().handler.replace(handler);
        // The old handler's destructor is user code, which must not run under the lock.
        drop(old);
    }

    pub(crate) fn set_threshold(&self, threshold: Duration) {
        self.settings.lock().threshold = Some(threshold);
    }

    pub(crate) fn threshold(&self) -> Duration {
        self.settings.lock().threshold.unwrap_or(DEFAULT_THRESHOLD)
    }

    pub(crate) fn report(&self, stall: &Stall) {
        let handler = self.settings.lock().handler.clone();
        // If the handler panics, the panic hook has already reported that, and the caller's work must go
        // on.
        let _ = catch_unwind(AssertUnwindSafe(move || match handler {
            Some(handler) => handler(stall),
            None => warn(stall),
        }));
    }

    /// # Safety
    ///
    /// The caller is the only thread of a newly forked child.
    pub(super) unsafe fn recover_from_fork(&self) {
        // SAFETY: passed on from the caller.
        unsafe {
            self.settings.recover_from_fork();
            self.blocking_readers.recover_from_fork();
        }
    }
}

impl Engine {
    /// The reader that has held up a grace period for longest, if any does.
    pub(crate) fn oldest_stall(&self) -> Option<Stall> {
        if is_threadless() {
            return None;
        }
        let oldest =
            self.with_blocking_readers(|all| all.iter().min_by_key(|reader| reader.since).copied());
        oldest.map(|reader| self.describe(reader))
    }

    /// Calls the handler for each section whose report is due.
    pub(crate) fn report_stalls(&self) {
        if cfg!(loom) || is_threadless() {
            return;
        }
        let threshold = self.stalls.threshold();
        let due: Vec<BlockingReader> = self.with_blocking_readers(|all| {
            let due =
                |reader: &mut BlockingReader| reader.timer.report_due(threshold).map(|_| *reader);
            all.iter_mut().filter_map(due).collect()
        });
        for reader in due {
            self.stalls.report(&self.describe(reader));
        }
    }

    /// Brings the list of blocking readers up to date and lends it to `inspect`.
    fn with_blocking_readers<R>(&self, inspect: impl FnOnce(&mut [BlockingReader]) -> R) -> R {
        let address = ptr::from_ref::<Record>;
        let mut readers = self.stalls.blocking_readers.lock();
        let (current, timer) = (self.periods.current(), StallTimer::new());
        let in_the_way = self.readers().filter(|&(_, since)| since < current);
        let updated = in_the_way.map(|(record, since)| {
            let known =
                readers.binary_search_by_key(&address(record), |reader| address(reader.record));
            let known = known.ok().map(|index| readers[index]);
            known
                .filter(|reader| reader.since == since)
                .unwrap_or(BlockingReader {
                    record,
                    since,
                    timer,
                })
        });
        *readers = updated.collect();
        readers.sort_unstable_by_key(|reader| address(reader.record));
        inspect(&mut readers)
    }

    fn describe(&self, reader: BlockingReader) -> Stall {
        let (thread, age) = (reader.record.thread(), reader.timer.age());
        Stall::new(self.name, StallCause::Reader, &thread, age)
    }
}
