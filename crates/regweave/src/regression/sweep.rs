//! Posing each response's own problem, and solving those problems in turn.

use faer::{Mat, MatMut};

use super::{Coupling, Regression, Response, ResponseProblem, Scope};
use crate::data::LazyGram;
use crate::error::Result;
use crate::linalg::{add_dots, combine, dot, dots};
use crate::parallel::Parallel;

/// One response's least-squares problem on the rows where it is observed.
pub(crate) struct ObservedProblem {
    /// The Gram matrix of its working set.
    pub gram: Mat<f64>,
    /// The covariance of each member of the working set with the target.
    pub covariances: Vec<f64>,
    /// The variance of the target.
    pub variance: f64,
}

/// A response after its problem was solved, and what the solver said of it.
struct Solved<T> {
    index: usize,
    response: Response,
    outcome: T,
}

impl Regression<'_> {
    /// Lets `solve` change the weights of each response in turn, and returns what it said of each.
    /// A response with an empty working set is passed over.
    pub fn sweep<T: Send + Default>(
        &mut self,
        coupling: &Coupling,
        scope: Scope,
        solve: impl Fn(&mut ResponseProblem<'_, '_>) -> T + Sync,
    ) -> Result<Vec<T>> {
        let mut outcomes: Vec<T> = self.responses.iter().map(|_| T::default()).collect();
        let allowance = self.gram_allowance();

        // The responses of one colour do not affect each other, so they are solved in parallel.
        for color in &coupling.colors {
            let batch: Vec<Solved<T>> = color
                .iter()
                .filter(|&&k| self.responses[k].set.len() > 0)
                .try_par_map(|&index| {
                    self.sample.data.monitor.poll()?;
                    let response = &self.responses[index];
                    let gram = response.open_gram(self.sample);
                    let mut problem = self.problem_of(coupling, index, scope, &gram);
                    let outcome = solve(&mut problem);

                    let response = response.with_weights(self.sample, problem.weights);
                    response.gram.keep(gram, &response.weights, allowance);
                    Ok(Solved {
                        index,
                        response,
                        outcome,
                    })
                })?;

            for solved in batch {
                self.responses[solved.index] = solved.response;
                outcomes[solved.index] = solved.outcome;
            }
        }
        Ok(outcomes)
    }

    /// The problem of response `k`, with the other responses held still.
    fn problem_of<'p, 'g>(
        &self,
        coupling: &Coupling,
        k: usize,
        scope: Scope,
        gram: &'p LazyGram<'g>,
    ) -> ResponseProblem<'p, 'g> {
        let response = &self.responses[k];
        let residual = self.partial_residual(coupling, k);

        ResponseProblem {
            response: k,
            gram,
            weights: response.weights.clone(),
            mean_square: dot(&residual, &residual) / self.sample.size(),
            correlations: self.correlations(k, residual, scope),
            loss_weight: coupling.diagonal[k],
            spread: response.spread,
        }
    }

    /// The mean product of `residual` with each member of response `k`'s working set, or 0 outside
    /// `scope`. The residual must be zero outside the training rows.
    pub fn correlations(&self, k: usize, mut residual: Vec<f64>, scope: Scope) -> Vec<f64> {
        // The columns are not centred, so the residual must be, on the rows that centre them.
        if let Some(whole) = self.sample.whole {
            whole.center(&mut residual);
        }

        let response = &self.responses[k];
        let set = &*response.set;
        let is_wanted = |&i: &usize| scope == Scope::All || response.weights[i] != 0.0;
        let members = || (0..set.len()).filter(is_wanted);

        let design = &self.sample.data.design;
        let mut columns = Vec::with_capacity(set.len());
        columns.extend(members().map(|i| design.values(set.predictors[i])));
        let mut products = vec![0.0; columns.len()];
        let out = MatMut::from_column_major_slice_mut(&mut products, columns.len(), 1);
        add_dots(&columns, &[&residual], out);

        let per_row = 1.0 / self.sample.size();
        let mut correlations = vec![0.0; set.len()];
        for (i, product) in members().zip(products) {
            correlations[i] = product * set.factors[i] * per_row;
        }
        correlations
    }

    /// The part of response `k`'s residual that its neighbours' residuals do not predict, on the
    /// training rows. It is column `k` of RC/C_kk.
    pub fn partial_residual(&self, coupling: &Coupling, k: usize) -> Vec<f64> {
        let mut terms: Vec<_> = coupling.columns[k]
            .iter()
            .map(|&(other, entry)| (entry, &*self.responses[other].residual))
            .collect();
        terms.extend(coupling.factors.iter().flat_map(|factors| factors.terms(k)));

        let mut sum = vec![0.0; self.sample.data.rows()];
        combine(&mut sum, &terms);
        self.sample.restrict(&mut sum, 1.0 / coupling.diagonal[k]);
        sum
    }

    /// The problem of response `k` on the rows where it is observed. What its neighbours predict is
    /// taken out of its target.
    pub fn observed_problem(&self, coupling: &Coupling, k: usize) -> ObservedProblem {
        let response = &self.responses[k];
        let rows = self.sample.observed_rows(k);
        let partial = self.partial_residual(coupling, k);
        let target = centered_on(&rows, |row| {
            partial[row] + response.target[row] - response.residual[row]
        });

        let columns: Vec<Vec<f64>> = (0..response.set.len())
            .map(|member| {
                let column = response.set.column(self.sample, member);
                centered_on(&rows, |row| column[row])
            })
            .collect();
        let columns: Vec<&[f64]> = columns.iter().map(Vec::as_slice).collect();

        ObservedProblem {
            gram: dots(&columns, &columns),
            covariances: columns.iter().map(|column| dot(column, &target)).collect(),
            variance: dot(&target, &target),
        }
    }
}

/// The values at `rows`, centred, and scaled so that the product of two such vectors is a covariance.
fn centered_on(rows: &[usize], value: impl Fn(usize) -> f64) -> Vec<f64> {
    let count = rows.len() as f64;
    let mean = rows.iter().map(|&row| value(row)).sum::<f64>() / count;
    rows.iter()
        .map(|&row| (value(row) - mean) / count.sqrt())
        .collect()
}
