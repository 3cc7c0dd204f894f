//! Dividing a config's cells among machines, and merging what they return.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use anyhow::{Context, Result, bail, ensure};

use crate::cell::{Cell, Plan};
use crate::record::Record;

/// One of the N parts into which a config's cells are divided. It is written `I/N`, with I counted from 1.
#[derive(Clone, Copy, Debug)]
pub struct Shard(regweave_slurm::Shard);

impl FromStr for Shard {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        text.parse().map(Self)
    }
}

impl Shard {
    /// The cells that this shard runs. Cells that use the same data go to the same shard.
    pub fn cells(self, plan: &Plan) -> Vec<Cell> {
        plan.groups()
            .skip(self.0.number - 1)
            .step_by(self.0.count)
            .flatten()
            .cloned()
            .collect()
    }

    fn path(self, folder: &Path, plan: &Plan) -> PathBuf {
        folder
            .join(plan.config.name())
            .join(format!("{}-of-{}.jsonl", self.0.number, self.0.count))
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
        for shard in regweave_slurm::Shard::all(count) {
            let path = Self(shard).path(folder, plan);
            let records = Record::read_all(&path)
                .with_context(|| format!("shard {shard} has not finished"))?;
            for record in records {
                found.insert(record.cell.clone(), record);
            }
        }

        let mut records = Vec::new();
        for cell in &plan.cells {
            let id = cell.id();
            match found.remove(&id) {
                Some(record) if record.is_of(cell) => records.push(record),
                _ => bail!("no shard ran {id} with the config's present settings"),
            }
        }

        let versions_agree = records
            .windows(2)
            .all(|pair| pair[0].provenance.versions == pair[1].provenance.versions);
        ensure!(
            versions_agree,
            "the shards were run with different versions"
        );
        Ok(records)
    }
}
