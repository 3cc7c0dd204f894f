//! The `regweave` command. It is a library only so that the Python package can provide it too.

mod describe;
mod facts;
mod findings;
mod fit;
mod input;
mod interrupt;
mod job;
mod map;
mod messages;
mod predict;
mod report;
mod settings;
mod simulate;
mod summary;
mod training;
mod words;

use std::ffi::OsString;
use std::io::ErrorKind;

use clap::{CommandFactory, FromArgMatches, Parser};

const EXAMPLES: &str = "Examples:
  regweave simulate --out demo
  regweave fit --x demo/x.csv --y demo/y.csv --out demo/fit
  regweave predict --model demo/fit --x demo/x-test.csv --y demo/y-test.csv > predictions.csv
  regweave simulate --study --out study
  regweave map --x study/genotypes.bed --y study/traits.csv --covariates study/covariates.csv --out study/map";

/// Sparse multivariate regression with a sparse residual network
#[derive(Parser)]
#[command(name = "regweave", version, after_help = EXAMPLES, max_term_width = 110)]
enum Command {
    /// Estimate coefficients and a network from two tables, tuning whatever is not given
    Fit(Box<fit::Arguments>),
    /// Predict the responses of new rows, as CSV on standard output
    Predict(Box<predict::Arguments>),
    /// Scan the genome for the loci of many traits, in a mixed model
    Map(Box<map::Arguments>),
    /// Write a simulated problem or study, and its truth
    Simulate(simulate::Arguments),
}

/// Runs a command line, whose first word is the program, and returns its exit code. It takes over the process:
/// it starts rayon's global pool, handles signals, and exits at once after a usage message.
#[doc(hidden)]
pub fn run(words: impl IntoIterator<Item = OsString>) -> u8 {
    run_through(None, words)
}

/// [`run`], in a process that may be an interpreter. The `launcher` is then the words that start the command
/// anew, as jobs on a cluster must.
#[doc(hidden)]
pub fn run_through(
    launcher: Option<Vec<OsString>>,
    words: impl IntoIterator<Item = OsString>,
) -> u8 {
    let matches = Command::command().get_matches_from(words);
    let command = Command::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    let flags = matches.subcommand().map_or(&matches, |(_, flags)| flags);

    let outcome = match command {
        Command::Fit(arguments) => fit::run(&arguments),
        Command::Predict(arguments) => predict::run(&arguments),
        Command::Map(arguments) => map::run(&arguments, flags, launcher),
        Command::Simulate(arguments) => simulate::run(&arguments),
    };

    match outcome {
        Ok(()) => 0,
        // The reader of a pipe has seen enough.
        Err(error) if is_broken_pipe(&error) => 0,
        Err(error) => {
            messages::tell("error", &format!("{error:#}"));
            1
        }
    }
}

fn is_broken_pipe(error: &anyhow::Error) -> bool {
    let cause = error.downcast_ref::<std::io::Error>();
    cause.is_some_and(|cause| cause.kind() == ErrorKind::BrokenPipe)
}
