//! Reference estimates that the methods are compared with: the training mean, which ignores X, ridge
//! regression, and the oracle, which knows the true support of W and the true Ω.

use anyhow::{Context, Result};
use regweave::faer::linalg::solvers::Solve;
use regweave::faer::{Mat, MatRef, Side};

use regweave::Options;

use crate::dataset::Truth;
use crate::score::{Fitted, distance, entries};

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
    let (n, mut fitted) = (x.nrows(), training_mean(y));
    let means: Vec<f64> = (0..x.ncols()).map(|j| mean(x, j)).collect();
    let mut scaled = Mat::from_fn(n, x.ncols(), |i, j| x[(i, j)] - means[j]);
    let deviations: Vec<f64> = scaled
        .col_iter()
        .map(|column| column.norm_l2() / (n as f64).sqrt())
        .collect();
    let factors: Vec<f64> = deviations
        .iter()
        .map(|&sd| if sd > 1e-12 { 1.0 / sd } else { 0.0 })
        .collect();
    scaled
        .col_iter_mut()
        .zip(&factors)
        .for_each(|(mut column, &factor)| column *= factor);
    let svd = scaled
        .thin_svd()
        .ok()
        .context("the decomposition of X failed")?;
    let (u, values) = (svd.U(), svd.S().column_vector());
    let centered = Mat::from_fn(n, y.ncols(), |i, k| y[(i, k)] - fitted.intercept[k]);
    let (rotated, mut best) = (
        u.transpose() * &centered,
        vec![(f64::INFINITY, 0.0); y.ncols()],
    );
    for penalty in (-24..=24).map(|step| 10_f64.powf(f64::from(step) / 4.0)) {
        let smoother = Mat::from_fn(n, u.ncols(), |i, a| {
            u[(i, a)] * values[a].powi(2) / (values[a].powi(2) + penalty)
        });
        let free: Vec<f64> = (0..n)
            .map(|i| 1.0 - 1.0 / n as f64 - smoother.row(i) * u.row(i).transpose())
            .collect();
        let residuals = &centered - smoother * &rotated;
        for (k, best) in best.iter_mut().enumerate() {
            let error: f64 = (0..n).map(|i| (residuals[(i, k)] / free[i]).powi(2)).sum();
            *best = if error < best.0 {
                (error, penalty)
            } else {
                *best
            };
        }
    }
    let shrunk = Mat::from_fn(u.ncols(), y.ncols(), |a, k| {
        rotated[(a, k)] * values[a] / (values[a].powi(2) + best[k].1)
    });
    let weights = svd.V() * shrunk;
    for (k, j) in (0..y.ncols()).flat_map(|k| (0..x.ncols()).map(move |j| (k, j))) {
        fitted
            .coefficients
            .push((j, k, weights[(j, k)] * factors[j]));
        fitted.intercept[k] -= weights[(j, k)] * factors[j] * means[j];
    }
    Ok(fitted)
}

/// Generalised least squares on the true support, with the true Ω.
pub(crate) fn oracle(x: MatRef<'_, f64>, y: MatRef<'_, f64>, truth: &Truth) -> Result<Fitted> {
    let (support, omega) = (&truth.coefficients, &truth.precision);
    let means: Vec<f64> = support.iter().map(|entry| mean(x, entry.0)).collect();
    let columns = Mat::from_fn(x.nrows(), support.len(), |i, a| {
        x[(i, support[a].0)] - means[a]
    });
    let (gram, pulls) = (
        columns.transpose() * &columns,
        columns.transpose() * y * omega,
    );
    let curvature = Mat::from_fn(support.len(), support.len(), |a, b| {
        gram[(a, b)] * omega[(support[a].1, support[b].1)]
    });
    let factor = curvature
        .llt(Side::Lower)
        .ok()
        .context("the true support has more columns than the rows determine")?;
    let values = factor.solve(Mat::from_fn(support.len(), 1, |a, _| {
        pulls[(a, support[a].1)]
    }));
    let mut fitted = training_mean(y);
    for (a, &(j, k, _)) in support.iter().enumerate() {
        fitted.coefficients.push((j, k, values[(a, 0)]));
        fitted.intercept[k] -= values[(a, 0)] * means[a];
    }
    Ok(fitted)
}

/// `options` with the penalties whose W is nearest to the truth. At each λ_Ω of a wide grid, λ_w is searched in
/// steps of 7%, from the last best value.
pub(crate) fn oracle_penalties(
    x: MatRef<'_, f64>,
    y: MatRef<'_, f64>,
    truth: &Truth,
    options: &Options,
) -> Result<Options> {
    let tuned = regweave::fit(x, y, options)?
        .report()
        .parameters
        .fill(options);
    let (start, center) = tuned
        .lambda_w
        .zip(tuned.lambda_omega)
        .context("this method does not have two penalties")?;
    let measured = |w: f64, omega: f64| -> Result<(f64, Options)> {
        let mut options = tuned.clone();
        (
            options.lambda_w,
            options.lambda_omega,
            options.tolerance,
            options.max_iterations,
        ) = (Some(w), Some(omega), 1e-4, 60);
        Ok((
            distance(
                &entries(regweave::fit(x, y, &options)?.coefficients()),
                &truth.coefficients,
            ),
            options,
        ))
    };
    let mut best = measured(start, center)?;
    for steps in [&[0, 1, 2, 3, 4, 6][..], &[-1, -2]] {
        let mut w = start;
        for omega in steps.iter().map(|&step| center * 2_f64.powi(step)) {
            let mut here = measured(w, omega)?;
            for ratio in [1.07, 1.0 / 1.07] {
                while let Some(next) =
                    Some(measured(w * ratio, omega)?).filter(|next| next.0 < here.0)
                {
                    (here, w) = (next, w * ratio);
                }
            }
            best = if here.0 < best.0 { here } else { best };
        }
    }
    (best.1.tolerance, best.1.max_iterations) = (options.tolerance, options.max_iterations);
    Ok(best.1)
}
