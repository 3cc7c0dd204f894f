//! `cargo xtask run --slurm`: a job array of shards, and a merge that waits for it.

use std::ffi::OsStr;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};

use crate::workspace::{Folders, Machine, Selection};

#[derive(clap::Args)]
#[group(id = "cluster")]
#[command(next_help_heading = "Slurm")]
pub struct Arguments {
    /// Submit the run to Slurm. The checkout must be on a file system that the nodes share
    #[arg(long)]
    pub slurm: bool,
    /// The size of the job array
    #[arg(long, value_name = "N", default_value_t = 10, requires = "slurm", value_parser = clap::value_parser!(u32).range(1..))]
    shards: u32,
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

impl Arguments {
    /// The flags that go to sbatch as they were given.
    fn passed_on(&self) -> impl Iterator<Item = String> {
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

/// Submits the jobs of `config`, which is one of the selection's configs and has cells of `threads` threads.
pub fn submit(
    slurm: &Arguments,
    config: &Path,
    threads: usize,
    selection: &Selection,
    machine: &Machine,
    folders: &Folders,
) -> Result<()> {
    let submission = Submission::prepare(slurm, config, selection, folders)?;

    let cores = machine.jobs.map_or(1, usize::from).max(threads);
    let array = submission.submit_shards(cores, &machine.data_dir)?;

    let merge = submission.submit_merge(&array).with_context(|| {
        format!(
            "the array {array} was submitted, but its merge was not; once it ends, run sh {}",
            submission.folder.join("merge.sh").display()
        )
    })?;

    println!(
        "{}: submitted array {array} and merge {merge}; logs in {}",
        submission.name,
        submission.folder.display()
    );
    Ok(())
}

/// What the jobs of one config share.
struct Submission<'a> {
    slurm: &'a Arguments,
    config: &'a Path,
    name: String,
    /// Holds the scripts, logs and shards. Each submission has its own, so that it can neither replace nor use
    /// the shards of another.
    folder: PathBuf,
    /// The jobs run a copy of this program, so that rebuilding while they wait changes nothing.
    program: PathBuf,
    /// The flags of every job, quoted for the shell.
    shared_flags: String,
}

impl<'a> Submission<'a> {
    fn prepare(
        slurm: &'a Arguments,
        config: &'a Path,
        selection: &Selection,
        folders: &Folders,
    ) -> Result<Self> {
        let name = config.file_stem().unwrap_or_default().to_string_lossy();
        let stamp = std::time::UNIX_EPOCH.elapsed()?.as_millis();
        let unique_name = format!("{name}-{stamp}-{}", std::process::id());
        let folder = std::path::absolute(folders.cache().join("slurm").join(unique_name))?;
        fs::create_dir_all(&folder).with_context(|| folder.display().to_string())?;

        let program = folder.join("xtask");
        fs::copy(std::env::current_exe()?, &program)
            .with_context(|| program.display().to_string())?;

        let mut shared_flags = format!(
            "--results {} --cache {} --shard-dir {}",
            quoted(folders.results(selection))?,
            quoted(folders.cache())?,
            quoted(&folder)?
        );
        for assignment in &selection.overrides {
            shared_flags += &format!(" --set={}", quoted(assignment)?);
        }

        Ok(Self {
            slurm,
            config,
            name: name.into(),
            folder,
            program,
            shared_flags,
        })
    }

    fn submit_shards(&self, cores: usize, data_dir: &Path) -> Result<String> {
        let shards = self.slurm.shards;
        let data_dir = quoted(data_dir)?;
        let command =
            format!("run --shard \"$SLURM_ARRAY_TASK_ID/{shards}\" --data-dir {data_dir}");
        let options = [
            format!("--array=1-{shards}"),
            format!("--cpus-per-task={cores}"),
        ];
        self.sbatch("shard", &command, &options)
    }

    /// The merge starts however the array ends, and then says which shard or cell is missing.
    fn submit_merge(&self, array: &str) -> Result<String> {
        let command = format!("merge --shards {}", self.slurm.shards);
        self.sbatch("merge", &command, &waiting_for(array))
    }

    /// Submits a job that runs an xtask `command`, and returns sbatch's answer.
    fn sbatch(&self, job: &str, command: &str, options: &[String]) -> Result<String> {
        let script = self.folder.join(format!("{job}.sh"));
        fs::write(&script, self.script(command)?)?;

        let output = Command::new("sbatch")
            .arg("--parsable")
            .arg(format!("--job-name={}-{job}", self.name))
            .arg(format!("--output={job}-%j.log"))
            .args(self.slurm.passed_on())
            .args(options)
            .arg(&script)
            .current_dir(&self.folder)
            .output()
            .context("cannot run sbatch; is Slurm installed?")?;
        ensure!(
            output.status.success(),
            "sbatch failed: {}",
            String::from_utf8_lossy(&output.stderr).trim()
        );
        Ok(String::from_utf8_lossy(&output.stdout).trim().into())
    }

    fn script(&self, command: &str) -> Result<String> {
        let here = quoted(std::env::current_dir()?)?;
        let program = quoted(&self.program)?;
        let config = quoted(self.config)?;
        let flags = &self.shared_flags;
        Ok(format!(
            "#!/bin/sh\ncd {here} && exec {program} {command} {flags} -- {config}\n"
        ))
    }
}

/// The options that make a job wait for another, which sbatch named as `id` or as `id;cluster`.
fn waiting_for(job: &str) -> Vec<String> {
    match job.split_once(';') {
        Some((id, cluster)) => vec![
            format!("--clusters={cluster}"),
            format!("--dependency=afterany:{id}"),
        ],
        None => vec![format!("--dependency=afterany:{job}")],
    }
}

/// One word of a shell script, whatever it holds.
fn quoted(text: impl AsRef<OsStr>) -> Result<String> {
    let text = text.as_ref();
    let text = text
        .to_str()
        .with_context(|| format!("{text:?} is not UTF-8"))?;
    Ok(format!("'{}'", text.replace('\'', r"'\''")))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_job_waits_on_the_cluster_of_the_other() {
        assert_eq!(waiting_for("7"), ["--dependency=afterany:7"]);
        assert_eq!(
            waiting_for("7;north"),
            ["--clusters=north", "--dependency=afterany:7"]
        );
    }

    #[test]
    fn a_quote_stays_inside_its_word() {
        assert_eq!(quoted("it's a b").unwrap(), r"'it'\''s a b'");
    }
}
