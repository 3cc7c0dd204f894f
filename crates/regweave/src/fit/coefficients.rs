//! The model's intercepts and coefficients, with those that the method never saw.
//!
//! A method works on columns from which the mean and the kept covariates have been removed. This
//! file puts them back.

use faer::Mat;

use crate::data::Sample;
use crate::linalg::{axpy, least_squares};
use crate::model::{Deviations, Scales, Scaling, shortened};
use crate::parallel::Parallel;
use crate::report::Coefficient;

/// A W with no more non-zeros than this is stored as a list, however full it is.
const ALWAYS_LISTED: usize = 1000;

/// Listing an entry with its row and column takes about this many times the space of its value.
const COST_OF_LISTING: usize = 5;

/// The mean of Y given X, in the user's units.
pub(super) struct LinearPart {
    pub intercept: Vec<f64>,
    /// By response and then by predictor.
    pub coefficients: Vec<Coefficient>,
    pub scaling: Scaling,
    pub scales: Scales,
}

impl LinearPart {
    /// Completes a method's `coefficients`, which left these `residuals`.
    pub fn new(
        sample: &Sample<'_>,
        mut coefficients: Vec<Coefficient>,
        residuals: &Mat<f64>,
    ) -> Self {
        let data = sample.data;
        let columns = UsedColumns::read(sample, &coefficients);
        let mut intercept: Vec<f64> = data.responses.iter().map(|column| column.mean).collect();

        if let Some(fitted) = &columns.fitted {
            let recovered: Vec<Unpenalized> = (0..intercept.len())
                .par_map(|k| Unpenalized::recover(sample, fitted, residuals, k));
            for (intercept, part) in intercept.iter_mut().zip(recovered) {
                *intercept += part.shift;
                coefficients.extend(part.of_covariates);
            }
        }

        coefficients.sort_unstable_by_key(|entry| (entry.response, entry.predictor));
        for entry in &coefficients {
            intercept[entry.response] -= entry.value * columns.means[entry.predictor];
        }

        let predictors = used_predictors(sample, &coefficients);
        let scales = Scales {
            means: predictors
                .iter()
                .map(|&j| shortened(columns.means[j], columns.deviations[j]))
                .collect(),
            deviations: predictors.iter().map(|&j| columns.deviations[j]).collect(),
            predictors,
        };

        let deviations = Deviations {
            predictors: columns.deviations,
            responses: data
                .responses
                .iter()
                .map(|column| column.deviation)
                .collect(),
        };
        let scaling = scaling(&coefficients, deviations);
        Self {
            intercept,
            coefficients,
            scaling,
            scales,
        }
    }

    pub fn is_finite(&self) -> bool {
        self.scaling.is_finite(&self.coefficients)
            && self.intercept.iter().all(|value| value.is_finite())
    }
}

/// The standardised coefficients, in whichever form is the smaller to store.
fn scaling(coefficients: &[Coefficient], deviations: Deviations) -> Scaling {
    let cells = deviations.predictors.len() * deviations.responses.len();
    if coefficients.len() > ALWAYS_LISTED && COST_OF_LISTING * coefficients.len() > cells {
        return Scaling::Dense(deviations, Default::default());
    }

    Scaling::Listed(
        coefficients
            .iter()
            .map(|entry| deviations.standardize(entry))
            .collect(),
    )
}

/// What the model needs from the columns of X that have coefficients or are kept.
struct UsedColumns {
    /// For every predictor, though only those in use are filled in.
    means: Vec<f64>,
    deviations: Vec<f64>,
    /// XW on centred columns. It is needed only with kept covariates, or with gaps in Y.
    fitted: Option<Mat<f64>>,
}

impl UsedColumns {
    fn read(sample: &Sample<'_>, coefficients: &[Coefficient]) -> Self {
        debug_assert!(coefficients.is_sorted_by_key(|entry| (entry.response, entry.predictor)));
        let data = sample.data;
        let needs_fitted = sample.missing.is_some() || !data.keep.is_empty();
        let mut columns = Self {
            means: vec![0.0; data.predictors()],
            deviations: vec![1.0; data.predictors()],
            fitted: needs_fitted.then(|| Mat::zeros(data.rows(), data.responses.len())),
        };

        // The columns arrive in ascending order, so each response's next entry is the first of
        // those that it has left.
        let mut remaining: Vec<&[Coefficient]> = coefficients
            .chunk_by(|a, b| a.response == b.response)
            .collect();
        data.design.for_each_column(
            &used_predictors(sample, coefficients),
            |predictor, column| {
                columns.means[predictor] = column.mean;
                columns.deviations[predictor] = column.deviation;
                let Some(fitted) = &mut columns.fitted else {
                    return;
                };

                let mut centered = column.copy.clone();
                sample.subtract_mean(&mut centered);
                for entries in &mut remaining {
                    if let [entry, rest @ ..] = *entries
                        && entry.predictor == predictor
                    {
                        axpy(
                            fitted.col_as_slice_mut(entry.response),
                            entry.value,
                            &centered,
                        );
                        *entries = rest;
                    }
                }
            },
        );
        columns
    }
}

/// The predictors that have a coefficient or are kept, in ascending order.
fn used_predictors(sample: &Sample<'_>, coefficients: &[Coefficient]) -> Vec<usize> {
    let mut is_used = vec![false; sample.data.predictors()];
    for entry in coefficients {
        is_used[entry.predictor] = true;
    }
    for &kept in &sample.data.keep {
        is_used[kept] = true;
    }

    (0..is_used.len())
        .filter(|&predictor| is_used[predictor])
        .collect()
}

/// What centring took out of one response.
struct Unpenalized {
    /// The shift of its mean.
    shift: f64,
    of_covariates: Vec<Coefficient>,
}

impl Unpenalized {
    /// On the observed rows, y − Xw − r is exactly a constant plus a combination of the covariates,
    /// so least squares finds both.
    fn recover(
        sample: &Sample<'_>,
        fitted: &Mat<f64>,
        residuals: &Mat<f64>,
        response: usize,
    ) -> Self {
        let data = sample.data;
        let rows = sample.observed_rows(response);

        let mut rest = centered(sample, &data.responses[response].copy, &rows);
        for (value, &row) in rest.iter_mut().zip(&rows) {
            *value -= residuals[(row, response)] + fitted[(row, response)];
        }

        let mut columns = vec![vec![1.0; rows.len()]];
        columns.extend(
            data.keep
                .iter()
                .map(|&j| centered(sample, data.design.values(j), &rows)),
        );
        let slopes = least_squares(&columns, &rest);

        let of_covariates = data
            .keep
            .iter()
            .zip(&slopes[1..])
            .map(|(&predictor, &value)| Coefficient {
                predictor,
                response,
                value,
            })
            .filter(|entry| entry.value != 0.0)
            .collect();
        Self {
            shift: slopes[0],
            of_covariates,
        }
    }
}

/// These `rows` of a column, less its mean on the training rows.
fn centered(sample: &Sample<'_>, values: &[f64], rows: &[usize]) -> Vec<f64> {
    let mean = sample.mean(values);
    rows.iter().map(|&row| values[row] - mean).collect()
}
