//! The graphical lasso, and the maximum-likelihood Ω on a given graph.

use std::ops::ControlFlow;

use faer::{Mat, MatRef};

use super::columns::{Component, Rule, Solved, WarmStart};
use super::covariance::Covariance;
use super::local;
use super::sparse::{MOST_FACTORISED, SparsePrecision, assemble, scaled};
use super::{Graph, Precision};
use crate::data::check_values;
use crate::error::{Error, Result};
use crate::linalg::{Cholesky, components, submatrix};
use crate::options::Options;
use crate::parallel::Parallel;
use crate::progress::{Control, Monitor};
use crate::report::Status;

/// An entry of S may differ from its mirror by this share of the sum of their two variances.
const ASYMMETRY: f64 = 1e-9;
/// With this share added to its diagonal, a positive semidefinite S can be factorised.
const LIFT: f64 = 1e-8;

/// Minimises −log det Ω + tr(SΩ) + λ Σ_{j≠k} |Ω_jk| for a covariance matrix S.
///
/// `tolerance` bounds the violation of the optimality conditions, on the scale of correlations.
///
/// # Errors
/// If S is not symmetric and positive semidefinite with a positive diagonal, or λ is negative.
///
/// # Examples
/// Of three variables, only the first two have a covariance that exceeds λ, so only they are linked.
///
/// ```
/// use regweave::{Status, faer::mat, graphical_lasso};
///
/// let covariance = mat![[1.0, 0.6, 0.05], [0.6, 1.0, 0.05], [0.05, 0.05, 1.0]];
/// let (precision, status) = graphical_lasso(covariance.as_ref(), 0.1, 1e-8)?;
///
/// assert_eq!(status, Status::Converged);
/// assert_eq!(precision[(0, 2)], 0.0);
/// // The penalty shrinks their covariance from 0.6 to 0.5, and Ω is the inverse of the result.
/// assert!((precision[(0, 1)] + 2.0 / 3.0).abs() < 1e-6);
/// # Ok::<(), regweave::Error>(())
/// ```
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
    if !is_symmetric(covariance) || !is_semidefinite(covariance) {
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

    // The solver needs symmetry to the last bit, so it gets the lower triangle twice.
    let m = covariance.nrows();
    let covariance = Mat::from_fn(m, m, |j, k| covariance[(j.max(k), j.min(k))]);
    let (precision, converged) = glasso_of_matrix(&covariance, lambda, None, control)?;
    Ok((precision.matrix().clone(), Status::of(converged)))
}

fn is_symmetric(matrix: MatRef<'_, f64>) -> bool {
    let m = matrix.nrows();
    let mut pairs = (0..m).flat_map(|j| (0..j).map(move |k| (j, k)));
    m == matrix.ncols()
        && pairs.all(|(j, k)| {
            let difference = (matrix[(j, k)] - matrix[(k, j)]).abs();
            difference <= ASYMMETRY * (matrix[(j, j)] + matrix[(k, k)])
        })
}

/// Whether a symmetric matrix is positive semidefinite, with a positive diagonal.
fn is_semidefinite(matrix: MatRef<'_, f64>) -> bool {
    let mut lifted = matrix.to_owned();
    for j in 0..lifted.nrows() {
        lifted[(j, j)] *= 1.0 + LIFT;
    }
    Cholesky::new(lifted).is_some()
}

/// The graphical lasso, and whether it converged. For an implicit S, each response's own lasso stands
/// for it.
pub(crate) fn glasso(
    covariance: &Covariance,
    lambda: f64,
    start: Option<&Precision>,
    control: Control<'_>,
) -> Result<(Precision, bool)> {
    match covariance {
        Covariance::Whole(matrix) => glasso_of_matrix(matrix, lambda, start, control),
        Covariance::Implicit(implicit) => {
            let omega = local::lasso(implicit, lambda, control)?;
            Ok((Precision::known_definite(omega), true))
        }
    }
}

