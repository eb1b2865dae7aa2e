//! The rule of back-pressure, as a function of counts and times. It reads no clock and never sleeps.
//!
//! # Terms
//!
//! - A value is *pending* from when it is retired until it has been dropped.
//! - A value's *cost* is the time that it takes to drop, and its *make time* is the processor time that
//!   its writer spends on it.
//! - The cores are *oversubscribed* when writers far outnumber them.
//! - A value's *weight* is its cost. While the cores are oversubscribed, a weight that follows from its
//!   make time is used if that is greater.
//! - A *standstill* is the time for which reclamation has made no progress, whatever the cause.
//!   Reclamation is *late* after a standstill of 10 ms.
//! - A *stall* is the time for which a reader or another thread's destructor has been in the way.
//! - A *sleeper* is a writer that is being delayed. Its delay is a series of *naps*, with a check after
//!   each.
//!
//! # The rule
//!
//! A domain may have 20 ms of weight pending, in at most `max_pending` values, or in 256 values while
//! reclamation is late. The length of a stall is added to the weight allowed. Each writer's *share* is an
//! equal part of this limit.
//!
//! A writer with more than its share pending sleeps until two of its values have been dropped for each
//! value that it has just retired, or for a longest delay that grows with the number of sleepers.
//!
//! Because make time is weighed, writers that oversubscribe the cores leave part of them to the thread in
//! the way, which may only be waiting for a core.

use std::num::NonZero;
use std::time::Duration;

pub(super) const DEFAULT_MAX_PENDING: u64 = 65_536;
/// What all pending values together may weigh.
const MAX_WEIGHT: Duration = Duration::from_millis(20);
/// The limit while reclamation is late, and for values whose cost is not known yet. A value's bytes
/// cannot be seen, so this is what bounds the values that are large but quick to drop.
pub(super) const CAUTIOUS_LIMIT: u64 = 256;
/// Reclamation is late once it has stood still for this long.
const LATE: Duration = Duration::from_millis(10);
/// After a longer standstill, values are let through whatever the cause: the writer may hold a lock that
/// a destructor needs.
pub(super) const MAX_STANDSTILL: Duration = Duration::from_millis(100);
/// About what the lightest values take to drop.
const LEAST_COST: Duration = Duration::from_nanos(10);
/// With up to this many writers for each core, a preempted thread soon runs again. With more, the cores
/// are oversubscribed.
const MAX_WRITERS_PER_CORE: u64 = 2;
/// A value that takes about this long to make is probably large.
const HEAVY: Duration = Duration::from_micros(2);
/// A thread that takes longer than this for each value is taken to be doing other work.
const LONGEST_MAKE_TIME: Duration = Duration::from_micros(500);
/// During a stall, oversubscribed writers are slowed by a factor between these two. They get four fifths
/// of the cores for the lightest values, and an eighth for the heaviest.
const MIN_SLOWDOWN: f64 = 1.25;
const MAX_SLOWDOWN: f64 = 8.0;
/// The longest delay while each sleeper has a core to itself.
pub(super) const DELAY: Duration = Duration::from_micros(500);
/// The shortest time between two checks by the sleepers of one core.
const NAP: Duration = Duration::from_micros(50);
/// A writer checks about this often, or at each retirement if those are further apart. So only values
/// that are quick to make, and therefore small, pass unchecked.
const CHECK_INTERVAL: Duration = Duration::from_micros(50);
/// The longest *stride*, which is the number of retirements between two checks.
pub(super) const LONGEST_STRIDE: u64 = 256;
/// How many times a writer checks while it fills its share, which bounds the overshoot.
const CHECKS_PER_SHARE: u64 = 16;

