//! The flags of `regweave map`.

use std::path::{Path, PathBuf};

use anyhow::Result;
use regweave::MissingX;
use regweave_io::mapping::{Input, Inputs, Positions};
use regweave_map::{MapOptions, Region, Width};

use super::division::Division;
use crate::input::{Part, Reading};

const EXAMPLES: &str = "Examples:
  regweave map --x study.bed --y traits.csv --out map
  regweave map --x study.vcf.gz --y genes.bed.gz --covariates covariates.txt --window 1Mb --out map
  regweave map --x study.bed --y expression.csv --positions genes.txt --window 50kb --out map
  regweave map --x study.pgen --y traits.csv --responses height --region 6:25000000-35000000 --max-p 1 --out map";

#[derive(clap::Args)]
#[command(
    after_help = EXAMPLES,
    mut_arg("missing_x", |flag| flag.help(
        "What to do about a missing covariate [default: drop]. A missing genotype always gets its marker's mean"
    ))
)]
pub struct Arguments {
    /// The genotypes: VCF, BCF, PLINK's .bed or .pgen, or any table that fit reads
    #[arg(long, value_name = "FILE")]
    x: PathBuf,
    /// The responses: a table or a phenotype BED. Each uses the samples at which it is observed
    #[arg(long, value_name = "FILE")]
    y: PathBuf,
    /// The folder for the loci, the associations and the report
    #[arg(long, value_name = "DIR")]
    pub out: PathBuf,
    /// A table of covariates, in columns or in rows. Those of text become factors
    #[arg(long, value_name = "FILE")]
    covariates: Option<PathBuf>,
    /// Covariates whose numbers are codes, such as those of sites. Each becomes a factor
    #[arg(
        long,
        value_name = "NAMES",
        allow_hyphen_values = true,
        requires = "covariates"
    )]
    factor: Vec<String>,
    /// Test each response only against the markers within this distance of it, such as 1Mb, 50kb or 1000000
    #[arg(long, value_name = "SIZE")]
    window: Option<Width>,
    /// With a window: a table of each response's name, chromosome and position, if --y is not a phenotype BED
    #[arg(long, value_name = "FILE")]
    positions: Option<PathBuf>,
    /// With a window: take every marker to be as likely a cause, instead of learning how near causes lie
    #[arg(long)]
    no_prior: bool,
    /// With a window: leave in each response the noise that distant responses predict
    #[arg(long)]
    no_cleaning: bool,
    /// Map only these responses
    #[arg(long, value_name = "NAMES", allow_hyphen_values = true)]
    responses: Vec<String>,
    /// Test only the markers there. A scan's background still comes from the whole genome
    #[arg(long, value_name = "CHR[:FROM-TO]")]
    region: Option<Region>,
    /// Leave out the markers whose rarer allele has a lower frequency
    #[arg(long, value_name = "F", default_value_t = MapOptions::default().min_maf)]
    min_maf: f64,
    /// The false discovery rate at which loci are reported, or with a window responses
    #[arg(long, value_name = "Q", default_value_t = MapOptions::default().fdr)]
    fdr: f64,
    /// The largest p-value that is written to associations.tsv.gz
    #[arg(long, value_name = "P", default_value_t = MapOptions::default().max_p)]
    max_p: f64,
    /// Keep the responses' own values, instead of the normal scores of their ranks
    #[arg(long)]
    no_normal_scores: bool,
    /// Seeds the noise from which the false discovery rate is estimated
    #[arg(long, value_name = "N", default_value_t = MapOptions::default().seed)]
    seed: u64,
    /// The threads to use, which never change the result [default: all]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
    #[command(flatten)]
    pub reading: Reading,
    #[command(flatten)]
    pub division: Division,
}

impl Arguments {
    pub fn options(&self) -> MapOptions {
        let mut options = MapOptions::default();
        options.window = self.window;
        options.learn_prior = !self.no_prior;
        options.cleaning = !self.no_cleaning;
        options.region.clone_from(&self.region);
        options.min_maf = self.min_maf;
        options.fdr = self.fdr;
        options.max_p = self.max_p;
        options.normal_scores = !self.no_normal_scores;
        options.seed = self.seed;
        options.threads = self.threads;
        options
    }

    pub fn inputs(&self) -> Result<Inputs> {
        let covariates = match &self.covariates {
            Some(path) => Some(self.input(path, Part::Covariates)?),
            None => None,
        };

        let x = self.input(&self.x, Part::X)?;
        let y = self.input(&self.y, Part::Y)?;
        let mut inputs = Inputs::new(x, y, covariates);
        inputs.positions = self.positions.as_deref().map(Positions::read).transpose()?;
        inputs.responses.clone_from(&self.responses);
        inputs.factors.clone_from(&self.factor);
        inputs.has_lists = true;
        inputs.by_position = self.reading.by_position;
        inputs.fills_covariates = self.reading.missing_x() == MissingX::Mean;
        Ok(inputs)
    }

    fn input(&self, path: &Path, part: Part) -> Result<Input> {
        let options = self.reading.options(part)?;
        Ok(Input::File(path.into(), Box::new(options)))
    }
}
