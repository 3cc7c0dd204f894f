//! Timing our own contestants, in the child process.

use std::path::Path;

use anyhow::{Result, bail, ensure};
use rayon::prelude::*;
use regweave::faer::linalg::matmul::matmul;
use regweave::faer::linalg::solvers::DenseSolveCore;
use regweave::faer::{Accum, Mat, MatRef, Par, Side};
use regweave::{Method, Options, Status};
use regweave_io::{ReadOptions, Table, read_table};

use super::Measurement;
use super::cases::{
    GIVEN, GIVEN_ALONE, GLASSO, LASSO, MRCE, ORACLE, PASS, READER, SCGGM, TUNED, TUNED_ALONE,
    TUNED_BY_ROWS,
};
use super::timing::{best_of, status};
use crate::dataset::Truth;
use crate::reference::oracle;
use crate::score::{distance, entries, graph};

/// One pass over X, the benchmark's unit of cost: the product RᵀX, with Y standing in for the residuals R.
/// faer computes it in double precision on all cores.
fn pass(x: MatRef<'_, f64>, y: MatRef<'_, f64>) -> f64 {
    let blocks = (0..x.ncols()).into_par_iter().step_by(500).map(|start| {
        let block = x.subcols(start, 500.min(x.ncols() - start));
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
    let violation = |(omega, _): (Mat<f64>, Status)| {
        let gap = omega.llt(Side::Lower).ok()?.inverse() - s;
        let entry = |j: usize, k: usize| {
            let weight = if j == k { 0.0 } else { penalty };
            if omega[(j, k)] == 0.0 {
                gap[(j, k)].abs() - weight
            } else {
                (gap[(j, k)] - weight.copysign(omega[(j, k)])).abs()
            }
        };
        Mat::from_fn(s.nrows(), s.ncols(), entry).max()
    };
    best_of(
        || Ok(regweave::graphical_lasso(s, penalty, 1e-6)?),
        violation,
    )
}

/// Runs one of our contestants on the case in `folder`.
///
/// # Errors
/// If the case cannot be read, or the fit fails or does not converge.
pub fn measure(contestant: &str, folder: &Path, penalty: f64) -> Result<Measurement> {
    if let Ok(method) = contestant.parse() {
        return super::real::measure(method, folder);
    }
    let read = |name: &str| -> Result<Table> {
        Ok(read_table(&folder.join(name), &ReadOptions::default())?)
    };
    match contestant {
        READER => return best_of(|| read("x.csv"), |_| None),
        GLASSO => return glasso(read("s.npy")?.matrix(), penalty),
        _ => {}
    }
    let coefficients = {
        let w = read("w.npy")?;
        let w = w.matrix();
        (0..w.ncols())
            .flat_map(|k| (0..w.nrows()).map(move |j| (j, k, w[(j, k)])))
            .filter(|entry| entry.2 != 0.0)
            .collect()
    };
    let truth = Truth {
        coefficients,
        precision: read("omega.npy")?.matrix().to_owned(),
    };
    let (x, y) = (read("x.npy")?, read("y.npy")?);
    let by_rows = (contestant == TUNED_BY_ROWS).then(|| x.matrix().transpose().to_owned());
    let (x, y) = (
        by_rows.as_ref().map_or(x.matrix(), Mat::transpose),
        y.matrix(),
    );

    let (mut options, resident) = (Options::default(), status("VmRSS")?);
    match contestant {
        PASS => return best_of(|| Ok(pass(x, y)), |_| None),
        ORACLE => {
            return best_of(
                || oracle(x, y, &truth),
                |fitted| Some(distance(&fitted.coefficients, &truth.coefficients)),
            );
        }
        // These options give the objective that the peers minimise. Our time also includes a graphical lasso.
        LASSO => {
            (
                options.method,
                options.standardize,
                options.lambda_w,
                options.lambda_omega,
            ) = (Method::Lasso, false, Some(penalty), Some(0.05))
        }
        GIVEN | GIVEN_ALONE => {
            (options.coefs, options.edges) = (
                Some(truth.coefficients.len()),
                Some(graph(&truth.precision).len()),
            )
        }
        MRCE | SCGGM => {
            // λ_w is tuned before the timing starts. λ_Ω is fixed at a value at which SCGGM's network is not
            // empty, since that is the harder case.
            options.method = if contestant == MRCE {
                Method::Mrce
            } else {
                Method::Scggm
            };
            options.lambda_omega = Some(((y.ncols() as f64).ln() / y.nrows() as f64).sqrt());
            options = regweave::fit(x, y, &options)?
                .report()
                .parameters
                .fill(&options);
        }
        TUNED | TUNED_ALONE | TUNED_BY_ROWS => {}
        other => bail!("there is no contestant {other:?}"),
    }
    options.threads = matches!(contestant, GIVEN_ALONE | TUNED_ALONE).then_some(1);
    let fit = || {
        let model = regweave::fit(x, y, &options)?;
        ensure!(
            model.report().status != Status::IterationLimit,
            "{contestant} did not converge"
        );
        Ok(model)
    };
    // The allocator keeps the memory that tuning freed, and the timed fit reuses it. Unless that memory is
    // counted, the fit would seem to need none.
    let retained = (status("VmRSS")? - resident).max(0.0);
    let found = best_of(fit, |model| {
        Some(distance(
            &entries(model.coefficients()),
            &truth.coefficients,
        ))
    })?;
    Ok(Measurement {
        memory: found.memory + retained,
        ..found
    })
}
