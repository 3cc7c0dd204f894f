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

fn digest(path: &Path) -> Result<String> {
    let read = || {
        Ok::<_, std::io::Error>(
            blake3::Hasher::new()
                .update_reader(File::open(path)?)?
                .finalize()
                .to_string(),
        )
    };
    read().with_context(|| path.display().to_string())
}

pub(crate) struct Cache {
    folder: PathBuf,
    /// For each data label, what goes into the key besides the cell itself: the hashes of the input files and
    /// of the program, and the number of threads.
    sources: HashMap<String, Vec<String>>,
}

impl Cache {
    pub fn open(folder: &Path, plan: &Plan, data_dir: &Path) -> Result<Self> {
        let build = digest(&std::env::current_exe()?)?;
        let mut sources = HashMap::new();
        for data in plan
            .cells
            .chunk_by(|a, b| a.data.label == b.data.label)
            .map(|cells| &cells[0].data)
        {
            // A cell whose file is unreadable fails, and so never enters the cache.
            let files = inputs(&plan.config, &data.entry, data_dir)
                .into_iter()
                .map(|path| digest(&path).unwrap_or_default());
            sources.insert(
                data.label.clone(),
                files
                    .chain([build.clone(), plan.config.threads.to_string()])
                    .collect(),
            );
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
        self.folder.join(format!("{}.json", &key.to_hex()[..32]))
    }

    /// The cached record of `cell`, if there is one. A damaged entry counts as missing.
    pub fn get(&self, cell: &Cell) -> Option<Record> {
        serde_json::from_slice(&std::fs::read(self.path(cell)).ok()?)
            .ok()
            .filter(|record: &Record| record.is_of(cell))
    }

    pub fn put(&self, cell: &Cell, record: &Record) -> Result<()> {
        if record.state == State::Done {
            regweave_io::write_file(&self.path(cell), json!(record).to_string())?;
        }
        Ok(())
    }
}
