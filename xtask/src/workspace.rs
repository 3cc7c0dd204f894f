//! The folders and arguments that the commands share.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};
use experiments::{Config, Plan, Record, Runner};

pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .parent()
        .expect("xtask lies in the workspace")
}

/// Runs a program, in the workspace unless it has a folder of its own, and fails if the program does.
pub fn execute(command: &mut Command) -> Result<()> {
    if command.get_current_dir().is_none() {
        command.current_dir(root());
    }
    let status = command
        .status()
        .with_context(|| format!("cannot run {:?}", command.get_program()))?;
    ensure!(status.success(), "{command:?} ended with {status}");
    Ok(())
}

/// Whether a program exists, and ends well with these arguments. Its output is not shown.
pub fn succeeds(line: &[&str]) -> bool {
    let mut command = Command::new(line[0]);
    command
        .args(&line[1..])
        .stdout(Stdio::null())
        .stderr(Stdio::null());
    command.status().is_ok_and(|status| status.success())
}

/// The configs in a folder, by name.
pub fn configs_in(folder: &Path) -> Result<Vec<PathBuf>> {
    let entries = folder
        .read_dir()
        .with_context(|| folder.display().to_string())?;
    let mut paths: Vec<PathBuf> = entries.flatten().map(|entry| entry.path()).collect();
    paths.retain(|path| {
        path.extension()
            .is_some_and(|extension| extension == "toml")
    });
    paths.sort();
    Ok(paths)
}

/// Which experiments.
#[derive(clap::Args)]
pub struct Selection {
    /// Config files
    #[arg(required = true)]
    pub configs: Vec<PathBuf>,
    /// Override a key, such as replications=2 or data.small.simulate.rows=100
    #[arg(long = "set", value_name = "KEY=VALUE")]
    pub overrides: Vec<String>,
}

impl Selection {
    /// All are loaded before any runs, so that a typing error costs no time.
    pub fn plans(&self) -> Result<Vec<Plan>> {
        self.configs
            .iter()
            .map(|path| Plan::new(Config::load(path, &self.overrides)?))
            .collect()
    }
}

/// Where results go.
#[derive(clap::Args)]
pub struct Folders {
    /// The folder of results [default: results, or scratch after --set]
    #[arg(long, value_name = "DIR")]
    results: Option<PathBuf>,
    /// The folder of finished cells and of shards [default: .cache]
    #[arg(long, value_name = "DIR")]
    cache: Option<PathBuf>,
    /// The folder of shards [default: shards in the cache]
    #[arg(long, value_name = "DIR")]
    shard_dir: Option<PathBuf>,
}

impl Folders {
    /// Overridden runs stay out of `results/`, which must match the configs as they stand.
    pub fn results(&self, selection: &Selection) -> PathBuf {
        match &self.results {
            Some(folder) => folder.clone(),
            None if selection.overrides.is_empty() => root().join("results"),
            None => root().join("scratch"),
        }
    }

    pub fn cache(&self) -> PathBuf {
        self.cache.clone().unwrap_or_else(|| root().join(".cache"))
    }

    pub fn shards(&self) -> PathBuf {
        self.shard_dir
            .clone()
            .unwrap_or_else(|| self.cache().join("shards"))
    }

    /// Writes a config's results and the page of all results, and prints its table.
    pub fn publish(
        &self,
        selection: &Selection,
        plan: &Plan,
        path: &Path,
        records: &[Record],
    ) -> Result<()> {
        let results = self.results(selection);
        let table = experiments::write_results(plan, records, &results)?;
        experiments::write_index(&plans_for_index(path, &selection.overrides)?, &results)?;

        // Nobody reading the table is no reason to stop the other configs.
        writeln!(std::io::stdout(), "{table}\n").ok();
        eprintln!("wrote {}", results.join(plan.config.name()).display());
        Ok(())
    }
}

/// The plans of `config`, of the configs beside it and of the workspace's own. Of several with one name the
/// first counts, and those that do not load are left out.
fn plans_for_index(config: &Path, overrides: &[String]) -> Result<Vec<Plan>> {
    let folder = config.parent().filter(|folder| folder.is_dir());

    let mut paths = vec![config.to_path_buf()];
    paths.extend(configs_in(folder.unwrap_or(Path::new(".")))?);
    paths.extend(configs_in(&root().join("configs")).unwrap_or_default());
    paths.sort_by(|a, b| a.file_name().cmp(&b.file_name()));
    paths.dedup_by(|a, b| a.file_name() == b.file_name());

    let configs = paths
        .iter()
        .filter_map(|path| Config::load(path, overrides).ok());
    Ok(configs
        .filter_map(|config| Plan::new(config).ok())
        .collect())
}

/// Lists the cells that did not finish, and counts them.
pub fn report_failures(records: &[Record]) -> usize {
    let mut failures = 0;
    for record in records {
        if let Some(reason) = &record.reason {
            eprintln!("{}: {reason}", record.cell);
            failures += 1;
        }
    }
    failures
}

/// What cells run on.
#[derive(clap::Args)]
pub struct Machine {
    /// What the configs' data files are relative to
    #[arg(long, value_name = "DIR", default_value = "data")]
    pub data_dir: PathBuf,
    /// The cores to use [default: all, or those of the Slurm job]
    #[arg(long, value_name = "N")]
    pub jobs: Option<std::num::NonZeroUsize>,
}

impl Machine {
    pub fn runner(&self, cache: Option<PathBuf>) -> Runner {
        Runner {
            data_dir: self.data_dir.clone(),
            cache,
            jobs: self
                .jobs
                .map(Into::into)
                .or_else(regweave_io::allotted_cores),
        }
    }
}
