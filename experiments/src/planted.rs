//! Traits with known causes, planted in real or simulated genotypes.

use anyhow::{Context, Result, ensure};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use regweave::faer::linalg::solvers::{DenseSolveCore, Llt};
use regweave::faer::{Mat, MatRef, Side};
use regweave_datagen::StudyRecipe;

use crate::config::{Markers, Planted};

/// A marker is used only if its standard deviation is above this.
pub(crate) const LEAST_DEVIATION: f64 = 0.2;
const CHROMOSOME_COPIES: usize = 2;

/// Genotypes of an outbred stock, in which neighbouring markers are strongly correlated.
pub(crate) fn simulated_genotypes(rows: usize) -> Result<Mat<f64>> {
    const MARKERS: usize = 10_000;
    const CHROMOSOMES: usize = 20;

    let mut recipe = StudyRecipe::new(rows, MARKERS, 1);
    recipe.chromosomes = CHROMOSOMES;
    Ok(recipe.genotypes(0)?)
}

/// Standardised markers that are independent of each other. Even the rarest has a carrier.
pub(crate) fn independent_markers(markers: &Markers, rows: usize, seed: u64) -> Mat<f64> {
    // The traits are drawn from the same seed, on stream 0.
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    rng.set_stream(1);

    let [least, most] = markers.frequencies;
    let chromosomes = CHROMOSOME_COPIES * rows;
    let mut x = Mat::zeros(rows, markers.count);
    for j in 0..markers.count {
        let alleles = (rng.random_range(least..=most) * chromosomes as f64).ceil() as usize;
        for chromosome in rand::seq::index::sample(&mut rng, chromosomes, alleles) {
            x[(chromosome % rows, j)] += 1.0;
        }
    }
    standardize(&mut x);
    x
}

/// Traits, with the markers and the truth behind them.
pub(crate) struct Planting {
    /// The standardised markers.
    pub x: Mat<f64>,
    /// The traits.
    pub y: Mat<f64>,
    /// (predictor, response, value).
    pub causes: Vec<(usize, usize, f64)>,
    /// The Ω of the noise.
    pub precision: Mat<f64>,
}

/// Plants traits in the standardised markers `x`. A trait is the sum of a background, of noise, of its causes
/// and of any hidden factors.
pub(crate) fn plant(recipe: &Planted, mut x: Mat<f64>, seed: u64) -> Result<Planting> {
    let rows = x.nrows();
    ensure!(
        recipe.causes <= x.ncols(),
        "only {} markers vary, too few for the causes",
        x.ncols()
    );

    if let Some(linkage) = recipe.linkage {
        link_neighbours(&mut x, linkage);
    }

    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let mut background = &x * standard_normal(x.ncols(), recipe.responses, &mut rng);
    standardize(&mut background);
    let noise = Noise::draw(recipe, rows, &mut rng)?;

    let mut y = Mat::from_fn(rows, recipe.responses, |i, k| {
        recipe.background.sqrt() * background[(i, k)] + noise.values[(i, k)]
    });
    let causes = add_causes(recipe, &x, &mut y, &mut rng);
    if let Some(factors) = &recipe.factors {
        let scores = standard_normal(rows, factors.count, &mut rng);
        let loadings = standard_normal(factors.count, recipe.responses, &mut rng);
        y += scores * loadings * (factors.variance / factors.count as f64).sqrt();
    }

    Ok(Planting {
        x,
        y,
        causes,
        precision: noise.precision,
    })
}

/// Every other marker of the first `rows` rows, standardised, without those that hardly vary.
pub(crate) fn usable_markers(genotypes: MatRef<'_, f64>, rows: usize) -> Result<Mat<f64>> {
    ensure!(
        rows <= genotypes.nrows(),
        "{rows} rows are needed, and the genotypes have {}",
        genotypes.nrows()
    );

    let mut thinned = Mat::from_fn(rows, genotypes.ncols().div_ceil(2), |i, j| {
        genotypes[(i, 2 * j)]
    });
    let deviations = standardize(&mut thinned);

    let varying: Vec<usize> = (0..thinned.ncols())
        .filter(|&j| deviations[j] > LEAST_DEVIATION)
        .collect();
    Ok(Mat::from_fn(rows, varying.len(), |i, j| {
        thinned[(i, varying[j])]
    }))
}

/// Mixes every second marker with the one before it. If they were independent, they then correlate by `linkage`.
fn link_neighbours(x: &mut Mat<f64>, linkage: f64) {
    let own_weight = (1.0 - linkage * linkage).sqrt();
    for j in (1..x.ncols()).step_by(2) {
        for i in 0..x.nrows() {
            x[(i, j)] = linkage * x[(i, j - 1)] + own_weight * x[(i, j)];
        }
    }
    standardize(x);
}

/// Centres and scales each column, and returns the standard deviations that they had.
pub(crate) fn standardize(matrix: &mut Mat<f64>) -> Vec<f64> {
    let rows = matrix.nrows() as f64;
    let mut deviations = Vec::new();
    for mut column in matrix.col_iter_mut() {
        let mean = column.as_ref().sum() / rows;
        for value in column.as_mut().iter_mut() {
            *value -= mean;
        }

        let deviation = column.as_ref().norm_l2() / rows.sqrt();
        column /= deviation.max(f64::MIN_POSITIVE);
        deviations.push(deviation);
    }
    deviations
}

