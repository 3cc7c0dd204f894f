//! The files of a simulated study.

use std::io::{self, Write};
use std::path::Path;

use anyhow::Result;
use regweave_datagen::Study;
use regweave_io::mapping::stage_plink;
use regweave_io::{CsvWriter, Staging, write_matrix};
use regweave_map::Variant;

use crate::words::numbered;

/// A study with the names of its samples, markers and traits.
pub struct Files<'a> {
    study: &'a Study,
    ids: Vec<String>,
    variants: Vec<Variant>,
    traits: Vec<String>,
}

impl<'a> Files<'a> {
    pub fn new(study: &'a Study) -> Self {
        let names = numbered("m", study.places.len());
        let variants =
            names
                .into_iter()
                .zip(&study.places)
                .map(|(name, (chromosome, position))| {
                    Variant::new(
                        name,
                        chromosome.to_string(),
                        *position,
                        ["A".into(), "G".into()],
                    )
                });
        Self {
            study,
            ids: numbered("s", study.traits.nrows()),
            variants: variants.collect(),
            traits: numbered("trait", study.traits.ncols()),
        }
    }

    pub fn stage(&self, staging: &mut Staging, folder: &Path) -> Result<()> {
        let count = |sample: usize, marker: usize| {
            let count = self.study.genotypes[(sample, marker)];
            (!count.is_nan()).then_some(count as u8)
        };
        stage_plink(
            staging,
            &folder.join("genotypes.bed"),
            &self.ids,
            &self.variants,
            count,
        )?;

        staging.add(&folder.join("traits.csv"), |out| {
            write_matrix(
                out,
                Some(("id", &self.ids)),
                &self.traits,
                self.study.traits.as_ref(),
            )
        })?;
        staging.add(&folder.join("covariates.csv"), |out| {
            self.write_covariates(out)
        })?;
        staging.add(&folder.join("true-causes.csv"), |out| {
            self.write_causes(out)
        })?;
        Ok(())
    }

    fn write_covariates(&self, out: impl Write) -> io::Result<()> {
        let mut writer = CsvWriter::new(out, ["id", "sex", "age"])?;
        for (sample, id) in self.ids.iter().enumerate() {
            let sex = if self.study.is_male[sample] {
                "male"
            } else {
                "female"
            };
            writer.row([id.as_str(), sex], [self.study.ages[sample]])?;
        }
        writer.finish()
    }

    fn write_causes(&self, out: impl Write) -> io::Result<()> {
        let header = ["response", "predictor", "chromosome", "position", "effect"];
        let mut writer = CsvWriter::new(out, header)?;
        for &(marker, response, effect) in &self.study.causes {
            let variant = &self.variants[marker];
            let position = variant.position.to_string();
            let cells = [
                &self.traits[response],
                &variant.id,
                &variant.chromosome,
                &position,
            ];
            writer.row(cells.map(String::as_str), [effect])?;
        }
        writer.finish()
    }
}
