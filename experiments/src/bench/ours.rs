//! Timing our own contestants, in the child process.

use std::path::Path;

use anyhow::{Result, bail, ensure};
use rayon::prelude::*;
use regweave::faer::linalg::matmul::matmul;
use regweave::faer::linalg::solvers::DenseSolveCore;
use regweave::faer::{Accum, Mat, MatRef, Par, Side};
use regweave::{Method, Options, Status};

use super::Measurement;
use super::cases::{
    GIVEN, GIVEN_ALONE, GLASSO, LASSO, MRCE, ORACLE, PASS, READER, SCGGM, TUNED, TUNED_ALONE,
    TUNED_BY_ROWS,
};
use super::files::read;
use super::timing::{best_of, status};
use crate::dataset::Truth;
use crate::reference::oracle;
use crate::score::{Entries, distance, entries, graph};

/// The predictors that one thread takes at a time in a pass.
const BLOCK_WIDTH: usize = 500;
const GLASSO_TOLERANCE: f64 = 1e-6;
/// The penalty of the graphical lasso that follows our lasso.
const LASSO_LAMBDA_OMEGA: f64 = 0.05;

/// One pass over X, the benchmark's unit of cost: the product RᵀX, with Y standing in for the residuals R.
/// faer computes it in double precision on all cores.
fn pass(x: MatRef<'_, f64>, y: MatRef<'_, f64>) -> f64 {
    let blocks = (0..x.ncols())
        .into_par_iter()
        .step_by(BLOCK_WIDTH)
        .map(|start| {
            let block = x.subcols(start, BLOCK_WIDTH.min(x.ncols() - start));
            let mut products = Mat::zeros(y.ncols(), block.ncols());
            matmul(
                products.as_mut(),
                Accum::Replace,
                y.transpose(),
                block,
                1.0,
                Par::Seq,
            );
            std::hint::black_box(products)[(0, 0)]
        });
    blocks.sum()
}

fn glasso(s: MatRef<'_, f64>, penalty: f64) -> Result<Measurement> {
    best_of(
        || Ok(regweave::graphical_lasso(s, penalty, GLASSO_TOLERANCE)?),
        |(omega, _)| largest_violation(&omega, s, penalty),
    )
}

/// How far Ω is from the optimality conditions of the graphical lasso.
fn largest_violation(omega: &Mat<f64>, s: MatRef<'_, f64>, penalty: f64) -> Option<f64> {
    let gap = omega.llt(Side::Lower).ok()?.inverse() - s;
    let violations = Mat::from_fn(s.nrows(), s.ncols(), |j, k| {
        let weight = if j == k { 0.0 } else { penalty };
        if omega[(j, k)] == 0.0 {
            gap[(j, k)].abs() - weight
        } else {
            (gap[(j, k)] - weight.copysign(omega[(j, k)])).abs()
        }
    });
    violations.max()
}

/// Runs one of our contestants on the case in `folder`.
///
/// # Errors
/// If the case cannot be read, or the fit fails or does not converge.
pub fn measure(contestant: &str, folder: &Path, penalty: f64) -> Result<Measurement> {
    if let Ok(method) = contestant.parse() {
        return super::real::measure(method, folder);
    }

    match contestant {
        READER => best_of(|| read(&folder.join("x.csv")), |_| None),
        GLASSO => glasso(read(&folder.join("s.npy"))?.matrix(), penalty),
        _ => measure_regression(contestant, folder, penalty),
    }
}

fn measure_regression(contestant: &str, folder: &Path, penalty: f64) -> Result<Measurement> {
    let truth = read_truth(folder)?;
    let x = read(&folder.join("x.npy"))?;
    let y = read(&folder.join("y.npy"))?;

    // The transpose of a transposed copy is X again, stored by rows.
    let transposed = (contestant == TUNED_BY_ROWS).then(|| x.matrix().transpose().to_owned());
    let x = transposed.as_ref().map_or(x.matrix(), Mat::transpose);
    let y = y.matrix();

    match contestant {
        PASS => best_of(|| Ok(pass(x, y)), |_| None),
        ORACLE => best_of(
            || oracle(x, y, &truth),
            |fitted| Some(distance(&fitted.coefficients, &truth.coefficients)),
        ),
        _ => measure_fit(contestant, x, y, &truth, penalty),
    }
}

fn read_truth(folder: &Path) -> Result<Truth> {
    let coefficients = non_zeros(read(&folder.join("w.npy"))?.matrix());
    let precision = read(&folder.join("omega.npy"))?.matrix().to_owned();
    Ok(Truth {
        coefficients,
        precision,
    })
}

fn non_zeros(w: MatRef<'_, f64>) -> Entries {
    (0..w.ncols())
        .flat_map(|k| (0..w.nrows()).map(move |j| (j, k, w[(j, k)])))
        .filter(|&(_, _, value)| value != 0.0)
        .collect()
}

fn measure_fit(
    contestant: &str,
    x: MatRef<'_, f64>,
    y: MatRef<'_, f64>,
    truth: &Truth,
    penalty: f64,
) -> Result<Measurement> {
    // The allocator keeps the memory that tuning freed, and the timed fit reuses it. Unless that memory is
    // counted, the fit would seem to need none.
    let before_tuning = status("VmRSS")?;
    let options = options_of(contestant, x, y, truth, penalty)?;
    let retained = (status("VmRSS")? - before_tuning).max(0.0);

    let fit = || {
        let model = regweave::fit(x, y, &options)?;
        ensure!(
            model.report().status != Status::IterationLimit,
            "{contestant} did not converge"
        );
        Ok(model)
    };
    let mut measurement = best_of(fit, |model| {
        let coefficients = entries(model.coefficients());
        Some(distance(&coefficients, &truth.coefficients))
    })?;

    measurement.memory += retained;
    Ok(measurement)
}

fn options_of(
    contestant: &str,
    x: MatRef<'_, f64>,
    y: MatRef<'_, f64>,
    truth: &Truth,
    penalty: f64,
) -> Result<Options> {
    let mut options = Options::default();
    match contestant {
        // These options give the objective that the peers minimise. Our time also includes a graphical lasso.
        LASSO => {
            options.method = Method::Lasso;
            options.standardize = false;
            options.lambda_w = Some(penalty);
            options.lambda_omega = Some(LASSO_LAMBDA_OMEGA);
        }
        GIVEN | GIVEN_ALONE => {
            options.coefs = Some(truth.coefficients.len());
            options.edges = Some(graph(&truth.precision).len());
        }
        MRCE => options = with_tuned_lambda_w(Method::Mrce, x, y)?,
        SCGGM => options = with_tuned_lambda_w(Method::Scggm, x, y)?,
        TUNED | TUNED_ALONE | TUNED_BY_ROWS => {}
        other => bail!("there is no contestant {other:?}"),
    }

    options.threads = matches!(contestant, GIVEN_ALONE | TUNED_ALONE).then_some(1);
    Ok(options)
}

/// Tunes λ_w before the timing starts. λ_Ω is fixed at a value at which SCGGM's network is not empty, since
/// that is the harder case.
fn with_tuned_lambda_w(method: Method, x: MatRef<'_, f64>, y: MatRef<'_, f64>) -> Result<Options> {
    let mut options = Options::default();
    options.method = method;
    options.lambda_omega = Some(((y.ncols() as f64).ln() / y.nrows() as f64).sqrt());

    let model = regweave::fit(x, y, &options)?;
    Ok(model.report().parameters.fill(&options))
}
