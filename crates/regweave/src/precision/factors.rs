//! A sparse network beside hidden factors: the covariance LLᵀ + Ω⁻¹, fitted by EM.

use faer::Mat;

use super::{Precision, glasso, refit, select_graph};
use crate::error::Result;
use crate::linalg::{Cholesky, dot, eigen, product};
use crate::progress::Control;

/// The most factors that the search for their number tries.
const MOST_FACTORS: usize = 20;
/// That search tries at most one factor for this many responses.
const RESPONSES_PER_FACTOR: usize = 3;
/// It stops after this many counts that do not improve on the best.
const PATIENCE: usize = 3;

/// The first rounds of a fit, in which Ω comes from the graphical lasso.
const LASSO_ROUNDS: usize = 3;
/// The rounds that follow, in which Ω is refitted on selected edges.
const SELECTION_ROUNDS: usize = 4;
/// The steps of EM that L takes in each round.
const EM_STEPS: usize = 3;
/// The graphical lasso's penalty, in units of √(log m / n) times the mean variance.
const PENALTY_MULTIPLE: f64 = 1.5;
/// The tolerance of that graphical lasso.
const LASSO_TOLERANCE: f64 = 1e-2;

/// The least variance with which a factor starts. EM cannot move loadings that are all zero.
const LEAST_FACTOR_VARIANCE: f64 = 1e-6;
/// The least variance that a response starts with beside the factors.
const LEAST_OWN_VARIANCE: f64 = 0.01;
/// This is added to the variances that the factors leave, to keep them positive.
const RIDGE: f64 = 1e-6;

pub(crate) struct FactorModel {
    /// L, with a column for each factor.
    pub loadings: Mat<f64>,
    pub precision: Precision,
}

/// The distribution of the factors, given a row of residuals.
struct Posterior {
    /// The inverse of their covariance, I + LᵀΩL.
    information: Cholesky,
    /// The weights that give their means from the row.
    weights: Mat<f64>,
}

impl FactorModel {
    fn posterior(&self) -> Posterior {
        let count = self.loadings.ncols();
        let weighted = product(self.precision.matrix().as_ref(), self.loadings.as_ref());
        let information =
            self.loadings.transpose() * &weighted + Mat::<f64>::identity(count, count);

        let information = Cholesky::lifted(&information);
        let weights = weighted * information.inverse();
        Posterior {
            information,
            weights,
        }
    }
}

/// A correlation matrix to be explained.
pub(crate) struct FactorProblem<'a> {
    correlation: &'a Mat<f64>,
    /// The largest first.
    eigenvalues: Vec<f64>,
    eigenvectors: Mat<f64>,
    rows: f64,
    control: Control<'a>,
}

impl<'a> FactorProblem<'a> {
    pub fn new(correlation: &'a Mat<f64>, rows: f64, control: Control<'a>) -> Self {
        let m = correlation.nrows();
        let (eigenvalues, eigenvectors) =
            eigen(correlation.as_ref()).unwrap_or_else(|| (vec![1.0; m], Mat::identity(m, m)));
        Self {
            correlation,
            eigenvalues,
            eigenvectors,
            rows,
            control,
        }
    }

    /// The fit with this many factors. Its edges are chosen by the extended BIC, unless they have a budget.
    pub fn fit(&self, count: usize, edges: Option<usize>) -> Result<FactorModel> {
        let mut model = self.principal_components(count);
        if count == 0 {
            model.precision = self.selected_precision(self.correlation, edges)?;
            return Ok(model);
        }

        // The graphical lasso moves smoothly while L settles. Selection then undoes its shrinkage.
        for _ in 0..LASSO_ROUNDS {
            let unexplained = self.update_loadings(&mut model);
            model.precision = self.penalized_precision(&unexplained, &model.precision)?;
        }
        for _ in 0..SELECTION_ROUNDS {
            let unexplained = self.update_loadings(&mut model);
            model.precision = self.selected_precision(&unexplained, edges)?;
        }
        Ok(model)
    }

    /// The start of a fit: the leading principal components as factors, and no edges.
    fn principal_components(&self, count: usize) -> FactorModel {
        let m = self.correlation.nrows();
        let noise = self.eigenvalues[count..].iter().sum::<f64>() / (m - count) as f64;
        let loadings = Mat::from_fn(m, count, |k, factor| {
            let variance = (self.eigenvalues[factor] - noise).max(LEAST_FACTOR_VARIANCE);
            self.eigenvectors[(k, factor)] * variance.sqrt()
        });

        let mut omega = Mat::zeros(m, m);
        for k in 0..m {
            let own_variance = 1.0 - loadings.row(k).squared_norm_l2();
            omega[(k, k)] = 1.0 / own_variance.max(LEAST_OWN_VARIANCE);
        }

        FactorModel {
            loadings,
            precision: Precision::shrunk(&omega),
        }
    }

