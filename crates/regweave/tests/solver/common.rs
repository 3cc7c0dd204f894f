//! Problems, and the objectives and gradients written out densely.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use regweave::faer::linalg::solvers::DenseSolveCore;
use regweave::faer::{Mat, MatRef, Side};
use regweave::{Model, Options};
use regweave_datagen::{Graph, Problem, Recipe};
use serde_json::Value;

pub fn options(settings: Value) -> Options {
    serde_json::from_value(settings).unwrap()
}

pub fn fit(x: &Mat<f64>, y: &Mat<f64>, settings: Value) -> Model {
    regweave::fit(x.as_ref(), y.as_ref(), &options(settings)).unwrap()
}

pub fn simulate(
    rows: usize,
    predictors: usize,
    responses: usize,
    coefs: usize,
    seed: u64,
) -> Problem {
    let mut recipe = Recipe::new(rows, predictors, responses);
    recipe.coefs_per_response = coefs;
    recipe.graph = [Graph::Hub, Graph::Band, Graph::ScaleFree][(seed % 3) as usize];
    recipe.generate(seed).unwrap()
}

/// Tall and wide problems of a few responses.
pub fn problems() -> impl Strategy<Value = Problem> {
    (40..90_usize, 5..150_usize, 2..7_usize, 0..1000_u64)
        .prop_map(|(n, d, m, seed)| simulate(n, d, m, 3, seed))
}

pub fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        max_shrink_iters: 0,
        ..Default::default()
    }
}

pub fn truth(problem: &Problem) -> Mat<f64> {
    let mut w = Mat::zeros(problem.x.ncols(), problem.y.ncols());
    problem
        .coefficients
        .iter()
        .for_each(|&(j, k, value)| w[(j, k)] = value);
    w
}

pub fn support(model: &Model) -> Vec<(usize, usize)> {
    model
        .coefficients()
        .iter()
        .map(|entry| (entry.predictor, entry.response))
        .collect()
}

pub fn graph(model: &Model) -> Vec<(usize, usize)> {
    model
        .edges()
        .iter()
        .map(|edge| (edge.row, edge.column))
        .collect()
}

pub fn centered(a: &Mat<f64>) -> Mat<f64> {
    let means: Vec<f64> = a
        .col_iter()
        .map(|column| column.sum() / a.nrows() as f64)
        .collect();
    Mat::from_fn(a.nrows(), a.ncols(), |i, j| a[(i, j)] - means[j])
}

/// aᵀb/n on centred columns.
pub fn covariance(a: &Mat<f64>, b: &Mat<f64>) -> Mat<f64> {
    centered(a).transpose() * centered(b) / a.nrows() as f64
}

pub fn inverse(a: MatRef<'_, f64>) -> Mat<f64> {
    a.llt(Side::Lower).unwrap().inverse()
}

pub fn is_precision(omega: MatRef<'_, f64>) -> bool {
    omega == omega.transpose() && omega.is_all_finite() && omega.llt(Side::Lower).is_ok()
}

/// −log det Ω + tr(S(W)Ω).
pub fn likelihood(x: &Mat<f64>, y: &Mat<f64>, w: &Mat<f64>, omega: MatRef<'_, f64>) -> f64 {
    let (residuals, factor) = (y - x * w, omega.llt(Side::Lower).unwrap());
    let product = covariance(&residuals, &residuals) * omega;
    (0..omega.nrows())
        .map(|k| product[(k, k)] - 2.0 * factor.L()[(k, k)].ln())
        .sum()
}

/// Its gradients in W and in Ω.
pub fn gradients(
    x: &Mat<f64>,
    y: &Mat<f64>,
    w: &Mat<f64>,
    omega: MatRef<'_, f64>,
) -> (Mat<f64>, Mat<f64>) {
    let residuals = y - x * w;
    (
        covariance(x, &residuals) * omega * -2.0,
        covariance(&residuals, &residuals) - inverse(omega),
    )
}

pub fn entries(a: MatRef<'_, f64>) -> impl Iterator<Item = (usize, usize)> + use<> {
    let (rows, columns) = a.shape();
    (0..rows).flat_map(move |i| (0..columns).map(move |j| (i, j)))
}

/// How far `values` are from stationary under an L1 penalty.
pub fn violation(
    values: MatRef<'_, f64>,
    gradient: &Mat<f64>,
    penalty: impl Fn(usize, usize) -> f64,
) -> f64 {
    let entry = |(i, j)| match values[(i, j)] {
        0.0 => gradient[(i, j)].abs() - penalty(i, j),
        value => (gradient[(i, j)] + penalty(i, j) * value.signum()).abs(),
    };
    entries(values).map(entry).fold(0.0, f64::max)
}

pub fn off_diagonal(lambda: f64) -> impl Fn(usize, usize) -> f64 {
    move |i, j| if i == j { 0.0 } else { lambda }
}

/// The model as versions before 3 stored it, which makes Ω⁻¹ the covariance of its predictions.
pub fn with_residual_errors(model: &Model) -> Model {
    let mut stored = serde_json::json!(model);
    stored.as_object_mut().unwrap().remove("errors");
    serde_json::from_value(stored).unwrap()
}
