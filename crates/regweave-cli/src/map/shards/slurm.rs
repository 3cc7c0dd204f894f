//! `regweave map --slurm`: an array for each stage that has shards left to run, and the merge.

use std::ffi::OsString;
use std::io::Write;

use anyhow::{Context, Result};
use regweave_map::{MapOptions, stages};
use regweave_slurm::{Flags, Job, JobId, Shard, Submission, TASK, quoted};

use super::flags::StudyFlags;
use super::folder::ShardFolder;
use crate::map::division::Stage;

/// The `launcher` is the words that start the command, if that is not this program itself.
pub fn submit(
    slurm: &Flags,
    flags: &StudyFlags<'_>,
    options: &MapOptions,
    folder: &ShardFolder,
    launcher: Option<Vec<OsString>>,
) -> Result<()> {
    let count = slurm.shard_count();
    let plan = plan(folder, options, count)?;
    let command = command(launcher, flags)?;
    let submission = Submission::new(slurm, "regweave", &folder.path().join("slurm"))?;

    let mut submitted = Vec::new();
    let mut latest: Option<JobId> = None;
    for (stage, tasks) in plan {
        let share = match stage {
            Stage::Merge => format!("--shards {count}"),
            _ => format!("--shard {TASK}/{count}"),
        };
        let outcome = submission.submit(&Job {
            name: &stage.to_string(),
            command: format!("{command} --stage {stage} {share}"),
            tasks: &tasks,
            cores: options.threads.unwrap_or(1),
            after: latest.as_ref(),
        });
        let id = match &latest {
            None => outcome?,
            Some(earlier) => outcome.with_context(|| {
                format!("job {earlier} was submitted, but stage {stage} was not; once it ends, give --slurm again")
            })?,
        };

        submitted.push(match stage {
            Stage::Merge => format!("Submitted the merge as job {id}."),
            _ => format!(
                "Submitted {} of {count} shards of stage {stage} as job {id}.",
                tasks.len()
            ),
        });
        latest = Some(id);
    }

    let logs = submission.folder().display();
    writeln!(
        std::io::stdout(),
        "{}\nThe logs will be in {logs}",
        submitted.join("\n")
    )?;
    Ok(())
}

/// The stages that are still to run, each with the numbers of its unfinished shards.
fn plan(
    folder: &ShardFolder,
    options: &MapOptions,
    count: usize,
) -> Result<Vec<(Stage, Vec<usize>)>> {
    let tests = unfinished(folder, Stage::Test, count)?;
    let fits = if stages::needs_fit(options) && !tests.is_empty() {
        unfinished(folder, Stage::Fit, count)?
    } else {
        Vec::new()
    };

    let mut plan = vec![(Stage::Fit, fits), (Stage::Test, tests)];
    plan.retain(|(_, tasks)| !tasks.is_empty());
    plan.push((Stage::Merge, Vec::new()));
    Ok(plan)
}

fn unfinished(folder: &ShardFolder, stage: Stage, count: usize) -> Result<Vec<usize>> {
    let mut numbers = Vec::new();
    for shard in Shard::all(count) {
        if !folder.is_finished(stage, shard)? {
            numbers.push(shard.number);
        }
    }
    Ok(numbers)
}

/// The line of shell that maps this study.
fn command(launcher: Option<Vec<OsString>>, flags: &StudyFlags<'_>) -> Result<String> {
    let mut words = match launcher {
        Some(words) => words,
        None => vec![std::env::current_exe()?.into()],
    };
    words.push("map".into());
    words.extend(flags.words());

    let words: Vec<String> = words.iter().map(quoted).collect::<Result<_>>()?;
    Ok(words.join(" "))
}
