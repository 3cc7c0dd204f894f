//! Running GEMMA on one thread.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::Result;
use regweave::faer::ColRef;
use regweave_io::write_file;

use super::output::read_p_values;
use crate::bench::scale::watch;
use crate::bench::{Measurement, peer_command};

/// GEMMA on one set of genotypes. Each step leaves its files in a folder, for the later steps.
pub(super) struct Gemma<'a> {
    bed: &'a Path,
    folder: &'a Path,
    has_chosen_markers: bool,
    /// The time of all the steps so far, and the largest memory of any.
    pub cost: Measurement,
}

/// The form in which a scan gets the kinship.
#[derive(Clone, Copy)]
pub(super) enum Kinship {
    /// As [`Gemma::form_kinship`] left it.
    Matrix,
    /// As [`Gemma::decompose`] left it.
    Decomposed,
}

impl<'a> Gemma<'a> {
    pub fn new(bed: &'a Path, folder: &'a Path) -> Self {
        let cost = Measurement {
            seconds: 0.0,
            error: None,
            memory: 0.0,
        };
        Self {
            bed,
            folder,
            has_chosen_markers: false,
            cost,
        }
    }

    /// Makes the later steps use only these markers.
    pub fn choose_markers(&mut self, names: &[&str]) -> Result<()> {
        self.has_chosen_markers = true;
        Ok(write_file(
            &self.path("markers.txt"),
            names.join("\n") + "\n",
        )?)
    }

    /// Forms the kinship of all the samples from the standardised markers.
    pub fn form_kinship(&mut self, samples: usize) -> Result<()> {
        // GEMMA wants a trait even here, and would filter the markers by the samples at which it is observed.
        let complete = vec![1.0; samples];
        let mut command = self.command(ColRef::from_slice(&complete), "kinship")?;
        self.run(command.args(["-gk", "2"]))
    }

    /// Decomposes the kinship of the samples at which `values` are observed.
    pub fn decompose(&mut self, values: ColRef<'_, f64>) -> Result<()> {
        let mut command = self.command(values, "kinship")?;
        command.arg("-k").arg(self.path("kinship.sXX.txt"));
        self.run(command.arg("-eigen"))
    }

    /// Makes a Wald test of each marker.
    pub fn scan(&mut self, values: ColRef<'_, f64>, kinship: Kinship) -> Result<()> {
        let mut command = self.command(values, "scan")?;
        match kinship {
            Kinship::Matrix => {
                command.arg("-k").arg(self.path("kinship.sXX.txt"));
            }
            Kinship::Decomposed => {
                command.arg("-d").arg(self.path("kinship.eigenD.txt"));
                command.arg("-u").arg(self.path("kinship.eigenU.txt"));
            }
        }
        self.run(command.args(["-lmm", "1"]))
    }

    /// Each marker of the last scan, with its p-value.
    pub fn p_values(&self) -> Result<Vec<(String, f64)>> {
        read_p_values(&self.path("scan.assoc.txt"), "rs", "p_wald")
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.join(name)
    }

    /// A command for a trait, whose `values` are in the order of the `.fam` file. Its files' names start with `prefix`.
    fn command(&self, values: ColRef<'_, f64>, prefix: &str) -> Result<Command> {
        let lines: String = values.iter().copied().map(line_of).collect();
        write_file(&self.path("trait.txt"), lines)?;

        let mut command = peer_command("gemma");
        command.env("OPENBLAS_NUM_THREADS", "1");
        command.env("OMP_NUM_THREADS", "1");
        command.arg("-bfile").arg(self.bed.with_extension(""));
        command.arg("-p").arg(self.path("trait.txt"));
        command.arg("-outdir").arg(self.folder).args(["-o", prefix]);
        if self.has_chosen_markers {
            command.arg("-snps").arg(self.path("markers.txt"));
        }
        Ok(command)
    }

    fn run(&mut self, command: &mut Command) -> Result<()> {
        let step = watch(command)?;
        self.cost.seconds += step.seconds;
        self.cost.memory = self.cost.memory.max(step.memory);
        Ok(())
    }
}

fn line_of(value: f64) -> String {
    if value.is_nan() {
        "NA\n".into()
    } else {
        format!("{value}\n")
    }
}
