//! An aMCR-style estimator, after an outline of Wang (2013): each response is regressed on X and
//! on the other responses' first residuals, by an adaptive lasso.

use std::sync::Arc;

use faer::Mat;
use rayon::prelude::*;

use super::solver::{Penalized, Penalties};
use crate::data::Sample;
use crate::error::Result;
use crate::estimate::Estimate;
use crate::linalg::{dot, dots, gram_lasso};
use crate::precision::{Graph, refit};
use crate::progress::Control;
use crate::regression::Regression;

/// The first estimates' penalties, as shares of the universal ones. What they leave out has an
/// infinite weight, so they must err towards keeping too much.
const FIRST_SHARE: f64 = 0.5;

/// One response's regression on the columns that its first estimates kept: predictors, then neighbours.
struct Subproblem {
    /// Places in the response's working set.
    members: Vec<usize>,
    neighbors: Vec<usize>,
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
        let (responses, sample, omega) = (
            &first.regression.responses,
            first.regression.sample,
            first.precision.matrix(),
        );
        let members: Vec<usize> = responses[k].support().collect();
        let neighbors: Vec<usize> = (0..responses.len())
            .filter(|&l| l != k && omega[(l, k)] != 0.0)
            .collect();
        let predictors = members.iter().map(|&i| responses[k].set.column(sample, i));
        let mut columns: Vec<Vec<f64>> = predictors
            .chain(neighbors.iter().map(|&l| responses[l].residual.to_vec()))
            .collect();
        columns
            .iter_mut()
            .for_each(|column| sample.restrict(column, 1.0));
        let columns: Vec<&[f64]> = columns.iter().map(Vec::as_slice).collect();
        let weights = members.iter().map(|&i| responses[k].weights[i]);
        Self {
            first: weights
                .chain(neighbors.iter().map(|&l| -omega[(l, k)] / omega[(k, k)]))
                .collect(),
            gram: dots(&columns, &columns) / sample.size(),
            covariances: columns
                .iter()
                .map(|column| dot(column, &responses[k].target) / sample.size())
                .collect(),
            members,
            neighbors,
        }
    }

    /// One run of the inner solver. Returns the violation that it started from.
    fn descend(&self, solution: &mut [f64], penalties: Penalties, tolerance: f64) -> f64 {
        let left =
            |(i, covariance): (usize, &f64)| covariance - dot(self.gram.col_as_slice(i), solution);
        let mut correlations: Vec<f64> = self.covariances.iter().enumerate().map(left).collect();
        let penalty = |i: usize| if i < self.members.len() { penalties.w } else { penalties.omega } / self.first[i].abs();
        gram_lasso(&self.gram, solution, &mut correlations, penalty, tolerance)
    }
}

impl AmcrSolver<'_> {
    /// The pairs whose regressions each keep the other.
    fn graph(&self) -> Graph {
        let kept = |j: usize| {
            let (subproblem, solution) = (&self.subproblems[j], &self.solutions[j]);
            subproblem
                .neighbors
                .iter()
                .zip(&solution[subproblem.members.len()..])
                .filter(|(_, g)| **g != 0.0)
                .map(|(&k, _)| k)
        };
        (0..self.solutions.len())
            .flat_map(|j| {
                kept(j)
                    .filter(move |&k| j < k && kept(k).any(|l| l == j))
                    .map(move |k| (j, k))
            })
            .collect()
    }
}

impl<'a> Penalized<'a> for AmcrSolver<'a> {
    fn start(sample: &'a Sample<'a>, control: Control<'a>) -> Result<Self> {
        let mut lasso = Regression::new(sample);
        lasso.solve_scaled_lasso(FIRST_SHARE, control)?;
        let mut first = Estimate::in_noise_units(lasso);
        first.solve_glasso(2.0 * FIRST_SHARE * first.universal_edge_penalty(), control)?;
        let subproblems: Vec<Subproblem> = (0..first.regression.len())
            .into_par_iter()
            .map(|k| Subproblem::new(&first, k))
            .collect();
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
        (FIRST_SHARE * lasso.universal_penalty() / lasso.sample.typical_spread()
            * lasso.typical_noise())
        .powi(2)
    }

    fn solve(&mut self, penalties: Penalties, control: Control<'a>) -> Result<(usize, bool)> {
        let noise = self.first.regression.noise();
        let solve = |((solution, subproblem), noise): ((&mut Vec<f64>, &Subproblem), f64)| {
            control.monitor.poll()?;
            let tolerance = control.tolerance * noise;
            Ok((1..=control.max_iterations)
                .find(|_| subproblem.descend(solution, penalties, tolerance) <= tolerance))
        };
        let runs: Vec<Option<usize>> = self
            .solutions
            .par_iter_mut()
            .zip(&*self.subproblems)
            .zip(noise)
            .map(solve)
            .collect::<Result<_>>()?;
        let mut weights = self.regression.weights();
        for ((weights, subproblem), solution) in weights
            .iter_mut()
            .zip(&*self.subproblems)
            .zip(&self.solutions)
        {
            subproblem
                .members
                .iter()
                .zip(solution)
                .for_each(|(&i, weight)| weights[i] = *weight);
        }
        (self.regression, self.control) = (self.regression.with_weights(weights), control);
        Ok((
            runs.iter()
                .map(|runs| runs.unwrap_or(control.max_iterations))
                .max()
                .unwrap_or(0),
            runs.iter().all(Option::is_some),
        ))
    }

    fn regression(&self) -> Regression<'a> {
        self.regression.clone()
    }

    /// The method gives a graph. Ω is the maximum-likelihood estimate on it.
    fn estimate(&self) -> Result<Estimate<'a>> {
        let estimate = self.first.with_regression(self.regression());
        Ok(Estimate {
            precision: refit(&estimate.covariance, &self.graph(), self.control)?.0,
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

        let center =
            |a: &Mat<f64>| Mat::from_fn(n, a.ncols(), |i, j| a[(i, j)] - a.col(j).sum() / n as f64);
        let dense = |regression: &Regression<'_>| {
            let mut dense = Mat::<f64>::zeros(d, m);
            regression
                .coefficients()
                .iter()
                .for_each(|entry| dense[(entry.predictor, entry.response)] = entry.value);
            dense
        };
        let (x, y, first_w, last_w) = (
            center(&problem.x),
            center(&problem.y),
            dense(&state.first.regression),
            dense(&state.regression),
        );
        let (first_omega, mut g) = (state.first.precision.matrix(), Mat::<f64>::zeros(m, m));
        for (k, subproblem) in state.subproblems.iter().enumerate() {
            subproblem
                .neighbors
                .iter()
                .zip(&state.solutions[k][subproblem.members.len()..])
                .for_each(|(&l, value)| g[(l, k)] = *value);
        }
        let others = &y - &x * &first_w;
        let errors = (&y - &x * &last_w - &others * &g) / n as f64;
        let (pull_w, pull_g) = (x.transpose() * &errors, others.transpose() * &errors);
        let holds = |value: f64, pull: f64, penalty: f64| {
            if value == 0.0 {
                pull.abs() <= penalty + 1e-6
            } else {
                (pull - penalty * value.signum()).abs() < 1e-6
            }
        };
        for k in 0..m {
            prop_assert!((0..d).all(|j| holds(
                last_w[(j, k)],
                pull_w[(j, k)],
                w / first_w[(j, k)].abs()
            )));
            let weight = |l: usize| (first_omega[(k, k)] / first_omega[(l, k)]).abs();
            prop_assert!(
                (0..m).all(|l| l == k || holds(g[(l, k)], pull_g[(l, k)], omega * weight(l)))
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
