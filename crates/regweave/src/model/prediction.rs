//! The predicted distribution of each response, and its intervals.

use std::f64::consts::SQRT_2;
use std::sync::Arc;

use faer::Mat;
use statrs::distribution::{ContinuousCDF, StudentsT};
use statrs::function::erf::erf_inv;

use super::Scores;
use crate::error::{Error, Result};

/// The distribution of each response, in the normal scores if the model was fitted to those. It is Gaussian, or
/// Student's t if the errors on held-out rows were few, or had heavier tails than that.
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
/// let new_row = Mat::zeros(1, model.predictor_count());
/// let unknown = Mat::full(1, model.response_count(), f64::NAN);
/// let prediction = model.predict_given(new_row.as_ref(), unknown.as_ref())?;
///
/// let (low, high) = prediction.interval(0.9)?;
/// assert!(low[(0, 0)] < prediction.mean[(0, 0)]);
/// assert!(prediction.mean[(0, 0)] < high[(0, 0)]);
/// # Ok::<(), regweave::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Prediction {
    /// The means; a known response keeps its value.
    pub mean: Mat<f64>,
    /// The standard deviations; 0 for a known response.
    pub deviation: Mat<f64>,
    pub(crate) tail_degrees: Option<f64>,
    /// Present if the model was fitted to normal scores.
    pub(super) scored: Option<Scored>,
}

/// The distribution of the normal scores, and the curves that lead from those to the values.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Scored {
    pub prediction: Box<Prediction>,
    pub curves: Arc<[Scores]>,
}

impl Prediction {
    pub(crate) fn new(mean: Mat<f64>, deviation: Mat<f64>) -> Self {
        Self {
            mean,
            deviation,
            tail_degrees: None,
            scored: None,
        }
    }

    /// The same, with each deviation multiplied by its factor.
    pub(super) fn widened(mut self, factors: &Mat<f64>) -> Self {
        faer::zip!(&mut self.deviation, factors)
            .for_each(|faer::unzip!(deviation, factor)| *deviation *= *factor);
        self
    }

    /// The lower and upper ends of central intervals that hold this share of outcomes.
    ///
    /// # Errors
    /// Unless `level` lies strictly between 0 and 1.
    pub fn interval(&self, level: f64) -> Result<(Mat<f64>, Mat<f64>)> {
        if !(level > 0.0 && level < 1.0) {
            return Err(Error::option(
                "level",
                format!("must lie strictly between 0 and 1, not {level}"),
            ));
        }

        if let Some(scored) = &self.scored {
            let (low, high) = scored.prediction.interval(level)?;
            return Ok((self.values_at(&low, scored), self.values_at(&high, scored)));
        }

        let reach = &self.deviation * half_width(level, self.tail_degrees);
        Ok((&self.mean - &reach, &self.mean + &reach))
    }

    /// The values that have these normal scores. A known response keeps its own value.
    fn values_at(&self, scores: &Mat<f64>, scored: &Scored) -> Mat<f64> {
        Mat::from_fn(scores.nrows(), scores.ncols(), |i, k| {
            if scored.prediction.deviation[(i, k)] > 0.0 {
                scored.curves[k].value(scores[(i, k)])
            } else {
                self.mean[(i, k)]
            }
        })
    }
}

/// Half the width of a central interval, in standard deviations.
fn half_width(level: f64, tail_degrees: Option<f64>) -> f64 {
    match tail_degrees.and_then(student_with_unit_variance) {
        Some(student) => -student.inverse_cdf((1.0 - level) / 2.0),
        None => SQRT_2 * erf_inv(level),
    }
}

fn student_with_unit_variance(degrees: f64) -> Option<StudentsT> {
    let scale = (1.0 - 2.0 / degrees).sqrt();
    StudentsT::new(0.0, scale, degrees).ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn half_widths_match_the_tables() {
        assert!((half_width(0.95, None) - 1.960).abs() < 1e-3);
        // Student's t with 5 degrees of freedom has variance 5/3.
        assert!((half_width(0.95, Some(5.0)) - 2.571 * 0.6_f64.sqrt()).abs() < 1e-3);
    }
}
