//! The flags that divide a mapping into stages and shards.

use std::fmt;

use anyhow::{Result, ensure};
use clap::ArgGroup;
use clap::builder::Resettable;
use regweave_slurm::Shard;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Stage {
    Fit,
    Test,
    Merge,
}

impl fmt::Display for Stage {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Self::Fit => "fit",
            Self::Test => "test",
            Self::Merge => "merge",
        })
    }
}

#[derive(clap::Args)]
#[command(
    next_help_heading = "Stages and shards, for a workflow manager",
    group = ArgGroup::new("divided").args(["slurm", "stage"]),
    mut_arg("shards", |flag| flag.requires(Resettable::Reset).requires("divided").help(
        "The size of the job arrays [default: 10], or the N of the shards that --stage merge collects [default: 1]"
    ))
)]
pub struct Division {
    /// Run only this stage. Each needs all the shards of the one before, and finds them under --out
    #[arg(long, conflicts_with_all = ["partition", "account", "time", "mem"])]
    stage: Option<Stage>,
    /// The part of the genome that --stage fit or --stage test works on [default: 1/1]
    #[arg(long, value_name = "I/N", requires = "stage", conflicts_with_all = ["shards", "slurm"])]
    shard: Option<Shard>,
    #[command(flatten)]
    pub slurm: regweave_slurm::Flags,
}

/// What one run of the command is to do.
#[derive(Clone, Copy)]
pub enum Task {
    Whole,
    Fit(Shard),
    Test(Shard),
    /// Merge this many shards.
    Merge(usize),
    Submit,
}

impl Division {
    pub fn task(&self) -> Result<Task> {
        let Some(stage) = self.stage else {
            return Ok(if self.slurm.slurm {
                Task::Submit
            } else {
                Task::Whole
            });
        };

        if stage == Stage::Merge {
            ensure!(
                self.shard.is_none(),
                "--stage merge collects all the shards, so it takes --shards N and not --shard I/N"
            );
        } else {
            ensure!(
                self.slurm.shards.is_none(),
                "--stage {stage} runs one shard, so it takes --shard I/N and not --shards N"
            );
        }

        let shard = self.shard.unwrap_or(Shard::WHOLE);
        Ok(match stage {
            Stage::Fit => Task::Fit(shard),
            Stage::Test => Task::Test(shard),
            Stage::Merge => Task::Merge(self.slurm.shards.map_or(1, |count| count as usize)),
        })
    }
}
