//! Traits with known causes, planted in real or simulated genotypes.

use anyhow::{Context, Result, ensure};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use regweave::faer::linalg::solvers::DenseSolveCore;
use regweave::faer::{Mat, MatRef, Side};

use crate::config::Planted;

/// A marker is used only if its standard deviation is above this.
const LEAST_DEVIATION: f64 = 0.2;

/// Genotypes of an outbred stock. Each chromosome copy is a mosaic of eight founders', so neighbouring
/// markers are strongly correlated.
pub(crate) fn simulated_genotypes(rows: usize) -> Mat<f64> {
    const MARKERS: usize = 10_000;
    const PER_CHROMOSOME: usize = 500;
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    let founders = Mat::from_fn(MARKERS, 8, |_, _| f64::from(rng.random_bool(0.35)));
    let mut genotypes = Mat::zeros(rows, MARKERS);
    for row in (0..rows).chain(0..rows) {
        let mut founder = 0;
        for marker in 0..MARKERS {
            if marker % PER_CHROMOSOME == 0 || rng.random_bool(0.02) {
                founder = rng.random_range(0..8);
            }
            genotypes[(row, marker)] += founders[(marker, founder)];
        }
    }
    genotypes
}

fn standardize(mut matrix: Mat<f64>) -> (Mat<f64>, Vec<f64>) {
    let (n, mut deviations) = (matrix.nrows() as f64, Vec::new());
    for mut column in matrix.col_iter_mut() {
        let mean = column.as_ref().sum() / n;
        column.as_mut().iter_mut().for_each(|value| *value -= mean);
        let deviation = column.as_ref().norm_l2() / n.sqrt();
        column /= deviation.max(f64::MIN_POSITIVE);
        deviations.push(deviation);
    }
    (matrix, deviations)
}

/// Standardised X, the traits, the causes as (predictor, response, value), and Ω.
pub(crate) type Planting = (Mat<f64>, Mat<f64>, Vec<(usize, usize, f64)>, Mat<f64>);

/// Plants traits in every other marker of the first `rows` rows.
pub(crate) fn plant(
    recipe: &Planted,
    genotypes: MatRef<'_, f64>,
    rows: usize,
    seed: u64,
) -> Result<Planting> {
    ensure!(
        rows <= genotypes.nrows(),
        "{rows} rows are needed, and the genotypes have {}",
        genotypes.nrows()
    );
    let (all, deviations) =
        standardize(Mat::from_fn(rows, genotypes.ncols().div_ceil(2), |i, j| {
            genotypes[(i, 2 * j)]
        }));
    let markers: Vec<usize> = (0..all.ncols())
        .filter(|&j| deviations[j] > LEAST_DEVIATION)
        .collect();
    let (x, m) = (
        Mat::from_fn(rows, markers.len(), |i, j| all[(i, markers[j])]),
        recipe.responses,
    );
    ensure!(
        recipe.causes <= x.ncols(),
        "only {} markers vary, too few for the causes",
        x.ncols()
    );
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let mut normal = |rows: usize| Mat::<f64>::from_fn(rows, m, |_, _| rng.sample(StandardNormal));
    let (background, innovations) = (standardize(&x * normal(x.ncols())).0, normal(rows));

    let mut ring = Mat::<f64>::identity(m, m);
    for k in (0..m).filter(|_| m > 2) {
        let entry = if k % 2 == 0 {
            -recipe.partial_correlation
        } else {
            recipe.partial_correlation
        };
        (ring[(k, (k + 1) % m)], ring[((k + 1) % m, k)]) = (entry, entry);
    }
    let covariance = ring
        .llt(Side::Lower)
        .ok()
        .context("the ring is not positive definite")?
        .inverse();
    let scale = |k: usize| (recipe.noise / covariance[(k, k)]).sqrt();
    let root = covariance
        .llt(Side::Lower)
        .ok()
        .context("the ring is not positive definite")?;
    let noise = innovations * root.L().transpose();
    let mut y = Mat::from_fn(rows, m, |i, k| {
        recipe.background.sqrt() * background[(i, k)] + scale(k) * noise[(i, k)]
    });

    let mut causes = Vec::new();
    for k in 0..m {
        for j in rand::seq::index::sample(&mut rng, x.ncols(), recipe.causes) {
            let size = rng.random_range(recipe.shares[0]..=recipe.shares[1]).sqrt();
            let value = if rng.random() { size } else { -size };
            (0..rows).for_each(|i| y[(i, k)] += value * x[(i, j)]);
            causes.push((j, k, value));
        }
    }
    Ok((
        x,
        y,
        causes,
        Mat::from_fn(m, m, |j, k| ring[(j, k)] / (scale(j) * scale(k))),
    ))
}
