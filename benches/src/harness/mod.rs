//! The one way in which everything is measured.
//!
//! An experiment lists [`Case`]s. Each is measured by building all its contenders, giving each a
//! round to warm up, and then letting them take turns, so that a noisy spell hits all alike.

mod case;
pub(crate) mod limits;
pub(crate) mod os;
mod progress;
mod rounds;
mod settings;
mod target;
mod workers;

pub(crate) use case::{Case, Contender, Label};
pub(crate) use progress::Progress;
pub(crate) use rounds::Rounds;
pub(crate) use settings::{Schedule, Settings};
pub(crate) use target::{Rival, Target};
pub(crate) use workers::{Timed, Worker, run_workers, settle_rcu};

/// Operations between two looks at the clock, and under one guard where guards are held.
pub(crate) const BATCH: usize = 1024;

/// Fails the round, and so the run, unless a contender's results are right.
macro_rules! check {
    ($right:expr, $($message:tt)+) => {
        let right: bool = $right;
        if !right {
            return Err(format!($($message)+).into());
        }
    };
}
pub(crate) use check;