/// What a writer sees at a check. Points in time count from any fixed origin.
#[derive(Clone, Copy)]
#[cfg_attr(test, derive(Default))]
pub(super) struct Snapshot {
    pub(super) now: Duration,
    /// How many values the writer has retired.
    pub(super) retired: u64,
    /// How many of those have been dropped.
    pub(super) dropped: u64,
    /// The time that each of those takes to drop, if any has been dropped. Never zero.
    pub(super) cost: Option<Duration>,
    /// The limit that the user has set, if any.
    pub(super) max_pending: Option<NonZero<u64>>,
    /// How many values all threads have pending, as of their last checks.
    pub(super) all_pending: u64,
    /// Threads that have garbage pending.
    pub(super) writers: u64,
    /// Other writers that are being delayed.
    pub(super) sleepers: u64,
    pub(super) cores: u64,
    /// When the oldest grace period that has yet to end began.
    pub(super) grace_began: Duration,
    pub(super) is_reader_in_the_way: bool,
    /// When the runner last began or ended a queue's turn.
    pub(super) runner_moved: Duration,
    /// Whether the runner is in the turn of another writer's queue.
    pub(super) is_other_queue_running: bool,
}

impl Snapshot {
    pub(super) fn pending(&self) -> u64 {
        self.retired - self.dropped
    }

    fn since(&self, moment: Duration) -> Duration {
        self.now.saturating_sub(moment)
    }

    /// For how long either the grace periods or the runner have made no progress.
    fn standstill(&self) -> Duration {
        self.since(self.grace_began.min(self.runner_moved))
    }

    /// For how long a reader or another thread's destructor has been in the way.
    fn stall(&self) -> Duration {
        let reader = self.is_reader_in_the_way.then_some(self.grace_began);
        let destructor = self.is_other_queue_running.then_some(self.runner_moved);
        let began = reader.into_iter().chain(destructor).min();
        began.map_or(Duration::ZERO, |began| self.since(began))
    }

    /// Whether hurrying the watcher would help a writer whose first `ready` values may be dropped.
    pub(super) fn waits_for_the_watcher(&self, ready: u64) -> bool {
        ready <= self.dropped && !self.waits_for_a_slow_reader()
    }

    fn waits_for_a_slow_reader(&self) -> bool {
        self.is_reader_in_the_way && self.since(self.grace_began) > LATE
    }

    fn max_pending(&self) -> u64 {
        self.max_pending.map_or(DEFAULT_MAX_PENDING, NonZero::get)
    }

    /// The number of writers. Every sleeper counts, since one whose garbage has all been dropped is about
    /// to make more.
    fn writers(&self) -> u64 {
        self.writers.max(self.sleepers + 1)
    }

    fn is_oversubscribed(&self) -> bool {
        self.writers() > MAX_WRITERS_PER_CORE * self.cores
    }

    /// What each of the writer's values weighs, if that is known. `make_time` is zero unless the cores
    /// are oversubscribed.
    fn weight(&self, make_time: Duration) -> Option<Duration> {
        // A first cost cannot be learnt until the reader leaves.
        let assumed = self.waits_for_a_slow_reader().then_some(LEAST_COST);
        let make_time = make_time.min(LONGEST_MAKE_TIME);
        // With this weight, a stall lets the writers together use `1 / slowdown` of the cores.
        let slowdown = (MIN_SLOWDOWN + make_time.div_duration_f64(HEAVY)).min(MAX_SLOWDOWN);
        let by_make_time = make_time.mul_f64(slowdown / self.cores as f64);
        self.cost.or(assumed).map(|cost| cost.max(by_make_time))
    }

