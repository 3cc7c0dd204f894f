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
        let places = study.places.iter().enumerate();
        let variants = places.map(|(marker, &place)| variant(marker, place));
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
            write_covariates(out, &self.ids, &self.study.is_male, &self.study.ages)
        })?;
        staging.add(&folder.join("true-causes.csv"), |out| {
            write_causes(out, &self.study.causes, &self.traits, |marker| {
                self.variants[marker].clone()
            })
        })?;
        Ok(())
    }
}

/// The marker with this index, at a chromosome and position.
pub fn variant(marker: usize, (chromosome, position): (usize, u64)) -> Variant {
    let id = format!("m{}", marker + 1);
    Variant::new(
        id,
        chromosome.to_string(),
        position,
        ["A".into(), "G".into()],
    )
}

pub fn write_covariates(
    out: impl Write,
    ids: &[String],
    is_male: &[bool],
    ages: &[f64],
) -> io::Result<()> {
    let mut writer = CsvWriter::new(out, ["id", "sex", "age"])?;
    for (sample, id) in ids.iter().enumerate() {
        let sex = if is_male[sample] { "male" } else { "female" };
        writer.row([id.as_str(), sex], [ages[sample]])?;
    }
    writer.finish()
}

/// A cause is its marker, its response and its effect.
pub fn write_causes(
    out: impl Write,
    causes: &[(usize, usize, f64)],
    responses: &[String],
    variant_of: impl Fn(usize) -> Variant,
) -> io::Result<()> {
    let header = ["response", "predictor", "chromosome", "position", "effect"];
    let mut writer = CsvWriter::new(out, header)?;
    for &(marker, response, effect) in causes {
        let variant = variant_of(marker);
        let position = variant.position.to_string();
        let cells = [
            &responses[response],
            &variant.id,
            &variant.chromosome,
            &position,
        ];
        writer.row(cells.map(String::as_str), [effect])?;
    }
    writer.finish()
}
