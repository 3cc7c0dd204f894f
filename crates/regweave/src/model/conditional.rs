//! Predicting some responses of a row from X and its other responses.

use std::sync::Arc;

use faer::{Mat, MatRef};
use rayon::prelude::*;
use statrs::distribution::{ContinuousCDF, StudentsT};
use statrs::function::erf::erf_inv;

use super::{Model, Scores};
use crate::data::{Pattern, Predictors, check_observed, patterns};
use crate::error::{Error, Result};
use crate::precision::Conditioner;

/// The distribution of each response, in the normal scores if the model was fitted to those. It is Gaussian, or
/// Student's t if the errors on held-out rows had heavier tails than that.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Prediction {
    /// The means; a known response keeps its value.
    pub mean: Mat<f64>,
    /// The standard deviations; 0 for a known response.
    pub deviation: Mat<f64>,
    tail_degrees: Option<f64>,
    /// The distribution of the normal scores, and the curves that lead from those to the values.
    scored: Option<(Box<Prediction>, Arc<[Scores]>)>,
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
        if let Some((scored, curves)) = &self.scored {
            let value = |scores: Mat<f64>| {
                Mat::from_fn(scores.nrows(), scores.ncols(), |i, k| {
                    if scored.deviation[(i, k)] > 0.0 {
                        curves[k].value(scores[(i, k)])
                    } else {
                        self.mean[(i, k)]
                    }
                })
            };
            return scored
                .interval(level)
                .map(|(low, high)| (value(low), value(high)));
        }
        let student = self
            .tail_degrees
            .and_then(|degrees| StudentsT::new(0.0, (1.0 - 2.0 / degrees).sqrt(), degrees).ok());
        let of_normal = || std::f64::consts::SQRT_2 * erf_inv(level);
        let reach = &self.deviation
            * student.map_or_else(of_normal, |t| -t.inverse_cdf((1.0 - level) / 2.0));
        Ok((&self.mean - &reach, &self.mean + &reach))
    }
}

impl Model {
    /// Predicts the entries of `known` that are NaN, from `x` and the rest of their row.
    ///
    /// # Errors
    /// If the shapes disagree, or an entry of `x` or a known one is not finite.
    pub fn predict_given(&self, x: MatRef<'_, f64>, known: MatRef<'_, f64>) -> Result<Prediction> {
        self.complete(self.linear(Predictors::Doubles(x))?, known)
    }

    /// The same from intercept + XW.
    pub(crate) fn complete(
        &self,
        expected: Mat<f64>,
        known: MatRef<'_, f64>,
    ) -> Result<Prediction> {
        if known.shape() != expected.shape() {
            return Err(Error::Shape(format!(
                "the known responses have shape {:?}, not {:?}",
                known.shape(),
                expected.shape()
            )));
        }
        check_observed("Y", known)?;
        let Some(curves) = &self.scores else {
            return Ok(self.condition(&expected, known));
        };
        let (rows, m) = known.shape();
        let scores = Mat::from_fn(rows, m, |i, k| {
            if known[(i, k)].is_nan() {
                f64::NAN
            } else {
                curves[k].score(known[(i, k)])
            }
        });
        let (scored, mut prediction) = (
            self.condition(&expected, scores.as_ref()),
            Prediction::new(known.to_owned(), Mat::zeros(rows, m)),
        );
        for at in (0..m)
            .flat_map(|k| (0..rows).map(move |i| (i, k)))
            .filter(|&at| known[at].is_nan())
        {
            (prediction.mean[at], prediction.deviation[at]) =
                curves[at.1].moments(scored.mean[at], scored.deviation[at]);
        }
        Ok(Prediction {
            scored: Some((Box::new(scored), Arc::clone(curves))),
            ..prediction
        })
    }

    /// The Gaussian distribution of the entries of `known` that are NaN.
    fn condition(&self, expected: &Mat<f64>, known: MatRef<'_, f64>) -> Prediction {
        let (m, noise) = (self.response_count(), self.noise());
        let mut patterns = patterns(0..known.nrows(), m, |row, k| known[(row, k)].is_nan());
        let mut prediction = Prediction::new(known.to_owned(), Mat::zeros(known.nrows(), m));
        prediction.tail_degrees = self.errors.as_ref().and_then(|errors| errors.tail_degrees);
        // Rows in which nothing is known need no matrix of all the responses.
        for row in patterns
            .extract_if(.., |pattern| pattern.unknown.len() == m)
            .flat_map(|pattern| pattern.rows)
        {
            prediction.mean.row_mut(row).copy_from(expected.row(row));
            prediction
                .deviation
                .row_mut(row)
                .iter_mut()
                .zip(&noise)
                .for_each(|(deviation, noise)| *deviation = *noise);
        }
        if patterns.is_empty() {
            return prediction;
        }
        let (precision, units) = self.error_precision();
        let complete = |pattern: &Pattern| {
            let conditioner = Conditioner::new(&precision, &pattern.unknown);
            let residual = |at: (usize, usize)| {
                if units[at.1] > 0.0 {
                    (known[at] - expected[at]) / units[at.1]
                } else {
                    0.0
                }
            };
            let mut residuals = Mat::from_fn(m, pattern.rows.len(), |k, at| {
                residual((pattern.rows[at], k))
            });
            (0..pattern.rows.len()).for_each(|at| conditioner.fill(residuals.col_as_slice_mut(at)));
            (
                residuals,
                conditioner.covariance.diagonal().column_vector().to_owned(),
            )
        };
        for (pattern, (residuals, variances)) in patterns
            .iter()
            .zip(patterns.par_iter().map(complete).collect::<Vec<_>>())
        {
            for (at, &row) in pattern.rows.iter().enumerate() {
                for (&k, variance) in pattern.unknown.iter().zip(variances.iter()) {
                    prediction.mean[(row, k)] = expected[(row, k)] + units[k] * residuals[(k, at)];
                    prediction.deviation[(row, k)] = units[k] * variance.sqrt();
                }
            }
        }
        prediction
    }
}
