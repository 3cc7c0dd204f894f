//! The files of a simulated study of gene expression.

use std::io::{self, Write};
use std::path::Path;

use anyhow::Result;
use regweave_datagen::ExpressionStudy;
use regweave_io::Staging;
use regweave_io::mapping::stage_plink;
use regweave_map::Variant;

use super::study::{variant, write_causes, write_covariates};
use crate::words::numbered;

/// A study with the names of its samples and genes. Its markers are too many to hold, and are named as they are written.
pub struct Files<'a> {
    study: &'a ExpressionStudy,
    ids: Vec<String>,
    genes: Vec<String>,
}

impl<'a> Files<'a> {
    pub fn new(study: &'a ExpressionStudy) -> Self {
        Self {
            study,
            ids: numbered("s", study.expression.nrows()),
            genes: numbered("gene", study.expression.ncols()),
        }
    }

    pub fn stage(&self, staging: &mut Staging, folder: &Path) -> Result<()> {
        let study = self.study;
        let mut genome = study.genome.clone();
        let variants = (0..genome.markers()).map(|marker| self.variant(marker));

        let mut counts = Vec::new();
        let count = |sample: usize, marker: usize| {
            if sample == 0 {
                counts = genome.counts(marker);
            }
            Some(counts[sample])
        };
        let bed = folder.join("genotypes.bed");
        stage_plink(staging, &bed, &self.ids, variants, count)?;

        staging.add(&folder.join("genes.bed"), |out| self.write_genes(out))?;
        staging.add(&folder.join("covariates.csv"), |out| {
            write_covariates(out, &self.ids, &study.is_male, &study.ages)
        })?;
        staging.add(&folder.join("true-causes.csv"), |out| {
            write_causes(out, &study.causes, &self.genes, |marker| {
                self.variant(marker)
            })
        })?;
        Ok(())
    }

    fn variant(&self, marker: usize) -> Variant {
        variant(marker, self.study.genome.place(marker))
    }

    /// A phenotype BED in tensorQTL's layout, where a gene's interval is the one base of its start site.
    fn write_genes(&self, out: &mut dyn Write) -> io::Result<()> {
        writeln!(out, "#chr\tstart\tend\tgene_id\t{}", self.ids.join("\t"))?;
        for (gene, name) in self.genes.iter().enumerate() {
            let (chromosome, position) = self.study.sites[gene];
            write!(out, "{chromosome}\t{}\t{position}\t{name}", position - 1)?;
            for value in self.study.expression.col_as_slice(gene) {
                write!(out, "\t{value:.4}")?;
            }
            writeln!(out)?;
        }
        Ok(())
    }
}
