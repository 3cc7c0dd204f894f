//! The graphical lasso, and the maximum-likelihood Ω on a given graph.

use std::ops::ControlFlow;

use faer::{Mat, MatRef};
use rayon::prelude::*;

use super::columns::{Component, Rule};
use super::matrix::assemble;
use super::{Graph, Precision};
use crate::data::check_values;
use crate::error::{Error, Result};
use crate::linalg::{Cholesky, components, submatrix};
use crate::options::Options;
use crate::progress::{Control, Monitor};
use crate::report::Status;

/// Minimises −log det Ω + tr(SΩ) + λ Σ_{j≠k} |Ω_jk| for a covariance matrix S.
///
/// `tolerance` bounds the violation of the optimality conditions, on the scale of correlations.
///
/// # Errors
/// If S is not symmetric and positive semidefinite with a positive diagonal, or λ is negative.
pub fn graphical_lasso(
    covariance: MatRef<'_, f64>,
    lambda: f64,
    tolerance: f64,
) -> Result<(Mat<f64>, Status)> {
    let options = Options {
        lambda_omega: Some(lambda),
        tolerance,
        ..Options::default()
    };
    options.validate()?;
    check_values("S", covariance)?;
    let m = covariance.nrows();
    let symmetric = |j, k| {
        (covariance[(j, k)] - covariance[(k, j)]).abs()
            <= 1e-9 * (covariance[(j, j)] + covariance[(k, k)])
    };
    let lifted = || {
        Mat::from_fn(m, m, |j, k| {
            covariance[(j, k)] * if j == k { 1.0 + 1e-8 } else { 1.0 }
        })
    };
    if m != covariance.ncols()
        || !(0..m).all(|j| (0..j).all(|k| symmetric(j, k)))
        || Cholesky::new(lifted()).is_none()
    {
        return Err(Error::Shape(
            "S must be symmetric and positive semidefinite, with a positive diagonal".into(),
        ));
    }
    let monitor = Monitor::new(&|_| ControlFlow::Continue(()));
    let control = Control {
        tolerance,
        max_iterations: options.max_iterations,
        is_exact: true,
        monitor: &monitor,
    };
    let covariance = Mat::from_fn(m, m, |j, k| covariance[(j.max(k), j.min(k))]);
    let (precision, converged) = glasso(&covariance, lambda, None, control)?;
    Ok((precision.matrix().clone(), Status::of(converged)))
}

/// The graphical lasso, and whether it converged.
pub(crate) fn glasso(
    covariance: &Mat<f64>,
    lambda: f64,
    start: Option<&Precision>,
    control: Control<'_>,
) -> Result<(Precision, bool)> {
    // The solution's components are those of the entries of S that exceed the penalty.
    let parts = components(covariance.nrows(), |j, k| covariance[(j, k)].abs() > lambda);
    let rule = |_: &[usize], scales: &[f64]| {
        Rule::Penalty(scales.iter().map(|scale| lambda.sqrt() * scale).collect())
    };
    solve(covariance, &parts, rule, start, control)
}

/// The Ω that minimises −log det Ω + tr(SΩ) with edges on `graph` alone, and whether it converged.
pub(crate) fn refit(
    covariance: &Mat<f64>,
    graph: &Graph,
    control: Control<'_>,
) -> Result<(Precision, bool)> {
    let m = covariance.nrows();
    let mut linked = vec![false; m * m];
    for &(j, k) in graph {
        (linked[j * m + k], linked[k * m + j]) = (true, true);
    }
    let rule = |members: &[usize], _: &[f64]| {
        let neighbors = |&j: &usize| {
            (0..members.len())
                .filter(|&i| linked[j * m + members[i]])
                .collect()
        };
        Rule::Neighbors(members.iter().map(neighbors).collect())
    };
    solve(
        covariance,
        &components(m, |j, k| linked[k * m + j]),
        rule,
        None,
        control,
    )
}

/// Solves each component on the scale of correlations, where one tolerance suits every entry.
fn solve(
    covariance: &Mat<f64>,
    parts: &[Vec<usize>],
    rule: impl Fn(&[usize], &[f64]) -> Rule + Sync,
    start: Option<&Precision>,
    control: Control<'_>,
) -> Result<(Precision, bool)> {
    let solve_part = |members: &Vec<usize>| {
        if let [only] = members[..] {
            return Ok((Mat::full(1, 1, 1.0 / covariance[(only, only)]), true));
        }
        let spreads: Vec<f64> = members.iter().map(|&j| covariance[(j, j)].sqrt()).collect();
        let scales: Vec<f64> = spreads.iter().map(|spread| 1.0 / spread).collect();
        let part = |matrix: &Mat<f64>, by: &[f64]| scaled(&submatrix(matrix, members), by);
        let start = start.map(|start| {
            (
                part(start.matrix(), &spreads),
                part(start.inverse(), &scales),
            )
        });
        let (omega, converged) =
            Component::new(part(covariance, &scales), rule(members, &scales), start)
                .solve(control)?;
        Ok((scaled(&omega, &scales), converged))
    };
    let solved: Vec<(Mat<f64>, bool)> = parts.par_iter().map(solve_part).collect::<Result<_>>()?;
    let omega = assemble(
        covariance.nrows(),
        parts.iter().zip(solved.iter().map(|part| &part.0)),
    );
    Ok((Precision::shrunk(&omega), solved.iter().all(|part| part.1)))
}

/// `matrix` with row and column j multiplied by `by[j]`.
pub(crate) fn scaled(matrix: &Mat<f64>, by: &[f64]) -> Mat<f64> {
    Mat::from_fn(by.len(), by.len(), |j, k| matrix[(j, k)] * (by[j] * by[k]))
}
