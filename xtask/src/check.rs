//! `cargo xtask check`.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use experiments::{Finding, Outcome, Sampling};

use crate::workspace::{Machine, Selection, configs_in, root};

#[derive(clap::Args)]
pub struct Arguments {
    /// Config files [default: all in configs/]
    configs: Vec<PathBuf>,
    /// Recompute every cell, not a sample
    #[arg(long)]
    full: bool,
    /// Draws the sample
    #[arg(long, default_value_t = 0, conflicts_with = "full")]
    seed: u64,
    /// The folder of results [default: results]
    #[arg(long, value_name = "DIR")]
    results: Option<PathBuf>,
    #[command(flatten)]
    machine: Machine,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let configs = if arguments.configs.is_empty() {
        configs_in(&root().join("configs"))?
    } else {
        arguments.configs.clone()
    };
    let results = arguments
        .results
        .clone()
        .unwrap_or_else(|| root().join("results"));
    let sampling = if arguments.full {
        Sampling::Full
    } else {
        Sampling::Seeded(arguments.seed)
    };
    let selection = Selection {
        configs,
        overrides: Vec::new(),
    };
    let runner = arguments.machine.runner(None);

    let mut tally = Tally::default();
    for plan in selection.plans()? {
        tally.report(&experiments::check(&plan, &runner, &results, sampling)?);
    }
    // The docs quote the workspace's own results, from any of its configs.
    if arguments.configs.is_empty() && arguments.results.is_none() {
        tally.report(&crate::figures::check()?);
    }

    let Tally {
        passed,
        failed,
        skipped,
    } = tally;
    println!("{passed} passed, {failed} failed, {skipped} skipped");
    ensure!(failed == 0, "the check failed");
    Ok(())
}

#[derive(Default)]
struct Tally {
    passed: usize,
    failed: usize,
    skipped: usize,
}

impl Tally {
    /// Prints the findings, and counts them.
    fn report(&mut self, findings: &[Finding]) {
        for finding in findings {
            println!("{finding}");
            match finding.outcome {
                Outcome::Passed => self.passed += 1,
                Outcome::Failed => self.failed += 1,
                Outcome::Skipped => self.skipped += 1,
            }
        }
    }
}
