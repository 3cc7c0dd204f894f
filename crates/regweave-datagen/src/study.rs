//! A simulated genetic study: linked markers, and traits with a few causes over a background.

use faer::{Col, ColRef, Mat, MatRef};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use crate::recipe::{Error, Recipe, require_count};

const MAX_CHROMOSOMES: usize = 1000;
const FOUNDERS: usize = 8;
const CHROMOSOME_COPIES: usize = 2;
/// The chance that a founder carries the counted allele of a marker.
const ALLELE_FREQUENCY: f64 = 0.35;
/// The chance that a founder is drawn anew from one marker to the next.
const CROSSOVER_CHANCE: f64 = 0.02;
/// The base pairs between neighbouring markers.
const SPACING: u64 = 10_000;

/// The variances of the parts of a trait. With two causes they add up to 1.
const CAUSE_VARIANCE: f64 = 0.12;
const BACKGROUND_VARIANCE: f64 = 0.1;
const COVARIATE_VARIANCE: f64 = 0.08;
const NOISE_VARIANCE: f64 = 0.5;
/// A marker can be a cause only if its standard deviation is above this.
pub(crate) const LEAST_DEVIATION: f64 = 0.4;

pub(crate) const AGES: std::ops::RangeInclusive<u8> = 20..=70;
/// The chances that a genotype, and a value of a trait, are missing.
const MISSING_GENOTYPES: f64 = 0.002;
const MISSING_TRAITS: f64 = 0.03;
/// The stream of random numbers for all but the genotypes, which have stream 0.
const TRAIT_STREAM: u64 = 1;

/// The settings of a simulated study of an outbred stock.
///
/// ```
/// let study = regweave_datagen::StudyRecipe::new(100, 300, 4).generate(7)?;
/// assert_eq!(study.genotypes.shape(), (100, 300));
/// assert_eq!(study.causes.len(), 4 * 2);
/// # Ok::<(), regweave_datagen::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct StudyRecipe {
    /// The number of samples.
    pub rows: usize,
    /// The number of markers.
    pub predictors: usize,
    /// The number of traits.
    pub responses: usize,
    /// The number of chromosomes, among which the markers are divided evenly.
    pub chromosomes: usize,
    /// The number of causes of each trait. If fewer markers are common, all of those are used.
    pub coefs_per_response: usize,
}

/// A simulated study and the truth behind it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Study {
    /// The counts of an allele, with a row for each sample. A few are missing, as NaN.
    pub genotypes: Mat<f64>,
    /// Each marker's chromosome and position, both counted from 1.
    pub places: Vec<(usize, u64)>,
    /// The traits, with a row for each sample. A few values are missing, as NaN.
    pub traits: Mat<f64>,
    /// Each sample's sex, which acts on every trait.
    pub is_male: Vec<bool>,
    /// Each sample's age in years, which acts on every trait.
    pub ages: Vec<f64>,
    /// The causes as (marker, trait, effect of one copy), sorted by trait and then by marker.
    pub causes: Vec<(usize, usize, f64)>,
}

impl StudyRecipe {
    /// A study of these sizes, with five chromosomes and two causes for each trait.
    pub fn new(rows: usize, predictors: usize, responses: usize) -> Self {
        Self {
            rows,
            predictors,
            responses,
            chromosomes: 5,
            coefs_per_response: 2,
        }
    }

    /// Checks the range of each field, without simulating anything.
    ///
    /// # Errors
    /// Names the first field that is out of range.
    pub fn validate(&self) -> Result<(), Error> {
        Recipe::new(self.rows, self.predictors, self.responses).validate()?;
        require_count("chromosomes", self.chromosomes, MAX_CHROMOSOMES)
    }

    /// The study's genotypes, before any goes missing. Each copy of a chromosome is a mosaic of eight founders', so
    /// neighbouring markers are strongly correlated.
    ///
    /// # Errors
    /// If a field is out of range.
    pub fn genotypes(&self, seed: u64) -> Result<Mat<f64>, Error> {
        self.validate()?;
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let founders = Mat::from_fn(self.predictors, FOUNDERS, |_, _| {
            f64::from(rng.random_bool(ALLELE_FREQUENCY))
        });

        let mut genotypes = Mat::zeros(self.rows, self.predictors);
        for _ in 0..CHROMOSOME_COPIES {
            for row in 0..self.rows {
                let mut founder = 0;
                for marker in 0..self.predictors {
                    let starts_chromosome = marker % self.markers_per_chromosome() == 0;
                    if starts_chromosome || rng.random_bool(CROSSOVER_CHANCE) {
                        founder = rng.random_range(0..FOUNDERS);
                    }
                    genotypes[(row, marker)] += founders[(marker, founder)];
                }
            }
        }
        Ok(genotypes)
    }

