//! The fitted model, in the user's units.

use std::sync::Arc;

use faer::{Mat, MatRef};

use super::{Cached, Leverage, Scaling, Scores};
use crate::precision::SparsePrecision;
use crate::report::{Coefficient, Report};

/// The distribution of a model's errors on new rows.
///
/// Their correlation is a weighted mean of the network's and of FFᵀ with its diagonal raised to 1.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Errors {
    pub deviations: Vec<f64>,
    /// The degrees of freedom of the Student's t that the errors follow, unless they are normal.
    pub tail_degrees: Option<f64>,
    pub network_share: f64,
    /// F, with a row for each response. No row is longer than 1.
    pub directions: Mat<f64>,
    /// Absent from models before version 4, whose errors have the same size in every row.
    pub leverage: Option<Leverage>,
}

/// A non-zero entry of Ω above the diagonal.
///
/// # Examples
/// ```
/// # use regweave::{Options, faer::Mat};
/// # let wave = |i: usize, j: usize| ((i * i + 7 * i * j + j) as f64).sin();
/// # let noise = |i: usize, k: usize| 0.1 * wave(i, 10) + 0.03 * wave(i, 20 + k);
/// # let x = Mat::from_fn(40, 3, wave);
/// # let y = Mat::from_fn(40, 2, |i, k| 2.0 * x[(i, k)] + noise(i, k));
/// # let mut options = Options::default();
/// # options.coefs = Some(2);
/// # options.edges = Some(1);
/// # let model = regweave::fit(x.as_ref(), y.as_ref(), &options)?;
/// // The two responses of this model share most of their noise.
/// let edge = model.edges()[0];
/// assert_eq!((edge.row, edge.column), (0, 1));
/// assert_eq!(edge.value, model.precision()[(0, 1)]);
/// assert!(edge.partial_correlation > 0.5);
/// # Ok::<(), regweave::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Edge {
    /// The earlier response.
    pub row: usize,
    /// The later response.
    pub column: usize,
    /// The entry of Ω.
    pub value: f64,
    /// The correlation of the two residuals given all the others.
    pub partial_correlation: f64,
}

/// Y = intercept + XW + E, where the rows of E have precision Ω. Every method returns one.
///
/// Its serialised form is checked when read: Ω is always symmetric and positive definite.
///
/// # Examples
/// ```
/// use regweave::{Options, faer::Mat};
///
/// // Response k is twice predictor k, and the two responses share most of their noise.
/// let wave = |i: usize, j: usize| ((i * i + 7 * i * j + j) as f64).sin();
/// let noise = |i: usize, k: usize| 0.1 * wave(i, 10) + 0.03 * wave(i, 20 + k);
/// let x = Mat::from_fn(40, 3, wave);
/// let y = Mat::from_fn(40, 2, |i, k| 2.0 * x[(i, k)] + noise(i, k));
///
/// let mut options = Options::default();
/// options.coefs = Some(2);
/// options.edges = Some(1);
/// let model = regweave::fit(x.as_ref(), y.as_ref(), &options)?;
///
/// let selected: Vec<_> = model.coefficients().iter().map(|c| (c.predictor, c.response)).collect();
/// assert_eq!(selected, [(0, 0), (1, 1)]);
/// assert!((model.coefficient_matrix()[(0, 0)] - 2.0).abs() < 0.05);
/// # Ok::<(), regweave::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Model {
    pub(crate) predictors: usize,
    pub(crate) coefficients: Vec<Coefficient>,
    pub(crate) scaling: Scaling,
    pub(crate) intercept: Vec<f64>,
    pub(crate) network: SparsePrecision,
    pub(crate) dense_precision: Cached<Mat<f64>>,
    pub(crate) loadings: Mat<f64>,
    /// Absent from models before version 3.
    pub(crate) errors: Option<Errors>,
    /// Each response's curve, if its normal scores were fitted.
    pub(crate) scores: Option<Arc<[Scores]>>,
    pub(crate) report: Report,
}

impl Model {
    /// The number of predictors, d.
    pub fn predictor_count(&self) -> usize {
        self.predictors
    }

    /// The number of responses, m.
    pub fn response_count(&self) -> usize {
        self.intercept.len()
    }

    /// The non-zeros of W, by response and then by predictor.
    pub fn coefficients(&self) -> &[Coefficient] {
        &self.coefficients
    }

    /// For each of [`coefficients`](Self::coefficients), its value in standard deviations of the
    /// response per standard deviation of the predictor. These can be compared with each other.
    pub fn standardized_coefficients(&self) -> &[f64] {
        match &self.scaling {
            Scaling::Listed(values) => values,
            Scaling::Dense(deviations, values) => values.0.get_or_init(|| {
                self.coefficients
                    .iter()
                    .map(|entry| deviations.standardize(entry))
                    .collect()
            }),
        }
    }

    /// W as a dense d × m matrix.
    pub fn coefficient_matrix(&self) -> Mat<f64> {
        let mut matrix = Mat::zeros(self.predictors, self.response_count());
        for entry in &self.coefficients {
            matrix[(entry.predictor, entry.response)] = entry.value;
        }
        matrix
    }

    /// One intercept per response.
    pub fn intercept(&self) -> &[f64] {
        &self.intercept
    }

    /// The loadings of any hidden factors, with a row for each response. The residuals' covariance is LLᵀ + Ω⁻¹.
    pub fn loadings(&self) -> MatRef<'_, f64> {
        self.loadings.as_ref()
    }

    /// Whether W and Ω are in the units of the responses' normal scores.
    pub fn has_normal_scores(&self) -> bool {
        self.scores.is_some()
    }

    /// The non-zeros of Ω on and above the diagonal, as (row, column, value) in ascending order.
    pub fn precision_entries(&self) -> &[(usize, usize, f64)] {
        &self.network.entries
    }

    /// Ω as a dense m × m matrix, which is built on first use.
    pub fn precision(&self) -> MatRef<'_, f64> {
        self.dense_precision
            .0
            .get_or_init(|| self.network.dense())
            .as_ref()
    }

    /// The residual network, by row and then by column.
    pub fn edges(&self) -> Vec<Edge> {
        let diagonal = self.network.diagonal();
        self.network
            .entries
            .iter()
            .filter(|(row, column, _)| row != column)
            .map(|&(row, column, value)| Edge {
                row,
                column,
                value,
                partial_correlation: -value / (diagonal[row].sqrt() * diagonal[column].sqrt()),
            })
            .collect()
    }

    /// How the model was made: what was chosen, how the run ended, and any warnings.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// The predictors that have a coefficient, in ascending order.
    pub(crate) fn used_predictors(&self) -> Vec<usize> {
        let mut is_used = vec![false; self.predictors];
        for entry in &self.coefficients {
            is_used[entry.predictor] = true;
        }
        (0..self.predictors).filter(|&j| is_used[j]).collect()
    }
}
