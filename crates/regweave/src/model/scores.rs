//! Normal scores: each value is replaced by the normal quantile of its rank.

use faer::{Mat, MatRef};
use serde::{Deserialize, Serialize};
use statrs::function::erf::erf_inv;

/// A response's curve is stored at points that lie at least this far apart in their scores.
const SPACING: f64 = 0.04;

/// The rising curve from a response's scores to its values.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Scores {
    scores: Vec<f64>,
    values: Vec<f64>,
}

/// The line through the points `from` and `to` at `at`. Beyond its ends it continues at its mean slope.
fn interpolate(from: &[f64], to: &[f64], at: f64) -> f64 {
    let (last, next) = (from.len() - 1, from.partition_point(|&point| point < at));
    let (a, b) = if (1..=last).contains(&next) {
        (next - 1, next)
    } else {
        (0, last)
    };
    if a == b {
        to[a]
    } else {
        to[a] + (at - from[a]) * (to[b] - to[a]) / (from[b] - from[a])
    }
}

impl Scores {
    /// The scores of every column of Y, and each column's curve. Tied values share a score, and NaN stays.
    pub fn of(y: MatRef<'_, f64>) -> (Mat<f64>, Vec<Self>) {
        let mut scored = y.to_owned();
        let curve = |k: usize| {
            let mut rows: Vec<usize> = (0..y.nrows()).filter(|&i| !y[(i, k)].is_nan()).collect();
            rows.sort_by(|&a, &b| y[(a, k)].total_cmp(&y[(b, k)]));
            let (mut curve, mut below) = (
                Self {
                    scores: Vec::new(),
                    values: Vec::new(),
                },
                0,
            );
            for tied in rows.chunk_by(|&a, &b| y[(a, k)] == y[(b, k)]) {
                let score = std::f64::consts::SQRT_2
                    * erf_inv((2 * below + tied.len()) as f64 / rows.len() as f64 - 1.0);
                tied.iter().for_each(|&row| scored[(row, k)] = score);
                below += tied.len();
                if below == rows.len()
                    || curve
                        .scores
                        .last()
                        .is_none_or(|last| score > last + SPACING)
                {
                    curve.scores.push(score);
                    curve.values.push(y[(tied[0], k)]);
                }
            }
            curve
        };
        let curves = (0..y.ncols()).map(curve).collect();
        (scored, curves)
    }

    pub fn is_sound(&self) -> bool {
        let rises = |points: &[f64]| !points.is_empty() && points.is_sorted_by(|a, b| a < b);
        self.scores.len() == self.values.len() && rises(&self.scores) && rises(&self.values)
    }

    pub fn value(&self, score: f64) -> f64 {
        interpolate(&self.scores, &self.values, score)
    }

    /// A value far beyond the training rows counts as no more than a very unusual one.
    pub fn score(&self, value: f64) -> f64 {
        interpolate(&self.values, &self.scores, value).clamp(-5.0, 5.0)
    }

    /// The mean and the standard deviation of the value, if its score has this normal distribution.
    pub fn moments(&self, mean: f64, deviation: f64) -> (f64, f64) {
        let (center, mut sums) = (self.value(mean), [0.0; 3]);
        for z in (-24..=24).map(|step| f64::from(step) / 6.0) {
            let (weight, change) = (
                (-0.5 * z * z).exp(),
                self.value(mean + deviation * z) - center,
            );
            sums = [
                sums[0] + weight,
                sums[1] + weight * change,
                sums[2] + weight * change * change,
            ];
        }
        (
            center + sums[1] / sums[0],
            (sums[2] / sums[0] - (sums[1] / sums[0]).powi(2))
                .max(0.0)
                .sqrt(),
        )
    }
}
