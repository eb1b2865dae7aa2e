//! How much processor time a writer spends on each value. The time between two retirements would not
//! do: in a crowd, most of that is spent waiting.

use std::time::Duration;

use super::rule::{CHECK_INTERVAL, Snapshot};

#[derive(Clone, Copy, Default)]
pub(super) struct CpuMeter {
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
    /// The lower of the last two samples, since either may hold other work. Zero before the first.
    pub(super) fn make_time(&self) -> Duration {
        self.samples.into_iter().flatten().min().unwrap_or_default()
    }

    /// For each look. Asking for the processor time is a system call, so most looks skip it.
    pub(super) fn note(
        &mut self,
        snapshot: &Snapshot,
        is_napping: bool,
        cpu_time: impl FnOnce() -> Duration,
    ) {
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
