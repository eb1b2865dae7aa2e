//! The command line.

use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, Parser, Subcommand};

use crate::Result;
use crate::harness::limits::{entries, number, threads};
use crate::harness::{Settings, check, os};
use crate::maps::fresh_process::Order;
use crate::output::numbers::count;
use crate::results::Mode;
use crate::torture;

/// What the largest row needs for each entry, since all its contenders are in memory at once.
const BYTES_AN_ENTRY: u64 = 600;
const DEFAULT_MAX_ENTRIES: usize = 10_000_000;
const QUICK_MAX_ENTRIES: usize = 4096;

/// Benchmarks for the relativistic data structures, beside their peers.
///
/// With no command it plays a directory cache: threads look real paths up while others rename them.
#[derive(Debug, Parser)]
#[command(name = "rp-bench", version, args_conflicts_with_subcommands = true)]
pub(crate) struct Cli {
    #[command(subcommand)]
    pub(crate) command: Option<Command>,
    #[command(flatten)]
    pub(crate) options: Options,
}

#[derive(Debug, Subcommand)]
pub(crate) enum Command {
    /// Ours against other libraries
    Peers(Options),
    /// The hash maps in the bustle crate's harness: read-heavy, exchange and rapid growth
    Bustle(Options),
    /// Triplett's rcuhashbash: the cross-link move against a sequence lock and four locked tables
    Triplett(Options),
    /// Howard's lists: no lock, rp, torp and two reader-writer locks
    Howard(Options),
    /// Ma's comparison: the split-ordered table against two transactional ones
    Ma(Options),
    /// Che's object table against one mutex
    Che(Options),
    /// Click's String workload: the non-blocking table against lock striping
    Click(Options),
    /// The latency of single lookups and writes, from p50 to the worst
    Latency(Options),
    /// Memory for each entry, at rest and under writes
    Memory(Options),
    /// Keys of Zipfian popularity
    Zipf(Options),
    /// How costs grow with 1 to 1,000 registered threads and 1,000 to 10M entries
    Scaling(Options),
    /// The directory cache and all of the above, in about ten minutes
    All(Options),
    /// Try to break each flavour and structure on this machine, by rcutorture's method
    Torture(torture::Options),
    /// Show a run saved with --json, without measuring again
    Report(Report),
    /// One round that needs a process to itself
    #[command(hide = true)]
    Round(Order),
}

#[derive(Debug, Args)]
pub(crate) struct Options {
    /// The directory whose names are used as keys [default: /usr, or else the current one]
    #[arg(long)]
    dir: Option<PathBuf>,
    /// A smoke test: small maps and one very short round
    #[arg(long, conflicts_with = "full")]
    quick: bool,
    /// The papers' own durations, and longer rounds elsewhere; `all` then takes hours
    #[arg(long)]
    full: bool,
    /// Measure only the rows whose id contains TEXT; may be repeated
    #[arg(long, value_name = "TEXT")]
    pub(crate) only: Vec<String>,
    /// Enter only the contenders whose name contains TEXT; may be repeated
    #[arg(long, value_name = "TEXT")]
    pub(crate) contender: Vec<String>,
    /// List the rows' ids instead of measuring
    #[arg(long, conflicts_with_all = ["json", "html"])]
    pub(crate) list: bool,
    /// Thread counts to sweep; rows that sweep nothing use the largest
    #[arg(long, value_name = "N,N,...", value_delimiter = ',', value_parser = threads)]
    threads: Vec<usize>,
    /// Rounds for each contender
    #[arg(long, value_name = "N", value_parser = |text: &str| number(text, 1..=1000))]
    rounds: Option<usize>,
    /// The length of a round in milliseconds
    #[arg(long, value_name = "MS", value_parser = |text: &str| number(text, 1..=600_000))]
    round_ms: Option<usize>,
    /// Shrink any larger map to N entries [default: 10M, or what fits in memory]
    #[arg(long, value_name = "N", value_parser = entries)]
    max_entries: Option<usize>,
    /// Save the results as JSON; without FILE, print that instead of the tables
    #[arg(long, value_name = "FILE", num_args = 0..=1, default_missing_value = "-")]
    pub(crate) json: Option<PathBuf>,
    /// Save a self-contained report with plots
    #[arg(long, value_name = "FILE")]
    pub(crate) html: Option<PathBuf>,
}

#[derive(Debug, Args)]
pub(crate) struct Report {
    /// The saved run. Several of the same rows are shown as one, with the spread between them
    #[arg(required = true)]
    pub(crate) json: Vec<PathBuf>,
    /// Save a self-contained report with plots
    #[arg(long, value_name = "FILE")]
    pub(crate) html: Option<PathBuf>,
    /// Save SVG plots and Markdown fragments in DIR, for a page beside DIR to include
    #[arg(long, value_name = "DIR")]
    pub(crate) markdown: Option<PathBuf>,
}

impl Options {
    pub(crate) fn settings(&self) -> Result<Settings> {
        let (mode, usual_max) = match (self.quick, self.full) {
            (true, _) => (Mode::Quick, QUICK_MAX_ENTRIES),
            (_, true) => (Mode::Full, DEFAULT_MAX_ENTRIES),
            _ => (Mode::Normal, DEFAULT_MAX_ENTRIES),
        };
        let addressable = isize::MAX as u64;
        let memory = os::memory_bytes().map_or(addressable, |bytes| bytes.min(addressable));
        let fitting = (memory / BYTES_AN_ENTRY) as usize;
        let max_entries = self.max_entries.unwrap_or(usual_max.min(fitting));
        check!(
            max_entries <= fitting,
            "--max-entries {max_entries} is too many: this machine has memory for {}",
            count(fitting)
        );
        let mut threads = self.threads.clone();
        threads.sort_unstable();
        threads.dedup();
        Ok(Settings {
            mode,
            rounds: self.rounds,
            round_length: self.round_ms.map(|ms| Duration::from_millis(ms as u64)),
            threads,
            max_entries,
            dir: self.dir.clone(),
        })
    }
}
