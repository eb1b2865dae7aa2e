//! How long, how large and how wide the experiments run.

use std::path::PathBuf;
use std::time::Duration;

use super::os;
use crate::results::Mode;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Schedule {
    pub(crate) rounds: usize,
    pub(crate) length: Duration,
    pub(crate) warm_up: bool,
}

#[derive(Debug)]
pub(crate) struct Settings {
    pub(crate) mode: Mode,
    pub(crate) rounds: Option<usize>,
    pub(crate) round_length: Option<Duration>,
    /// Ascending and distinct; empty unless the user chose.
    pub(crate) threads: Vec<usize>,
    pub(crate) max_entries: usize,
    pub(crate) dir: Option<PathBuf>,
}

impl Settings {
    /// For the rows that are held to a target.
    pub(crate) fn target_schedule(&self) -> Schedule {
        self.by_mode(
            (7, Duration::from_millis(40)),
            (15, Duration::from_millis(250)),
        )
    }

    /// Short rounds, for work that no paper prescribes.
    pub(crate) fn schedule(&self) -> Schedule {
        self.paper_schedule(15, Duration::from_millis(250))
    }

    /// Short rounds, or the given ones under `--full`.
    pub(crate) fn paper_schedule(&self, rounds: usize, length: Duration) -> Schedule {
        self.by_mode((5, Duration::from_millis(30)), (rounds, length))
    }

    /// For rounds that start from nothing and do a fixed amount of work, however long it takes.
    pub(crate) fn fixed_work_schedule(&self) -> Schedule {
        let length = Duration::from_millis(200);
        Schedule {
            warm_up: false,
            ..self.by_mode((3, length), (5, length))
        }
    }

    /// Chooses rounds and their length by the mode, unless the user gave them.
    pub(crate) fn by_mode(&self, normal: (usize, Duration), full: (usize, Duration)) -> Schedule {
        let (rounds, length) = match self.mode {
            Mode::Quick => (1, Duration::from_millis(2)),
            Mode::Normal => normal,
            Mode::Full => full,
        };
        Schedule {
            rounds: self.rounds.unwrap_or(rounds),
            length: self.round_length.unwrap_or(length),
            warm_up: self.mode != Mode::Quick,
        }
    }

    /// Powers of two below the cores, the cores, and one oversubscribed step.
    pub(crate) fn thread_sweep(&self) -> Vec<usize> {
        let cores = os::cores();
        match self.mode {
            _ if !self.threads.is_empty() => self.threads.clone(),
            Mode::Quick => vec![1, 2],
            // Steps of four keep a large machine's run about as long as a small one's.
            Mode::Normal if cores > 8 => sweep(4, cores),
            _ => sweep(2, cores),
        }
    }

    /// Threads for a row that is no sweep. The target ratios are stated for two.
    pub(crate) fn fixed_threads(&self) -> usize {
        self.threads.last().copied().unwrap_or(2)
    }

    /// Threads for a row that fills the machine, with at least a reader and a writer.
    pub(crate) fn all_threads(&self) -> usize {
        self.threads.last().copied().unwrap_or(os::cores()).max(2)
    }

    pub(crate) fn entries(&self, wanted: usize) -> usize {
        wanted.min(self.max_entries)
    }
}

fn sweep(step: usize, cores: usize) -> Vec<usize> {
    std::iter::successors(Some(1), |threads| Some(threads * step))
        .take_while(|&threads| threads < cores)
        .chain([cores, 2 * cores])
        .collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_sweep_reaches_the_cores_and_one_step_beyond() {
        assert_eq!(super::sweep(2, 1), [1, 2]);
        assert_eq!(super::sweep(2, 6), [1, 2, 4, 6, 12]);
        assert_eq!(super::sweep(4, 64), [1, 4, 16, 64, 128]);
    }
}
