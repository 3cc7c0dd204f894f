//! Dividing a config's cells among machines, and merging what they return.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use anyhow::{Context, Result, ensure};

use crate::cell::{Cell, Plan};
use crate::record::Record;

/// One of the N parts into which a run is divided. It is written `I/N`, with I counted from 1.
#[derive(Clone, Copy, Debug)]
pub struct Shard {
    index: usize,
    count: usize,
}

impl FromStr for Shard {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let parsed = text.split_once('/').and_then(|(index, count)| {
            Some(Self {
                index: index.parse().ok()?,
                count: count.parse().ok()?,
            })
        });
        parsed
            .filter(|shard| (1..=shard.count).contains(&shard.index))
            .ok_or("must be I/N, with I from 1 to N".into())
    }
}

impl Shard {
    /// The cells that this shard runs. Cells that use the same data go to the same shard.
    pub fn cells(self, plan: &Plan) -> Vec<Cell> {
        plan.groups()
            .skip(self.index - 1)
            .step_by(self.count)
            .flatten()
            .cloned()
            .collect()
    }

    fn path(self, folder: &Path, plan: &Plan) -> PathBuf {
        folder
            .join(plan.config.name())
            .join(format!("{}-of-{}.jsonl", self.index, self.count))
    }

    /// Writes this shard's records to a file under `folder`, and returns the file's path.
    ///
    /// # Errors
    /// If they cannot be written.
    pub fn write(self, folder: &Path, plan: &Plan, records: &[Record]) -> Result<PathBuf> {
        let path = self.path(folder, plan);
        regweave_io::write_file(&path, Record::to_lines(records))?;
        Ok(path)
    }

    /// The records of all `count` shards, in the plan's order.
    ///
    /// # Errors
    /// If a shard is missing, or was run with other settings or versions.
    pub fn merge(folder: &Path, plan: &Plan, count: usize) -> Result<Vec<Record>> {
        let mut found = HashMap::new();
        for index in 1..=count {
            let records = Record::read_all(&Self { index, count }.path(folder, plan));
            let records =
                records.with_context(|| format!("shard {index}/{count} has not finished"))?;
            found.extend(
                records
                    .into_iter()
                    .map(|record| (record.cell.clone(), record)),
            );
        }
        let take = |cell: &Cell| {
            let record = found.remove(&cell.id()).filter(|record| record.is_of(cell));
            record.with_context(|| {
                format!(
                    "no shard ran {} with the config's present settings",
                    cell.id()
                )
            })
        };
        let records: Vec<Record> = plan.cells.iter().map(take).collect::<Result<_>>()?;
        let agree = |pair: &[Record]| pair[0].provenance.versions == pair[1].provenance.versions;
        ensure!(
            records.windows(2).all(agree),
            "the shards were run with different versions"
        );
        Ok(records)
    }
}
