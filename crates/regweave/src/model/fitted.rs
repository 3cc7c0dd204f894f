//! The fitted model, in the user's units.

use std::sync::{Arc, OnceLock};

use faer::{Mat, MatRef};

use super::Scores;
use crate::data::{Predictors, check_values};
use crate::error::{Error, Result};
use crate::linalg::axpy;
use crate::precision::SparsePrecision;
use crate::report::{Coefficient, Report};

/// The errors' correlation is a weighted mean of the network's and of FFᵀ with its diagonal raised to 1.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Errors {
    pub deviations: Vec<f64>,
    /// The degrees of freedom of the Student's t that the errors follow, if their tails are heavier than a normal's.
    pub tail_degrees: Option<f64>,
    pub network_share: f64,
    /// F, with a row for each response. No row is longer than 1.
    pub directions: Mat<f64>,
}

/// A non-zero entry of Ω above the diagonal.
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

/// The standard deviations of the columns of X and Y.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Deviations {
    pub predictors: Vec<f64>,
    pub responses: Vec<f64>,
}

impl Deviations {
    pub fn standardize(&self, entry: &Coefficient) -> f64 {
        entry.value * self.predictors[entry.predictor] / self.responses[entry.response]
    }
}

/// Where the standardised coefficients come from.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Scaling {
    /// One for each coefficient.
    Listed(Vec<f64>),
    /// W is dense, and is stored whole. They take much memory, so they are computed on first use.
    Dense(Deviations, Cached<Vec<f64>>),
}

impl Scaling {
    pub fn is_finite(&self, coefficients: &[Coefficient]) -> bool {
        match self {
            Self::Listed(values) => values.iter().all(|value| value.is_finite()),
            Self::Dense(deviations, _) => coefficients
                .iter()
                .all(|entry| deviations.standardize(entry).is_finite()),
        }
    }
}

/// Y = intercept + XW + E, where the rows of E have precision Ω. Every method returns one.
///
/// Its serialised form is checked when read: Ω is always symmetric and positive definite.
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
        let edge = |(row, column, value): (usize, usize, f64)| {
            let partial_correlation = -value / (diagonal[row].sqrt() * diagonal[column].sqrt());
            Edge {
                row,
                column,
                value,
                partial_correlation,
            }
        };
        self.network
            .entries
            .iter()
            .copied()
            .filter(|(row, column, _)| row != column)
            .map(edge)
            .collect()
    }

    /// How the model was made: what was chosen, how the run ended, and any warnings.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// The expected responses for each row of `x`.
    ///
    /// # Errors
    /// If `x` has the wrong number of columns or an entry that is not finite.
    pub fn predict(&self, x: MatRef<'_, f64>) -> Result<Mat<f64>> {
        self.linear(Predictors::Doubles(x))
            .map(|linear| self.expected(linear))
    }

    /// The expected responses in the data's units, from intercept + XW.
    pub(crate) fn expected(&self, mut linear: Mat<f64>) -> Mat<f64> {
        let Some(curves) = &self.scores else {
            return linear;
        };
        for ((column, curve), noise) in linear.col_iter_mut().zip(curves.iter()).zip(self.noise()) {
            column
                .iter_mut()
                .for_each(|value| *value = curve.moments(*value, noise).0);
        }
        linear
    }

    /// Adds 1 to each of these series' coefficient on its own last value. `ratio` gives the standard deviation
    /// of that value over that of the series' changes.
    pub(crate) fn add_last_values(&mut self, series: &[usize], ratio: impl Fn(usize) -> f64) {
        let standardized = self.standardized_coefficients().iter().copied();
        let mut entries: Vec<_> = self
            .coefficients
            .iter()
            .copied()
            .zip(standardized)
            .collect();
        entries.extend(series.iter().map(|&k| {
            (
                Coefficient {
                    predictor: k,
                    response: k,
                    value: 1.0,
                },
                ratio(k),
            )
        }));
        entries.sort_by_key(|(entry, _)| (entry.response, entry.predictor));
        entries.dedup_by(|later, first| {
            let is_same =
                (later.0.response, later.0.predictor) == (first.0.response, first.0.predictor);
            (first.0.value, first.1) = if is_same {
                (first.0.value + 1.0, first.1 + later.1)
            } else {
                (first.0.value, first.1)
            };
            is_same
        });
        // Standardised coefficients are in standard deviations of the levels, as for any other series.
        for (entry, standardized) in entries
            .iter_mut()
            .filter(|(entry, _)| series.binary_search(&entry.response).is_ok())
        {
            *standardized /= ratio(entry.response);
        }
        entries.retain(|(entry, _)| entry.value != 0.0);
        let (coefficients, standardized) = entries.into_iter().unzip();
        (self.coefficients, self.scaling) = (coefficients, Scaling::Listed(standardized));
    }

    /// intercept + XW.
    pub(crate) fn linear(&self, x: Predictors<'_>) -> Result<Mat<f64>> {
        const BATCH: usize = 128;
        let ((rows, found), wanted) = (x.shape(), self.predictors);
        if found != wanted {
            return Err(Error::Shape(format!(
                "X has {found} columns but the model has {wanted} predictors"
            )));
        }
        x.check()?;
        let mut out = Mat::from_fn(rows, self.response_count(), |_, k| self.intercept[k]);
        let mut left: Vec<&[Coefficient]> = self
            .coefficients
            .chunk_by(|a, b| a.response == b.response)
            .collect();
        let (used, all): (Vec<usize>, Vec<usize>) = (self.used_predictors(), (0..rows).collect());
        // Each entry is summed in the order of the predictors, so that a row's prediction does not depend on the
        // other rows, or on how X is stored.
        for batch in used.chunks(BATCH.min(1 + (1 << 22) / rows.max(1))) {
            let columns = match x {
                Predictors::Doubles(x) => {
                    Mat::from_fn(rows, batch.len(), |i, at| x[(i, batch[at])])
                }
                Predictors::Compact(x) => x.gather(&all, batch),
            };
            for entries in &mut left {
                let (own, mut at);
                ((own, *entries), at) = (
                    entries.split_at(
                        entries.partition_point(|entry| entry.predictor <= batch[batch.len() - 1]),
                    ),
                    0,
                );
                for entry in own {
                    at += batch[at..]
                        .iter()
                        .take_while(|&&j| j < entry.predictor)
                        .count();
                    axpy(
                        out.col_as_slice_mut(entry.response),
                        entry.value,
                        columns.col_as_slice(at),
                    );
                }
            }
        }
        check_values("the prediction", out.as_ref())?;
        Ok(out)
    }

    /// The predictors that have a coefficient, in ascending order.
    pub(crate) fn used_predictors(&self) -> Vec<usize> {
        let mut is_used = vec![false; self.predictors];
        self.coefficients
            .iter()
            .for_each(|entry| is_used[entry.predictor] = true);
        (0..self.predictors).filter(|&j| is_used[j]).collect()
    }
}

/// A value that follows from the rest of a model, and so takes no part in comparisons.
#[derive(Clone, Debug)]
pub(crate) struct Cached<T>(pub OnceLock<T>);

impl<T> Default for Cached<T> {
    fn default() -> Self {
        Self(OnceLock::new())
    }
}

impl<T> PartialEq for Cached<T> {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}
