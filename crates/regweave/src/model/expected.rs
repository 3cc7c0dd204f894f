//! The expected responses, given X alone.

use faer::{Mat, MatRef};

use super::Model;
use crate::data::{Predictors, check_values};
use crate::error::{Error, Result};
use crate::linalg::axpy;
use crate::report::Coefficient;

/// The most columns of X that are copied at a time.
const MAX_BATCH_COLUMNS: usize = 128;
/// A batch of tall columns is narrower, so that it holds about this many values (32 MiB).
const MAX_BATCH_VALUES: usize = 1 << 22;

impl Model {
    /// The expected responses for each row of `x`.
    ///
    /// # Errors
    /// If `x` has the wrong number of columns or an entry that is not finite.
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
    /// // In this model, response k is about twice predictor k.
    /// let new_rows = regweave::faer::mat![[1.0, -0.5, 0.0]];
    /// let expected = model.predict(new_rows.as_ref())?;
    /// assert!((expected[(0, 0)] - 2.0).abs() < 0.1);
    /// assert!((expected[(0, 1)] + 1.0).abs() < 0.1);
    /// # Ok::<(), regweave::Error>(())
    /// ```
    pub fn predict(&self, x: MatRef<'_, f64>) -> Result<Mat<f64>> {
        let linear = self.linear(Predictors::Doubles(x))?;
        Ok(self.expected(linear))
    }

    /// The expected responses in the data's units, from intercept + XW.
    pub(crate) fn expected(&self, mut linear: Mat<f64>) -> Mat<f64> {
        let Some(curves) = &self.scores else {
            return linear;
        };
        for ((column, curve), noise) in linear.col_iter_mut().zip(curves.iter()).zip(self.noise()) {
            for value in column.iter_mut() {
                *value = curve.moments(*value, noise).mean;
            }
        }
        linear
    }

    /// intercept + XW.
    pub(crate) fn linear(&self, x: Predictors<'_>) -> Result<Mat<f64>> {
        let (rows, found) = x.shape();
        let wanted = self.predictors;
        if found != wanted {
            return Err(Error::Shape(format!(
                "X has {found} columns but the model has {wanted} predictors"
            )));
        }
        x.check()?;

        let mut sums = Mat::from_fn(rows, self.response_count(), |_, k| self.intercept[k]);
        self.add_terms(x, &mut sums, |_, _| {}, |entry| entry.value);

        check_values("the prediction", sums.as_ref())?;
        Ok(sums)
    }

    /// For each coefficient, adds a multiple of its predictor to its response's column of `sums`. The
    /// predictor's values first go through `transform`, and `weight` gives the multiple.
    pub(super) fn add_terms(
        &self,
        x: Predictors<'_>,
        sums: &mut Mat<f64>,
        transform: impl Fn(usize, &mut [f64]),
        weight: impl Fn(&Coefficient) -> f64,
    ) {
        // For each response, the coefficients that have not been added yet.
        let mut pending: Vec<&[Coefficient]> = self
            .coefficients
            .chunk_by(|a, b| a.response == b.response)
            .collect();
        let batch_size = MAX_BATCH_COLUMNS.min(1 + MAX_BATCH_VALUES / sums.nrows().max(1));

        // Each entry is summed in the order of the predictors, so that a row's prediction does not depend on the
        // other rows, or on how X is stored.
        for batch in self.used_predictors().chunks(batch_size) {
            let mut columns = x.columns(batch);
            for (at, &predictor) in batch.iter().enumerate() {
                transform(predictor, columns.col_as_slice_mut(at));
            }

            let last_predictor = batch[batch.len() - 1];
            for entries in &mut pending {
                let count = entries.partition_point(|entry| entry.predictor <= last_predictor);
                let (in_batch, later) = entries.split_at(count);
                add_effects(sums, in_batch, batch, &columns, &weight);
                *entries = later;
            }
        }
    }
}

/// Adds each entry's effect to `sums`. `columns` holds the values of the predictors in `batch`, which include
/// those of the entries.
fn add_effects(
    sums: &mut Mat<f64>,
    entries: &[Coefficient],
    batch: &[usize],
    columns: &Mat<f64>,
    weight: impl Fn(&Coefficient) -> f64,
) {
    debug_assert!(entries.is_sorted_by_key(|entry| entry.predictor));
    let mut at = 0;
    for entry in entries {
        while batch[at] < entry.predictor {
            at += 1;
        }
        axpy(
            sums.col_as_slice_mut(entry.response),
            weight(entry),
            columns.col_as_slice(at),
        );
    }
}
