//! Writing the scripts of jobs, and handing them to sbatch.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{fmt, fs};

use anyhow::{Context, Result, ensure};

use crate::flags::Flags;

/// The word of a job's command that the shell replaces by the number of its task in the array.
pub const TASK: &str = "\"$SLURM_ARRAY_TASK_ID\"";

/// A job, or an array of them.
pub struct Job<'a> {
    /// It names the script and the logs.
    pub name: &'a str,
    /// A line of shell, which runs in the present working directory.
    pub command: String,
    /// The numbers of the array's tasks, in increasing order. A single job has none.
    pub tasks: &'a [usize],
    /// The cores of each task.
    pub cores: usize,
    /// The job that must end first. This one starts however that ends, and so can say what is missing.
    pub after: Option<&'a JobId>,
}

/// A job as sbatch names it: `id`, or `id;cluster`.
pub struct JobId(String);

impl JobId {
    /// The options that make another job wait for this one.
    fn awaited(&self) -> Vec<String> {
        match self.0.split_once(';') {
            Some((id, cluster)) => vec![
                format!("--clusters={cluster}"),
                format!("--dependency=afterany:{id}"),
            ],
            None => vec![format!("--dependency=afterany:{}", self.0)],
        }
    }
}

impl fmt::Display for JobId {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.0)
    }
}

/// Jobs that belong together, with a folder of their own for their scripts and logs.
pub struct Submission<'a> {
    flags: &'a Flags,
    name: String,
    folder: PathBuf,
}

impl<'a> Submission<'a> {
    /// Makes a new folder in `parent`. The `name` starts that of the folder and of every job.
    ///
    /// # Errors
    /// If the folder cannot be made.
    pub fn new(flags: &'a Flags, name: &str, parent: &Path) -> Result<Self> {
        let stamp = std::time::UNIX_EPOCH.elapsed()?.as_millis();
        let unique_name = format!("{name}-{stamp}-{}", std::process::id());
        let folder = std::path::absolute(parent.join(unique_name))?;
        fs::create_dir_all(&folder).with_context(|| folder.display().to_string())?;

        Ok(Self {
            flags,
            name: name.into(),
            folder,
        })
    }

    /// The folder of the scripts and logs.
    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// The script of the job with this name.
    pub fn script(&self, job: &str) -> PathBuf {
        self.folder.join(format!("{job}.sh"))
    }

    /// Writes a job's script, and submits it.
    ///
    /// # Errors
    /// If the script cannot be written, or sbatch is absent or refuses the job.
    pub fn submit(&self, job: &Job<'_>) -> Result<JobId> {
        let here = quoted(std::env::current_dir()?)?;
        let script = self.script(job.name);
        let text = format!("#!/bin/sh\ncd {here} && exec {}\n", job.command);
        fs::write(&script, text).with_context(|| script.display().to_string())?;

        let output = Command::new("sbatch")
            .arg("--parsable")
            .arg(format!("--job-name={}-{}", self.name, job.name))
            .arg(format!("--output={}-%j.log", job.name))
            .arg(format!("--cpus-per-task={}", job.cores))
            .args(self.flags.passed_on())
            .args(array_option(job.tasks))
            .args(job.after.map(JobId::awaited).unwrap_or_default())
            .arg(&script)
            .current_dir(&self.folder)
            .output()
            .context("cannot run sbatch; is Slurm installed?")?;
        ensure!(
            output.status.success(),
            "sbatch failed: {}",
            String::from_utf8_lossy(&output.stderr).trim()
        );
        Ok(JobId(String::from_utf8_lossy(&output.stdout).trim().into()))
    }
}

fn array_option(tasks: &[usize]) -> Option<String> {
    let ranges: Vec<String> = tasks
        .chunk_by(|task, next| task + 1 == *next)
        .map(|run| format!("{}-{}", run[0], run[run.len() - 1]))
        .collect();
    (!ranges.is_empty()).then(|| format!("--array={}", ranges.join(",")))
}

/// One word of a shell script, whatever it holds.
///
/// # Errors
/// If it is not UTF-8.
pub fn quoted(text: impl AsRef<OsStr>) -> Result<String> {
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
        assert_eq!(JobId("7".into()).awaited(), ["--dependency=afterany:7"]);
        assert_eq!(
            JobId("7;north".into()).awaited(),
            ["--clusters=north", "--dependency=afterany:7"]
        );
    }

    #[test]
    fn an_array_has_only_the_tasks_that_are_asked_for() {
        assert_eq!(array_option(&[]), None);
        assert_eq!(
            array_option(&[1, 2, 3, 5, 8, 9]).unwrap(),
            "--array=1-3,5-5,8-9"
        );
    }

    #[test]
    fn a_quote_stays_inside_its_word() {
        assert_eq!(quoted("it's a b").unwrap(), r"'it'\''s a b'");
    }
}