    /// How many values the writer may have pending.
    pub(super) fn share(&self, weight: Option<Duration>) -> u64 {
        let values_in = |time: Duration| Some(time.as_nanos() as u64 / weight?.as_nanos() as u64);
        let (standstill, max_pending) = (self.standstill(), self.max_pending());
        let mut limit = max_pending.min(values_in(MAX_WEIGHT).unwrap_or(CAUTIOUS_LIMIT));
        if standstill > LATE {
            limit = limit.min(CAUTIOUS_LIMIT);
        }
        limit += values_in(self.stall()).unwrap_or(0);
        if standstill > self.max_standstill() {
            let let_through = max_pending as f64 * standstill.div_duration_f64(MAX_STANDSTILL);
            limit = limit.max(let_through as u64);
        }
        // A limit that the user has set is not raised for a stall: scarce values run out just as well
        // when another thread is at fault.
        if self.max_pending.is_some() && standstill <= MAX_STANDSTILL {
            // The first writers took their shares while they were few, so later writers get less.
            let is_full = self.all_pending > max_pending;
            limit = limit.min(max_pending / if is_full { 4 } else { 1 });
        }
        let share = (limit / self.writers()).max(1);
        // In a long stall every thread that has written at all counts as a writer, and most need little
        // of their shares. So a writer of light values may use what the others leave.
        if self.stall() > LATE && weight.is_some_and(|weight| weight < HEAVY) {
            let others = self.all_pending.saturating_sub(self.pending());
            return share.max(limit.saturating_sub(others));
        }
        share
    }

    /// After a standstill this long, `max_pending` more values are let through in each
    /// [`MAX_STANDSTILL`]. The result allows for pauses that are not faults: one slow destructor, or the
    /// pause that a CPU limit forces on oversubscribed writers.
    fn max_standstill(&self) -> Duration {
        let usual_pause = if self.is_oversubscribed() {
            Some(MAX_STANDSTILL)
        } else {
            self.cost
        };
        MAX_STANDSTILL + 2 * usual_pause.unwrap_or_default()
    }

    /// The longest delay for a writer that has just retired `count` values. Each sleeper goes on when its
    /// delay ends, so the delay grows with the sleepers, and the values that they add together do not
    /// depend on their number.
    fn longest_delay(&self, count: u64, weight: Option<Duration>) -> Duration {
        let sleepers = self.sleepers + 1;
        // Values that are scarce, or may be slow, must not pile up faster on a larger machine.
        let may_be_slow = self.cost.is_none() && !self.is_reader_in_the_way;
        let ignores_cores = self.max_pending.is_some() || may_be_slow;
        let by_number = times(
            DELAY,
            sleepers.div_ceil(if ignores_cores { 1 } else { self.cores }),
        );
        // Twice the time that it takes to drop two values for each that was retired, between the other
        // sleepers' turns.
        let drops = count.saturating_mul(4 * sleepers);
        let weight = weight.unwrap_or_default();
        // The weight may be an underestimate. Then the backlog grows, and so must the delay.
        let excess = times(weight, self.pending()).div_duration_f64(MAX_WEIGHT);
        by_number.max(times(weight, drops.saturating_mul((excess as u64).max(1))))
    }
}

fn times(time: Duration, count: u64) -> Duration {
    time.saturating_mul(count.try_into().unwrap_or(u32::MAX))
}

/// What a writer does after a check.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Decision {
    /// Sleep for this long, and check again.
    Nap(Duration),
    /// Go on, and check again after this many more retirements.
    Go(u64),
}

/// What a writer remembers from one check to the next.
#[derive(Clone, Copy, Default)]
pub(super) struct WriterHistory {
    /// When the writer last went on, and how many values it had retired by then.
    checked: (Duration, u64),
    stride: u64,
    /// While [`drops_owed`] is at most this, two of the writer's values have been dropped for each that
    /// it has retired, so it need not sleep.
    allowed_drops_owed: u64,
    /// When the present delay began.
    delayed_since: Option<Duration>,
    meter: CpuMeter,
}

/// Rises by two for each value that is retired, and falls by one for each that is dropped.
fn drops_owed(snapshot: &Snapshot) -> u64 {
    2 * snapshot.retired - snapshot.dropped
}

impl WriterHistory {
    /// How many values the writer had retired when it last went on.
    pub(super) fn retired(&self) -> u64 {
        self.checked.1
    }

    /// Applies the rule. `cpu_time` tells the writer's processor time, and is called only while the cores
    /// are oversubscribed.
    pub(super) fn check(
        &mut self,
        snapshot: &Snapshot,
        cpu_time: impl FnOnce() -> Duration,
    ) -> Decision {
        if !snapshot.is_oversubscribed() {
            self.meter = CpuMeter::default();
            return self.decide(snapshot);
        }
        let decision = self.decide(snapshot);
        let is_napping = matches!(decision, Decision::Nap(_));
        self.meter.note(snapshot, is_napping, cpu_time);
        decision
    }

