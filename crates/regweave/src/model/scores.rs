//! Normal scores: each value is replaced by the normal quantile of its rank.

use faer::{Mat, MatRef};
use regweave_math::ranks::normal_scores;
use serde::{Deserialize, Serialize};

/// A response's curve is stored at points that lie at least this far apart in their scores.
const SPACING: f64 = 0.04;
/// The largest size of the score of a new value.
const MAX_SCORE: f64 = 5.0;
/// Moments are integrated on a grid with this many points to a standard deviation.
const POINTS_PER_DEVIATION: i32 = 6;
/// That grid reaches this many standard deviations to either side of the mean.
const GRID_REACH: i32 = 4;

/// The rising curve from a response's scores to its values.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Scores {
    scores: Vec<f64>,
    values: Vec<f64>,
}

/// The mean and the standard deviation of a value.
pub(super) struct Moments {
    pub mean: f64,
    pub deviation: f64,
}

/// The line through the points `from` and `to` at `at`. Beyond its ends it continues at its mean slope.
fn interpolate(from: &[f64], to: &[f64], at: f64) -> f64 {
    let last = from.len() - 1;
    if last == 0 {
        return to[0];
    }

    let next = from.partition_point(|&point| point < at);
    let is_inside = (1..=last).contains(&next);
    let left = if is_inside { next - 1 } else { 0 };
    let right = if is_inside { next } else { last };
    to[left] + (at - from[left]) * (to[right] - to[left]) / (from[right] - from[left])
}

impl Scores {
    /// The scores of every column of Y, and each column's curve. Tied values share a score, and NaN stays.
    pub fn of(y: MatRef<'_, f64>) -> (Mat<f64>, Vec<Self>) {
        let mut scored = y.to_owned();
        let mut curves = Vec::with_capacity(y.ncols());
        for k in 0..y.ncols() {
            let column = scored.col_as_slice_mut(k);
            let scores = normal_scores(column);
            curves.push(Self::through(&scores, column));
            column.copy_from_slice(&scores);
        }
        (scored, curves)
    }

    /// The curve through one response's scores and values.
    fn through(scores: &[f64], values: &[f64]) -> Self {
        let mut rows: Vec<usize> = (0..values.len()).filter(|&i| !values[i].is_nan()).collect();
        rows.sort_by(|&a, &b| values[a].total_cmp(&values[b]));
        rows.dedup_by_key(|row| values[*row]);

        let mut curve = Self {
            scores: Vec::new(),
            values: Vec::new(),
        };
        for &row in &rows {
            let is_largest = Some(&row) == rows.last();
            let is_spaced = curve
                .scores
                .last()
                .is_none_or(|last| scores[row] > last + SPACING);
            if is_largest || is_spaced {
                curve.scores.push(scores[row]);
                curve.values.push(values[row]);
            }
        }
        curve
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
        interpolate(&self.values, &self.scores, value).clamp(-MAX_SCORE, MAX_SCORE)
    }

    /// The mean and the standard deviation of the value, if its score has this normal distribution.
    pub(super) fn moments(&self, mean: f64, deviation: f64) -> Moments {
        let center = self.value(mean);
        let last_step = GRID_REACH * POINTS_PER_DEVIATION;

        let mut total_weight = 0.0;
        let mut sum = 0.0;
        let mut sum_of_squares = 0.0;
        for step in -last_step..=last_step {
            let z = f64::from(step) / f64::from(POINTS_PER_DEVIATION);
            let weight = (-0.5 * z * z).exp();
            let change = self.value(mean + deviation * z) - center;
            total_weight += weight;
            sum += weight * change;
            sum_of_squares += weight * change * change;
        }

        let mean_change = sum / total_weight;
        let variance = sum_of_squares / total_weight - mean_change.powi(2);
        Moments {
            mean: center + mean_change,
            deviation: variance.max(0.0).sqrt(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_curve_continues_at_its_mean_slope() {
        let from = [0.0, 1.0, 2.0];
        let to = [0.0, 1.0, 6.0];
        assert_eq!(interpolate(&from, &to, 1.5), 3.5);
        assert_eq!(interpolate(&from, &to, -1.0), -3.0);
        assert_eq!(interpolate(&from, &to, 3.0), 9.0);
        assert_eq!(interpolate(&[1.0], &[7.0], 3.0), 7.0);
    }

    #[test]
    fn ties_share_a_score_and_gaps_stay() {
        let y = faer::mat![[5.0], [1.0], [f64::NAN], [5.0], [9.0]];
        let (scored, _) = Scores::of(y.as_ref());
        assert_eq!([scored[(0, 0)], scored[(3, 0)]], [0.0, 0.0]);
        assert!((scored[(4, 0)] - 1.150).abs() < 1e-3);
        assert!(scored[(2, 0)].is_nan());
    }
}
