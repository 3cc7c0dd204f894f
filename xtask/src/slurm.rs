//! `cargo xtask run --slurm`: a job array of shards, and a merge that waits for it.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use regweave_slurm::{Flags, Job, Submission, TASK, quoted};

use crate::workspace::{Folders, Machine, Selection};

/// Submits the jobs of `config`, which is one of the selection's configs and has cells of `threads` threads.
pub fn submit(
    slurm: &Flags,
    config: &Path,
    threads: usize,
    selection: &Selection,
    machine: &Machine,
    folders: &Folders,
) -> Result<()> {
    let name = config.file_stem().unwrap_or_default().to_string_lossy();
    let submission = Submission::new(slurm, &name, &folders.cache().join("slurm"))?;
    let program = quoted(copy_program(submission.folder())?)?;
    let shared = shared_words(config, submission.folder(), selection, folders)?;

    let count = slurm.shard_count();
    let data_dir = quoted(&machine.data_dir)?;
    let array = submission.submit(&Job {
        name: "shard",
        command: format!("{program} run --shard {TASK}/{count} --data-dir {data_dir} {shared}"),
        tasks: &Vec::from_iter(1..=count),
        cores: machine.jobs.map_or(1, usize::from).max(threads),
        after: None,
    })?;

    let merge = Job {
        name: "merge",
        command: format!("{program} merge --shards {count} {shared}"),
        tasks: &[],
        cores: 1,
        after: Some(&array),
    };
    let merge = submission.submit(&merge).with_context(|| {
        format!(
            "the array {array} was submitted, but its merge was not; once it ends, run sh {}",
            submission.script(merge.name).display()
        )
    })?;

    println!(
        "{name}: submitted array {array} and merge {merge}; logs in {}",
        submission.folder().display()
    );
    Ok(())
}

/// The jobs run a copy of this program, so that rebuilding while they wait changes nothing.
fn copy_program(folder: &Path) -> Result<PathBuf> {
    let program = folder.join("xtask");
    fs::copy(std::env::current_exe()?, &program).with_context(|| program.display().to_string())?;
    Ok(program)
}

/// How the command of every job ends. The shards go into the submission's own `folder`, so that it can neither
/// replace nor use those of another.
fn shared_words(
    config: &Path,
    folder: &Path,
    selection: &Selection,
    folders: &Folders,
) -> Result<String> {
    let mut words = format!(
        "--results {} --cache {} --shard-dir {}",
        quoted(folders.results(selection))?,
        quoted(folders.cache())?,
        quoted(folder)?
    );
    for assignment in &selection.overrides {
        words += &format!(" --set={}", quoted(assignment)?);
    }
    Ok(format!("{words} -- {}", quoted(config)?))
}