    fn decide(&mut self, snapshot: &Snapshot) -> Decision {
        let (checked_at, retired_then) = self.checked;
        let weight = snapshot.weight(self.meter.make_time());
        let share = snapshot.share(weight);
        // What was retired since the last check has had no chance to be dropped.
        let backlog = retired_then.saturating_sub(snapshot.dropped);

        let began = self.delayed_since.take().unwrap_or(snapshot.now);
        if backlog > share && drops_owed(snapshot) > self.allowed_drops_owed {
            let waited = snapshot.since(began);
            let longest = snapshot.longest_delay(snapshot.retired - retired_then, weight);
            if waited < longest {
                self.delayed_since = Some(began);
                // A check takes a core too, so the more sleepers there are, the less often each checks.
                let nap = times(NAP, 1 + 2 * (snapshot.sleepers / snapshot.cores));
                return Decision::Nap(nap.max(waited / 2).min(longest - waited));
            }
        }

        self.allowed_drops_owed = match share.checked_sub(backlog) {
            // The share falls as a stall ends. So allow a little extra, which lasts until the runner
            // reaches this writer's queue.
            Some(room) => drops_owed(snapshot) + room.min(backlog / 2),
            // An allowance that is unused carries over to the next check. Drops that are still owed do
            // not.
            None => drops_owed(snapshot).max(self.allowed_drops_owed),
        };
        let is_quick = snapshot.since(checked_at) < CHECK_INTERVAL;
        let wanted = if is_quick { 2 * self.stride } else { 1 };
        let longest = (share / CHECKS_PER_SHARE).min(snapshot.max_pending() / LONGEST_STRIDE);
        self.stride = wanted.min(longest).clamp(1, LONGEST_STRIDE);
        self.checked = (snapshot.now, snapshot.retired);
        Decision::Go(self.stride)
    }
}

/// Measures a writer's make time. The time between two retirements would not do: while the cores are
/// oversubscribed, most of that is spent waiting for a core.
#[derive(Clone, Copy, Default)]
struct CpuMeter {
    /// Where the stretch that is being timed began. Naps lie between stretches.
    start: Option<Mark>,
    /// Processor time and values, since the last sample.
    spent: Duration,
    made: u64,
    /// The time for each value in the last two samples.
    samples: [Option<Duration>; 2],
}

#[derive(Clone, Copy)]
struct Mark {
    now: Duration,
    cpu_time: Duration,
    retired: u64,
}

impl CpuMeter {
    /// The lower of the last two samples, since either may hold other work. Zero before the first sample.
    fn make_time(&self) -> Duration {
        self.samples.into_iter().flatten().min().unwrap_or_default()
    }

    /// Called at each check. Asking for the processor time is a system call, so most checks skip that.
    fn note(&mut self, snapshot: &Snapshot, is_napping: bool, cpu_time: impl FnOnce() -> Duration) {
        let Snapshot { now, retired, .. } = *snapshot;
        let is_due = match self.start {
            Some(start) => is_napping || now.saturating_sub(start.now) >= CHECK_INTERVAL,
            None => !is_napping,
        };
        if !is_due {
            return;
        }
        let cpu_time = cpu_time();
        if let Some(start) = self.start {
            self.add(
                cpu_time.saturating_sub(start.cpu_time),
                retired - start.retired,
            );
        }
        self.start = (!is_napping).then_some(Mark {
            now,
            cpu_time,
            retired,
        });
    }

    fn add(&mut self, spent: Duration, made: u64) {
        self.spent += spent;
        self.made += made;
        if self.spent >= CHECK_INTERVAL {
            let each = self.spent.div_f64(self.made.max(1) as f64);
            self.samples = [Some(each), self.samples[0]];
            (self.spent, self.made) = (Duration::ZERO, 0);
        }
    }
}
