//! A sparse network beside hidden factors: the covariance LLᵀ + Ω⁻¹, fitted by EM.

use faer::Mat;

use super::{Precision, glasso, refit, select_graph};
use crate::error::Result;
use crate::linalg::{Cholesky, dot, eigen, product};
use crate::progress::Control;

/// The most factors that the search for their number tries.
const MOST_FACTORS: usize = 20;

pub(crate) struct FactorModel {
    /// L, with a column for each factor.
    pub loadings: Mat<f64>,
    pub precision: Precision,
}

/// A correlation matrix to be explained.
pub(crate) struct FactorProblem<'a> {
    correlation: &'a Mat<f64>,
    directions: (Vec<f64>, Mat<f64>),
    rows: f64,
    control: Control<'a>,
}

impl<'a> FactorProblem<'a> {
    pub fn new(correlation: &'a Mat<f64>, rows: f64, control: Control<'a>) -> Self {
        let m = correlation.nrows();
        let directions =
            eigen(correlation.as_ref()).unwrap_or_else(|| (vec![1.0; m], Mat::identity(m, m)));
        Self {
            correlation,
            directions,
            rows,
            control,
        }
    }

    /// The factors' posterior covariance, and the weights that give their means from a row of residuals.
    fn posterior(model: &FactorModel) -> (Cholesky, Mat<f64>) {
        let weighted = product(model.precision.matrix().as_ref(), model.loadings.as_ref());
        let count = weighted.ncols();
        let factor = Cholesky::lifted(
            &(model.loadings.transpose() * &weighted + Mat::<f64>::identity(count, count)),
        );
        let weights = weighted * factor.inverse();
        (factor, weights)
    }

    /// Improves L at the present Ω. Returns the expected covariance of what the factors leave.
    fn update_loadings(&self, model: &mut FactorModel) -> Mat<f64> {
        let mut cross = Mat::new();
        for _ in 0..3 {
            let (factor, weights) = Self::posterior(model);
            cross = product(self.correlation.as_ref(), weights.as_ref());
            model.loadings = &cross
                * Cholesky::lifted(&(factor.inverse() + weights.transpose() * &cross)).inverse();
        }
        let explained = product(model.loadings.as_ref(), cross.transpose());
        let left = |j: usize, k: usize| {
            self.correlation[(j, k)] - (explained[(j, k)] + explained[(k, j)]) / 2.0
        };
        Mat::from_fn(cross.nrows(), cross.nrows(), |j, k| {
            left(j, k) + if j == k { 1e-6 } else { 0.0 }
        })
    }

    /// The fit with this many factors. Its edges are chosen by the extended BIC, unless they have a budget.
    pub fn fit(&self, count: usize, edges: Option<usize>) -> Result<FactorModel> {
        let ((values, vectors), m) = (&self.directions, self.correlation.nrows());
        let rest = values[count..].iter().sum::<f64>() / (m - count) as f64;
        let loadings = Mat::from_fn(m, count, |k, at| {
            vectors[(k, at)] * (values[at] - rest).max(1e-6).sqrt()
        });
        let own = |k: usize| 1.0 / (1.0 - loadings.row(k).squared_norm_l2()).max(0.01);
        let precision = Precision::shrunk(&Mat::from_fn(
            m,
            m,
            |j, k| if j == k { own(k) } else { 0.0 },
        ));
        let mut model = FactorModel {
            loadings,
            precision,
        };
        let rough = Control {
            tolerance: 1e-2,
            ..self.control.rough()
        };
        // The graphical lasso moves smoothly while L settles. Selection then undoes its shrinkage.
        for round in if count == 0 { 6..7 } else { 0..7 } {
            let left = if count == 0 {
                self.correlation.clone()
            } else {
                self.update_loadings(&mut model)
            };
            model.precision = if round < 3 {
                let typical = left.diagonal().column_vector().sum() / m as f64;
                glasso(
                    &left,
                    1.5 * typical * ((m as f64).ln() / self.rows).sqrt(),
                    Some(&model.precision),
                    rough,
                )?
                .0
            } else {
                refit(
                    &left,
                    &select_graph(&left, self.rows, edges),
                    self.control.rough(),
                )?
                .0
            };
        }
        Ok(model)
    }

    /// The extended BIC of a fit, per row.
    fn criterion(&self, model: &FactorModel) -> f64 {
        let (m, count) = (self.correlation.nrows() as f64, model.loadings.ncols());
        let mut loss = model.precision.loss(self.correlation);
        if count > 0 {
            let (factor, weights) = Self::posterior(model);
            let (cross, weighted) = (
                self.correlation * &weights,
                model.precision.matrix() * &model.loadings,
            );
            loss += factor.log_det()
                - (0..count)
                    .map(|at| dot(cross.col_as_slice(at), weighted.col_as_slice(at)))
                    .sum::<f64>();
        }
        let edges = model.precision.graph().len() as f64;
        loss + (edges * (self.rows.ln() + 2.0 * m.ln()) + count as f64 * m * self.rows.ln())
            / self.rows
    }

    /// The number of factors with the best criterion. A factor must lie above the noise of the eigenvalues.
    pub fn best_count(&self) -> Result<usize> {
        let m = self.correlation.nrows();
        let noise = (1.0 + (m as f64 / self.rows).sqrt()).powi(2);
        let stands_out = |&count: &usize| {
            let values = &self.directions.0[count - 1..];
            values[0] > noise * values.iter().sum::<f64>() / values.len() as f64
        };
        let mut best = (0, self.criterion(&self.fit(0, None)?));
        for count in (1..=MOST_FACTORS.min(m / 3)).take_while(stands_out) {
            let criterion = self.criterion(&self.fit(count, None)?);
            if criterion < best.1 {
                best = (count, criterion);
            } else if count >= best.0 + 3 {
                break;
            }
        }
        Ok(best.0)
    }
}
