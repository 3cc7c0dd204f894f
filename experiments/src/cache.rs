//! A cache of finished cells. An entry's key is a hash of the cell's settings, its input files and the
//! program that ran it, so a change to any of them recomputes the cell.

use std::collections::HashMap;
use std::fs::File;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use serde_json::json;

use crate::cell::{Cell, Plan, hash};
use crate::dataset::inputs;
use crate::record::{Record, State};

/// The hexadecimal digits of a key that name its file.
const KEY_DIGITS: usize = 32;

fn digest(path: &Path) -> std::io::Result<String> {
    let mut hasher = blake3::Hasher::new();
    hasher.update_reader(File::open(path)?)?;
    Ok(hasher.finalize().to_string())
}

pub(crate) struct Cache {
    folder: PathBuf,
    /// For each data label, what goes into the key besides the cell itself: the hashes of the input files and
    /// of the program, and the number of threads.
    sources: HashMap<String, Vec<String>>,
}

impl Cache {
    pub fn open(folder: &Path, plan: &Plan, data_dir: &Path) -> Result<Self> {
        let program = std::env::current_exe()?;
        let build = digest(&program).with_context(|| program.display().to_string())?;

        let mut sources = HashMap::new();
        for cells in plan.cells.chunk_by(|a, b| a.data.label == b.data.label) {
            let data = &cells[0].data;

            // A cell whose file is unreadable fails, and so never enters the cache.
            let mut parts: Vec<String> = inputs(&plan.config, &data.entry, data_dir)
                .iter()
                .map(|path| digest(path).unwrap_or_default())
                .collect();
            parts.push(build.clone());
            parts.push(plan.config.threads.to_string());
            sources.insert(data.label.clone(), parts);
        }

        Ok(Self {
            folder: folder.join("cells"),
            sources,
        })
    }

    fn path(&self, cell: &Cell) -> PathBuf {
        let key = hash(&json!([
            cell.id(),
            cell.settings,
            self.sources[&cell.data.label]
        ]));
        self.folder
            .join(format!("{}.json", &key.to_hex()[..KEY_DIGITS]))
    }

    /// The cached record of `cell`, if there is one. A damaged entry counts as missing.
    pub fn get(&self, cell: &Cell) -> Option<Record> {
        let bytes = std::fs::read(self.path(cell)).ok()?;
        let record: Record = serde_json::from_slice(&bytes).ok()?;
        record.is_of(cell).then_some(record)
    }

    pub fn put(&self, cell: &Cell, record: &Record) -> Result<()> {
        if record.state == State::Done {
            regweave_io::write_file(&self.path(cell), json!(record).to_string())?;
        }
        Ok(())
    }
}
