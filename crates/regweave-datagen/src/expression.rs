//! A simulated study of gene expression: causes near half of the genes, and hidden factors that all the genes share.

use std::ops::Range;

use faer::{Col, ColRef, Mat};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::genome::{Genome, SPACING};
use crate::recipe::{Error, Recipe, require_count};
use crate::study::{AGES, LEAST_DEVIATION, deviation, normal, scaled};

const MAX_GENES: usize = 1_000_000;
const MAX_CAUSES: usize = 100;

/// The chance that a gene has causes.
const REGULATED: f64 = 0.5;
/// A cause's distance from its gene in base pairs, and the variance that it adds. Both are uniform in their logarithm.
const DISTANCES: Range<f64> = 300.0..100_000.0;
const CAUSE_VARIANCES: Range<f64> = 0.03..0.3;
/// A cause is given up after this many draws that fall on a rare marker or off the chromosome.
const ATTEMPTS: usize = 50;

const HIDDEN_FACTORS: usize = 10;
/// The variances of the other parts of the average gene, which add up to 1.
const HIDDEN_VARIANCE: f64 = 0.4;
const COVARIATE_VARIANCE: f64 = 0.05;
const NOISE_VARIANCE: f64 = 0.5;

/// The settings of a simulated study of gene expression.
///
/// ```
/// let mut study = regweave_datagen::ExpressionRecipe::new(100, 3000, 40).generate(7)?;
/// assert_eq!(study.expression.shape(), (100, 40));
/// assert_eq!(study.genome.counts(2999).len(), 100);
/// # Ok::<(), regweave_datagen::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ExpressionRecipe {
    /// The number of samples.
    pub rows: usize,
    /// The number of markers. They lie 600 base pairs apart, on up to 22 chromosomes.
    pub predictors: usize,
    /// The number of genes.
    pub genes: usize,
    /// The most causes that a gene has.
    pub coefs_per_response: usize,
}

/// A simulated study of gene expression and the truth behind it. Nothing in it is missing.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ExpressionStudy {
    /// The genotypes.
    pub genome: Genome,
    /// Each gene's chromosome and start site, both counted from 1, in the order of the genome.
    pub sites: Vec<(usize, u64)>,
    /// A row for each sample, and a column for each gene.
    pub expression: Mat<f64>,
    /// Each sample's sex, which acts on every gene.
    pub is_male: Vec<bool>,
    /// Each sample's age in years, which acts on every gene.
    pub ages: Vec<f64>,
    /// The causes as (marker, gene, effect of one copy), sorted by gene and then by marker. Each lies within 100 kb of
    /// its gene.
    pub causes: Vec<(usize, usize, f64)>,
}

impl ExpressionRecipe {
    /// A study of these sizes, in which half of the genes have one or two causes.
    pub fn new(rows: usize, predictors: usize, genes: usize) -> Self {
        Self {
            rows,
            predictors,
            genes,
            coefs_per_response: 2,
        }
    }

    /// Checks the range of each field, without simulating anything.
    ///
    /// # Errors
    /// Names the first field that is out of range.
    pub fn validate(&self) -> Result<(), Error> {
        Recipe::new(self.rows, self.predictors, 1).validate()?;
        require_count("genes", self.genes, MAX_GENES)?;
        if self.coefs_per_response > 0 {
            require_count("coefs_per_response", self.coefs_per_response, MAX_CAUSES)?;
        }
        Ok(())
    }

    /// Simulates the study. Its memory follows the expression, and not the genotypes.
    ///
    /// # Errors
    /// If a field is out of range.
    pub fn generate(&self, seed: u64) -> Result<ExpressionStudy, Error> {
        self.validate()?;
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let mut genome = Genome::new(self.rows, self.predictors, seed);

        // Each gene starts at a marker.
        let mut starts: Vec<usize> = (0..self.genes)
            .map(|_| rng.random_range(0..self.predictors))
            .collect();
        starts.sort_unstable();

        let is_male: Vec<bool> = (0..self.rows).map(|_| rng.random()).collect();
        let ages: Vec<f64> = (0..self.rows)
            .map(|_| rng.random_range(AGES).into())
            .collect();
        let mut expression = self.without_causes(&is_male, &ages, &mut rng);

        let mut causes = Vec::new();
        for (gene, &start) in starts.iter().enumerate() {
            for marker in self.draw_causes(&mut genome, start, &mut rng) {
                let counts = dosages(&mut genome, marker);
                let sign = if rng.random() { 1.0 } else { -1.0 };
                let variance = log_uniform(CAUSE_VARIANCES, &mut rng);
                let effect = sign * variance.sqrt() / deviation(counts.as_ref());

                let mut values = expression.col_mut(gene);
                values += effect * counts;
                causes.push((marker, gene, effect));
            }
        }

        Ok(ExpressionStudy {
            sites: starts.iter().map(|&start| genome.place(start)).collect(),
            genome,
            expression,
            is_male,
            ages,
            causes,
        })
    }

