//! Waiting for something that sends no wake-up.

use std::time::Duration;

const SHORTEST_NAP: Duration = Duration::from_micros(20);
const LONGEST_NAP: Duration = Duration::from_millis(2);

/// Paces a polling loop: it spins, then yields, then sleeps for up to two milliseconds at a time.
///
/// ```
/// use urcu_core::sync::Backoff;
///
/// let worker = std::thread::spawn(|| ());
/// let mut backoff = Backoff::new();
/// while !worker.is_finished() {
///     backoff.wait();
/// }
/// ```
#[derive(Debug, Default)]
pub struct Backoff {
    spin: crossbeam_utils::Backoff,
    nap: Duration,
}

impl Backoff {
    /// Starts with the shortest wait. See [`Backoff`] for an example.
    #[inline]
    pub fn new() -> Self {
        Self::default()
    }

    /// Waits a little longer than last time. See [`Backoff`] for an example.
    pub fn wait(&mut self) {
        if cfg!(loom) {
            super::thread::yield_now();
        } else if self.spin.is_completed() {
            self.nap = (self.nap * 2).clamp(SHORTEST_NAP, LONGEST_NAP);
            std::thread::sleep(self.nap);
        } else {
            self.spin.snooze();
        }
    }

    /// Whether the wait has gone on long enough to make other work cheap by comparison.
    pub(crate) fn is_napping(&self) -> bool {
        !self.nap.is_zero()
    }
}
