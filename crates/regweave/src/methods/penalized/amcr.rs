//! An aMCR-style estimator, after an outline of Wang (2013): each response is regressed on X and
//! on the other responses' first residuals, by an adaptive lasso.

use std::sync::Arc;

use faer::Mat;

use super::solver::{Penalized, Penalties};
use crate::data::Sample;
use crate::error::Result;
use crate::estimate::Estimate;
use crate::linalg::{dot, dots, gram_lasso};
use crate::parallel::Parallel;
use crate::precision::{Graph, refit};
use crate::progress::Control;
use crate::regression::Regression;

/// The first estimates' penalties, as shares of the universal ones. What they leave out has an
/// infinite weight, so they must err towards keeping too much.
const FIRST_SHARE: f64 = 0.5;

/// One response's regression on the columns that its first estimates kept: predictors, then neighbours.
struct Subproblem {
    /// The predictors, as indices in the response's working set.
    members: Vec<usize>,
    neighbors: Vec<usize>,
    /// The first estimate of each coefficient. Its penalty is divided by the size of that.
    first: Vec<f64>,
    gram: Mat<f64>,
    covariances: Vec<f64>,
}

#[derive(Clone)]
pub(super) struct AmcrSolver<'a> {
    first: Estimate<'a>,
    subproblems: Arc<[Subproblem]>,
    /// w_k followed by g_k.
    solutions: Vec<Vec<f64>>,
    regression: Regression<'a>,
    control: Control<'a>,
}

impl Subproblem {
    fn new(first: &Estimate<'_>, k: usize) -> Self {
        let Regression {
            sample, responses, ..
        } = &first.regression;
        let response = &responses[k];
        let omega = first.precision.matrix();
        let members: Vec<usize> = response.support().collect();
        let neighbors: Vec<usize> = (0..responses.len())
            .filter(|&l| l != k && omega[(l, k)] != 0.0)
            .collect();

        let mut columns = Vec::new();
        let mut first_estimates = Vec::new();
        for &i in &members {
            columns.push(response.set.column(sample, i));
            first_estimates.push(response.weights[i]);
        }
        for &l in &neighbors {
            columns.push(responses[l].residual.to_vec());
            first_estimates.push(-omega[(l, k)] / omega[(k, k)]);
        }

        for column in &mut columns {
            sample.restrict(column, 1.0);
        }
        let columns: Vec<&[f64]> = columns.iter().map(Vec::as_slice).collect();
        let gram = dots(&columns, &columns) / sample.size();
        let covariances = columns
            .iter()
            .map(|column| dot(column, &response.target) / sample.size())
            .collect();

        Self {
            members,
            neighbors,
            first: first_estimates,
            gram,
            covariances,
        }
    }

    /// Improves `solution` until it is optimal. Returns the runs that it took, or `None` if they
    /// did not suffice.
    fn solve(
        &self,
        solution: &mut [f64],
        penalties: Penalties,
        tolerance: f64,
        max_runs: usize,
    ) -> Option<usize> {
        for run in 1..=max_runs {
            let violation = self.descend(solution, penalties, tolerance);
            if violation <= tolerance {
                return Some(run);
            }
        }
        None
    }

    /// One run of the inner solver. Returns the violation that it started from.
    fn descend(&self, solution: &mut [f64], penalties: Penalties, tolerance: f64) -> f64 {
        let mut correlations: Vec<f64> = self
            .covariances
            .iter()
            .enumerate()
            .map(|(i, covariance)| covariance - dot(self.gram.col_as_slice(i), solution))
            .collect();

        let adaptive_penalty = |i: usize| {
            let is_predictor = i < self.members.len();
            let lambda = if is_predictor {
                penalties.w
            } else {
                penalties.omega
            };
            lambda / self.first[i].abs()
        };
        gram_lasso(
            &self.gram,
            solution,
            &mut correlations,
            adaptive_penalty,
            tolerance,
        )
    }
}

