//! Noticing readers that hold up a grace period, and telling the user.
//!
//! Readers take no timestamps. Whoever waits for them notes when it first saw each in the way.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::ptr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::{Engine, ForkMutex, Record, Ticket, warn};
use crate::Stall;

const DEFAULT_THRESHOLD: Duration = Duration::from_secs(2);

type Handler = Arc<dyn Fn(&Stall) + Send + Sync>;

pub(crate) struct StallWatch {
    settings: ForkMutex<Settings>,
    /// Sorted by record: every online QSBR thread is a suspect at each grace period.
    suspects: ForkMutex<Vec<Suspect>>,
}

#[derive(Clone, Default)]
struct Settings {
    handler: Option<Handler>,
    threshold: Option<Duration>,
}

/// One section that is older than some grace period.
#[derive(Clone, Copy)]
struct Suspect {
    record: &'static Record,
    since: Ticket,
    first_seen: Instant,
    /// Its age at the last report.
    reported: Duration,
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
        let oldest = self.with_suspects(|all| all.iter().min_by_key(|one| one.since).copied());
        oldest.map(|suspect| self.describe(suspect))
    }

    /// Calls the handler for each section that has reached the threshold, and again each time that
    /// its age doubles.
    pub(crate) fn report_stalls(&self) {
        if cfg!(loom) {
            return;
        }
        let settings = self.stalls.settings.lock().clone();
        let threshold = settings.threshold.unwrap_or(DEFAULT_THRESHOLD);
        let due: Vec<Suspect> = self.with_suspects(|all| {
            let due = all.iter_mut().filter_map(|suspect| {
                let age = suspect.first_seen.elapsed();
                (age >= threshold.max(suspect.reported * 2)).then(|| {
                    suspect.reported = age;
                    *suspect
                })
            });
            due.collect()
        });
        for stall in due.into_iter().map(|suspect| self.describe(suspect)) {
            // The panic hook has had its say, and the grace period must go on.
            let _ = catch_unwind(AssertUnwindSafe(|| match &settings.handler {
                Some(handler) => handler(&stall),
                None => warn(&stall),
            }));
        }
    }

    /// Brings the suspects up to date and lends them to `inspect`.
    fn with_suspects<R>(&self, inspect: impl FnOnce(&mut [Suspect]) -> R) -> R {
        let address = ptr::from_ref::<Record>;
        let mut suspects = self.stalls.suspects.lock();
        let (current, now) = (self.periods.current(), Instant::now());
        let in_the_way = self.readers().filter(|&(_, since)| since < current);
        let updated = in_the_way.map(|(record, since)| {
            let known = suspects.binary_search_by_key(&address(record), |one| address(one.record));
            let known = known.ok().map(|index| suspects[index]);
            known.filter(|one| one.since == since).unwrap_or(Suspect {
                record,
                since,
                first_seen: now,
                reported: Duration::ZERO,
            })
        });
        *suspects = updated.collect();
        suspects.sort_unstable_by_key(|one| address(one.record));
        inspect(&mut suspects)
    }

    fn describe(&self, suspect: Suspect) -> Stall {
        let thread = suspect.record.thread();
        Stall {
            domain: self.name,
            thread_name: thread.as_ref().and_then(|t| t.name()).map(str::to_owned),
            thread_id: thread.map(|t| t.id()),
            held_for: suspect.first_seen.elapsed(),
        }
    }
}
