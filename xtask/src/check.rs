//! `cargo xtask check`.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use experiments::{Outcome, Sampling};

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
    let mut outcomes = Vec::new();
    for plan in (Selection {
        configs,
        overrides: Vec::new(),
    })
    .plans()?
    {
        for finding in
            experiments::check(&plan, &arguments.machine.runner(None), &results, sampling)?
        {
            println!("{finding}");
            outcomes.push(finding.outcome);
        }
    }
    if arguments.configs.is_empty() && arguments.results.is_none() {
        outcomes.extend(
            crate::figures::check()?
                .into_iter()
                .inspect(|finding| println!("{finding}"))
                .map(|finding| finding.outcome),
        );
    }
    let [passed, failed, skipped] = [Outcome::Passed, Outcome::Failed, Outcome::Skipped]
        .map(|kind| outcomes.iter().filter(|&&o| o == kind).count());
    println!("{passed} passed, {failed} failed, {skipped} skipped");
    ensure!(failed == 0, "the check failed");
    Ok(())
}