impl AmcrSolver<'_> {
    /// The neighbours that the regression of response `k` keeps.
    fn kept_neighbors(&self, k: usize) -> impl Iterator<Item = usize> {
        let subproblem = &self.subproblems[k];
        let coefficients = &self.solutions[k][subproblem.members.len()..];
        subproblem
            .neighbors
            .iter()
            .zip(coefficients)
            .filter(|&(_, &coefficient)| coefficient != 0.0)
            .map(|(&neighbor, _)| neighbor)
    }

    /// The pairs whose regressions each keep the other.
    fn graph(&self) -> Graph {
        let mut graph = Graph::new();
        for j in 0..self.solutions.len() {
            for k in self.kept_neighbors(j) {
                if j < k && self.kept_neighbors(k).any(|neighbor| neighbor == j) {
                    graph.push((j, k));
                }
            }
        }
        graph
    }

    /// The predictors' part of the solutions, as weights on the working sets.
    fn solved_weights(&self) -> Vec<Vec<f64>> {
        let mut weights = self.regression.weights();
        for (k, subproblem) in self.subproblems.iter().enumerate() {
            for (&member, &weight) in subproblem.members.iter().zip(&self.solutions[k]) {
                weights[k][member] = weight;
            }
        }
        weights
    }
}

impl<'a> Penalized<'a> for AmcrSolver<'a> {
    fn start(sample: &'a Sample<'a>, control: Control<'a>) -> Result<Self> {
        let mut lasso = Regression::new(sample);
        lasso.solve_scaled_lasso(FIRST_SHARE, control)?;
        let mut first = Estimate::in_noise_units(lasso);
        first.solve_glasso(2.0 * FIRST_SHARE * first.universal_edge_penalty(), control)?;

        let subproblems: Vec<Subproblem> =
            (0..first.regression.len()).par_map(|k| Subproblem::new(&first, k));
        let solutions = subproblems
            .iter()
            .map(|subproblem| subproblem.first.clone())
            .collect();

        Ok(Self {
            regression: first.regression.clone(),
            first,
            subproblems: subproblems.into(),
            solutions,
            control,
        })
    }

    /// An adaptive penalty acts on the product of a gradient and a first estimate, so it is a square.
    fn central_lambda_omega(&self) -> f64 {
        (self.first.universal_edge_penalty() / self.first.regression.typical_noise()).powi(2)
    }

    fn solve_precision(&mut self, _: f64, _: Control<'a>) -> Result<()> {
        Ok(())
    }

    fn central_lambda_w(&self) -> f64 {
        let lasso = &self.first.regression;
        let first_penalty = FIRST_SHARE * lasso.universal_penalty() / lasso.sample.typical_spread();
        (first_penalty * lasso.typical_noise()).powi(2)
    }

    fn solve(&mut self, penalties: Penalties, control: Control<'a>) -> Result<(usize, bool)> {
        let noise = self.first.regression.noise();
        let runs: Vec<Option<usize>> =
            self.solutions
                .iter_mut()
                .enumerate()
                .try_par_map(|(k, solution)| {
                    control.monitor.poll()?;
                    let tolerance = control.tolerance * noise[k];
                    Ok(self.subproblems[k].solve(
                        solution,
                        penalties,
                        tolerance,
                        control.max_iterations,
                    ))
                })?;

        self.regression = self.regression.with_weights(self.solved_weights());
        self.control = control;

        let most_runs = runs
            .iter()
            .map(|runs| runs.unwrap_or(control.max_iterations))
            .max();
        let converged = runs.iter().all(Option::is_some);
        Ok((most_runs.unwrap_or(0), converged))
    }

    fn regression(&self) -> Regression<'a> {
        self.regression.clone()
    }

    /// The method gives a graph. Ω is the maximum-likelihood estimate on it.
    fn estimate(&self) -> Result<Estimate<'a>> {
        let estimate = self.first.with_regression(self.regression());
        let (precision, _) = refit(&estimate.covariance, &self.graph(), self.control)?;
        Ok(Estimate {
            precision,
            ..estimate
        })
    }

    fn sparse_part(&self) -> &Regression<'a> {
        &self.regression
    }
}

#[cfg(test)]
mod tests {
    use std::ops::ControlFlow;

    use proptest::prelude::*;
    use proptest::test_runner::TestCaseResult;