    /// Noise, and each gene's own mixture of the covariates and the hidden factors.
    fn without_causes(&self, is_male: &[bool], ages: &[f64], rng: &mut ChaCha8Rng) -> Mat<f64> {
        let sex = Col::from_fn(self.rows, |row| f64::from(is_male[row]));
        let mut factors = vec![
            scaled(sex.as_ref(), COVARIATE_VARIANCE),
            scaled(ColRef::from_slice(ages), COVARIATE_VARIANCE),
        ];
        for _ in 0..HIDDEN_FACTORS {
            let variance = HIDDEN_VARIANCE / HIDDEN_FACTORS as f64;
            factors.push(scaled(normal(self.rows, rng).as_ref(), variance));
        }

        let mut expression = Mat::zeros(self.rows, self.genes);
        for mut values in expression.col_iter_mut() {
            values += NOISE_VARIANCE.sqrt() * normal(self.rows, rng);
            for (factor, &loading) in factors.iter().zip(normal(factors.len(), rng).iter()) {
                values += loading * factor;
            }
        }
        expression
    }

    /// The causes of a gene that starts at this marker, in order.
    fn draw_causes(&self, genome: &mut Genome, start: usize, rng: &mut ChaCha8Rng) -> Vec<usize> {
        if self.coefs_per_response == 0 || !rng.random_bool(REGULATED) {
            return Vec::new();
        }

        let mut markers = Vec::new();
        for _ in 0..rng.random_range(1..=self.coefs_per_response) {
            markers.extend((0..ATTEMPTS).find_map(|_| try_cause(genome, start, rng)));
        }
        markers.sort_unstable();
        markers.dedup();
        markers
    }
}

/// A marker near `start`, if it is common and on the same chromosome.
fn try_cause(genome: &mut Genome, start: usize, rng: &mut ChaCha8Rng) -> Option<usize> {
    let steps = (log_uniform(DISTANCES, rng) / SPACING as f64) as usize;
    let marker = if rng.random() {
        start + steps
    } else {
        start.checked_sub(steps)?
    };

    let is_near = marker < genome.markers() && genome.place(marker).0 == genome.place(start).0;
    (is_near && deviation(dosages(genome, marker).as_ref()) > LEAST_DEVIATION).then_some(marker)
}

fn dosages(genome: &mut Genome, marker: usize) -> Col<f64> {
    genome.counts(marker).into_iter().map(f64::from).collect()
}

fn log_uniform(range: Range<f64>, rng: &mut ChaCha8Rng) -> f64 {
    rng.random_range(range.start.ln()..range.end.ln()).exp()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn half_of_the_genes_have_causes_which_thin_out_with_distance() {
        let study = ExpressionRecipe::new(60, 50_000, 400).generate(1).unwrap();

        let mut distances = Vec::new();
        for &(marker, gene, _) in &study.causes {
            let (chromosome, position) = study.genome.place(marker);
            assert_eq!(chromosome, study.sites[gene].0);
            distances.push(position.abs_diff(study.sites[gene].1));
        }
        distances.sort_unstable();
        assert!(distances[distances.len() / 2] < 10_000);
        assert!((50_000..=100_000).contains(distances.last().unwrap()));

        let regulated = study.causes.chunk_by(|a, b| a.1 == b.1).count();
        assert!((170..230).contains(&regulated), "{regulated}");
    }

    #[test]
    fn regression_on_a_cause_gives_its_effect() {
        let mut recipe = ExpressionRecipe::new(5000, 2000, 10);
        recipe.coefs_per_response = 1;
        let mut study = recipe.generate(2).unwrap();

        assert!(!study.causes.is_empty());
        for &(marker, gene, effect) in &study.causes {
            let counts = dosages(&mut study.genome, marker);
            let centred = scaled(counts.as_ref(), 1.0);
            let covariance = centred.transpose() * study.expression.col(gene);
            let slope = covariance / (centred.transpose() * counts);
            assert!((slope - effect).abs() < 0.12, "{slope} {effect}");
        }
    }
}
