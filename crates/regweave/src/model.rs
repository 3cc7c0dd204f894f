//! The fitted model, in the user's units.

use faer::{Mat, MatRef};
use serde::{Deserialize, Serialize};

use crate::data::check_values;
use crate::error::{Error, Result};
use crate::precision::Precision;
use crate::report::Report;

/// A non-zero entry of W.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Coefficient {
    /// The column of X.
    pub predictor: usize,
    /// The column of Y.
    pub response: usize,
    /// The change in the response per unit of the predictor.
    pub value: f64,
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

/// Y = intercept + XW + E, where the rows of E have precision Ω. Every method returns one.
///
/// Its serialised form is checked when read: Ω is always symmetric and positive definite.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(into = "Stored", try_from = "Stored")]
pub struct Model {
    pub(crate) predictors: usize,
    pub(crate) coefficients: Vec<Coefficient>,
    pub(crate) standardized: Vec<f64>,
    pub(crate) intercept: Vec<f64>,
    pub(crate) precision: Mat<f64>,
    pub(crate) report: Report,
}

impl Model {
    /// d.
    pub fn predictor_count(&self) -> usize {
        self.predictors
    }

    /// m.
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
        &self.standardized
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

    /// Ω, m × m.
    pub fn precision(&self) -> MatRef<'_, f64> {
        self.precision.as_ref()
    }

    /// The residual network, by row and then by column.
    pub fn edges(&self) -> Vec<Edge> {
        let omega = &self.precision;
        let edge = |(row, column, value): (usize, usize, f64)| {
            let partial_correlation = -value / (omega[(row, row)].sqrt() * omega[(column, column)].sqrt());
            Edge { row, column, value, partial_correlation }
        };
        upper_entries(omega).filter(|(row, column, _)| row != column).map(edge).collect()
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
        if x.ncols() != self.predictors {
            let (found, wanted) = (x.ncols(), self.predictors);
            return Err(Error::Shape(format!("X has {found} columns but the model has {wanted} predictors")));
        }
        check_values("X", x)?;
        let mut out = Mat::from_fn(x.nrows(), self.response_count(), |_, k| self.intercept[k]);
        for entry in &self.coefficients {
            for (out, x) in out.col_as_slice_mut(entry.response).iter_mut().zip(x.col(entry.predictor).iter())
            {
                *out += entry.value * x;
            }
        }
        check_values("the prediction", out.as_ref())?;
        Ok(out)
    }
}

fn upper_entries(omega: &Mat<f64>) -> impl Iterator<Item = (usize, usize, f64)> {
    let m = omega.nrows();
    (0..m).flat_map(move |j| (j..m).map(move |k| (j, k, omega[(k, j)]))).filter(|entry| entry.2 != 0.0)
}

/// The serialised form. It is part of the model file's format: fields may be added, with defaults.
#[derive(Serialize, Deserialize)]
struct Stored {
    predictors: usize,
    intercept: Vec<f64>,
    /// Predictor, response, value, standardised value.
    coefficients: Vec<(usize, usize, f64, f64)>,
    /// Row, column, value, for the diagonal and above.
    precision: Vec<(usize, usize, f64)>,
    report: Report,
}

impl From<Model> for Stored {
    fn from(model: Model) -> Self {
        let entries = model.coefficients.iter().zip(&model.standardized);
        Self {
            predictors: model.predictors,
            coefficients: entries
                .map(|(c, &unitless)| (c.predictor, c.response, c.value, unitless))
                .collect(),
            precision: upper_entries(&model.precision).collect(),
            intercept: model.intercept,
            report: model.report,
        }
    }
}

impl TryFrom<Stored> for Model {
    type Error = String;

    fn try_from(stored: Stored) -> std::result::Result<Self, String> {
        let Stored { predictors, intercept, coefficients, precision: entries, report } = stored;
        let m = intercept.len();
        let require = |holds: bool, fault: &str| holds.then_some(()).ok_or_else(|| fault.to_owned());
        crate::limits::check_shape(report.rows, predictors, m).map_err(|error| error.to_string())?;
        require(report.r_squared.len() == m, "r_squared does not have one value per response")?;
        require(coefficients.iter().all(|c| c.0 < predictors && c.1 < m), "a coefficient lies outside W")?;
        require(
            coefficients.is_sorted_by(|a, b| (a.1, a.0) < (b.1, b.0)),
            "the coefficients are out of order",
        )?;
        require(
            entries.iter().all(|e| e.0 <= e.1 && e.1 < m),
            "a precision entry lies outside its triangle",
        )?;
        require(
            entries.is_sorted_by(|a, b| (a.0, a.1) < (b.0, b.1)),
            "the precision entries are out of order",
        )?;
        require(
            entries.iter().filter(|e| e.0 == e.1).count() == m,
            "the precision's diagonal is incomplete",
        )?;
        let values = coefficients.iter().flat_map(|c| [c.2, c.3]).chain(intercept.iter().copied());
        require(values.into_iter().all(f64::is_finite), "a value is not finite")?;
        let chosen_exists = |tuning: &crate::Tuning| tuning.chosen.is_none_or(|at| at < tuning.curve.len());
        require(report.tuning.as_ref().is_none_or(chosen_exists), "the chosen candidate does not exist")?;

        let within = |entries: &[(usize, usize, f64)], rows: usize| {
            entries.iter().all(|entry| entry.0 < rows && entry.1 < m)
        };
        let is_inside = report
            .stability
            .as_ref()
            .is_none_or(|s| within(&s.coefficients, predictors) && within(&s.edges, m));
        require(
            is_inside && report.kept.iter().all(|&j| j < predictors),
            "the report names a column that does not exist",
        )?;

        let mut precision = Mat::zeros(0, 0);
        precision.try_reserve(m, m).map_err(|_| format!("{m} responses do not fit in memory"))?;
        precision.resize_with(m, m, |_, _| 0.0);
        for (row, column, value) in entries {
            (precision[(row, column)], precision[(column, row)]) = (value, value);
        }
        require(Precision::is_valid(&precision), "the precision matrix is not positive definite")?;
        Ok(Self {
            predictors,
            standardized: coefficients.iter().map(|c| c.3).collect(),
            coefficients: coefficients
                .into_iter()
                .map(|(predictor, response, value, _)| Coefficient { predictor, response, value })
                .collect(),
            intercept,
            precision,
            report,
        })
    }
}
