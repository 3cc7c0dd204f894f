//! Reference estimates that the methods are compared with: the training mean, which ignores X, ridge
//! regression, and the oracle, which knows the true support of W and the true Ω.

use anyhow::{Context, Result};
use regweave::Options;
use regweave::faer::linalg::solvers::Solve;
use regweave::faer::{ColRef, Mat, MatRef, Side};

use crate::dataset::Truth;
use crate::score::{Fitted, distance, entries};

/// Ridge regression takes a predictor as constant unless its standard deviation is above this.
const LEAST_DEVIATION: f64 = 1e-12;

/// The search for the best penalties multiplies or divides λ_w by this at each step.
const LAMBDA_W_STEP: f64 = 1.07;
/// The powers of two by which it multiplies the tuned λ_Ω: one walk upwards, and one downwards.
const LAMBDA_OMEGA_WALKS: [&[i32]; 2] = [&[0, 1, 2, 3, 4, 6], &[-1, -2]];
/// The tolerance and the iteration limit of its fits. The final fit has the method's own.
const SEARCH_TOLERANCE: f64 = 1e-4;
const SEARCH_ITERATIONS: usize = 60;

fn mean(matrix: MatRef<'_, f64>, column: usize) -> f64 {
    matrix.col(column).sum() / matrix.nrows() as f64
}

pub(crate) fn training_mean(y: MatRef<'_, f64>) -> Fitted {
    Fitted {
        coefficients: Vec::new(),
        intercept: (0..y.ncols()).map(|k| mean(y, k)).collect(),
        precision: None,
    }
}

/// Ridge regression on standardised predictors. Each response gets the penalty, from 10⁻⁶ to 10⁶, with the
/// least error when one row at a time is left out. It shares no code with the ridge member of `blend`.
pub(crate) fn ridge(x: MatRef<'_, f64>, y: MatRef<'_, f64>) -> Result<Fitted> {
    let mut fitted = training_mean(y);
    let centered = Mat::from_fn(x.nrows(), y.ncols(), |i, k| y[(i, k)] - fitted.intercept[k]);
    let Standardized {
        scaled,
        means,
        factors,
    } = Standardized::new(x);

    let svd = scaled
        .thin_svd()
        .ok()
        .context("the decomposition of X failed")?;
    let singular = svd.S().column_vector();
    let rotated = svd.U().transpose() * &centered;
    let penalties = best_ridge_penalties(svd.U(), singular, &centered, &rotated);

    let shrunk = Mat::from_fn(rotated.nrows(), y.ncols(), |a, k| {
        rotated[(a, k)] * singular[a] / (singular[a].powi(2) + penalties[k])
    });
    let weights = svd.V() * shrunk;

    for k in 0..y.ncols() {
        for j in 0..x.ncols() {
            let coefficient = weights[(j, k)] * factors[j];
            fitted.coefficients.push((j, k, coefficient));
            fitted.intercept[k] -= coefficient * means[j];
        }
    }
    Ok(fitted)
}

/// Predictors with a mean of 0 and a variance of 1.
struct Standardized {
    scaled: Mat<f64>,
    means: Vec<f64>,
    /// What each centred column was multiplied by. It is 0 for a constant one.
    factors: Vec<f64>,
}

impl Standardized {
    fn new(x: MatRef<'_, f64>) -> Self {
        let means: Vec<f64> = (0..x.ncols()).map(|j| mean(x, j)).collect();
        let mut scaled = Mat::from_fn(x.nrows(), x.ncols(), |i, j| x[(i, j)] - means[j]);

        let mut factors = Vec::new();
        for mut column in scaled.col_iter_mut() {
            let deviation = column.as_ref().norm_l2() / (x.nrows() as f64).sqrt();
            let factor = if deviation > LEAST_DEVIATION {
                1.0 / deviation
            } else {
                0.0
            };
            column *= factor;
            factors.push(factor);
        }
        Self {
            scaled,
            means,
            factors,
        }
    }
}

/// For each response, the penalty with the least leave-one-out error. `u` and `singular` are from the
/// decomposition of X, and `rotated` is Uᵀ times the `centered` Y.
fn best_ridge_penalties(
    u: MatRef<'_, f64>,
    singular: ColRef<'_, f64>,
    centered: &Mat<f64>,
    rotated: &Mat<f64>,
) -> Vec<f64> {
    const DECADES_EACH_WAY: i32 = 6;
    const STEPS_PER_DECADE: i32 = 4;
    const LAST_STEP: i32 = DECADES_EACH_WAY * STEPS_PER_DECADE;

    let rows = u.nrows();
    let mut least_errors = vec![f64::INFINITY; centered.ncols()];
    let mut penalties = vec![0.0; centered.ncols()];
    for step in -LAST_STEP..=LAST_STEP {
        let penalty = 10_f64.powf(f64::from(step) / f64::from(STEPS_PER_DECADE));
        let smoother = Mat::from_fn(rows, u.ncols(), |i, a| {
            u[(i, a)] * singular[a].powi(2) / (singular[a].powi(2) + penalty)
        });

        // Leaving a row out divides its residual by one minus its leverage, to which the intercept adds 1/n.
        let divisors: Vec<f64> = (0..rows)
            .map(|i| 1.0 - 1.0 / rows as f64 - smoother.row(i) * u.row(i).transpose())
            .collect();
        let residuals = centered - smoother * rotated;

        for k in 0..centered.ncols() {
            let error: f64 = (0..rows)
                .map(|i| (residuals[(i, k)] / divisors[i]).powi(2))
                .sum();
            if error < least_errors[k] {
                least_errors[k] = error;
                penalties[k] = penalty;
            }
        }
    }
    penalties
}

