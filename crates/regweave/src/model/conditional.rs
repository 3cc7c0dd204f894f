//! Predicting some responses of a row from X and its other responses.

use std::sync::Arc;

use faer::{Mat, MatRef};

use super::errors::ErrorLaw;
use super::prediction::Scored;
use super::{Model, Prediction, Scores};
use crate::data::{Pattern, Predictors, check_observed, patterns};
use crate::error::{Error, Result};
use crate::parallel::Parallel;

impl Model {
    /// Predicts the entries of `known` that are NaN, from `x` and the rest of their row.
    ///
    /// # Errors
    /// If the shapes disagree, or an entry of `x` or a known one is not finite.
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
    /// // The two responses of this model share most of their noise. Only the second row has the first response.
    /// let new_rows = Mat::zeros(2, 3);
    /// let known = regweave::faer::mat![[f64::NAN, f64::NAN], [0.1, f64::NAN]];
    /// let prediction = model.predict_given(new_rows.as_ref(), known.as_ref())?;
    ///
    /// assert_eq!(prediction.mean[(1, 0)], 0.1);
    /// assert!(prediction.mean[(1, 1)] > prediction.mean[(0, 1)]);
    /// assert!(prediction.deviation[(1, 1)] < prediction.deviation[(0, 1)]);
    /// # Ok::<(), regweave::Error>(())
    /// ```
    pub fn predict_given(&self, x: MatRef<'_, f64>, known: MatRef<'_, f64>) -> Result<Prediction> {
        self.complete(Predictors::Doubles(x), known)
    }

    /// The same for any storage of X.
    pub(crate) fn complete(&self, x: Predictors<'_>, known: MatRef<'_, f64>) -> Result<Prediction> {
        let expected = self.linear(x)?;
        if known.shape() != expected.shape() {
            return Err(Error::Shape(format!(
                "the known responses have shape {:?}, not {:?}",
                known.shape(),
                expected.shape()
            )));
        }
        check_observed("Y", known)?;

        let widening = self.widening(x)?;
        Ok(match &self.scores {
            Some(curves) => self.condition_in_scores(&expected, known, &widening, curves),
            None => self.condition(&expected, known).widened(&widening),
        })
    }

    /// Conditions on the normal scores of the known responses, and returns to the data's units.
    fn condition_in_scores(
        &self,
        expected: &Mat<f64>,
        known: MatRef<'_, f64>,
        widening: &Mat<f64>,
        curves: &Arc<[Scores]>,
    ) -> Prediction {
        let (rows, responses) = known.shape();
        let known_scores = Mat::from_fn(rows, responses, |i, k| {
            if known[(i, k)].is_nan() {
                f64::NAN
            } else {
                curves[k].score(known[(i, k)])
            }
        });
        let ordinary = self.condition(expected, known_scores.as_ref());
        let of_scores = ordinary.clone().widened(widening);

        let mut prediction = Prediction::new(known.to_owned(), Mat::zeros(rows, responses));
        for k in 0..responses {
            for i in (0..rows).filter(|&i| known[(i, k)].is_nan()) {
                // The mean is that of `predict`, which does not depend on the widening.
                let cell = (i, k);
                let score = ordinary.mean[cell];
                prediction.mean[cell] = curves[k].moments(score, ordinary.deviation[cell]).mean;
                prediction.deviation[cell] = curves[k]
                    .moments(score, of_scores.deviation[cell])
                    .deviation;
            }
        }

        prediction.scored = Some(Scored {
            prediction: Box::new(of_scores),
            curves: Arc::clone(curves),
        });
        prediction
    }

    /// The Gaussian distribution of the entries of `known` that are NaN.
    fn condition(&self, expected: &Mat<f64>, known: MatRef<'_, f64>) -> Prediction {
        let rows = known.nrows();
        let responses = self.response_count();
        let mut patterns = patterns(0..rows, responses, |row, k| known[(row, k)].is_nan());
        let mut prediction = Prediction::new(known.to_owned(), Mat::zeros(rows, responses));
        prediction.tail_degrees = self.errors.as_ref().and_then(|errors| errors.tail_degrees);

        // Rows in which nothing is known need no matrix of all the responses.
        let noise = self.noise();
        let all_unknown = patterns.extract_if(.., |pattern| pattern.unknown.len() == responses);
        for row in all_unknown.flat_map(|pattern| pattern.rows) {
            prediction.mean.row_mut(row).copy_from(expected.row(row));
            for (deviation, noise) in prediction.deviation.row_mut(row).iter_mut().zip(&noise) {
                *deviation = *noise;
            }
        }
        if patterns.is_empty() {
            return prediction;
        }

        let law = self.error_law();
        let completions: Vec<Completion> = patterns
            .iter()
            .par_map(|pattern| Completion::new(pattern, &law, expected, known));
        for (pattern, completion) in patterns.iter().zip(completions) {
            for (at, &row) in pattern.rows.iter().enumerate() {
                for (&k, variance) in pattern.unknown.iter().zip(completion.variances.iter()) {
                    let unit = law.units[k];
                    prediction.mean[(row, k)] =
                        expected[(row, k)] + unit * completion.residuals[(k, at)];
                    prediction.deviation[(row, k)] = unit * variance.sqrt();
                }
            }
        }
        prediction
    }
}

/// The errors of the rows that lack the same responses, in the units of an [`ErrorLaw`].
struct Completion {
    /// A column for each row. An unknown response has its conditional mean.
    residuals: Mat<f64>,
    /// The conditional variance of each unknown response.
    variances: Vec<f64>,
}

impl Completion {
    fn new(pattern: &Pattern, law: &ErrorLaw, expected: &Mat<f64>, known: MatRef<'_, f64>) -> Self {
        let mut residuals = Mat::from_fn(known.ncols(), pattern.rows.len(), |k, at| {
            let cell = (pattern.rows[at], k);
            let unit = law.units[k];
            if unit > 0.0 {
                (known[cell] - expected[cell]) / unit
            } else {
                0.0
            }
        });

        let variances = law.complete(&mut residuals, &pattern.unknown);
        Self {
            residuals,
            variances,
        }
    }
}
