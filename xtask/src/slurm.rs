//! `cargo xtask run --slurm`: a job array of shards, and a merge that waits for it.

use std::ffi::OsStr;
use std::fs;
use std::path::Path;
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

/// One word of a shell script, whatever it holds.
fn word(text: impl AsRef<OsStr>) -> Result<String> {
    let text = text
        .as_ref()
        .to_str()
        .with_context(|| format!("{:?} is not UTF-8", text.as_ref()))?;
    Ok(format!("'{}'", text.replace('\'', r"'\''")))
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
    let name = config.file_stem().unwrap_or_default().to_string_lossy();
    let stamp = std::time::UNIX_EPOCH.elapsed()?.as_millis();
    let folder = std::path::absolute(
        folders
            .cache()
            .join("slurm")
            .join(format!("{name}-{stamp}-{}", std::process::id())),
    )?;
    fs::create_dir_all(&folder).with_context(|| folder.display().to_string())?;
    // Jobs run a copy, so that rebuilding while they wait changes nothing.
    let program = folder.join("xtask");
    fs::copy(std::env::current_exe()?, &program).with_context(|| program.display().to_string())?;

    let mut shared = format!(
        "--results {} --cache {}",
        word(folders.results(selection))?,
        word(folders.cache())?
    );
    // Each submission has shards of its own, so that it can neither replace nor use those of another.
    shared += &format!(" --shard-dir {}", word(&folder)?);
    for assignment in &selection.overrides {
        shared += &format!(" --set={}", word(assignment)?);
    }
    let sbatch = |job: &str, command: String, options: &[String]| -> Result<String> {
        let script = folder.join(format!("{job}.sh"));
        let (here, program, config) = (
            word(std::env::current_dir()?)?,
            word(&program)?,
            word(config)?,
        );
        fs::write(
            &script,
            format!("#!/bin/sh\ncd {here} && exec {program} {command} {shared} -- {config}\n"),
        )?;
        let passed = [
            ("partition", &slurm.partition),
            ("account", &slurm.account),
            ("time", &slurm.time),
            ("mem", &slurm.mem),
        ];
        let output = Command::new("sbatch")
            .args([
                "--parsable",
                &format!("--job-name={name}-{job}"),
                &format!("--output={job}-%j.log"),
            ])
            .args(
                passed
                    .iter()
                    .filter_map(|(flag, value)| Some(format!("--{flag}={}", value.as_ref()?))),
            )
            .args(options)
            .arg(&script)
            .current_dir(&folder)
            .output()
            .context("cannot run sbatch; is Slurm installed?")?;
        ensure!(
            output.status.success(),
            "sbatch failed: {}",
            String::from_utf8_lossy(&output.stderr).trim()
        );
        Ok(String::from_utf8_lossy(&output.stdout).trim().into())
    };
    let (count, cores) = (
        slurm.shards,
        machine.jobs.map_or(1, usize::from).max(threads),
    );
    let compute = format!(
        "run --shard \"$SLURM_ARRAY_TASK_ID/{count}\" --data-dir {}",
        word(&machine.data_dir)?
    );
    let array = sbatch(
        "shard",
        compute,
        &[
            format!("--array=1-{count}"),
            format!("--cpus-per-task={cores}"),
        ],
    )?;
    // After any ending: the merge then says which shard or cell is missing.
    let (id, cluster) = array
        .split_once(';')
        .map_or((&*array, None), |(id, cluster)| {
            (id, Some(format!("--clusters={cluster}")))
        });
    let options: Vec<String> = cluster
        .into_iter()
        .chain([format!("--dependency=afterany:{id}")])
        .collect();
    let by_hand = || {
        format!(
            "the array {array} was submitted, but its merge was not; once it ends, run sh {}",
            folder.join("merge.sh").display()
        )
    };
    let merge =
        sbatch("merge", format!("merge --shards {count}"), &options).with_context(by_hand)?;
    println!(
        "{name}: submitted array {array} and merge {merge}; logs in {}",
        folder.display()
    );
    Ok(())
}
