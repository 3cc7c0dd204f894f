//! Chromosome 22 of the Geuvadis study, mapped by each program on one thread.
//!
//! We read the three files as they are. Off the clock, each peer gets the genotypes in its own binary format without
//! the rare markers, and the expression as the normal scores that we take.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};
use regweave_io::{read_text, write_file};
use regweave_map::MapOptions;
use regweave_math::ranks::normal_scores;
use serde::Deserialize;
use serde::de::DeserializeOwned;

use super::{WINDOW, WITHOUT_GAINS, rate};
use crate::bench::mapping::map_command;
use crate::bench::scale::watch;
use crate::bench::{Measurement, absent_file, peer_command};

const GENOTYPES: &str = "geuvadis/genotypes.chr22.vcf.gz";
const GENES: &str = "geuvadis/genes.50percent.chr22.bed.gz";
const COVARIATES: &str = "geuvadis/covariates.txt";

const PERMUTATIONS: &str = "1000";
/// The columns before the samples in each program's phenotype BED. That of `GENES` is QTLtools'.
const QTLTOOLS_COLUMNS: usize = 6;
const TENSORQTL_COLUMNS: usize = 4;

/// What is needed to run the cases of `geuvadis`, if it is not in `data_dir`.
pub fn missing_data(data_dir: &Path) -> Option<String> {
    absent_file(data_dir, &[GENOTYPES, GENES, COVARIATES])
}

/// What `bench/windows.py` says of its permutations.
#[derive(Deserialize)]
struct Permuted {
    /// Without the imports.
    seconds: f64,
    p_values: Vec<f64>,
}

pub(super) struct Geuvadis<'a> {
    data_dir: &'a Path,
    /// For the peers' inputs, and every program's results.
    folder: &'a Path,
}

impl<'a> Geuvadis<'a> {
    pub fn new(data_dir: &'a Path, folder: &'a Path) -> Self {
        Self { data_dir, folder }
    }

    /// The error is the number of genes found, here and for the peers.
    pub fn time_ours(&self, program: &Path, flags: &[&str]) -> Result<Measurement> {
        let mut measurement = watch(self.ours(program).args(flags))?;
        measurement.error = Some(rate::found_by_us(&self.path("map"))? as f64);
        Ok(measurement)
    }

    pub fn time_tensorqtl(&self, python: &Path) -> Result<Measurement> {
        let mut command = self.tensorqtl(python)?;
        let mut measurement = watch(command.args(["--permutations", PERMUTATIONS]))?;

        let Permuted { seconds, p_values } = self.tensorqtl_answer()?;
        measurement.seconds = seconds;
        measurement.error = Some(rate::found_among(p_values) as f64);
        Ok(measurement)
    }

    pub fn time_qtltools(&self) -> Result<Measurement> {
        let out = self.path("qtltools.txt");
        let mut command = self.qtltools()?;
        let mut measurement = watch(command.arg("--out").arg(&out))?;

        // The last column is the p-value from the fitted beta distribution.
        let mut p_values = Vec::new();
        for line in read_text(&out)?.lines() {
            match line.split_whitespace().last() {
                None | Some("NA") => {}
                Some(p) => p_values.push(p.parse().context("QTLtools gave no p-value")?),
            }
        }
        measurement.error = Some(rate::found_among(p_values) as f64);
        Ok(measurement)
    }

    /// The cost of writing all our tests without the two gains, once for each of the
    /// [differences](super::DIFFERENCES) from tensorQTL's, which is its error.
    pub fn compare_nominal(&self, program: &Path, python: &Path) -> Result<[Measurement; 3]> {
        let cost = watch(
            self.ours(program)
                .args(WITHOUT_GAINS)
                .args(["--max-p", "1"]),
        )?;

        let ours = self.path("map/associations.tsv.gz");
        watch(self.tensorqtl(python)?.arg("--compare").arg(ours))?;
        let differences: [f64; 3] = self.tensorqtl_answer()?;
        Ok(differences.map(|difference| Measurement {
            error: Some(difference),
            ..cost
        }))
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.join(name)
    }

