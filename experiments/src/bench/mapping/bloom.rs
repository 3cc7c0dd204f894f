//! The yeast cross of Bloom and others, and the time that each program takes to scan all its traits.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use regweave::faer::MatRef;
use regweave_io::{GenotypeFile, ReadOptions, Table, read_table};

use super::gemma::{Gemma, Kinship};
use super::output::map_command;
use crate::bench::scale::watch;
use crate::bench::{Measurement, absent_file};

pub const GENOTYPES: &str = "bloom/bloom.bed";
pub const TRAITS: &str = "bloom/traits.tsv.gz";

/// What is needed to run the cases of `bloom`, if it is not in `data_dir`.
pub fn missing_data(data_dir: &Path) -> Option<String> {
    absent_file(data_dir, &[GENOTYPES, TRAITS])
}

pub(super) struct Bloom {
    pub bed: PathBuf,
    /// Its rows are in the order of the genotypes' samples.
    pub traits: Table,
}

impl Bloom {
    pub fn read(data_dir: &Path) -> Result<Self> {
        let mut options = ReadOptions::default();
        options.allow_missing = true;
        let traits = read_table(&data_dir.join(TRAITS), &options)?;

        let bed = data_dir.join(GENOTYPES);
        let genotypes = GenotypeFile::open(&bed)?.context("the genotypes are not PLINK files")?;
        ensure!(
            traits.frame().ids() == Some(genotypes.sample_ids()),
            "GEMMA needs {TRAITS} to list the samples in the order of {GENOTYPES}"
        );
        Ok(Self { bed, traits })
    }

    pub fn time_ours(&self, program: &Path, folder: &Path) -> Result<Measurement> {
        let mut command = map_command(program, &self.bed, self.traits.path(), &folder.join("map"));
        watch(command.args(["--threads", "1"]))
    }

    /// GEMMA forms its kinship once, and decomposes it once for all the traits that have the same gaps.
    pub fn time_gemma(&self, folder: &Path) -> Result<Measurement> {
        let traits = self.traits.matrix();
        let mut gemma = Gemma::new(&self.bed, folder);
        gemma.form_kinship(traits.nrows())?;

        for group in grouped_by_gaps(traits) {
            let kinship = if group.len() > 1 {
                gemma.decompose(traits.col(group[0]))?;
                Kinship::Decomposed
            } else {
                Kinship::Matrix
            };
            for column in group {
                gemma.scan(traits.col(column), kinship)?;
            }
        }
        Ok(gemma.cost)
    }
}

/// The columns, in groups that are missing in the same rows.
fn grouped_by_gaps(traits: MatRef<'_, f64>) -> Vec<Vec<usize>> {
    let mut groups: BTreeMap<Vec<bool>, Vec<usize>> = BTreeMap::new();
    for (column, values) in traits.col_iter().enumerate() {
        let gaps = values.iter().map(|value| value.is_nan()).collect();
        groups.entry(gaps).or_default().push(column);
    }
    groups.into_values().collect()
}