    /// Improves L at the present Ω. Returns the expected covariance of what the factors leave.
    fn update_loadings(&self, model: &mut FactorModel) -> Mat<f64> {
        // This is the expected covariance of the responses with the factors.
        let mut cross = Mat::new();
        for _ in 0..EM_STEPS {
            let Posterior {
                information,
                weights,
            } = model.posterior();
            cross = product(self.correlation.as_ref(), weights.as_ref());
            let second_moments = information.inverse() + weights.transpose() * &cross;
            model.loadings = &cross * Cholesky::lifted(&second_moments).inverse();
        }

        let m = self.correlation.nrows();
        let explained = product(model.loadings.as_ref(), cross.transpose());
        Mat::from_fn(m, m, |j, k| {
            let symmetric = (explained[(j, k)] + explained[(k, j)]) / 2.0;
            let ridge = if j == k { RIDGE } else { 0.0 };
            self.correlation[(j, k)] - symmetric + ridge
        })
    }

    /// A rough graphical lasso of `covariance`.
    fn penalized_precision(&self, covariance: &Mat<f64>, start: &Precision) -> Result<Precision> {
        let m = covariance.nrows() as f64;
        let mean_variance = covariance.diagonal().column_vector().sum() / m;
        let lambda = PENALTY_MULTIPLE * mean_variance * (m.ln() / self.rows).sqrt();
        let control = Control {
            tolerance: LASSO_TOLERANCE,
            ..self.control.rough()
        };

        let (precision, _) = glasso(covariance, lambda, Some(start), control)?;
        Ok(precision)
    }

    /// The unpenalised Ω on the edges that are selected from `covariance`.
    fn selected_precision(&self, covariance: &Mat<f64>, edges: Option<usize>) -> Result<Precision> {
        let graph = select_graph(covariance, self.rows, edges);
        let (precision, _) = refit(covariance, &graph, self.control.rough())?;
        Ok(precision)
    }

    /// The number of factors with the best criterion.
    pub fn best_count(&self) -> Result<usize> {
        let most = MOST_FACTORS.min(self.correlation.nrows() / RESPONSES_PER_FACTOR);
        let mut best_count = 0;
        let mut best_criterion = self.criterion(&self.fit(0, None)?);

        for count in (1..=most).take_while(|&count| self.stands_out(count - 1)) {
            let criterion = self.criterion(&self.fit(count, None)?);
            if criterion < best_criterion {
                best_count = count;
                best_criterion = criterion;
            } else if count >= best_count + PATIENCE {
                break;
            }
        }
        Ok(best_count)
    }

    /// Whether the eigenvalue at this index lies above what noise would give.
    fn stands_out(&self, index: usize) -> bool {
        // This is the upper edge of the Marchenko–Pastur law, in units of the mean eigenvalue.
        let m = self.correlation.nrows() as f64;
        let noise_edge = (1.0 + (m / self.rows).sqrt()).powi(2);

        let remaining = &self.eigenvalues[index..];
        remaining[0] > noise_edge * remaining.iter().sum::<f64>() / remaining.len() as f64
    }

    /// The extended BIC of a fit, per row.
    fn criterion(&self, model: &FactorModel) -> f64 {
        let m = self.correlation.nrows() as f64;
        let edges = model.precision.graph().len() as f64;
        let edge_cost = edges * (self.rows.ln() + 2.0 * m.ln());
        let loading_cost = model.loadings.ncols() as f64 * m * self.rows.ln();
        self.loss(model) + (edge_cost + loading_cost) / self.rows
    }

    /// log det C + tr(SC⁻¹) for C = LLᵀ + Ω⁻¹, by Woodbury's identity.
    fn loss(&self, model: &FactorModel) -> f64 {
        let count = model.loadings.ncols();
        let without_factors = model.precision.loss(self.correlation);
        if count == 0 {
            return without_factors;
        }

        let posterior = model.posterior();
        let cross = self.correlation * &posterior.weights;
        let weighted = model.precision.matrix() * &model.loadings;
        let explained: f64 = (0..count)
            .map(|factor| dot(cross.col_as_slice(factor), weighted.col_as_slice(factor)))
            .sum();
        without_factors + (posterior.information.log_det() - explained)
    }
}
