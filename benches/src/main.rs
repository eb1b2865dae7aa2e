//! `rp-bench`: the directory cache, the papers' experiments and the comparison with peers.
//!
//! `experiments` says what is measured and `harness` how. `maps`, `sections` and `liburcu` put
//! ours and the peers behind common interfaces. `results` is what comes out, and `output` shows it.
//! `torture` measures nothing: it tries to break the runtime and the structures.

mod cli;
mod commands;
mod experiments;
mod harness;
mod liburcu;
mod maps;
mod output;
mod results;
mod sections;
mod torture;

use std::process::ExitCode;

use clap::Parser;

use crate::cli::{Cli, Command};
use crate::commands::measure;
use crate::experiments::{
    bustle, che, click, directory_cache, howard, ma, peers, profiles, scaling, triplett,
};

/// Errors are only ever shown, so they need no type of their own.
type Result<T> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

fn main() -> ExitCode {
    match run(Cli::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("rp-bench: {}", output::printable(&error.to_string()));
            ExitCode::FAILURE
        }
    }
}

fn run(cli: Cli) -> Result<()> {
    let Some(command) = cli.command else {
        return measure(&[directory_cache::EXPERIMENT], &cli.options);
    };
    match command {
        Command::Peers(options) => measure(&[peers::EXPERIMENT], &options),
        Command::Bustle(options) => measure(&[bustle::EXPERIMENT], &options),
        Command::Triplett(options) => measure(&[triplett::EXPERIMENT], &options),
        Command::Howard(options) => measure(&[howard::EXPERIMENT], &options),
        Command::Ma(options) => measure(&[ma::EXPERIMENT], &options),
        Command::Che(options) => measure(&[che::EXPERIMENT], &options),
        Command::Click(options) => measure(&[click::EXPERIMENT], &options),
        Command::Latency(options) => measure(&[profiles::LATENCY], &options),
        Command::Memory(options) => measure(&[profiles::MEMORY], &options),
        Command::Zipf(options) => measure(&[profiles::ZIPF], &options),
        Command::Scaling(options) => measure(&[scaling::EXPERIMENT], &options),
        Command::All(options) => measure(experiments::ALL, &options),
        Command::Torture(options) => torture::run(&options),
        Command::Report(report) => commands::report(&report),
        Command::Round(order) => output::print(&serde_json::to_string(&order.run()?)?),
    }
}