    use super::*;
    use crate::data::Data;
    use crate::options::Options;
    use crate::progress::Monitor;

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 30,
            rng_seed: proptest::test_runner::RngSeed::Fixed(1),
            failure_persistence: None,
            ..Default::default()
        })]

        #[test]
        fn subproblems_are_optimal(
            sizes in (50..90_usize, 10..120_usize, 2..7_usize),
            seed in 0..999_u64,
            w in 0.001..0.05,
            omega in 0.001..0.05,
        ) {
            check_optimality(sizes, seed, w, omega)?;
        }
    }

    fn centered(a: &Mat<f64>) -> Mat<f64> {
        Mat::from_fn(a.nrows(), a.ncols(), |i, j| {
            a[(i, j)] - a.col(j).sum() / a.nrows() as f64
        })
    }

    fn dense_w(regression: &Regression<'_>) -> Mat<f64> {
        let mut dense = Mat::zeros(regression.sample.data.predictors(), regression.len());
        for entry in regression.coefficients() {
            dense[(entry.predictor, entry.response)] = entry.value;
        }
        dense
    }

    /// Column k holds the coefficients of response k on its neighbours.
    fn dense_g(state: &AmcrSolver<'_>) -> Mat<f64> {
        let m = state.solutions.len();
        let mut dense = Mat::zeros(m, m);
        for (k, subproblem) in state.subproblems.iter().enumerate() {
            let coefficients = &state.solutions[k][subproblem.members.len()..];
            for (&l, &value) in subproblem.neighbors.iter().zip(coefficients) {
                dense[(l, k)] = value;
            }
        }
        dense
    }

    /// The lasso's optimality condition for one coefficient, where `pull` is minus its gradient.
    fn is_optimal(value: f64, pull: f64, penalty: f64) -> bool {
        const TOLERANCE: f64 = 1e-6;

        if value == 0.0 {
            pull.abs() <= penalty + TOLERANCE
        } else {
            (pull - penalty * value.signum()).abs() < TOLERANCE
        }
    }

    /// The gradients here come from the raw matrices, not from the solver's Gram matrices.
    fn check_optimality(
        (n, d, m): (usize, usize, usize),
        seed: u64,
        w: f64,
        omega: f64,
    ) -> TestCaseResult {
        let mut recipe = regweave_datagen::Recipe::new(n, d, m);
        recipe.coefs_per_response = 3;
        let problem = recipe.generate(seed)?;
        let monitor = Monitor::new(&|_| ControlFlow::Continue(()));
        let data = Data::new(
            crate::data::Predictors::Doubles(problem.x.as_ref()),
            problem.y.as_ref(),
            &Options {
                standardize: false,
                ..Default::default()
            },
            &monitor,
        )?;
        let control = Control {
            tolerance: 1e-9,
            max_iterations: 100,
            is_exact: true,
            monitor: &monitor,
        };
        let (sample, _) = data.samples(&[])?;
        let mut state = AmcrSolver::start(&sample, control)?;
        let (_, converged) = state.solve(Penalties { w, omega }, control)?;
        prop_assert!(converged && state.regression.count() > 0);

        let x = centered(&problem.x);
        let y = centered(&problem.y);
        let first_w = dense_w(&state.first.regression);
        let last_w = dense_w(&state.regression);
        let first_omega = state.first.precision.matrix();
        let g = dense_g(&state);

        let others = &y - &x * &first_w;
        let errors = (&y - &x * &last_w - &others * &g) / n as f64;
        let pull_w = x.transpose() * &errors;
        let pull_g = others.transpose() * &errors;

        for k in 0..m {
            prop_assert!((0..d).all(|j| is_optimal(
                last_w[(j, k)],
                pull_w[(j, k)],
                w / first_w[(j, k)].abs()
            )));
            let weight = |l: usize| (first_omega[(k, k)] / first_omega[(l, k)]).abs();
            prop_assert!(
                (0..m).all(|l| l == k || is_optimal(g[(l, k)], pull_g[(l, k)], omega * weight(l)))
            );
        }

        let both = (0..m)
            .flat_map(|j| (j + 1..m).map(move |k| (j, k)))
            .filter(|&(j, k)| g[(j, k)] != 0.0 && g[(k, j)] != 0.0);
        prop_assert_eq!(
            state.estimate()?.precision.graph(),
            both.collect::<Vec<_>>()
        );
        Ok(())
    }
}
