//! What a data set needs before it can be built: its files, and memory.

use std::path::{Path, PathBuf};

use crate::cell::Cell;
use crate::config::{Config, DataEntry, Files, Source};

/// A cell that reads files is taken to need this many times their size.
const MEMORY_PER_FILE_BYTE: u64 = 100;
/// Files count towards that estimate only up to this size, 4 MiB.
const MAX_COUNTED_FILE_BYTES: u64 = 1 << 22;

/// The files that an entry reads. Absent genotypes are left out, because simulated ones stand in for them.
pub(crate) fn inputs(config: &Config, entry: &DataEntry, data_dir: &Path) -> Vec<PathBuf> {
    match entry.source() {
        Source::Simulated(_) => Vec::new(),
        Source::Planted(planted) => planted
            .genotypes
            .iter()
            .map(|file| data_dir.join(file))
            .filter(|path| path.exists())
            .collect(),
        Source::Files(files) => vec![data_dir.join(&files.x), data_dir.join(&files.y)],
        Source::Series(series) => vec![config.path.with_file_name(&series.prices)],
        Source::Study(study) => study
            .files()
            .into_iter()
            .map(|file| data_dir.join(file))
            .collect(),
    }
}

/// Whether every file that an entry names is there, so that nothing has to stand in for one.
pub(crate) fn has_files(config: &Config, entry: &DataEntry, data_dir: &Path) -> bool {
    let has_inputs = inputs(config, entry, data_dir)
        .iter()
        .all(|path| path.exists());
    has_inputs && absent_genotypes(entry, data_dir).is_none()
}

/// If the config needs files that are not there: which, in what layout, and from where.
pub fn missing_files(config: &Config, data_dir: &Path) -> Option<String> {
    for entry in &config.data {
        let absent: Vec<String> = inputs(config, entry, data_dir)
            .iter()
            .filter(|path| !path.exists())
            .map(|path| path.display().to_string())
            .collect();

        if !absent.is_empty() {
            let advice = match entry.source() {
                Source::Files(files) => how_to_supply(files),
                Source::Study(_) => {
                    " (set the folder with --data-dir, or run cargo xtask data)".into()
                }
                _ => String::new(),
            };
            return Some(format!("needs {}{advice}", absent.join(" and ")));
        }
    }
    None
}

fn how_to_supply(files: &Files) -> String {
    let layout = if files.transpose {
        "features in rows and samples in columns"
    } else {
        "samples in rows"
    };
    let source = files.source.trim();
    format!(" (set the folder with --data-dir), with {layout}. {source}")
}

/// A file of genotypes that the config names and that is absent, so that simulated ones stand in for it.
pub fn stand_ins(config: &Config, data_dir: &Path) -> Option<PathBuf> {
    config
        .data
        .iter()
        .find_map(|entry| absent_genotypes(entry, data_dir))
}

fn absent_genotypes(entry: &DataEntry, data_dir: &Path) -> Option<PathBuf> {
    let path = data_dir.join(entry.planted.as_ref()?.genotypes.as_ref()?);
    (!path.exists()).then_some(path)
}

/// About the most memory that a cell takes, in bytes.
pub(crate) fn memory(config: &Config, cell: &Cell, data_dir: &Path) -> u64 {
    let entry = &cell.data.entry;
    let Source::Simulated(recipe) = entry.source() else {
        let file_bytes: u64 = inputs(config, entry, data_dir)
            .iter()
            .map(|path| path.metadata().map_or(0, |metadata| metadata.len()))
            .sum();
        return MEMORY_PER_FILE_BYTE * file_bytes.min(MAX_COUNTED_FILE_BYTES);
    };

    let options = &cell.method.entry.options;
    let for_fit =
        regweave::memory_needed(recipe.rows, recipe.predictors, recipe.responses, options)
            .unwrap_or(0);

    let rows = recipe.rows + entry.test_rows.unwrap_or(recipe.rows);
    let columns = recipe.predictors + recipe.responses;
    let for_data = size_of::<f64>() as u64 * rows as u64 * columns as u64;

    for_fit + for_data
}
