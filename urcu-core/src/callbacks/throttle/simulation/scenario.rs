//! What is simulated, and what comes of it.

use std::num::NonZero;
use std::time::Duration;

/// How a writer behaves.
#[derive(Clone, Copy, Debug)]
pub(super) struct Workload {
    /// The core's time that a value takes to make and retire.
    pub(super) make: Duration,
    /// The time that it takes to drop. A destructor that outlasts a turn blocks, and uses no core.
    pub(super) cost: Duration,
    /// If set, every second value takes this long to drop instead.
    pub(super) other_cost: Option<Duration>,
    /// How many values each section retires.
    pub(super) section: u64,
    /// The writer's own sleep after each section.
    pub(super) pause: Option<Duration>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Scenario {
    pub(super) cores: u64,
    pub(super) writers: Vec<Workload>,
    /// Threads that do nothing but short sections.
    pub(super) busy_readers: usize,
    /// One more reader sleeps in sections of this length, one after another.
    pub(super) long_sections: Option<Duration>,
    pub(super) max_pending: Option<NonZero<u64>>,
    pub(super) length: Duration,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct WriterStats {
    pub(super) retired: u64,
    pub(super) naps: u64,
    pub(super) longest_delay: Duration,
}

#[derive(Debug)]
pub(super) struct Outcome {
    pub(super) most_pending: u64,
    pub(super) writers: Vec<WriterStats>,
}

impl Outcome {
    pub(super) fn retired(&self) -> u64 {
        self.writers.iter().map(|stats| stats.retired).sum()
    }

    pub(super) fn longest_delay(&self) -> Duration {
        let delays = self.writers.iter().map(|stats| stats.longest_delay);
        delays.max().unwrap_or_default()
    }
}