pub(crate) fn standard_normal(rows: usize, columns: usize, rng: &mut ChaCha8Rng) -> Mat<f64> {
    Mat::from_fn(rows, columns, |_, _| rng.sample(StandardNormal))
}

/// Noise whose network is a ring, and which has the recipe's variance in every response.
struct Noise {
    values: Mat<f64>,
    precision: Mat<f64>,
}

impl Noise {
    fn draw(recipe: &Planted, rows: usize, rng: &mut ChaCha8Rng) -> Result<Self> {
        let responses = recipe.responses;
        let ring = ring_precision(responses, recipe.partial_correlation);
        let covariance = cholesky(&ring)?.inverse();
        let scales: Vec<f64> = (0..responses)
            .map(|k| (recipe.noise / covariance[(k, k)]).sqrt())
            .collect();

        let unscaled =
            standard_normal(rows, responses, rng) * cholesky(&covariance)?.L().transpose();
        let mut values = Mat::from_fn(rows, responses, |i, k| scales[k] * unscaled[(i, k)]);
        if recipe.skewed {
            values = log_normal(&values, recipe.noise.sqrt());
        }

        Ok(Self {
            values,
            precision: Mat::from_fn(responses, responses, |j, k| {
                ring[(j, k)] / (scales[j] * scales[k])
            }),
        })
    }
}

/// The exponentials of the standard scores of `normal`, centred and scaled back to its `deviation`.
fn log_normal(normal: &Mat<f64>, deviation: f64) -> Mat<f64> {
    let mut skewed = Mat::from_fn(normal.nrows(), normal.ncols(), |i, k| {
        (normal[(i, k)] / deviation).exp()
    });
    standardize(&mut skewed);
    skewed * deviation
}

/// A unit diagonal, and edges of alternating sign around a ring. Fewer than three responses get no edges.
fn ring_precision(responses: usize, partial_correlation: f64) -> Mat<f64> {
    let mut ring = Mat::identity(responses, responses);
    if responses < 3 {
        return ring;
    }

    for k in 0..responses {
        let next = (k + 1) % responses;
        let entry = if k % 2 == 0 {
            -partial_correlation
        } else {
            partial_correlation
        };
        ring[(k, next)] = entry;
        ring[(next, k)] = entry;
    }
    ring
}

fn cholesky(matrix: &Mat<f64>) -> Result<Llt<f64>> {
    matrix
        .llt(Side::Lower)
        .ok()
        .context("the ring is not positive definite")
}

/// Draws each trait's causes, adds their effects to `y`, and returns them as (predictor, response, value).
fn add_causes(
    recipe: &Planted,
    x: &Mat<f64>,
    y: &mut Mat<f64>,
    rng: &mut ChaCha8Rng,
) -> Vec<(usize, usize, f64)> {
    let [least_share, most_share] = recipe.shares;
    // A locus is one marker, or a linked pair whose effects have opposite signs.
    let signs: &[f64] = match recipe.linkage {
        Some(_) => &[1.0, -1.0],
        None => &[1.0],
    };
    let width = signs.len();

    let mut causes = Vec::new();
    for k in 0..recipe.responses {
        for locus in rand::seq::index::sample(rng, x.ncols() / width, recipe.causes / width) {
            let size = rng.random_range(least_share..=most_share).sqrt();
            let value = if rng.random() { size } else { -size };
            causes.extend(
                (locus * width..)
                    .zip(signs)
                    .map(|(j, sign)| (j, k, sign * value)),
            );
        }
    }

    for &(j, k, value) in &causes {
        for i in 0..x.nrows() {
            y[(i, k)] += value * x[(i, j)];
        }
    }
    causes
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn linked_causes_are_neighbours_with_opposite_effects_under_skewed_noise() {
        const ROWS: usize = 2000;
        let markers = Markers {
            count: 10,
            frequencies: [0.2, 0.5],
        };
        let recipe = Planted {
            responses: 1,
            causes: 2,
            background: 0.0,
            linkage: Some(0.9),
            skewed: true,
            ..Planted::default()
        };
        let Planting { x, y, causes, .. } =
            plant(&recipe, independent_markers(&markers, ROWS, 1), 1).unwrap();

        let (first, _, effect) = causes[0];
        assert_eq!(causes[1..], [(first + 1, 0, -effect)]);
        let correlation = x.col(first).transpose() * x.col(first + 1) / ROWS as f64;
        assert!((correlation - 0.9).abs() < 0.02, "{correlation}");

        let noise = y.col(0) - (x.col(first) - x.col(first + 1)) * effect;
        let moment = |power| noise.iter().map(|value| value.powi(power)).sum::<f64>() / ROWS as f64;
        assert!((moment(2) - recipe.noise).abs() < 1e-9);
        assert!(moment(3) > 1.0, "{}", moment(3));
    }

    #[test]
    fn a_ring_closes_and_alternates_in_sign() {
        let ring = ring_precision(4, 0.4);
        let first_row = [0, 1, 2, 3].map(|k| ring[(0, k)]);
        assert_eq!(first_row, [1.0, -0.4, 0.0, 0.4]);
        assert_eq!(ring_precision(2, 0.4), Mat::<f64>::identity(2, 2));
    }
}
