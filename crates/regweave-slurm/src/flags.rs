//! The flags of a command that can run on Slurm.

const DEFAULT_SHARDS: u32 = 10;

// A doc comment here would replace the description of the command that these flags are part of.
#[expect(missing_docs)]
#[derive(clap::Args)]
#[group(id = "cluster")]
#[command(next_help_heading = "Slurm")]
pub struct Flags {
    /// Submit the run to Slurm. The program and its files must be on a file system that the nodes share
    #[arg(long)]
    pub slurm: bool,
    /// The size of the job array [default: 10]
    #[arg(long, value_name = "N", requires = "slurm", value_parser = clap::value_parser!(u32).range(1..))]
    pub shards: Option<u32>,
    /// Passed on to sbatch
    #[arg(long, requires = "slurm")]
    partition: Option<String>,
    /// Passed on to sbatch
    #[arg(long, requires = "slurm")]
    account: Option<String>,
    /// Passed on to sbatch, as the limit of each job
    #[arg(long, requires = "slurm")]
    time: Option<String>,
    /// Passed on to sbatch, as the memory of each job
    #[arg(long, requires = "slurm")]
    mem: Option<String>,
}

impl Flags {
    /// The number of shards of a submission.
    pub fn shard_count(&self) -> usize {
        self.shards.unwrap_or(DEFAULT_SHARDS) as usize
    }

    /// The flags that go to sbatch as they were given.
    pub(crate) fn passed_on(&self) -> impl Iterator<Item = String> {
        let flags = [
            ("partition", &self.partition),
            ("account", &self.account),
            ("time", &self.time),
            ("mem", &self.mem),
        ];
        flags
            .into_iter()
            .filter_map(|(flag, value)| Some(format!("--{flag}={}", value.as_ref()?)))
    }
}
