//! How each response's errors grow away from the training rows.
//!
//! In least squares, the variance of a new row's error is proportional to 1 + xᵀ(XᵀX)⁻¹x. That matrix is too
//! large to store for many predictors, so it is kept for each response's strongest ones. The uncertainty of
//! the other coefficients is spread evenly over the predictors, as if those were uncorrelated.

use faer::Mat;

use super::coefficients::LinearPart;
use crate::data::Sample;
use crate::linalg::{Cholesky, cross_product};
use crate::model::{Growth, Scales, shortened};
use crate::parallel::Parallel;
use crate::report::Coefficient;

/// The most predictors of a response whose correlations are kept.
const MOST_LEADING: usize = 10;

/// The most of an error's variance that is put down to the leading coefficients, and to the others. A fit
/// that leaves no residuals does not show that there is no noise.
const MOST_SHARE: f64 = 0.5;

/// The limits of the ridge on XᵀX / n, which keep it invertible and finite.
const LEAST_RIDGE: f64 = 1e-9;
const MOST_RIDGE: f64 = 1e9;

/// The growth of each response's errors, whose `deviations` are those of an ordinary new row.
pub(super) fn growths(
    sample: &Sample<'_>,
    linear: &LinearPart,
    residuals: &Mat<f64>,
    deviations: &[f64],
) -> Vec<Growth> {
    let coefficients = &linear.coefficients;
    let start = |k: usize| coefficients.partition_point(|entry| entry.response < k);

    (0..deviations.len()).par_map(|k| {
        let response = Response {
            rows: sample.observed_rows(k),
            coefficients: &coefficients[start(k)..start(k + 1)],
            residuals: residuals.col_as_slice(k),
            deviation: deviations[k],
        };
        response.growth(sample, &linear.scales)
    })
}

/// The fit of one response.
struct Response<'a> {
    /// The training rows at which it is observed.
    rows: Vec<usize>,
    coefficients: &'a [Coefficient],
    residuals: &'a [f64],
    /// The standard deviation of its errors on new rows.
    deviation: f64,
}

/// A predictor, with the square of its effect per standard deviation, in units of the error.
struct Strength {
    predictor: usize,
    square: f64,
}

impl Response<'_> {
    fn growth(&self, sample: &Sample<'_>, scales: &Scales) -> Growth {
        if self.coefficients.is_empty() || self.deviation == 0.0 {
            return Growth::NONE;
        }
        let n = self.rows.len() as f64;

        // The ridge is that of a prior under which coefficients have the size that these have.
        let strongest = self.strongest(scales);
        let typical = strongest
            .iter()
            .map(|strength| strength.square)
            .sum::<f64>()
            / strongest.len() as f64;
        let ridge = (1.0 / (n * typical)).clamp(LEAST_RIDGE, MOST_RIDGE);
        let leading: Vec<usize> = strongest
            .iter()
            .map(|strength| strength.predictor)
            .collect();
        let inverse = self.inverse_correlation(sample, scales, &leading, ridge);

        // A fit with p degrees of freedom owes the share p / n of its errors' variance to its coefficients.
        let leading_degrees =
            leading.len() as f64 - ridge * inverse.diagonal().column_vector().sum();
        let leading_share = (leading_degrees / n).min(MOST_SHARE);
        let other_count = (self.coefficients.len() - leading.len()) as f64;
        let other_degrees = (self.degrees() - leading_degrees).max(1.0).min(other_count);
        let other_share = (other_degrees / n).min(MOST_SHARE);

        let at_center = (1.0 - leading_share) * (1.0 - other_share);
        Growth {
            at_center: shortened(at_center, 1.0),
            per_square: shortened(other_share / self.coefficients.len() as f64, 1.0),
            form: Growth::cells(leading.len())
                .map(|cell| shortened(at_center * inverse[cell] / n, 1.0))
                .collect(),
            leading,
        }
    }

    /// The predictors with the largest effects, in ascending order.
    fn strongest(&self, scales: &Scales) -> Vec<Strength> {
        let mut all = Vec::with_capacity(self.coefficients.len());
        let mut at = 0;
        for entry in self.coefficients {
            while scales.predictors[at] < entry.predictor {
                at += 1;
            }
            all.push(Strength {
                predictor: entry.predictor,
                square: (entry.value * scales.deviations[at] / self.deviation).powi(2),
            });
        }

        if all.len() > MOST_LEADING {
            all.select_nth_unstable_by(MOST_LEADING, |a, b| b.square.total_cmp(&a.square));
            all.truncate(MOST_LEADING);
            all.sort_by_key(|strength| strength.predictor);
        }
        all
    }

    /// The inverse of these predictors' correlation matrix, with a `ridge` on its diagonal.
    fn inverse_correlation(
        &self,
        sample: &Sample<'_>,
        scales: &Scales,
        predictors: &[usize],
        ridge: f64,
    ) -> Mat<f64> {
        let mut scores = sample.data.design.gather(&self.rows, predictors);
        for (at, &predictor) in predictors.iter().enumerate() {
            scales.standardize(predictor, scores.col_as_slice_mut(at));
        }

        let mut correlation = cross_product(scores.as_ref(), 1.0 / self.rows.len() as f64);
        for at in 0..predictors.len() {
            correlation[(at, at)] += ridge;
        }
        Cholesky::lifted(&correlation).inverse()
    }

    /// The fit's degrees of freedom. With p of them, residuals are 1 − p / n times as large as new errors.
    fn degrees(&self) -> f64 {
        let n = self.rows.len() as f64;
        let squares: f64 = self
            .rows
            .iter()
            .map(|&row| (self.residuals[row] / self.deviation).powi(2))
            .sum();
        n * (1.0 - (squares / n).sqrt())
    }
}