    /// Simulates the study. A trait is the sum of its causes, a tiny effect of every marker, the effects of sex and
    /// age, and normal noise.
    ///
    /// # Errors
    /// If a field is out of range.
    pub fn generate(&self, seed: u64) -> Result<Study, Error> {
        let mut genotypes = self.genotypes(seed)?;
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        rng.set_stream(TRAIT_STREAM);

        let is_male: Vec<bool> = (0..self.rows).map(|_| rng.random()).collect();
        let ages: Vec<f64> = (0..self.rows)
            .map(|_| rng.random_range(AGES).into())
            .collect();
        let sex = Col::from_fn(self.rows, |row| f64::from(is_male[row]));
        let of_covariates = scaled(sex.as_ref(), COVARIATE_VARIANCE)
            + scaled(ColRef::from_slice(&ages), COVARIATE_VARIANCE);

        let causes = self.causes(genotypes.as_ref(), &mut rng);
        let mut traits = Mat::zeros(self.rows, self.responses);
        for mut values in traits.col_iter_mut() {
            let background = &genotypes * normal(self.predictors, &mut rng);
            values += scaled(background.as_ref(), BACKGROUND_VARIANCE);
            values += scaled(normal(self.rows, &mut rng).as_ref(), NOISE_VARIANCE);
            values += &of_covariates;
        }
        for &(marker, response, effect) in &causes {
            let mut values = traits.col_mut(response);
            values += effect * genotypes.col(marker);
        }

        lose_some(&mut genotypes, MISSING_GENOTYPES, &mut rng);
        lose_some(&mut traits, MISSING_TRAITS, &mut rng);
        Ok(Study {
            genotypes,
            places: (0..self.predictors)
                .map(|marker| self.place(marker))
                .collect(),
            traits,
            is_male,
            ages,
            causes,
        })
    }

    fn markers_per_chromosome(&self) -> usize {
        self.predictors.div_ceil(self.chromosomes)
    }

    fn place(&self, marker: usize) -> (usize, u64) {
        let count = self.markers_per_chromosome();
        (1 + marker / count, SPACING * (1 + marker % count) as u64)
    }

    fn causes(&self, genotypes: MatRef<'_, f64>, rng: &mut ChaCha8Rng) -> Vec<(usize, usize, f64)> {
        let deviations: Vec<f64> = genotypes.col_iter().map(deviation).collect();
        let common: Vec<usize> = (0..self.predictors)
            .filter(|&marker| deviations[marker] > LEAST_DEVIATION)
            .collect();

        let mut causes = Vec::new();
        for response in 0..self.responses {
            let mut markers: Vec<usize> = common
                .sample(rng, self.coefs_per_response)
                .copied()
                .collect();
            markers.sort_unstable();
            for marker in markers {
                let sign = if rng.random() { 1.0 } else { -1.0 };
                causes.push((
                    marker,
                    response,
                    sign * CAUSE_VARIANCE.sqrt() / deviations[marker],
                ));
            }
        }
        causes
    }
}

pub(crate) fn normal(count: usize, rng: &mut ChaCha8Rng) -> Col<f64> {
    Col::from_fn(count, |_| rng.sample(StandardNormal))
}

fn centred(values: ColRef<'_, f64>) -> Col<f64> {
    let mean = values.sum() / values.nrows() as f64;
    Col::from_fn(values.nrows(), |row| values[row] - mean)
}

pub(crate) fn deviation(values: ColRef<'_, f64>) -> f64 {
    (centred(values).squared_norm_l2() / values.nrows() as f64).sqrt()
}

/// The values with a mean of 0 and this variance. Values that do not vary become zeros.
pub(crate) fn scaled(values: ColRef<'_, f64>, variance: f64) -> Col<f64> {
    match deviation(values) {
        0.0 => Col::zeros(values.nrows()),
        own => variance.sqrt() / own * centred(values),
    }
}

fn lose_some(values: &mut Mat<f64>, chance: f64, rng: &mut ChaCha8Rng) {
    for value in values.col_iter_mut().flat_map(|column| column.iter_mut()) {
        if rng.random_bool(chance) {
            *value = f64::NAN;
        }
    }
}