/// Generalised least squares on the true support, with the true Ω.
pub(crate) fn oracle(x: MatRef<'_, f64>, y: MatRef<'_, f64>, truth: &Truth) -> Result<Fitted> {
    let omega = &truth.precision;
    let size = truth.coefficients.len();
    let (predictors, responses): (Vec<usize>, Vec<usize>) =
        truth.coefficients.iter().map(|&(j, k, _)| (j, k)).unzip();

    // There is one centred column for each true coefficient.
    let means: Vec<f64> = predictors.iter().map(|&j| mean(x, j)).collect();
    let columns = Mat::from_fn(x.nrows(), size, |i, a| x[(i, predictors[a])] - means[a]);

    let gram = columns.transpose() * &columns;
    let pulls = columns.transpose() * y * omega;
    let curvature = Mat::from_fn(size, size, |a, b| {
        gram[(a, b)] * omega[(responses[a], responses[b])]
    });
    let right_side = Mat::from_fn(size, 1, |a, _| pulls[(a, responses[a])]);
    let values = curvature
        .llt(Side::Lower)
        .ok()
        .context("the true support has more columns than the rows determine")?
        .solve(right_side);

    let mut fitted = training_mean(y);
    for (a, &(j, k, _)) in truth.coefficients.iter().enumerate() {
        fitted.coefficients.push((j, k, values[(a, 0)]));
        fitted.intercept[k] -= values[(a, 0)] * means[a];
    }
    Ok(fitted)
}

/// `options` with the penalties whose W is nearest to the truth. At each λ_Ω of a wide grid, λ_w is searched in
/// small steps, from the last best value.
pub(crate) fn oracle_penalties(
    x: MatRef<'_, f64>,
    y: MatRef<'_, f64>,
    truth: &Truth,
    options: &Options,
) -> Result<Options> {
    let mut tuned = regweave::fit(x, y, options)?
        .report()
        .parameters
        .fill(options);
    let (tuned_w, tuned_omega) = tuned
        .lambda_w
        .zip(tuned.lambda_omega)
        .context("this method does not have two penalties")?;

    let search = PenaltySearch {
        x,
        y,
        truth,
        options: &tuned,
    };
    let mut best = search.evaluate(tuned_w, tuned_omega)?;
    for walk in LAMBDA_OMEGA_WALKS {
        let mut lambda_w = tuned_w;
        for &power in walk {
            let found = search.descend(lambda_w, tuned_omega * 2_f64.powi(power))?;
            lambda_w = found.lambda_w;
            if found.error < best.error {
                best = found;
            }
        }
    }

    tuned.lambda_w = Some(best.lambda_w);
    tuned.lambda_omega = Some(best.lambda_omega);
    tuned.tolerance = options.tolerance;
    tuned.max_iterations = options.max_iterations;
    Ok(tuned)
}

struct PenaltySearch<'a> {
    x: MatRef<'a, f64>,
    y: MatRef<'a, f64>,
    truth: &'a Truth,
    options: &'a Options,
}

/// Two penalties, and the error of the W that they give.
struct Candidate {
    lambda_w: f64,
    lambda_omega: f64,
    error: f64,
}

impl PenaltySearch<'_> {
    /// Raises λ_w for as long as the error falls, and then lowers it likewise.
    fn descend(&self, lambda_w: f64, lambda_omega: f64) -> Result<Candidate> {
        let mut best = self.evaluate(lambda_w, lambda_omega)?;
        for ratio in [LAMBDA_W_STEP, 1.0 / LAMBDA_W_STEP] {
            let mut next = self.evaluate(best.lambda_w * ratio, lambda_omega)?;
            while next.error < best.error {
                best = next;
                next = self.evaluate(best.lambda_w * ratio, lambda_omega)?;
            }
        }
        Ok(best)
    }

    fn evaluate(&self, lambda_w: f64, lambda_omega: f64) -> Result<Candidate> {
        let mut options = self.options.clone();
        options.lambda_w = Some(lambda_w);
        options.lambda_omega = Some(lambda_omega);
        options.tolerance = SEARCH_TOLERANCE;
        options.max_iterations = SEARCH_ITERATIONS;

        let model = regweave::fit(self.x, self.y, &options)?;
        let error = distance(&entries(model.coefficients()), &self.truth.coefficients);
        Ok(Candidate {
            lambda_w,
            lambda_omega,
            error,
        })
    }
}