    fn ours(&self, program: &Path) -> Command {
        let [x, y, covariates] =
            [GENOTYPES, GENES, COVARIATES].map(|name| self.data_dir.join(name));
        let mut command = map_command(program, &x, &y, &self.path("map"));
        command.arg("--covariates").arg(covariates);
        command.args(["--window", WINDOW, "--threads", "1"]);
        command
    }

    /// Writes tensorQTL's inputs, and returns the command that reads them.
    fn tensorqtl(&self, python: &Path) -> Result<Command> {
        let mut convert = Command::new("plink2");
        convert.arg("--vcf").arg(self.data_dir.join(GENOTYPES));
        convert.args(["--maf", &MapOptions::default().min_maf.to_string()]);
        convert.args(["--output-chr", "chrM", "--make-pgen", "pvar-cols="]);
        watch(convert.arg("--out").arg(self.path("genotypes")))?;
        self.write_scores("genes.bed", TENSORQTL_COLUMNS)?;

        let mut command = on_one_thread(python);
        command.arg(Path::new(env!("CARGO_MANIFEST_DIR")).join("bench/windows.py"));
        command.arg(self.folder).arg(self.data_dir.join(COVARIATES));
        command.args(["--window", WINDOW]);
        Ok(command)
    }

    fn tensorqtl_answer<T: DeserializeOwned>(&self) -> Result<T> {
        let text = read_text(&self.path("answer.json"))?;
        serde_json::from_str(&text).context("tensorQTL's results lack a number")
    }

    /// Writes QTLtools' inputs, and returns the command that reads them.
    fn qtltools(&self) -> Result<Command> {
        let bcf = self.path("genotypes.bcf");
        let least = format!("{}:minor", MapOptions::default().min_maf);
        let mut convert = Command::new("bcftools");
        convert.args(["view", "--min-af", &least, "--output-type", "b", "--output"]);
        watch(convert.arg(&bcf).arg(self.data_dir.join(GENOTYPES)))?;
        watch(Command::new("bcftools").arg("index").arg(&bcf))?;

        let bed = self.path("qtltools.bed.gz");
        self.write_scores("qtltools.bed", QTLTOOLS_COLUMNS)?;
        watch(
            Command::new("bgzip")
                .arg("--force")
                .arg(self.path("qtltools.bed")),
        )?;
        watch(
            Command::new("tabix")
                .args(["--force", "--preset", "bed"])
                .arg(&bed),
        )?;

        let mut command = on_one_thread(Path::new("QTLtools"));
        command.args(["cis", "--window", WINDOW, "--permute", PERMUTATIONS]);
        command.arg("--vcf").arg(bcf).arg("--bed").arg(bed);
        command.arg("--cov").arg(self.data_dir.join(COVARIATES));
        Ok(command)
    }

    /// Writes a phenotype BED of normal scores, with this many columns before the samples.
    fn write_scores(&self, name: &str, columns: usize) -> Result<()> {
        let mut text = String::new();
        for line in read_text(&self.data_dir.join(GENES))?.lines() {
            let cells: Vec<&str> = line.split('\t').collect();
            let (labels, values) = cells
                .split_at_checked(QTLTOOLS_COLUMNS)
                .with_context(|| format!("{GENES} has a short row"))?;
            let values = if line.starts_with('#') {
                values.join("\t")
            } else {
                scores_of(values).context(GENES)?
            };
            text += &format!("{}\t{values}\n", labels[..columns].join("\t"));
        }
        Ok(write_file(&self.path(name), text)?)
    }
}

fn scores_of(cells: &[&str]) -> Result<String> {
    let values: Vec<f64> = cells
        .iter()
        .map(|cell| cell.parse())
        .collect::<Result<_, _>>()?;
    let scores: Vec<String> = normal_scores(&values).iter().map(f64::to_string).collect();
    Ok(scores.join("\t"))
}

fn on_one_thread(program: &Path) -> Command {
    let mut command = peer_command(program);
    for variable in ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"] {
        command.env(variable, "1");
    }
    command
}