pub(crate) fn glasso_of_matrix(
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
/// For an implicit S, the large connected parts are fitted by regressions instead.
pub(crate) fn refit(
    covariance: &Covariance,
    graph: &Graph,
    control: Control<'_>,
) -> Result<(Precision, bool)> {
    let implicit = match covariance {
        Covariance::Whole(matrix) => return refit_matrix(matrix, graph, control),
        Covariance::Implicit(implicit) => implicit,
    };

    let mut pattern = SparsePrecision::independent(&vec![1.0; covariance.len()]);
    let edges = graph.iter().map(|&(j, k)| (j, k, 1.0));
    pattern.entries.extend(edges);
    pattern.entries.sort_by_key(|&(j, k, _)| (j, k));

    let parts: Vec<(Vec<usize>, SparsePrecision)> = pattern.parts().collect();
    let solved: Vec<(SparsePrecision, bool)> = parts.iter().try_par_map(|(members, pattern)| {
        if members.len() > MOST_FACTORISED {
            return Ok((local::least_squares(implicit, members, pattern), true));
        }
        let block = implicit.block(members);
        let (precision, converged) = refit_matrix(&block, &pattern.edges(), control)?;
        Ok((precision.sparse().clone(), converged))
    })?;

    let converged = solved.iter().all(|&(_, converged)| converged);
    let members = parts.iter().map(|(members, _)| &members[..]);
    let omega = SparsePrecision::of_parts(members.zip(solved.into_iter().map(|part| part.0)));
    Ok((Precision::known_definite(omega), converged))
}

fn refit_matrix(
    covariance: &Mat<f64>,
    graph: &Graph,
    control: Control<'_>,
) -> Result<(Precision, bool)> {
    let m = covariance.nrows();
    let mut linked = vec![false; m * m];
    for &(j, k) in graph {
        linked[j * m + k] = true;
        linked[k * m + j] = true;
    }

    let parts = components(m, |j, k| linked[k * m + j]);
    let rule = |members: &[usize], _: &[f64]| {
        Rule::Neighbors(neighbors_among(members, |j, k| linked[j * m + k]))
    };
    solve(covariance, &parts, rule, None, control)
}

/// For each member, the positions in `members` of those that it is linked to.
fn neighbors_among(members: &[usize], linked: impl Fn(usize, usize) -> bool) -> Vec<Vec<usize>> {
    members
        .iter()
        .map(|&j| {
            (0..members.len())
                .filter(|&at| linked(j, members[at]))
                .collect()
        })
        .collect()
}

/// Solves the connected components in `parts` separately, and joins their solutions.
///
/// `rule` is given a component's members, and the factors that scale them to unit variance.
fn solve(
    covariance: &Mat<f64>,
    parts: &[Vec<usize>],
    rule: impl Fn(&[usize], &[f64]) -> Rule + Sync,
    start: Option<&Precision>,
    control: Control<'_>,
) -> Result<(Precision, bool)> {
    let solved: Vec<Solved> = parts
        .iter()
        .try_par_map(|members| solve_component(covariance, members, &rule, start, control))?;

    let omegas = solved.iter().map(|part| &part.omega);
    let omega = assemble(covariance.nrows(), parts.iter().zip(omegas));
    let converged = solved.iter().all(|part| part.converged);
    Ok((Precision::shrunk(&omega), converged))
}

/// Solves one component on the scale of correlations, where one tolerance suits every entry.
fn solve_component(
    covariance: &Mat<f64>,
    members: &[usize],
    rule: impl Fn(&[usize], &[f64]) -> Rule,
    start: Option<&Precision>,
    control: Control<'_>,
) -> Result<Solved> {
    if let [only] = *members {
        return Ok(Solved {
            omega: Mat::full(1, 1, 1.0 / covariance[(only, only)]),
            converged: true,
        });
    }

    let spreads: Vec<f64> = members.iter().map(|&j| covariance[(j, j)].sqrt()).collect();
    let scales: Vec<f64> = spreads.iter().map(|spread| 1.0 / spread).collect();
    let correlation = scaled(&submatrix(covariance, members), &scales);
    let start = start.map(|start| WarmStart {
        omega: scaled(&submatrix(start.matrix(), members), &spreads),
        sigma: scaled(&submatrix(start.inverse(), members), &scales),
    });

    let solved = Component::new(correlation, rule(members, &scales), start).solve(control)?;
    Ok(Solved {
        omega: scaled(&solved.omega, &scales),
        converged: solved.converged,
    })
}
