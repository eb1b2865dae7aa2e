//! Noticing readers that hold up a grace period, and telling the user.
//!
//! Readers take no timestamps. Whoever waits for them notes when it first saw each in the way.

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

pub(crate) struct StallWatch {
    settings: ForkMutex<Settings>,
    /// Sorted by record: every online QSBR thread is a suspect at each grace period.
    suspects: ForkMutex<Vec<Suspect>>,
}

#[derive(Default)]
struct Settings {
    handler: Option<Handler>,
    threshold: Option<Duration>,
}

/// One section that is older than some grace period.
#[derive(Clone, Copy)]
struct Suspect {
    record: &'static Record,
    since: Ticket,
    suspicion: Suspicion,
}

/// How long something has been in the way.
#[derive(Clone, Copy)]
pub(crate) struct Suspicion {
    first_seen: Instant,
    /// Its age at the last report.
    reported: Duration,
}

impl Suspicion {
    pub(crate) fn new() -> Self {
        Self {
            first_seen: Instant::now(),
            reported: Duration::ZERO,
        }
    }

    pub(crate) fn age(&self) -> Duration {
        self.first_seen.elapsed()
    }

    /// Its age, when that reaches `threshold` and again each time that it doubles.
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
            suspects: ForkMutex::new(Vec::new()),
        }
    }

    pub(crate) fn set_handler(&self, handler: Handler) {
        let old = self.settings.lock().handler.replace(handler);
        // Its destructor is user code, which must not run under the lock.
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
        // The panic hook has had its say, and the caller's work must go on.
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
            self.suspects.recover_from_fork();
        }
    }
}

impl Engine {
    /// The reader that has held up a grace period for longest, if any does.
    pub(crate) fn oldest_stall(&self) -> Option<Stall> {
        if is_threadless() {
            return None;
        }
        let oldest = self.with_suspects(|all| all.iter().min_by_key(|one| one.since).copied());
        oldest.map(|suspect| self.describe(suspect))
    }

    /// Calls the handler for each section whose report is due.
    pub(crate) fn report_stalls(&self) {
        if cfg!(loom) || is_threadless() {
            return;
        }
        let threshold = self.stalls.threshold();
        let due: Vec<Suspect> = self.with_suspects(|all| {
            let due = |one: &mut Suspect| one.suspicion.report_due(threshold).map(|_| *one);
            all.iter_mut().filter_map(due).collect()
        });
        for suspect in due {
            self.stalls.report(&self.describe(suspect));
        }
    }

    /// Brings the suspects up to date and lends them to `inspect`.
    fn with_suspects<R>(&self, inspect: impl FnOnce(&mut [Suspect]) -> R) -> R {
        let address = ptr::from_ref::<Record>;
        let mut suspects = self.stalls.suspects.lock();
        let (current, suspicion) = (self.periods.current(), Suspicion::new());
        let in_the_way = self.readers().filter(|&(_, since)| since < current);
        let updated = in_the_way.map(|(record, since)| {
            let known = suspects.binary_search_by_key(&address(record), |one| address(one.record));
            let known = known.ok().map(|index| suspects[index]);
            known.filter(|one| one.since == since).unwrap_or(Suspect {
                record,
                since,
                suspicion,
            })
        });
        *suspects = updated.collect();
        suspects.sort_unstable_by_key(|one| address(one.record));
        inspect(&mut suspects)
    }

    fn describe(&self, suspect: Suspect) -> Stall {
        let (thread, age) = (suspect.record.thread(), suspect.suspicion.age());
        Stall::new(self.name, StallCause::Reader, &thread, age)
    }
}
