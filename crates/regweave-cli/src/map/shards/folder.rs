//! The folder in which the shards of a study meet.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail, ensure};
use regweave_slurm::Shard;

use super::file::{Found, Header, ShardFile, Writer};
use super::fingerprint::Fingerprint;
use super::flags::StudyFlags;
use crate::map::division::Stage;
use crate::messages::tell;

/// The most missing shards that a message names.
const MOST_NAMED: usize = 20;

pub struct ShardFolder {
    path: PathBuf,
    fingerprint: Fingerprint,
}

impl ShardFolder {
    /// The folder under `out`, for the study that the flags describe.
    pub fn new(out: &Path, flags: &StudyFlags<'_>) -> Result<Self> {
        Ok(Self {
            path: out.join("shards"),
            fingerprint: Fingerprint::new(flags)?,
        })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn path_of(&self, stage: Stage, shard: Shard) -> PathBuf {
        let Shard { number, count } = shard;
        self.path.join(format!("{stage}-{number}-of-{count}.bin"))
    }

    pub fn writer(&self, stage: Stage, shard: Shard) -> Writer {
        Writer {
            path: self.path_of(stage, shard),
            header: Header {
                task: task_flags(stage, shard),
                fingerprint: self.fingerprint.clone(),
            },
        }
    }

    /// Whether a shard need not be run. A damaged one must be, and one of another study is an error.
    pub fn is_finished(&self, stage: Stage, shard: Shard) -> Result<bool> {
        let found = self.find(stage, shard)?;
        if matches!(found, Found::Damaged) {
            let path = self.path_of(stage, shard);
            let text = format!(
                "{} is damaged or cut short, and is made again",
                path.display()
            );
            tell("note", &text);
        }
        Ok(matches!(found, Found::Intact(_)))
    }

    /// The files of all `count` shards of a stage, in order.
    pub fn collect(&self, stage: Stage, count: usize) -> Result<Vec<ShardFile>> {
        let mut files = Vec::new();
        let mut missing = Vec::new();
        for shard in Shard::all(count) {
            match self.find(stage, shard)? {
                Found::Intact(file) => files.push(file),
                Found::Nothing if missing.len() > MOST_NAMED => break,
                Found::Nothing => missing.push(shard),
                Found::Damaged | Found::OtherFormat => bail!(
                    "{}: is damaged or cut short; run {} again",
                    self.path_of(stage, shard).display(),
                    task_flags(stage, shard)
                ),
            }
        }

        ensure!(missing.is_empty(), self.describe_missing(stage, &missing));
        Ok(files)
    }

    /// What is there for a shard, unless it belongs to another study, shard or version.
    fn find(&self, stage: Stage, shard: Shard) -> Result<Found> {
        let path = self.path_of(stage, shard);
        let found = ShardFile::find(&path)?;
        let changes = match &found {
            Found::Nothing | Found::Damaged => Vec::new(),
            Found::OtherFormat => vec!["its format is that of another version of regweave".into()],
            Found::Intact(file) => {
                let header = file.header()?;
                ensure!(
                    header.task == task_flags(stage, shard),
                    "{}: holds the result of {}, so it was renamed; delete it, and run {}",
                    path.display(),
                    header.task,
                    task_flags(stage, shard)
                );
                self.fingerprint.changes_since(&header.fingerprint)
            }
        };

        ensure!(
            changes.is_empty(),
            "{}: belongs to another mapping: {}. Give the same inputs and flags as then, or start afresh by deleting {} \
             or with another --out",
            path.display(),
            changes.join("; "),
            self.path.display()
        );
        Ok(found)
    }

    /// The message for at least one `missing` shard.
    fn describe_missing(&self, stage: Stage, missing: &[Shard]) -> String {
        let first = missing[0];
        let mut text = format!(
            "{}: is missing, so shard {first} of stage {stage} has not finished",
            self.path_of(stage, first).display()
        );

        let others: Vec<String> = missing[1..].iter().map(Shard::to_string).collect();
        if !others.is_empty() {
            text += &format!(", nor {}", others.join(", "));
        }
        if missing.len() > MOST_NAMED {
            text += " and perhaps more";
        }
        text += &format!("; run {}, or give --slurm again", task_flags(stage, first));

        let counts = self.counts_present();
        if let Some(other) = counts.first().filter(|_| !counts.contains(&first.count)) {
            text += &format!(
                ". The files there are of {other} shards, and every stage needs the same number"
            );
        }
        text
    }

    /// The numbers of shards that the names of the files show.
    fn counts_present(&self) -> BTreeSet<usize> {
        let entries = fs::read_dir(&self.path).into_iter().flatten().flatten();
        entries
            .filter_map(|entry| {
                let name = entry.file_name().into_string().ok()?;
                let (_, count) = name.strip_suffix(".bin")?.rsplit_once("-of-")?;
                count.parse().ok()
            })
            .collect()
    }
}

fn task_flags(stage: Stage, shard: Shard) -> String {
    format!("--stage {stage} --shard {shard}")
}
