//! What is measured. An experiment only lists its rows; the harness runs them.

mod baselines;
pub(crate) mod bustle;
pub(crate) mod che;
pub(crate) mod click;
pub(crate) mod directory_cache;
pub(crate) mod howard;
pub(crate) mod ma;
pub(crate) mod peers;
pub(crate) mod profiles;
pub(crate) mod scaling;
pub(crate) mod triplett;

use crate::Result;
use crate::harness::{Case, Settings};

pub(crate) struct Experiment {
    pub(crate) id: &'static str,
    pub(crate) title: &'static str,
    pub(crate) about: &'static str,
    pub(crate) cases: fn(&Settings) -> Result<Vec<Case>>,
}

/// Scaling is last, since a thousand threads and ten million entries leave their mark on a process.
pub(crate) const ALL: &[Experiment] = &[
    directory_cache::EXPERIMENT,
    peers::EXPERIMENT,
    bustle::EXPERIMENT,
    triplett::EXPERIMENT,
    howard::EXPERIMENT,
    ma::EXPERIMENT,
    che::EXPERIMENT,
    click::EXPERIMENT,
    profiles::LATENCY,
    profiles::MEMORY,
    profiles::ZIPF,
    scaling::EXPERIMENT,
];

/// A map's size: the name that it has in a row's id, and its entries unless it must be shrunk.
#[derive(Clone, Copy, PartialEq)]
struct Size(&'static str, usize);

const SIZE_1K: Size = Size("1k", 1024);
const SIZE_4K: Size = Size("4k", 4096);
const SIZE_64K: Size = Size("64k", 65_536);
const SIZE_1M: Size = Size("1m", 1_000_000);

/// A mix's name in a row's id, and in its title.
fn mix_names(percent_writes: f64) -> (String, String) {
    match percent_writes {
        0.0 => ("lookups".into(), "lookups".into()),
        _ => (
            format!("{percent_writes}%-writes"),
            format!("{percent_writes}% writes"),
        ),
    }
}
